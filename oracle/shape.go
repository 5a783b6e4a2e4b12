package oracle

import (
	"fmt"
	"math"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/sphere"
)

// A Form is a kind of Shape.
type Form uint8

// The forms. The zero Form belongs to the zero Shape, which holds nothing.
const (
	Point Form = iota + 1
	Disc
	Box
)

// A Shape is a query, or the ground that an answer speaks of. Shapes can be compared with ==.
type Shape struct {
	Form Form
	// Centre is the point itself, or the middle of a disc or a box.
	Centre orb.Point
	// Radius is a disc's, in metres. It is +Inf for the whole earth.
	Radius float64
	// Bound is a box's. It never crosses the antimeridian.
	Bound orb.Bound
}

// PointAt returns the query of a nearest search.
func PointAt(at orb.Point) Shape { return Shape{Form: Point, Centre: at} }

// DiscAt returns the ground within some metres of a point.
func DiscAt(centre orb.Point, metres float64) Shape {
	return Shape{Form: Disc, Centre: centre, Radius: metres}
}

// BoxOf returns the ground between two meridians and two parallels.
func BoxOf(bound orb.Bound) Shape { return Shape{Form: Box, Centre: bound.Center(), Bound: bound} }

// Contains reports whether p lies in the shape or on its edge.
func (s Shape) Contains(p orb.Point) bool {
	switch s.Form {
	case Point, Disc:
		return sphere.Distance(s.Centre, p) <= s.Radius
	case Box:
		return s.Bound.Contains(p)
	}
	return false
}

// String describes the shape for a message.
func (s Shape) String() string {
	centre := fmt.Sprintf("latitude %.6f, longitude %.6f", s.Centre.Lat(), s.Centre.Lon())
	switch s.Form {
	case Point:
		return centre
	case Disc:
		return sphere.FormatLength(s.Radius) + " round " + centre
	case Box:
		return fmt.Sprintf("the box %.6f,%.6f,%.6f,%.6f", s.Bound.Left(), s.Bound.Bottom(), s.Bound.Right(), s.Bound.Top())
	}
	return "nowhere"
}

// valid reports whether the shape lies on earth and has no negative size.
func (s Shape) valid() bool {
	if s.Form == Box {
		return onEarth(s.Bound.Min) && onEarth(s.Bound.Max) && !s.Bound.IsEmpty()
	}
	return onEarth(s.Centre) && s.Radius >= 0
}

// span returns a distance in metres from the centre within which all of the shape lies.
func (s Shape) span() float64 {
	if s.Form != Box {
		return s.Radius
	}
	// No point is farther than the way along the centre's parallel and then along a meridian.
	width, height := s.Bound.Right()-s.Bound.Left(), s.Bound.Top()-s.Bound.Bottom()
	return (width*math.Cos(s.Centre.Lat()*sphere.Degree)+height)/2*sphere.MetresPerDegree + 1
}
