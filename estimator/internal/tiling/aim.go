package tiling

import (
	"math"

	"github.com/golang/geo/r3"

	"github.com/nearcount/nearcount/internal/geo/sphere"
)

// A spot is something near a planned query that bears on where to put it.
type spot struct {
	at r3.Vector
	// known and unseen are records there, which use up the answer's k. worth is what covering it gains.
	known, unseen, worth float32
}

// A scene is the ground round a planned query.
type scene struct {
	spots  []spot
	centre r3.Vector
	// reach is the expected radius of the answer, and limit the service's.
	reach, limit float64
	k            float64
	// doubt is the relative error of the forecasts.
	doubt float64
}

// sceneRange is how far a scene extends, in reaches.
const sceneRange = 2.2

// stage gathers the known records and the open ground round a point. worth values a
// leaf's patch from the records expected on it.
func (s *Survey) stage(centre r3.Vector, reach float64, worth func(t *tile, at r3.Vector, records float64) float64) *scene {
	sc := &s.scratch.scene
	*sc = scene{
		spots: sc.spots[:0], centre: centre, reach: reach, limit: s.radius, k: float64(s.Limits.K),
		doubt: 0.25 * math.Sqrt(max(s.mix.clumping-1, 0.05)),
	}
	within := newCircle(sphere.Point(centre), square(sceneRange*reach))
	stride := 1 + s.Limits.K/50
	for _, d := range s.discs.nearest(centre, within.radius, s.scratch.crowd) {
		for i := 0; i < len(d.records); i += stride {
			if within.holds(d.records[i]) {
				sc.spots = append(sc.spots, spot{at: d.records[i], known: float32(min(stride, len(d.records)-i))})
			}
		}
	}
	var visit func(t *tile)
	visit = func(t *tile) {
		if t == nil || t.closed || !within.touches(t.box) {
			return
		}
		if t.kids == nil && t.size() > max(2*reach, finestTile) {
			s.split(t)
		}
		if t.kids != nil {
			for _, kid := range t.kids {
				visit(kid)
			}
			t.gather()
			return
		}
		s.look(t)
		s.stageLeaf(t, &within, worth)
	}
	visit(s.root)
	return sc
}

func (s *Survey) stageLeaf(t *tile, within *circle, worth func(*tile, r3.Vector, float64) float64) {
	sc, base := &s.scratch.scene, 0.0
	patches := s.patches(t, t.open)
	for i := range patches {
		base += patches[i].base
	}
	for i := range patches {
		if p := &patches[i]; within.holds(p.at) {
			records := float64(t.count) * p.base / base
			sc.spots = append(sc.spots, spot{at: p.at, unseen: float32(records), worth: float32(worth(t, p.at, records))})
		}
	}
}

// best climbs from the scene's centre to the point whose answer is expected to gain most.
func (sc *scene) best() r3.Vector {
	const directions, rounds = 6, 3
	first, second := tangents(sc.centre)
	best, most := sc.centre, sc.gain(sc.centre)
	for round, step := 0, 0.5*sc.reach; round < rounds; round, step = round+1, step*0.55 {
		from := best
		for i := range directions {
			sin, cos := math.Sincos((float64(i) + float64(round)/2) * 2 * math.Pi / directions)
			at := from.Add(first.Mul(step * cos)).Add(second.Mul(step * sin)).Normalize()
			if gain := sc.gain(at); gain > most {
				best, most = at, gain
			}
		}
	}
	return best
}

// gain sums each spot's worth times the chance that an answer at a point covers it,
// which it does if fewer than k records are nearer.
func (sc *scene) gain(at r3.Vector) (gain float64) {
	const rings = 32
	var sums [rings]struct{ known, unseen, worth float32 }
	perRing := rings / square(min(1.6*sc.reach, sc.limit))
	for i := range sc.spots {
		p := &sc.spots[i]
		if ring := p.at.Sub(at).Norm2() * perRing; ring < rings {
			sum := &sums[int(ring)]
			sum.known += p.known
			sum.unseen += p.unseen
			sum.worth += p.worth
		}
	}
	room, unseen := sc.k, 1e-9
	for _, sum := range sums {
		if room -= float64(sum.known); room <= 0 {
			break
		}
		if unseen += float64(sum.unseen) / 2; sum.worth != 0 {
			// The unseen count is taken as log-normal, and its tail is close to this sigmoid.
			z := fastLog((room-0.3)/unseen) / math.Sqrt(sc.doubt*sc.doubt+1/room)
			gain += float64(sum.worth) * (0.5 + 0.5*z/math.Sqrt(1.1+z*z))
		}
		unseen += float64(sum.unseen) / 2
	}
	return gain
}

// aimAt places the query for a draw. Covering the draw comes first, and other open ground second.
// It returns false if other answers have covered most of the draw already.
func (s *Survey) aimAt(d *draw) (query, bool) {
	var centre r3.Vector
	var area, reach, doubt float64
	for _, t := range s.openGround(d, math.Inf(1)) {
		centre = centre.Add(t.anchor.Mul(float64(t.ground)))
		area, reach = area+float64(t.ground), reach+float64(t.reach)*float64(t.ground)
		doubt += float64(t.doubt)
	}
	if area <= d.area/2 {
		return query{}, false
	}
	centre, reach = centre.Normalize(), reach/area
	// The draw is worth 1 in all, and an answer full of other records this much.
	const harvest = 0.15
	other := harvest / float64(s.Limits.K)
	sc := s.stage(centre, reach, func(t *tile, _ r3.Vector, records float64) float64 {
		if d.holds(t) {
			return records * (other + float64(t.doubt/t.count)/doubt)
		}
		return records * other
	})
	return s.newQuery(sc.best(), reach), true
}

func (d *draw) holds(leaf *tile) bool {
	centre := leaf.centre()
	if d.bounds.holds(centre) {
		for _, t := range d.tiles {
			if t.holds(centre) {
				return true
			}
		}
	}
	return false
}
