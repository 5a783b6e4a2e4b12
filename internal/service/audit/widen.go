package audit

import (
	"cmp"
	"math"
	"slices"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/index"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
)

// Boxes meet without overlapping, so one that ended early would never be contradicted. Each is therefore
// widened over the proved ground beside it, up to the first known record. A sound service sends the very
// same records, so this costs nothing, and a record more is one that a neighbour left out.

// seam is the share of a side by which proved boxes may fall short of it. Their margins differ by a hair.
const seam = 1e-4

// A side of a box is where an axis ends, upwards if sign is 1 and downwards if it is -1.
type side struct {
	axis int
	sign float64
}

var sides = []side{{0, 1}, {1, 1}, {0, -1}, {1, -1}}

// end points to this side's coordinate.
func (s side) end(b *orb.Bound) *float64 {
	if s.sign > 0 {
		return &b.Max[s.axis]
	}
	return &b.Min[s.axis]
}

// past returns the degrees by which a point lies beyond this side of a box.
func (s side) past(b orb.Bound, p orb.Point) float64 { return s.sign * (p[s.axis] - *s.end(&b)) }

// strip returns the ground that lies up to some degrees beyond this side of a box.
func (s side) strip(b orb.Bound, degrees float64) orb.Bound {
	*side{s.axis, -s.sign}.end(&b) = *s.end(&b)
	*s.end(&b) += s.sign * degrees
	return b
}

// widen returns the box to send for one of the method's. Stated totals show a list that ends early, and need none of this.
func (c *Checker) widen(query oracle.Shape) oracle.Shape {
	a, b := c.auditor, query.Bound
	if query.Form != oracle.Box || !c.config.Tiled || a.stated.Totals {
		return query
	}
	// A box larger than any seen to be searched might be cut without notice.
	largest := max(longerSide(b), a.caps.farthest) / sphere.MetresPerDegree
	if span := a.Limits().MaxSpan; span > 0 {
		largest = min(largest, span)
	}
	for _, s := range sides {
		room := (1-seam)*largest - (b.Max[s.axis] - b.Min[s.axis])
		*s.end(&b) += s.sign * a.emptyBeyond(b, s, a.provedBeyond(b, s, room))
	}
	return oracle.BoxOf(b)
}

// narrowed returns the shape that a call searched, less the ground by which its box was widened.
func (p *call) narrowed(searched oracle.Shape) oracle.Shape {
	if p.meant.Form != oracle.Box || searched.Form != oracle.Box || p.meant == p.sent {
		return searched
	}
	for _, s := range sides {
		if meant := *s.end(&p.meant.Bound); meant != *s.end(&p.sent.Bound) {
			*s.end(&searched.Bound) = meant
		}
	}
	return oracle.BoxOf(searched.Bound)
}

// meeting calls visit for each ball of a tree that may meet a box.
func meeting(tree *index.Balls, b orb.Bound, visit func(int32)) {
	tree.Search(&index.Search{Centre: sphere.Vector(b.Center()), Radius: chord(Reach(oracle.BoxOf(b))), Visit: visit})
}

// provedBeyond returns the degrees, up to most, for which the ground beyond the whole of a side is proved.
func (a *Auditor) provedBeyond(b orb.Bound, s side, most float64) (depth float64) {
	along := 1 - s.axis
	gap := seam * (b.Max[along] - b.Min[along])
	for depth < most {
		line := s.strip(b, 0)
		var beside []orb.Bound
		meeting(&a.discs.tree, line, func(i int32) {
			d := &a.discs.all[i]
			if other := d.shape.Bound; d.believed > 0 && other.Intersects(line) && max(s.past(b, other.Min), s.past(b, other.Max)) > 0 {
				beside = append(beside, other)
			}
		})
		slices.SortFunc(beside, func(x, y orb.Bound) int { return cmp.Compare(x.Min[along], y.Min[along]) })
		reached, step := b.Min[along], math.Inf(1)
		var end float64
		for _, other := range beside {
			if other.Min[along] > reached+gap || other.Max[along] <= reached+gap {
				continue
			}
			reached = other.Max[along]
			if beyond := s.sign * (*s.end(&other) - *s.end(&b)); beyond < step {
				step, end = beyond, *s.end(&other)
			}
		}
		if reached < b.Max[along]-gap || math.IsInf(step, 1) {
			break
		}
		depth, *s.end(&b) = depth+step, end
	}
	return max(min(depth, most), 0)
}

// emptyBeyond returns the degrees, up to most, by which a side can move out and stay clear of every known record.
func (a *Auditor) emptyBeyond(b orb.Bound, s side, most float64) float64 {
	if most == 0 {
		return 0
	}
	// Positions may be off, and the service may round the box outwards.
	const mostLatitude = 85
	furthest := min(max(-b.Bottom(), b.Top()), mostLatitude)
	margin := (a.leeway()+roundingSlack)/sphere.MetresPerDegree/math.Cos(furthest*sphere.Degree) + a.stated.MinSpan
	ground := s.strip(b, most).Pad(margin)
	meeting(&a.known.tree, ground, func(entry int32) {
		if at := sphere.Point(a.known.place(entry)); ground.Contains(at) && s.past(b, at) > 0 {
			most = min(most, s.past(b, at))
		}
	})
	return max(most-margin, 0)
}
