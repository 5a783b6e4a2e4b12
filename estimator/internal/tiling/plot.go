package tiling

import (
	"math"
	"slices"

	"github.com/golang/geo/r3"

	"github.com/nearcount/nearcount/internal/geo/index"
)

// A plot is the unit of sampling: open leaves that one answer is likely to cover
// together, or a single leaf too large for that and not worth splitting yet.
type plot struct {
	tiles []*tile
	// centre and extent bound the open ground.
	centre r3.Vector
	extent float64
	reach  float64
	area   float64
	count  float64
	// own sums the leaves' squared doubts. shared and shared2 sum, and sum the squares
	// of, the part of each doubt that its neighbours have in common with it.
	own, shared, shared2 float64

	// chance is the probability of being drawn.
	chance float64
	parent *draw
}

// fits reports whether one answer is likely to cover all but the corners of ground of this extent.
// Smaller plots would waste more of each answer than their corners cost in follow-ups.
func fits(extent, reach float64) bool { return extent <= 1.25*reach }

func (t *tile) oversize() bool {
	return !fits(float64(t.extent), float64(t.reach)) && t.size() > finestTile
}

func plotOf(t *tile) plot {
	p := plot{centre: t.anchor, extent: float64(t.extent), reach: float64(t.reach)}
	p.include(t)
	return p
}

func (p *plot) include(t *tile) {
	// Neighbours share an error in the level of density, but not the luck of single records.
	const levelError = 0.6
	shared := min(float64(t.doubt), levelError*float64(t.count))
	p.tiles = append(p.tiles, t)
	p.area += float64(t.ground)
	p.count += float64(t.count)
	p.own += square(float64(t.doubt))
	p.shared += shared
	p.shared2 += shared * shared
}

func (p *plot) doubt() float64 { return math.Sqrt(p.own + p.shared*p.shared - p.shared2) }

// join adds a leaf if one answer is still likely to cover the whole.
func (p *plot) join(t *tile) bool {
	distance, extent := t.anchor.Sub(p.centre).Norm(), float64(t.extent)
	joint := max((distance+p.extent+extent)/2, p.extent, extent)
	reach := p.reach + (float64(t.reach)-p.reach)*float64(t.ground)/(p.area+float64(t.ground))
	// The circle round two circles is loose, so a joint plot is smaller than it says.
	if !fits(0.85*joint, reach) {
		return false
	}
	if distance > 0 {
		p.centre = p.centre.Add(t.anchor.Sub(p.centre).Mul(min((joint-p.extent)/distance, 1)))
	}
	p.extent, p.reach = joint, reach
	p.include(t)
	return true
}

// refine appends the open leaves under t to list, with fresh forecasts. It splits
// the oversize ones whose doubt is above a limit.
func (s *Survey) refine(t *tile, limit float64, list []*tile) []*tile {
	if t == nil || t.closed {
		return list
	}
	if t.kids == nil {
		if s.look(t); float64(t.doubt) <= limit || !t.oversize() {
			return append(list, t)
		}
		s.split(t)
	}
	for _, kid := range t.kids {
		list = s.refine(kid, limit, list)
	}
	t.gather()
	return list
}

// group appends plots made of leaves to plots. Each grows from the most doubtful leaf still free.
func group(leaves []*tile, plots []plot) []plot {
	const candidates = 10
	small := make([]*tile, 0, len(leaves))
	for _, t := range leaves {
		if t.oversize() {
			plots = append(plots, plotOf(t))
		} else {
			small = append(small, t)
		}
	}
	slices.SortFunc(small, func(a, b *tile) int { return compare(float64(b.doubt), float64(a.doubt)) })
	anchors := make([]r3.Vector, len(small))
	for i, t := range small {
		anchors[i] = t.anchor
	}
	tree, taken := index.NewPoints(anchors), make([]bool, len(small))
	for i, t := range small {
		if taken[i] {
			continue
		}
		taken[i] = true
		p := plotOf(t)
		for _, near := range tree.Nearest(t.anchor, candidates, square(2*p.reach-p.extent)) {
			if !taken[near.Index] {
				taken[near.Index] = p.join(small[near.Index])
			}
		}
		plots = append(plots, p)
	}
	return plots
}

// narrow draws one part of an oversize leaf, and one part of that, until one answer can
// cover it. It returns that part with its probability, and the change in the weighted forecast:
// the leaf's total is estimated by shift + (the part's records - the part's forecast)/chance.
func (s *Survey) narrow(t *tile) (part *tile, chance, shift float64) {
	part, chance, shift = t, 1, float64(t.count)
	for part.oversize() {
		// The draws of another pass may have split it already.
		if part.kids == nil {
			s.split(part)
		}
		var buffer [4]*tile
		kids, doubts, counts := part.leaves(buffer[:0]), 0.0, 0.0
		for _, kid := range kids {
			s.look(kid)
			doubts, counts = doubts+float64(kid.doubt), counts+float64(kid.count)
		}
		shift += (counts - float64(part.count)) / chance
		if len(kids) == 0 {
			part.count = 0
			break
		}
		mark := s.Random.Float64() * doubts
		for _, part = range kids {
			if mark -= float64(part.doubt); mark < 0 {
				break
			}
		}
		chance *= float64(part.doubt) / doubts
	}
	return part, chance, shift
}
