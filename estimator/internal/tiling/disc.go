package tiling

import (
	"math"
	"math/bits"

	"github.com/golang/geo/r3"
	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/sphere"
)

// A circle is a spherical cap.
type circle struct {
	centre orb.Point
	vector r3.Vector
	cosLat float64
	// radius is a chord. radius2 is its square, or +Inf if the circle holds the whole sphere.
	radius, radius2 float64
}

func newCircle(centre orb.Point, radius2 float64) circle {
	return circle{centre, sphere.Vector(centre), cosDegrees(centre.Lat()), math.Sqrt(min(radius2, 4)), radius2}
}

// lonGaps returns the least and greatest difference in longitude between the centre and the box.
func (c *circle) lonGaps(b box) (least, greatest float64) {
	half := (b.east - b.west) / 2
	off := math.Abs(b.west + half - c.centre[0])
	if off > 180 {
		off = math.Abs(off - 360*math.Round(off/360))
	}
	return max(off-half, 0), min(off+half, 180)
}

// nearest2 and farthest2 bound the squared chord from the centre to any point of the
// box. They bound each term of the haversine formula, so they tighten as boxes shrink.
func (c *circle) nearest2(b box) float64 {
	near := chord2(max(b.south-c.centre[1], c.centre[1]-b.north, 0))
	if lonGap, _ := c.lonGaps(b); lonGap > 0 {
		near += b.narrowest() * c.cosLat * chord2(lonGap)
	}
	return near
}

func (c *circle) farthest2(b box) float64 {
	_, lonGap := c.lonGaps(b)
	return chord2(max(b.north-c.centre[1], c.centre[1]-b.south)) + b.widest()*c.cosLat*chord2(lonGap)
}

func (c *circle) touches(b box) bool { return c.nearest2(b) < c.radius2 }

func (c *circle) covers(b box) bool {
	return b.north-b.south < 4*c.radius/sphere.Degree && c.farthest2(b) < c.radius2
}

func (c *circle) holds(v r3.Vector) bool { return c.vector.Sub(v).Norm2() < c.radius2 }

// cellsIn returns those of the given cells whose centres are in the circle.
func (c *circle) cellsIn(g *cellGrid, among uint16) (inside uint16) {
	for ; among != 0; among &= among - 1 {
		if i := bits.TrailingZeros16(among); c.holds(g.vector(i)) {
			inside |= 1 << i
		}
	}
	return inside
}

// A disc is a circle in which every record has been seen, with what it showed of their density.
type disc struct {
	circle
	// sectors divide the ground that this disc was the first to cover.
	sectors []sector
	// records are those it was the first to show, in the region or not.
	records []r3.Vector
	// count, area and base are sums over the sectors.
	count, area, base float64
	// full is true if k limited the answer, and not the service's radius.
	full bool
}

// A sector is a piece of covered ground with the records found on it.
type sector struct {
	// at is the middle of the ground, and crowd the middle of the records.
	at, crowd r3.Vector
	count     float32
	// scatter2 is the records' mean squared distance from crowd.
	scatter2 float32
	// rim is their mean squared distance from the disc's centre, from 0 there to 1 at its edge.
	// A town that the disc only grazes shows as a tight crowd on the rim.
	rim float32
	// base is the count that the mixture expects there.
	base float32
	mass masses
}

// addRecord updates the sector's means as Welford does, which keeps tiny distances exact.
func (s *sector) addRecord(v r3.Vector, d *disc) {
	s.count++
	step := v.Sub(s.crowd)
	s.crowd = s.crowd.Add(step.Mul(1 / float64(s.count)))
	s.scatter2 += (float32(step.Dot(v.Sub(s.crowd))) - s.scatter2) / s.count
	s.rim += (float32(min(v.Sub(d.vector).Norm2()/square(d.radius), 1)) - s.rim) / s.count
}
