package voronoi

import (
	"math"
	"slices"

	"github.com/golang/geo/r3"

	"github.com/nearcount/nearcount/internal/geo/sphere"
)

// A rim is the circle of the oracle's radius about the record surveyed, drawn through two crossings.
type rim struct {
	a, b   *crossing
	centre r3.Vector
}

// A crossing is a stretch that starts in the cell and ends where answers are empty.
type crossing struct{ in, out r3.Vector }

func (c *crossing) width() sphere.Arc { return distance(c.in, c.out) }

func (c *crossing) middle() r3.Vector { return midpoint(c.in, c.out) }

// narrow halves a crossing until it is no wider than width. If a neighbour turns
// up on the way, the cell ends there and not at the rim, and the crossing is dropped.
func (s *survey) narrow(c *crossing, width sphere.Arc) error {
	for c.width() > max(width, finest) {
		seen, err := s.look(c.middle())
		switch {
		case err != nil:
			return err
		case seen.own == 0:
			c.in = seen.at
		case len(seen.records) == 0:
			c.out = seen.at
		default:
			s.crossings = slices.DeleteFunc(s.crossings, func(other *crossing) bool { return other == c })
			return nil
		}
	}
	return nil
}

// cross finds where the way from a place in the cell to an empty answer leaves the cell.
func (s *survey) cross(in, empty r3.Vector) error {
	c := &crossing{in, empty}
	s.crossings = append(s.crossings, c)
	return s.narrow(c, s.reach/16)
}

// findRim follows up an empty answer inside the plan, until the rim is fixed or a neighbour has cut the place off.
func (s *survey) findRim(p plan, empty r3.Vector) error {
	if err := s.cross(origin, empty); err != nil {
		return err
	}
	// A second crossing is sought to the left and right in turn, and ever nearer.
	for angle := 0.7; len(s.crossings) == 1 && math.Abs(angle) > s.opts.Epsilon/4; angle *= -0.6 {
		first := s.crossings[0]
		in, away := origin, 1.2*distance(origin, first.out)
		for ; away < 5*s.reach; away *= 2 {
			seen, err := s.look(polar(bearingOf(first.out)+angle, away))
			if err == nil && len(seen.records) == 0 {
				err = s.cross(in, seen.at)
			}
			if err != nil {
				return err
			}
			if in = seen.at; seen.own != 0 {
				break
			}
		}
	}
	return s.fitRim(p.bounds.size())
}

// fitRim narrows the best two crossings until they fix the rim within the tolerance of a cell of some size.
func (s *survey) fitRim(size sphere.Arc) error {
	for {
		// Two places fix a circle of known radius best when they are neither close nor opposite.
		var best rim
		var merit sphere.Arc
		for i, a := range s.crossings {
			for _, b := range s.crossings[:i] {
				apart := distance(a.middle(), b.middle())
				if m := max(min(apart, 2*s.reach-apart), finest); m > merit {
					best, merit = rim{a: a, b: b}, m
				}
			}
		}
		if s.rim = nil; merit == 0 {
			return nil
		}
		wider := best.a
		if best.b.width() > wider.width() {
			wider = best.b
		}
		if wider.width() <= max(min(merit, size).Times(s.opts.Epsilon)/3, finest) {
			best.centre = s.rimCentre(best.a.middle(), best.b.middle())
			s.rim = &best
			return nil
		}
		if err := s.narrow(wider, 0.75*wider.width()); err != nil {
			return err
		}
	}
}

// rimCentre returns the centre of a circle of the oracle's radius through a and b.
// Of the two such circles, it takes the one that fits the sightings better.
func (s *survey) rimCentre(a, b r3.Vector) r3.Vector {
	half := distance(a, b) / 2
	away := math.Atan2(math.Sqrt(max((s.reach-half).Sin()*(s.reach+half).Sin(), 0)), s.reach.Cos())
	along, across := midpoint(a, b).Mul(math.Cos(away)), through(a, b).Mul(math.Sin(away))
	misfit := func(centre r3.Vector) (sum sphere.Arc) {
		for _, seen := range s.sightings {
			if past := distance(centre, seen.at) - s.reach; seen.own >= 0 {
				sum += max(past, 0)
			} else if len(seen.records) == 0 {
				sum += max(-past, 0)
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
func (s *survey) rimFences() []r3.Vector {
	const mostSides = 128
	sides := min(math.Ceil(math.Pi/math.Sqrt(s.opts.Epsilon)), mostSides)
	fences := fencesAround(sphere.Arc(math.Atan(math.Tan(float64(s.reach))*math.Cos(math.Pi/sides))), int(sides))
	return polygon(fences).moved(chartAt(s.rim.centre).global)
}
