package voronoi

import (
	"math"
	"slices"

	"github.com/golang/geo/r3"
)

// maxSidesteps is how often a second crossing is sought beside one. After that the edge is short, and checking the corner will find it.
const maxSidesteps = 4

// A crossing is a short stretch that starts in the cell and ends in another, so their bisector cuts it.
type crossing struct {
	in, out   r3.Vector
	beyond    owner
	sidesteps int
}

func (c *crossing) width() float64 { return distance(c.in, c.out) }

func (c *crossing) middle() r3.Vector { return midpoint(c.in, c.out) }

// cross narrows a new crossing far enough to be fairly sure which cell is next, and keeps it.
// A long one is first cut at twice the distance expected, then at twice that, and so on.
func (s *survey) cross(c *crossing, expected float64) error {
	start := c.in
	for away := 2 * expected; away > 0 && 2*away < distance(start, c.out); away *= 2 {
		if err := s.cut(c, towards(start, c.out, away)); err != nil {
			return err
		}
	}
	for c.width() > max(distance(s.hub(), c.in)/8, finest) {
		if err := s.cut(c, c.middle()); err != nil {
			return err
		}
	}
	s.crossings = append(s.crossings, c)
	return nil
}

// cut asks "is the record still first?" at a place on a crossing, and keeps the half that holds the edge.
func (s *survey) cut(c *crossing, v r3.Vector) error {
	beyond, own, err := s.ownerOf(v)
	if own {
		c.in = v
	} else {
		c.out, c.beyond = v, beyond
	}
	return err
}

// sidestep seeks a second crossing into the same cell as c: left and right in turn, and ever nearer.
func (s *survey) sidestep(c *crossing) error {
	if s.hasTwin(c) {
		// There is one already, but the two overlap.
		return s.cut(c, c.middle())
	}
	angle := 0.5 * math.Pow(-0.55, float64(c.sidesteps))
	c.sidesteps++
	hub := s.hub()
	around := chartAt(hub)
	bearing := bearingOf(around.local(c.out)) + angle
	next := &crossing{in: hub}
	for away := 1.3 * distance(hub, c.out); away < 3; away *= 2 {
		v := around.global(polar(bearing, away))
		beyond, own, err := s.ownerOf(v)
		if err != nil {
			return err
		}
		if !own {
			next.out, next.beyond = v, beyond
			return s.cross(next, 0)
		}
		if next.in = v; away > 8*distance(hub, c.out) {
			break
		}
	}
	return nil
}

// An edge is the line, or the circle of the oracle's radius, through two crossings into one owner.
type edge struct {
	a, b *crossing
	// normal is a line's, and points into the cell. centre is a circle's.
	normal, centre r3.Vector
}

// A plan is the cell as the crossings so far show it.
type plan struct {
	bounds shape
	middle r3.Vector
	edges  []edge
	// rim is set if the cell reaches the oracle's radius.
	rim *edge
	// lone holds a crossing for each owner that has no two far enough apart to make an edge.
	lone []*crossing
}

// pulled returns v moved some fraction of the way to the middle.
func (p plan) pulled(v r3.Vector, fraction float64) r3.Vector {
	return v.Mul(1 - fraction).Add(p.middle.Mul(fraction)).Normalize()
}

// cornersOn returns the corners of the bounds that are on an edge's line.
func (p plan) cornersOn(e edge) []r3.Vector {
	return slices.DeleteFunc(p.bounds.corners(), func(v r3.Vector) bool {
		return math.Abs(v.Dot(e.normal)) > 1e-15+1e-9*distance(v, p.middle)
	})
}

func (s *survey) draft(frame shape) plan {
	p, hub := plan{bounds: frame}, s.hub()
	for i, c := range s.crossings {
		sameOwner := func(other *crossing) bool { return other.beyond == c.beyond }
		// With no radius stated, an empty answer marks no edge that could be drawn.
		if slices.ContainsFunc(s.crossings[:i], sameOwner) || c.beyond.empty && s.reach >= math.Pi/2 {
			continue
		}
		e, ok := s.bestPair(c.beyond)
		switch {
		case !ok:
			p.lone = append(p.lone, s.widestInto(c.beyond))
		case c.beyond.empty:
			e.centre = s.rimCentre(e)
			p.rim, p.bounds = &e, p.bounds.clip(s.rimFences(e.centre)...)
		default:
			if e.normal = through(e.a.middle(), e.b.middle()); e.normal.Dot(hub) < 0 {
				e.normal = e.normal.Mul(-1)
			}
			p.edges, p.bounds = append(p.edges, e), p.bounds.clip(e.normal)
		}
	}
	sum := hub
	for _, v := range p.bounds.corners() {
		sum = sum.Add(v)
	}
	p.middle = sum.Normalize()
	return p
}

// bestPair returns the two crossings into an owner that fix its edge best: the farthest
// apart on a line, and the nearest to a quarter turn apart on a circle.
func (s *survey) bestPair(o owner) (best edge, ok bool) {
	score := 0.0
	for i, a := range s.crossings {
		for _, b := range s.crossings[:i] {
			if a.beyond != o || b.beyond != o {
				continue
			}
			apart := distance(a.middle(), b.middle())
			merit := math.Sin(apart)
			if o.empty {
				merit = min(apart, 2*s.reach-apart)
			}
			if merit > score && apart > a.width()+b.width() {
				best, score, ok = edge{a: a, b: b}, merit, true
			}
		}
	}
	return best, ok
}

func (s *survey) hasTwin(c *crossing) bool {
	return slices.ContainsFunc(s.crossings, func(other *crossing) bool { return other != c && other.beyond == c.beyond })
}

func (s *survey) widestInto(o owner) (widest *crossing) {
	for _, c := range s.crossings {
		if c.beyond == o && (widest == nil || c.width() > widest.width()) {
			widest = c
		}
	}
	return widest
}

// rimCentre returns the centre of the circle of the oracle's radius through two
// crossings. Of the two such circles, it takes the one that fits all crossings better.
func (s *survey) rimCentre(e edge) r3.Vector {
	a, b := e.a.middle(), e.b.middle()
	half := distance(a, b) / 2
	away := math.Atan2(math.Sqrt(max(math.Sin(s.reach-half)*math.Sin(s.reach+half), 0)), math.Cos(s.reach))
	along, across := midpoint(a, b).Mul(math.Cos(away)), through(a, b).Mul(math.Sin(away))
	misfit := func(centre r3.Vector) float64 {
		sum := max(distance(centre, origin)-s.reach, 0)
		for _, c := range s.crossings {
			sum += max(distance(centre, c.in)-s.reach, 0)
			if c.beyond.empty {
				sum += max(s.reach-distance(centre, c.out), 0)
			}
		}
		return sum
	}
	left, right := along.Add(across), along.Sub(across)
	if misfit(left) <= misfit(right) {
		return left
	}
	return right
}

// rimFences returns a polygon inside the rim, whose sides fall short of it by about Epsilon/2 of the radius.
func (s *survey) rimFences(centre r3.Vector) []r3.Vector {
	const mostSides = 128
	sides := min(math.Ceil(math.Pi/math.Sqrt(s.opts.Epsilon)), mostSides)
	fences := fencesAround(math.Atan(math.Tan(s.reach)*math.Cos(math.Pi/sides)), int(sides))
	return polygon(fences).moved(chartAt(centre).global)
}

// loneCrossing returns a crossing inside the plan that needs a second to make an edge, or nil.
func (s *survey) loneCrossing(p plan) *crossing {
	for _, c := range p.lone {
		cutOff := slices.ContainsFunc(p.edges, func(e edge) bool { return c.out.Dot(e.normal) < 0 })
		if twin := s.hasTwin(c); twin && c.width() > finest || !twin && !cutOff && c.sidesteps < maxSidesteps {
			return c
		}
	}
	return nil
}

// looseCrossing returns a crossing too wide to fix its edge within the tolerance, or nil.
func (s *survey) looseCrossing(p plan) *crossing {
	for _, e := range p.edges {
		a, b := e.a.middle(), e.b.middle()
		allowed := s.opts.Epsilon * math.Abs(p.middle.Dot(e.normal)) * math.Sin(distance(a, b))
		// A line pivots on one crossing as it moves within the other.
		playA, playB := math.Abs(e.a.out.Sub(e.a.in).Dot(e.normal))/2, math.Abs(e.b.out.Sub(e.b.in).Dot(e.normal))/2
		for _, v := range append(p.cornersOn(e), a, b) {
			fromA, fromB := playA*math.Sin(distance(v, b)), playB*math.Sin(distance(v, a))
			loosest := e.a
			if fromB > fromA {
				loosest = e.b
			}
			if fromA+fromB > allowed && loosest.width() > finest {
				return loosest
			}
		}
	}
	if p.rim != nil {
		apart := distance(p.rim.a.middle(), p.rim.b.middle())
		allowed := s.opts.Epsilon * min(apart, 2*s.reach-apart, math.Sqrt(p.bounds.area())) / 4
		for _, c := range []*crossing{p.rim.a, p.rim.b} {
			if c.width() > max(allowed, finest) {
				return c
			}
		}
	}
	return nil
}
