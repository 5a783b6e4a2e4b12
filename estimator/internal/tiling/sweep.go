package tiling

import (
	"math"
	"math/bits"

	"github.com/golang/geo/r3"

	"github.com/nearcount/nearcount/internal/geo/sphere"
)

// aimSweep places the next query of a crawl. It takes the southernmost open spot, which is
// always a corner between discs, and covers it from as far into open ground as is safe.
// It returns false if all open ground lies near queries that are under way.
func (s *Survey) aimSweep() (query, bool) {
	for {
		t := s.lowestLeaf(s.root, nil)
		if t == nil {
			return query{}, false
		}
		if s.look(t); t.size() > max(float64(t.reach), finestTile) {
			s.split(t)
			s.regather(t)
			continue
		}
		return s.aimCorner(t), true
	}
}

func (s *Survey) aimCorner(t *tile) query {
	corner, reach := t.corner(), float64(t.reach)
	// A query on the spot itself cannot fail to cover it, so every crawl ends.
	if t.tries++; t.tries > 4 {
		t.tries = 3
		return s.newQuery(corner, reach)
	}
	// Ground beside the discs, and most of all near the corner, would be dear to come back for.
	const besideDisc, nearCorner, theCorner = 0.25, 4, 2
	sc := s.stage(corner, reach, func(leaf *tile, at r3.Vector, records float64) float64 {
		worth := records / float64(s.Limits.K)
		if leaf.open != allCells {
			worth += besideDisc * leaf.size() / reach / float64(max(bits.OnesCount16(leaf.open), 1))
		}
		return worth * (1 + nearCorner*max(1-at.Sub(corner).Norm()/reach, 0))
	})
	sc.spots = append(sc.spots, spot{at: corner, worth: theCorner})
	return s.newQuery(sc.best(), reach)
}

// corner returns a leaf's southernmost open spot.
func (t *tile) corner() r3.Vector {
	if t.open == 0 {
		return sphere.Vector(t.sliver.centre())
	}
	return sphere.Vector(t.cellCentre(bits.TrailingZeros16(t.open)))
}

// lowestLeaf returns the lowest leaf under t that is clear of the queries under way, or best if none is lower.
func (s *Survey) lowestLeaf(t, best *tile) *tile {
	if t == nil || t.closed || best != nil && t.lowest >= best.lowest {
		return best
	}
	if t.kids == nil {
		corner := t.corner()
		for i := range s.flying {
			if s.flying[i].clearance.holds(corner) {
				return best
			}
		}
		return t
	}
	first := 0
	for i, kid := range t.kids {
		if kid != nil && kid.lowest == t.lowest {
			first = i
		}
	}
	for i := range t.kids {
		best = s.lowestLeaf(t.kids[(first+i)%len(t.kids)], best)
	}
	return best
}

// regather updates the tiles above one that was split.
func (s *Survey) regather(changed *tile) {
	var visit func(t *tile)
	visit = func(t *tile) {
		if t != nil && t != changed && t.kids != nil {
			visit(t.kidAt(changed.centre()))
			t.gather()
		}
	}
	visit(s.root)
}

// sweepCost forecasts the queries that would cover the plots. Discs overlap, so a sweep sees
// each place and each record about twice; and a scrap of ground shares its query with few others.
func (s *Survey) sweepCost(plots []plot) (queries float64) {
	const overlap, perScrap = 2, 0.4
	k, unseen := float64(s.Limits.K), 0.0
	for i := range plots {
		p := &plots[i]
		queries += max(overlap*p.area/(math.Pi*p.reach*p.reach), overlap*p.count/k, perScrap)
		unseen += p.count
	}
	// The draws allow for towns that the forecast knows nothing of.
	if len(s.passes) > 0 {
		queries += overlap * max(s.Tally().Total-float64(s.records)-unseen, 0) / k
	}
	return queries
}
