package voronoi

import (
	"cmp"
	"math"
	"slices"

	"github.com/golang/geo/r3"

	"github.com/nearcount/nearcount/internal/geo/index"
	"github.com/nearcount/nearcount/internal/geo/sphere"
)

// maxDiscs is the most discs that one test of cover combines. Leaving some out can cost a call, but proves nothing false.
const maxDiscs = 48

type disc struct {
	centre r3.Vector
	radius sphere.Arc
}

// proved holds the discs inside which every record has been seen.
type proved struct {
	// discs are in the order of balls, which finds them.
	discs []disc
	balls index.Balls
}

// add shrinks the disc by more than rounding can add. Unseen records may lie on its
// very rim, so two discs that only touch must not seem to cover the place between them.
func (p *proved) add(d disc) {
	d.radius -= 1e-13
	if d.radius > 0 {
		p.discs = append(p.discs, d)
		p.balls.Add(d.centre, d.radius.Chord())
	}
}

// gap returns a place in target that no disc covers.
//
// It starts from the target's centre. While the place in hand is covered, the disc that covers
// it best joins the chosen ones, and a place that those leave bare is sought. So few discs are ever combined.
func (p *proved) gap(target disc) (at r3.Vector, found bool) {
	var candidates []disc
	p.balls.Search(&index.Search{Centre: target.centre, Radius: target.radius.Chord(), Visit: func(i int32) {
		candidates = append(candidates, p.discs[i])
	}})
	var chosen []disc
	for at = target.centre; len(chosen) < maxDiscs; {
		var best disc
		var depth sphere.Arc
		for _, d := range candidates {
			if fartherThan(d.centre, at, d.radius) {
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

// A sector is a range of bearings.
type sector struct{ middle, half float64 }

// rimInside returns the sector of d's rim that lies in other, by the law of haversines.
func (d disc) rimInside(around chart, other disc) sector {
	apart := distance(d.centre, other.centre)
	spare := ((other.radius + apart - d.radius) / 2).Sin() * ((other.radius - apart + d.radius) / 2).Sin()
	whole := apart.Sin() * d.radius.Sin()
	switch {
	case spare <= 0:
		return sector{}
	case spare >= whole:
		return sector{half: math.Pi}
	}
	return sector{bearingOf(around.local(other.centre)), 2 * math.Asin(math.Sqrt(spare/whole))}
}

// bareRim returns the middle of the longest stretch of d's rim that is in none of the other discs.
// If within is not nil, the stretch must be inside it.
func (d disc) bareRim(discs []disc, within *disc) (at r3.Vector, found bool) {
	around := chartAt(d.centre)
	sectors := make([]sector, 0, len(discs)+1)
	if within != nil {
		inside := d.rimInside(around, *within)
		sectors = append(sectors, sector{inside.middle + math.Pi, math.Pi - inside.half})
	}
	for _, other := range discs {
		if len(sectors) > 0 && sectors[len(sectors)-1].half >= math.Pi {
			return r3.Vector{}, false
		}
		if other != d {
			sectors = append(sectors, d.rimInside(around, other))
		}
	}
	bare := longestBare(sectors)
	return around.global(polar(bare.middle, d.radius)), bare.half > 0
}

// longestBare returns the widest sector that meets none of sectors.
func longestBare(sectors []sector) (bare sector) {
	type span struct{ start, end float64 }
	spans := make([]span, 0, len(sectors))
	reached := math.Inf(-1)
	for _, a := range sectors {
		if a.half >= math.Pi {
			return sector{}
		}
		if a.half > 0 {
			start := math.Remainder(a.middle-a.half, 2*math.Pi)
			spans = append(spans, span{start, start + 2*a.half})
			reached = max(reached, start+2*a.half-2*math.Pi)
		}
	}
	if len(spans) == 0 {
		return sector{half: math.Pi}
	}
	slices.SortFunc(spans, func(a, b span) int { return cmp.Compare(a.start, b.start) })
	for _, s := range spans {
		if half := (s.start - reached) / 2; half > bare.half {
			bare = sector{reached + half, half}
		}
		reached = max(reached, s.end)
	}
	return bare
}
