package cover

import (
	"math"

	"github.com/golang/geo/r3"
	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/sphere"
)

// A Circle is a spherical cap, without its rim.
type Circle struct {
	Centre orb.Point
	Vector r3.Vector
	Radius sphere.Chord
	// radius2 is the radius squared, or +Inf if the circle holds the whole sphere.
	radius2 float64
	cosLat  float64
}

// CircleOf returns the circle of a radius in metres. Past the antipode it holds every point.
func CircleOf(centre orb.Point, metres float64) Circle {
	return newCircle(centre, sphere.Chord2(metres))
}

// CircleRound returns the circle of a radius.
func CircleRound(centre orb.Point, radius sphere.Chord) Circle {
	return newCircle(centre, radius.Squared())
}

func newCircle(centre orb.Point, radius2 float64) Circle {
	return Circle{centre, sphere.Vector(centre), sphere.Chord(math.Sqrt(min(radius2, 4))), radius2, cosDegrees(centre.Lat())}
}

// lonGaps returns the least and greatest difference in longitude between the centre and the box.
func (c *Circle) lonGaps(b Box) (least, greatest float64) {
	half := (b.East - b.West) / 2
	off := math.Abs(b.West + half - c.Centre[0])
	if off > 180 {
		off = math.Abs(off - 360*math.Round(off/360))
	}
	return max(off-half, 0), min(off+half, 180)
}

// nearest2 and farthest2 bound the squared chord from the centre to any point of the
// box. They bound each term of the haversine formula, so they tighten as boxes shrink.
func (c *Circle) nearest2(b Box) float64 {
	near := chord2(max(b.South-c.Centre[1], c.Centre[1]-b.North, 0))
	if lonGap, _ := c.lonGaps(b); lonGap > 0 {
		near += b.narrowest() * c.cosLat * chord2(lonGap)
	}
	return near
}

func (c *Circle) farthest2(b Box) float64 {
	_, lonGap := c.lonGaps(b)
	return chord2(max(b.North-c.Centre[1], c.Centre[1]-b.South)) + b.widest()*c.cosLat*chord2(lonGap)
}

// Gap is at most the distance from the rim to the box. It is negative if they overlap.
func (c *Circle) Gap(b Box) sphere.Chord { return sphere.Chord(math.Sqrt(c.nearest2(b))) - c.Radius }

// Touches is false only if the circle holds no point of the box.
func (c *Circle) Touches(b Box) bool { return c.nearest2(b) < c.radius2 }

// covers is true only if the circle holds every point of the box.
func (c *Circle) covers(b Box) bool {
	return b.North-b.South < 4*float64(c.Radius)/sphere.Degree && c.farthest2(b) < c.radius2
}

// Holds reports whether a point is in the circle.
func (c *Circle) Holds(v r3.Vector) bool { return c.Vector.Sub(v).Norm2() < c.radius2 }
