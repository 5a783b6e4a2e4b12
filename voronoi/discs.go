package voronoi

import (
	"cmp"
	"math"
	"slices"

	"github.com/golang/geo/r3"
)

// maxDiscs is the most discs that one test of cover combines. Leaving some out can cost a call, but proves nothing false.
const maxDiscs = 48

type disc struct {
	centre r3.Vector
	radius float64
}

// proved holds the discs inside which every record has been seen.
type proved struct{ discs index[disc] }

// add shrinks the disc by more than rounding can add. Unseen records may lie on its
// very rim, so two discs that only touch must not seem to cover the place between them.
func (p *proved) add(d disc) {
	if d.radius -= 1e-13; d.radius > 0 {
		p.discs.add(d.centre, d.radius, d)
	}
}

// gap returns a place in target that no disc covers.
//
// It starts from the target's centre. While the place in hand is covered, the disc that covers
// it best joins the chosen ones, and a place that those leave bare is sought. So few discs are ever combined.
func (p *proved) gap(target disc) (at r3.Vector, found bool) {
	candidates := p.discs.touching(target.centre, target.radius)
	var chosen []disc
	for at = target.centre; len(chosen) < maxDiscs; {
		var best disc
		depth := 0.0
		for _, d := range candidates {
			if at.Sub(d.centre).Norm2() > d.radius*d.radius {
				continue
			}
			if inside := d.radius - distance(d.centre, at); inside > depth && !slices.Contains(chosen, d) {
				best, depth = d, inside
			}
		}
		if depth == 0 {
			break
		}
		if best.radius > math.Pi || best.radius-distance(best.centre, target.centre) >= target.radius {
			return at, false
		}
		chosen = append(chosen, best)
		if at, found = target.bareOf(chosen); !found {
			return at, false
		}
	}
	return at, true
}

// bareOf returns a place in d that none of discs covers. An uncovered part must be bounded
// by an uncovered arc, of d's own rim or of another's inside d, so only those circles are searched.
func (d disc) bareOf(discs []disc) (at r3.Vector, found bool) {
	at, found = d.bareRim(discs, nil)
	for i := 0; i < len(discs) && !found; i++ {
		at, found = discs[i].bareRim(discs, &d)
	}
	return at, found
}

// An arc is a range of bearings.
type arc struct{ middle, half float64 }

// rimInside returns the arc of d's rim that lies in other, by the law of haversines.
func (d disc) rimInside(around chart, other disc) arc {
	apart := distance(d.centre, other.centre)
	spare := math.Sin((other.radius+apart-d.radius)/2) * math.Sin((other.radius-apart+d.radius)/2)
	whole := math.Sin(apart) * math.Sin(d.radius)
	switch {
	case spare <= 0:
		return arc{}
	case spare >= whole:
		return arc{half: math.Pi}
	}
	return arc{bearingOf(around.local(other.centre)), 2 * math.Asin(math.Sqrt(spare/whole))}
}

// bareRim returns the middle of the longest stretch of d's rim that is in none of the other discs.
// If within is not nil, the stretch must be inside it.
func (d disc) bareRim(discs []disc, within *disc) (at r3.Vector, found bool) {
	around := chartAt(d.centre)
	arcs := make([]arc, 0, len(discs)+1)
	if within != nil {
		inside := d.rimInside(around, *within)
		arcs = append(arcs, arc{inside.middle + math.Pi, math.Pi - inside.half})
	}
	for _, other := range discs {
		if len(arcs) > 0 && arcs[len(arcs)-1].half >= math.Pi {
			return r3.Vector{}, false
		}
		if other != d {
			arcs = append(arcs, d.rimInside(around, other))
		}
	}
	bare := longestBare(arcs)
	return around.global(polar(bare.middle, d.radius)), bare.half > 0
}

// longestBare returns the longest arc of a circle that meets none of arcs.
func longestBare(arcs []arc) (bare arc) {
	type span struct{ start, end float64 }
	spans := make([]span, 0, len(arcs))
	reached := math.Inf(-1)
	for _, a := range arcs {
		if a.half >= math.Pi {
			return arc{}
		}
		if a.half > 0 {
			start := math.Remainder(a.middle-a.half, 2*math.Pi)
			spans = append(spans, span{start, start + 2*a.half})
			reached = max(reached, start+2*a.half-2*math.Pi)
		}
	}
	if len(spans) == 0 {
		return arc{half: math.Pi}
	}
	slices.SortFunc(spans, func(a, b span) int { return cmp.Compare(a.start, b.start) })
	for _, s := range spans {
		if half := (s.start - reached) / 2; half > bare.half {
			bare = arc{reached + half, half}
		}
		reached = max(reached, s.end)
	}
	return bare
}
