package recrawl

import (
	"math"
	"slices"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/estimator/internal/cover"
	"github.com/nearcount/nearcount/estimator/internal/design"
	"github.com/nearcount/nearcount/estimator/internal/tuning"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
)

// boxes cuts the region of a box search into boxes that do not overlap, and that each hold a little under k known records.
type boxes struct {
	*Recrawl
	// waiting is a stack, so that a box is cut only once the answers beside it have shown the turnover there.
	waiting, flying []part
}

// A part is a box within ±180°. fulls counts the full answers to boxes that it was cut from.
type part struct {
	cover.Box
	fulls int
}

func newBoxes(c *Recrawl) *boxes {
	b := &boxes{Recrawl: c}
	for _, bound := range cover.Whole(c.Region).CutAtAntimeridian() {
		b.waiting = append(b.waiting, part{Box: cover.BoxOf(bound)})
	}
	return b
}

func (b *boxes) next() (oracle.Shape, bool) {
	for len(b.waiting) > 0 {
		p := b.waiting[len(b.waiting)-1]
		b.waiting = b.waiting[:len(b.waiting)-1]
		if b.Region.Relate(p.Bound()) == region.Outside {
			continue
		}
		query := design.BoxQuery(p.Box, b.Limits)
		shape := cover.ShapeOf(query)
		var held load
		var points []orb.Point
		b.known.within(shape, func(i int32) {
			held.add(b.known.loadOf(i))
			if at := b.known.points[i]; p.Holds(at) {
				points = append(points, at)
			}
		})
		turnover := b.known.turnoverAt(shape.Vector)
		switch {
		case shape.Box.Union(p.Box) != *shape.Box: // The service takes no box so large.
			b.halve(p)
		case turnover.chanceOfRoom(held, b.Limits.K) > tuning.LeastBoxChance && !b.asked[query]:
			b.flying = append(b.flying, p)
			return query, true
		default:
			b.cut(p, points, turnover)
		}
	}
	return oracle.Shape{}, false
}

// settle has a box that came back full cut again. Where that keeps happening, the records are not as they were.
func (b *boxes) settle(answer oracle.Answer) {
	p := b.flying[0]
	b.flying = b.flying[1:]
	if p.fulls++; answer.Proof().Form == 0 && p.fulls < tuning.BoxMisses {
		b.waiting = append(b.waiting, p)
	}
}

// halve cuts a box across the side that has more degrees.
func (b *boxes) halve(p part) {
	axis := 0
	if p.North-p.South > p.East-p.West {
		axis = 1
	}
	b.split(p, axis, p.Centre()[axis])
}

// cut divides a box across its longer side, so that each side has a whole number of queries' worth of records. It drops one that is too crowded.
func (b *boxes) cut(p part, points []orb.Point, t turnover) {
	least := max(b.Limits.Tolerance, b.Limits.MinSpan*sphere.MetresPerDegree/tuning.Crowded, tuning.SamePlace)
	if len(points) < 2 || p.Size().Metres() < tuning.Crowded*least {
		return
	}
	axis := 1
	if halves, _ := p.Halves(); halves[0].East < p.East {
		axis = 0
	}
	places := make([]float64, len(points))
	for i, at := range points {
		places[i] = at[axis]
	}
	slices.Sort(places)
	queries := max(int(math.Round(float64(len(places))/b.bestLoad(t))), 2)
	first := len(places) * (queries / 2) / queries
	at := (places[first-1] + places[first]) / 2
	// A cut beside the edge would gain nothing on a pile, or on a row of records.
	low, high := p.Bound().Min[axis], p.Bound().Max[axis]
	margin := (high - low) / tuning.ThinnestBox
	b.split(p, axis, min(max(at, low+margin), high-margin))
}

func (b *boxes) split(p part, axis int, at float64) {
	first, second := p.Bound(), p.Bound()
	first.Max[axis], second.Min[axis] = at, at
	b.waiting = append(b.waiting, part{cover.BoxOf(second), p.fulls}, part{cover.BoxOf(first), p.fulls})
}

// bestLoad returns the remembered records in a box that take the fewest calls each. A box that comes back full takes two more.
func (b *boxes) bestLoad(t turnover) (best float64) {
	least := math.Inf(1)
	for n := 1.0; n <= float64(b.Limits.K); n++ {
		if cost := (3 - 2*t.chanceOfRoom(load{remembered: n}, b.Limits.K)) / n; cost < least && t.chanceOfRoom(load{remembered: n}, b.Limits.K) > tuning.LeastBoxChance {
			best, least = n, cost
		}
	}
	return max(best, 1)
}
