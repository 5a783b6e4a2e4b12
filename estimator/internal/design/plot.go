package design

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/golang/geo/r3"

	"github.com/nearcount/nearcount/estimator/internal/cover"
	"github.com/nearcount/nearcount/estimator/internal/forecast"
	"github.com/nearcount/nearcount/estimator/internal/tuning"
	"github.com/nearcount/nearcount/internal/geo/index"
	"github.com/nearcount/nearcount/internal/geo/sphere"
)

// A plot is the unit of sampling: open leaves that one answer is likely to cover
// together, or a single leaf too large for that and not worth splitting yet.
type plot struct {
	tiles []*forecast.Tile
	// centre and extent bound the open ground.
	centre        r3.Vector
	extent, reach sphere.Chord
	area          float64
	// count is μ, the forecast of its unseen records.
	count float64
	// own sums the leaves' squared doubts. shared and shared2 sum, and sum the squares
	// of, the part of each doubt that its neighbours have in common with it.
	own, shared, shared2 float64

	// chance is p, the probability of being drawn.
	chance float64
	parent *draw
}

// fits reports whether one answer is likely to cover all but the corners of ground of this extent.
func fits(model *forecast.Model, extent, reach sphere.Chord) bool {
	return extent <= sphere.Chord(model.Search.PlotReach)*reach
}

func oversize(model *forecast.Model, t *forecast.Tile) bool {
	if t.Size() <= cover.Finest {
		return false
	}
	if model.Search.PlotLoad > 0 {
		return !fitsBox(model, t.OpenBox(), t.Data.Count()+t.Data.Known())
	}
	return !fits(model, t.Data.Extent(), t.Data.Reach())
}

func plotOf(t *forecast.Tile) plot {
	p := plot{centre: t.Data.Anchor, extent: t.Data.Extent(), reach: t.Data.Reach()}
	p.include(t)
	return p
}

func (p *plot) include(t *forecast.Tile) {
	l := &t.Data
	shared := min(l.Doubt(), tuning.LevelError*l.Count())
	p.tiles = append(p.tiles, t)
	p.area += l.Area()
	p.count += l.Count()
	p.own += square(l.Doubt())
	p.shared += shared
	p.shared2 += shared * shared
}

// doubt is s, the root mean square of the error of the plot's count.
func (p *plot) doubt() float64 { return math.Sqrt(p.own + p.shared*p.shared - p.shared2) }

// join adds a leaf if one disc is still likely to cover the whole.
func (p *plot) join(model *forecast.Model, t *forecast.Tile) bool {
	extent, reach := p.with(t)
	if !fits(model, tuning.JointSlack*extent, reach) {
		return false
	}
	p.add(t)
	return true
}

// with returns the extent and the reach that the plot would have with another leaf.
func (p *plot) with(t *forecast.Tile) (extent, reach sphere.Chord) {
	l := &t.Data
	extent = max((sphere.Span(l.Anchor, p.centre)+p.extent+l.Extent())/2, p.extent, l.Extent())
	return extent, p.reach + sphere.Chord(float64(l.Reach()-p.reach)*l.Area()/(p.area+l.Area()))
}

func (p *plot) add(t *forecast.Tile) {
	extent, reach := p.with(t)
	if distance := sphere.Span(t.Data.Anchor, p.centre); distance > 0 {
		p.centre = p.centre.Add(t.Data.Anchor.Sub(p.centre).Mul(min(float64((extent-p.extent)/distance), 1)))
	}
	p.extent, p.reach = extent, reach
	p.include(t)
}

// plotsOf divides all open ground into plots, finely enough to draw n of them.
func plotsOf(model *forecast.Model, n int) []plot {
	// Each round splits the leaves whose doubt is above a limit, and that refines the limit, by at most this factor.
	const mostFall = 8
	var leaves []*forecast.Tile
	// doubt sums the leaves', and most is that of the most doubtful oversize one. A round with a higher limit would split nothing.
	doubt, most := 0.0, math.Inf(1)
	for limit := math.Inf(1); ; {
		if most >= limit {
			leaves, doubt, most = refine(model, model.Tree.Root, limit, leaves[:0]), 0, 0
			for _, t := range leaves {
				doubt += t.Data.Doubt()
				if t.Data.Doubt() > most && oversize(model, t) {
					most = t.Data.Doubt()
				}
			}
		}
		next := model.Search.LeastSplitChance * doubt / float64(n)
		if next > limit/2 || len(leaves) == 0 {
			return group(model, leaves, make([]plot, 0, len(leaves)))
		}
		limit = max(next, min(limit, doubt)/mostFall)
	}
}

// refine appends the open leaves under a tile to list, with fresh forecasts. It splits
// the oversize ones whose doubt is above a limit.
func refine(model *forecast.Model, under *forecast.Tile, limit float64, list []*forecast.Tile) []*forecast.Tile {
	model.Tree.Walk(under, func(t *forecast.Tile) bool {
		if !t.IsLeaf() {
			return true
		}
		model.Look(t)
		if t.Data.Doubt() > limit && oversize(model, t) {
			return true
		}
		list = append(list, t)
		return false
	})
	return list
}

// group appends plots made of leaves to plots. Each grows from the most doubtful leaf still free.
func group(model *forecast.Model, leaves []*forecast.Tile, plots []plot) []plot {
	if model.Search.PlotLoad > 0 {
		return groupByTile(model, model.Tree.Root.Box, leaves, plots)
	}
	// The doubt stands beside each leaf, since sorting would otherwise wait on memory.
	type candidate struct {
		*forecast.Tile
		doubt float64
	}
	small := make([]candidate, 0, len(leaves))
	for _, t := range leaves {
		if oversize(model, t) {
			plots = append(plots, plotOf(t))
		} else {
			small = append(small, candidate{t, t.Data.Doubt()})
		}
	}
	slices.SortFunc(small, func(a, b candidate) int { return cmp.Compare(b.doubt, a.doubt) })
	anchors := make([]r3.Vector, len(small))
	for i, t := range small {
		anchors[i] = t.Data.Anchor
	}
	tree, taken := index.NewPoints(anchors), make([]bool, len(small))
	for i, t := range small {
		if taken[i] {
			continue
		}
		taken[i] = true
		p := plotOf(t.Tile)
		for _, near := range tree.Nearest(t.Data.Anchor, tuning.PlotCandidates, (2*p.reach - p.extent).Squared()) {
			if !taken[near.Index] {
				taken[near.Index] = p.join(model, small[near.Index].Tile)
			}
		}
		plots = append(plots, p)
	}
	return plots
}

// A Narrowing is a random part of a leaf. The leaf's unseen records are
// estimated without bias by Shift + (the part's records - Count)/Chance.
type Narrowing struct {
	Part                 *forecast.Tile
	Count, Chance, Shift float64
}

// Narrow draws one part of an oversize leaf, and one part of that, until one answer can cover it.
func Narrow(model *forecast.Model, t *forecast.Tile, random *rand.Rand) Narrowing {
	n := Narrowing{Part: t, Count: t.Data.Count(), Chance: 1, Shift: t.Data.Count()}
	for oversize(model, n.Part) {
		// The draws of another pass may have split it already.
		if n.Part.IsLeaf() {
			model.Tree.Split(n.Part)
		}
		var buffer [4]*forecast.Tile
		kids, doubts, counts := n.Part.Leaves(buffer[:0]), 0.0, 0.0
		for _, kid := range kids {
			model.Look(kid)
			doubts, counts = doubts+kid.Data.Doubt(), counts+kid.Data.Count()
		}
		n.Shift += (counts - n.Count) / n.Chance
		if len(kids) == 0 {
			n.Count = 0
			break
		}
		mark := random.Float64() * doubts
		for _, n.Part = range kids {
			mark -= n.Part.Data.Doubt()
			if mark < 0 {
				break
			}
		}
		n.Count = n.Part.Data.Count()
		n.Chance *= n.Part.Data.Doubt() / doubts
	}
	return n
}

func square(x float64) float64 { return x * x }
