package design

import (
	"math"
	"math/bits"

	"github.com/golang/geo/r3"

	"github.com/nearcount/nearcount/estimator/internal/cover"
	"github.com/nearcount/nearcount/estimator/internal/forecast"
	"github.com/nearcount/nearcount/estimator/internal/tuning"
	"github.com/nearcount/nearcount/internal/geo/sphere"
)

// A target is where to put a query, and the radius expected of its answer.
type target struct {
	at    r3.Vector
	reach sphere.Chord
}

// nearestAim places the queries of a nearest search.
type nearestAim struct {
	model *forecast.Model
	k     int
	scene scene
}

// atDraw places the query for a draw, given its open leaves. Covering those comes first, and other open ground second.
func (a *nearestAim) atDraw(d *draw, leaves []*forecast.Tile) target {
	var centre r3.Vector
	var area, reach, doubt float64
	for _, t := range leaves {
		l := &t.Data
		centre = centre.Add(l.Anchor.Mul(l.Area()))
		area, reach, doubt = area+l.Area(), reach+float64(l.Reach())*l.Area(), doubt+l.Doubt()
	}
	from := target{centre.Normalize(), sphere.Chord(reach / area)}
	other := tuning.Harvest / float64(a.k)
	a.stage(from, func(t *forecast.Tile, _ r3.Vector, records float64) float64 {
		if d.holds(t) {
			return records * (other + t.Data.DoubtPerRecord()/doubt)
		}
		return records * other
	})
	return target{a.scene.best(), from.reach}
}

// atCorner covers a leaf's open corner from as far into open ground as is safe.
func (a *nearestAim) atCorner(t *forecast.Tile) target {
	corner, reach := t.Corner(), t.Data.Reach()
	a.stage(target{corner, reach}, func(leaf *forecast.Tile, at r3.Vector, records float64) float64 {
		worth := records / float64(a.k)
		if leaf.Open != cover.AllCells {
			worth += float64(tuning.BesideDisc*leaf.Size()/reach) / float64(max(bits.OnesCount16(leaf.Open), 1))
		}
		return worth * (1 + tuning.NearCorner*max(1-float64(sphere.Span(at, corner)/reach), 0))
	})
	a.scene.spots = append(a.scene.spots, spot{at: corner, worth: tuning.TheCorner})
	return target{a.scene.best(), reach}
}

// stage sets the scene to the known records and the open ground round a target. worth values a
// leaf's patch from the records expected on it.
func (a *nearestAim) stage(round target, worth func(t *forecast.Tile, at r3.Vector, records float64) float64) {
	sc, model := &a.scene, a.model
	*sc = scene{
		spots: sc.spots[:0], target: round, limit: model.Radius, k: float64(a.k),
		doubt: tuning.SceneError * math.Sqrt(max(model.Clumping()-1, tuning.LeastClumping)),
	}
	within := cover.CircleRound(sphere.Point(round.at), tuning.SceneRange*round.reach)
	model.Known(&within, func(at r3.Vector, records int) {
		sc.spots = append(sc.spots, spot{at: at, known: float32(records)})
	})
	model.Tree.Walk(model.Tree.Root, func(t *forecast.Tile) bool {
		if !within.Touches(t.Box) {
			return false
		}
		if !t.IsLeaf() || t.Size() > max(tuning.SceneTile*round.reach, cover.Finest) {
			return true
		}
		model.Look(t)
		patches, base := model.Patches(t, t.Open), 0.0
		for i := range patches {
			base += patches[i].Base
		}
		for i := range patches {
			if p := &patches[i]; within.Holds(p.At) {
				records := t.Data.Count() * p.Base / base
				sc.spots = append(sc.spots, spot{at: p.At, unseen: float32(records), worth: float32(worth(t, p.At, records))})
			}
		}
		return false
	})
}
