package cover

import (
	"math"
	"math/bits"

	"github.com/golang/geo/r3"
	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
)

// A Shape is a disc or a box of ground, in the root tile's coordinates.
type Shape struct {
	// Circle is the disc. For a box it has the same centre and area, and gives only the scale.
	Circle
	// Box is nil for a disc. It holds its own edges.
	Box *Box
}

// DiscShape returns a circle as a shape.
func DiscShape(c Circle) *Shape { return &Shape{Circle: c} }

// BoxShape returns a box as a shape.
func BoxShape(b Box) *Shape {
	return &Shape{CircleRound(b.Centre(), sphere.Chord(math.Sqrt(b.Area()/math.Pi))), &b}
}

// ShapeOf converts from the oracle's form.
func ShapeOf(area oracle.Shape) *Shape {
	if area.Form == oracle.Box {
		return BoxShape(BoxOf(area.Bound))
	}
	return DiscShape(CircleOf(area.Centre, area.Radius))
}

// Span is a distance from the centre within which all of the shape lies.
func (s *Shape) Span() sphere.Chord {
	if s.Box == nil {
		return s.Radius
	}
	return sphere.Chord(math.Sqrt(s.farthest2(*s.Box)))
}

// Holds reports whether the shape holds a point, which is given both ways.
func (s *Shape) Holds(p orb.Point, v r3.Vector) bool {
	if s.Box == nil {
		return s.Circle.Holds(v)
	}
	return s.Box.Holds(p)
}

// Touches is false only if the shape holds no point inside the box.
func (s *Shape) Touches(b Box) bool {
	if s.Box == nil {
		return s.Circle.Touches(b)
	}
	return s.Box.West < b.East && b.West < s.Box.East && s.Box.South < b.North && b.South < s.Box.North
}

// gap is about the distance between the shape and the box. It is at most 0 if they touch.
func (s *Shape) gap(b Box) sphere.Chord {
	if s.Box == nil {
		return s.Gap(b)
	}
	across := max(s.Box.West-b.East, b.West-s.Box.East) * s.cosLat
	return sphere.Chord(max(across, s.Box.South-b.North, b.South-s.Box.North) * sphere.Degree)
}

// covers is true only if the shape holds every point of the box.
func (s *Shape) covers(b Box) bool {
	if s.Box == nil {
		return s.Circle.covers(b)
	}
	return s.Box.Union(b) == *s.Box
}

// cellsIn returns those of the given cells of a box whose centres are in the shape.
func (s *Shape) cellsIn(b Box, g *CellGrid, among uint16) (inside uint16) {
	for ; among != 0; among &= among - 1 {
		i := bits.TrailingZeros16(among)
		if s.Box == nil && s.Circle.Holds(g.Vector(i)) || s.Box != nil && s.Box.Holds(b.CellCentre(i)) {
			inside |= 1 << i
		}
	}
	return inside
}

// cutBy cuts a box in two along an edge of another, which touches it and does not cover it.
func (b Box) cutBy(other Box) (parts [4]Box, n int) {
	first, second := b, b
	switch {
	case other.West > b.West:
		first.East, second.West = other.West, other.West
	case other.East < b.East:
		first.East, second.West = other.East, other.East
	case other.South > b.South:
		first.North, second.South = other.South, other.South
	default:
		first.North, second.South = other.North, other.North
	}
	return [4]Box{first, second}, 2
}
