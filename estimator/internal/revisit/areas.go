// Package revisit proves again a sample of the area that an earlier study proved, pairs the records
// of the two studies, and weighs those that opened or closed. docs/change.md has the statistics.
package revisit

import (
	"math"

	"github.com/golang/geo/r3"
	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/estimator/internal/cover"
	"github.com/nearcount/nearcount/internal/geo/index"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
)

const none = -1

// areas is a growing list of discs and boxes, indexed by place.
type areas struct {
	all   []*cover.Shape
	balls index.Balls
}

func (a *areas) add(area oracle.Shape) {
	shape := cover.ShapeOf(area)
	a.all = append(a.all, shape)
	a.balls.Add(shape.Vector, shape.Span())
}

// near visits the areas that may come within some way of a point.
func (a *areas) near(at r3.Vector, within sphere.Chord, visit func(number int)) {
	a.balls.Search(&index.Search{Centre: at, Radius: within, Visit: func(i int32) { visit(int(i)) }})
}

// first returns the number of the first area that holds a point, or none.
func (a *areas) first(p orb.Point) int {
	first, v := none, sphere.Vector(p)
	a.near(v, 0, func(i int) {
		if (first == none || i < first) && a.all[i].Holds(p, v) {
			first = i
		}
	})
	return first
}

// owner is first, but gives a point that no area holds to the one whose rim is nearest.
func (a *areas) owner(p orb.Point) int {
	if first := a.first(p); first != none || len(a.all) == 0 {
		return first
	}
	return int(a.balls.Nearest(sphere.Vector(p), 2*sphere.Diameter, make([]index.Neighbour, 1))[0].Index)
}

// holds reports whether a box holds a point. One on a cut goes east or north.
func holds(b cover.Box, p orb.Point) bool {
	return p[0] >= b.West && p[0] < b.East && p[1] >= b.South && p[1] < b.North
}

// within returns a point in a box's own longitudes, which may pass ±180°, and moved inside it if it is not.
func within(b cover.Box, p orb.Point) orb.Point {
	lon := p[0] + 360*math.Round((b.Centre().Lon()-p[0])/360)
	return orb.Point{min(max(lon, b.West), math.Nextafter(b.East, b.West)), min(max(p[1], b.South), math.Nextafter(b.North, b.South))}
}

// boxRound returns a box that holds all of a shape that lies in another, whole. It may be empty.
func boxRound(s *cover.Shape, whole cover.Box) cover.Box {
	b := cover.Box{West: whole.West, East: whole.East}
	if s.Box != nil {
		b = *s.Box
	} else {
		degrees := s.Radius.Metres() / sphere.MetresPerDegree
		b.South, b.North = s.Centre.Lat()-degrees, s.Centre.Lat()+degrees
		if b.South > -90 && b.North < 90 {
			half := math.Asin(math.Sin(degrees*sphere.Degree)/math.Cos(s.Centre.Lat()*sphere.Degree)) / sphere.Degree
			b.West, b.East = s.Centre.Lon()-half, s.Centre.Lon()+half
		}
	}
	b.South, b.North = max(b.South, whole.South), min(b.North, whole.North)
	// Two ranges of longitude that are long enough may meet at both ends.
	if b.East-b.West+whole.East-whole.West < 360 {
		shift := 360 * math.Round((b.Centre().Lon()-whole.Centre().Lon())/360)
		b.West, b.East = max(b.West, whole.West+shift), min(b.East, whole.East+shift)
	}
	return b
}

// A span is a stretch of a parallel, in degrees of longitude.
type span struct{ west, east float64 }

// spanAt returns the stretch of a parallel that a shape holds. It is empty if east is not above west.
func spanAt(s *cover.Shape, lat float64) span {
	if b := s.Box; b != nil {
		if lat < b.South || lat > b.North {
			return span{}
		}
		return span{b.West, b.East}
	}
	// This is the haversine formula, solved for the difference in longitude.
	across := math.Sin((lat - s.Centre.Lat()) * sphere.Degree / 2)
	sine2 := (s.Radius.Squared()/4 - across*across) / (math.Cos(lat*sphere.Degree) * math.Cos(s.Centre.Lat()*sphere.Degree))
	if !(sine2 > 0) {
		return span{}
	}
	half := 2 * math.Asin(math.Sqrt(min(sine2, 1))) / sphere.Degree
	return span{s.Centre.Lon() - half, s.Centre.Lon() + half}
}

// without returns what is left of some spans when another is taken out, at any turn of the globe.
func without(spans []span, out span) []span {
	if out.east <= out.west {
		return spans
	}
	for turn := -360.0; turn <= 360; turn += 360 {
		west, east := out.west+turn, out.east+turn
		for i, s := range spans {
			switch {
			case east <= s.west || west >= s.east:
			case west > s.west && east < s.east:
				spans[i].east = west
				spans = append(spans, span{east, s.east})
			case west > s.west:
				spans[i].east = west
			default:
				spans[i].west = min(east, s.east)
			}
		}
	}
	return spans
}
