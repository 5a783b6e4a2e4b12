package design

import (
	"math"

	"github.com/golang/geo/r3"
	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/estimator/internal/cover"
	"github.com/nearcount/nearcount/estimator/internal/forecast"
	"github.com/nearcount/nearcount/estimator/internal/tuning"
	"github.com/nearcount/nearcount/internal/geo/index"
	"github.com/nearcount/nearcount/internal/geo/sphere"
)

// A gap is ground that was given up as out of every place's reach. A sample finds gaps
// as it finds records, so each is weighed as a record seen there and then would be.
type gap struct {
	*cover.Shape
	number int
	// begun is the number of passes that had begun, and stakes are the tiles of open draws that it touched.
	begun  int
	stakes []stake
	// drops is the sample's count of them. If it has gone up since, every pass began after the gap was met.
	drops int
}

type stake struct {
	cover.Box
	draw *draw
}

// Unreached describes the ground of a region that no text can reach, or that only empty answers speak for.
type Unreached struct {
	// Area is that of the gaps which the survey met, in square metres. Boxes hold them.
	Area  float64
	Boxes []orb.Bound
	// Count forecasts the unseen records in all gaps, met or not. Shares deals it out among the records seen nearest to them.
	Count  float64
	Shares []float64
	// Most is the most records that the gaps, the ground taken as empty and that which answers missed can be expected to add.
	Most float64
	// Empties is the number of empty answers by which ground was taken to be empty.
	Empties int
	// Astray is the share of answers that missed the ground they were asked for, if that is enough to spoil a sample.
	Astray float64
}

func (p *placeSearch) giveUp(shape *cover.Shape) {
	g, tree := gap{Shape: shape, number: len(p.gaps), begun: len(p.sample.passes), drops: p.sample.drops}, p.model.Tree
	tree.Walk(tree.Root, func(t *forecast.Tile) bool {
		if !shape.Touches(t.Box) {
			return false
		}
		for _, d := range p.sample.claims[t] {
			g.stakes = append(g.stakes, stake{t.Box, d})
		}
		return !t.IsLeaf()
	})
	p.gaps = append(p.gaps, g)
	p.gapIndex.Add(shape.Vector, shape.Span())
	p.model.GiveUp(shape)
}

// weight is that of a point of a gap: 1 in the passes that began after it was met, and in the others that of the draws which held the point.
func (g *gap) weight(t *Tally, at orb.Point) (weight float64) {
	if t.Exact || g.drops < t.sample.drops {
		return 1
	}
	for _, share := range t.shares[g.begun:] {
		weight += share
	}
	for _, s := range g.stakes {
		if s.Holds(at) {
			weight += t.shares[s.draw.pass] * s.draw.weight
		}
	}
	return weight
}

// Unreached sums up the gaps of a survey by text. It returns nil if no ground is in doubt.
func (s *Survey) Unreached(t *Tally) *Unreached {
	p, byText := s.search.(*placeSearch)
	if !byText {
		return nil
	}
	u := &Unreached{Shares: make([]float64, len(t.Weights)), Empties: p.presumed.Len()}
	if astray := float64(p.astray) / float64(p.answered.Len()+1); astray > tuning.FewAstray && !t.Exact {
		u.Astray = astray
	}
	unproved := 0.0
	p.eachGapLeaf((*lesson).teachProved, s.queries, t, func(leaf *forecast.Tile, part gapPart) {
		u.Area, unproved = u.Area+part.area*sphere.Radius*sphere.Radius, unproved+part.count
		u.Boxes = append(u.Boxes, leaf.CutAtAntimeridian()...)
	})
	if len(u.Boxes)+u.Empties == 0 && u.Astray == 0 {
		return nil // There was no gap, or later answers covered them all.
	}
	seen, variance := index.NewPoints(p.inRegion), 0.0
	p.eachGapLeaf((*lesson).teachReached, s.queries, t, func(leaf *forecast.Tile, part gapPart) {
		u.Count, variance = u.Count+part.count, variance+square(part.count*min(leaf.Data.DoubtPerRecord(), tuning.MostGapDoubt))
		near := seen.Nearest(part.at, tuning.ProjectionRecords, math.Inf(1))
		for _, record := range near {
			u.Shares[record.Index] += part.count / float64(len(near))
		}
	})
	unseen := max(u.Count, unproved) + p.lostToEmpties(t) + u.Astray*(t.Total-float64(len(t.Weights)))
	u.Most = tuning.GapFactor*unseen + tuning.GapErrors*math.Sqrt(variance+unseen+1)
	return u
}

// lostToEmpties estimates the records on ground that was taken as empty because a text was unknown. For each
// answer with records, such texts hide another in proportion to their share, or its square if two had to agree.
func (p *placeSearch) lostToEmpties(t *Tally) float64 {
	if p.presumed.Len() == 0 {
		return 0
	}
	duds := float64(len(p.Texts.Duds()))
	unknown := max(duds/(duds+float64(p.answered.Len()-p.heard.Len())+1), tuning.EmptyDoubt)
	alone := float64(p.alone) / float64(p.presumed.Len())
	inEmptyCountry := float64(p.heard.Len()) / float64(p.answered.Len())
	return float64(p.belied) + t.Total*inEmptyCountry*unknown*(alone+(1-alone)*unknown)
}

// A gapPart is the open ground of a leaf that lies in gaps, with the weighted forecast of its records.
type gapPart struct {
	at          r3.Vector
	area, count float64
}

// eachGapLeaf visits what is left of the gaps. It forecasts them with a model that has learnt
// every answer and given nothing up, since most were given up before their surroundings were seen.
func (p *placeSearch) eachGapLeaf(teach func(*lesson, *forecast.Model), queries int, t *Tally, visit func(*forecast.Tile, gapPart)) {
	if len(p.gaps) == 0 {
		return
	}
	model := forecast.New(p.Region, p.Limits, p.Prior, p.Network)
	for i := range p.lessons {
		teach(&p.lessons[i], model)
	}
	for range tuning.ProjectionFits {
		model.Refit(queries)
	}
	widest := model.Tree.Root.Size() / tuning.GapTiles
	model.Tree.Walk(model.Tree.Root, func(leaf *forecast.Tile) bool {
		if !leaf.IsLeaf() {
			return true
		}
		var near []*gap
		smallest := sphere.Diameter
		box := cover.BoxShape(leaf.Box)
		p.gapIndex.Search(&index.Search{Centre: box.Vector, Radius: box.Span(), Visit: func(i int32) {
			if g := &p.gaps[i]; g.Touches(leaf.Box) {
				near, smallest = append(near, g), min(smallest, g.Radius)
			}
		}})
		if len(near) == 0 {
			return false
		}
		// A leaf's cells must be fine enough to find the smallest gap.
		if leaf.Size() > max(min(widest, cover.Grid*smallest), cover.Finest) {
			return true
		}
		if part := partInGaps(model, leaf, near, t); part.area > 0 {
			visit(leaf, part)
		}
		return false
	})
}

func partInGaps(model *forecast.Model, leaf *forecast.Tile, near []*gap, t *Tally) (part gapPart) {
	model.Look(leaf)
	base := 0.0
	for _, patch := range model.Patches(leaf, leaf.Open) {
		base += patch.Base
		// The ground belongs to the first gap that held it. Once the region is covered, all that is open is in one.
		var first *gap
		at := leaf.Ground(patch.Cell).Centre()
		for _, g := range near {
			if (t.Exact || g.Holds(at, patch.At)) && (first == nil || g.number < first.number) {
				first = g
			}
		}
		if first != nil {
			part.area, part.count = part.area+patch.Area, part.count+first.weight(t, at)*patch.Base
		}
	}
	part.at, part.count = leaf.Data.Anchor, part.count*leaf.Data.Count()/base
	return part
}
