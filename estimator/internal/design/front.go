package design

import (
	"math"

	"github.com/golang/geo/r3"

	"github.com/nearcount/nearcount/estimator/internal/cover"
	"github.com/nearcount/nearcount/estimator/internal/forecast"
	"github.com/nearcount/nearcount/estimator/internal/tuning"
	"github.com/nearcount/nearcount/internal/geo/sphere"
)

// A front is the exact outline of the open ground round a crawl's next query. What is left to pay for some
// ground grows with its area, the length of its outline and the number of its pieces, so a query is valued by all three.
type front struct {
	discs []*cover.Circle
	rims  []cover.Rim
	// stretches divide the rims that border open ground, and cusps are where two of them meet.
	stretches []stretch
	cusps     []cusp
	borders   []border
}

// A stretch is a short piece of a rim. inward points into its disc.
type stretch struct {
	at, inward r3.Vector
	worth      float64
}

// A cusp is a corner of the open ground. A disc that takes it in closes a piece off, if its centre lies between the two outward directions.
type cusp struct{ at, first, second r3.Vector }

// A border is a rim beside open ground, between two directions from its centre.
type border struct {
	*cover.Rim
	middle r3.Vector
	// cosHalf is the cosine of half the angle that it spans.
	cosHalf float64
}

func outward(disc *cover.Circle, at r3.Vector) r3.Vector {
	off := at.Sub(disc.Vector)
	return off.Sub(at.Mul(off.Dot(at))).Normalize()
}

// trace finds the outline within a circle, from the discs that have been added.
func (f *front) trace(model *forecast.Model, within *cover.Circle, reach sphere.Chord) {
	f.rims, f.stretches, f.cusps, f.borders = cover.Rims(f.discs, within, f.rims[:0]), f.stretches[:0], f.cusps[:0], f.borders[:0]
	for i := range f.rims {
		r, open := &f.rims[i], 0
		length := r.Girth() * sphere.Chord(r.To-r.From)
		parts := int(math.Ceil(float64(length/reach) / tuning.FrontStretch))
		for part := range parts {
			at := r.At(r.From + (r.To-r.From)*(float64(part)+0.5)/float64(parts))
			if t := model.Tree.OpenLeafAt(at); t != nil {
				model.Look(t)
				open++
				f.stretches = append(f.stretches, stretch{at, outward(r.Circle, at).Mul(-tuning.OutlineLean / float64(reach)), tuning.OutlineWorth * float64(length/t.Data.Reach()) / float64(parts)})
			}
		}
		if open > 0 {
			middle := r.At((r.From + r.To) / 2).Sub(r.Vector)
			f.borders = append(f.borders, border{r, middle.Sub(r.Vector.Mul(middle.Dot(r.Vector))).Normalize(), math.Cos((r.To - r.From) / 2)})
		}
		if at := r.At(r.To); r.Next != nil && model.Tree.OpenLeafAt(at) != nil {
			f.cusps = append(f.cusps, cusp{at, outward(r.Circle, at), outward(r.Next, at)})
		}
	}
}

// weigh adds to the rings round a point what a disc gains as it grows through each.
func (f *front) weigh(centre r3.Vector, perRing float64, sums *[rings]ring) {
	add := func(distance2, worth float64) {
		if ring := distance2 * perRing; ring < rings {
			sums[int(ring)].worth += float32(worth)
		}
	}
	nearest2 := math.Inf(1)
	for i := range f.stretches {
		s := &f.stretches[i]
		off := s.at.Sub(centre)
		nearest2 = min(nearest2, off.Norm2())
		// The second part is the outline that the disc's own edge does not add, by the divergence theorem.
		add(off.Norm2(), s.worth*(1+off.Dot(s.inward)))
	}
	for i := range f.cusps {
		c := &f.cusps[i]
		off, between := centre.Sub(c.at), c.first.Dot(c.second)
		nearest2 = min(nearest2, off.Norm2())
		worth := tuning.CuspWorth
		if a, b := off.Dot(c.first), off.Dot(c.second); a > between*b && b > between*a {
			worth += tuning.HoleWorth
		}
		add(off.Norm2(), worth)
	}
	// Each rim that the disc touches from outside cuts the open ground in two, except the first.
	first2 := math.Inf(1)
	for i := range f.borders {
		b := &f.borders[i]
		off := centre.Sub(b.Vector)
		along := off.Sub(b.Vector.Mul(off.Dot(b.Vector))).Normalize()
		if !b.Holds(centre) && along.Dot(b.middle) > b.cosHalf {
			distance2 := b.Towards(along).Sub(centre).Norm2()
			add(distance2, -tuning.CutCost)
			first2 = min(first2, distance2)
		}
	}
	if first2 <= nearest2 {
		add(first2, tuning.CutCost)
	}
}

// alongFront places a crawl's query, and returns the part of an answer that it expects to be new.
func (n *nearestSearch) alongFront(a aim) (at r3.Vector, yield float64) {
	k, f := float64(n.Limits.K), &n.front
	f.discs = f.discs[:0]
	var last *forecast.Tile
	a.spotWorth = tuning.OwnCornerWorth
	a.worth = func(leaf *forecast.Tile, p *forecast.Patch, records float64) float64 {
		// The discs that touch the scene's leaves are all that can border it.
		if leaf != last {
			f.discs, last = leaf.AppendDiscs(f.discs), leaf
		}
		worth := tuning.RecordWorth*records/k + tuning.ProofWorth*p.Area/(math.Pi*leaf.Data.Reach().Squared())
		if leaf.OnEdge {
			worth *= 1 + tuning.BorderWorth
		}
		return worth * (1 + tuning.NearWorth*max(1-float64(sphere.Span(p.At, a.at)/a.reach)/2, 0))
	}
	n.scene.begin(n.model, a, k, n.model.Radius)
	n.scene.doubt *= tuning.CrawlError
	within := cover.DiscShape(cover.CircleRound(sphere.Point(a.at), sphere.Chord(tuning.FrontRange)*a.reach))
	n.model.Known(&within.Circle, n.scene.addKnown)
	n.scene.addGround(n.model, within)
	f.trace(n.model, &within.Circle, a.reach)
	perRing := rings / n.scene.outermost().Squared()
	at = n.scene.bestWidely(a.at, func(at r3.Vector) float64 {
		sums := n.scene.ringsRound(at)
		f.weigh(at, perRing, &sums)
		return n.scene.expect(&sums)
	})
	sums := n.scene.ringsRound(at)
	for i := range sums {
		sums[i].worth = sums[i].unseen / float32(k)
	}
	return at, n.scene.expect(&sums)
}
