package region

import (
	"math"
	"math/rand/v2"

	"github.com/golang/geo/r3"
	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/geo/sphere"
)

// minRadius, in metres, is where coordinates in degrees still describe a circle well.
const minRadius = 0.01

// Circle returns the area within a great-circle distance of a point.
// A distance that reaches the antipode gives the whole earth.
func Circle(centre orb.Point, metres float64) (*Region, error) {
	if err := checkPoint(centre); err != nil {
		return nil, err
	}
	if !(metres >= minRadius) {
		return nil, fault.Inputf("a circle's radius must be at least %vm, not %vm", minRadius, metres)
	}
	if metres >= math.Pi*sphere.Radius {
		return Box(-180, -90, 180, 90)
	}
	centre[0] = sphere.WrapLon(centre[0])
	c := &circle{centre: centre, axis: sphere.Vector(centre), metres: metres, chord2: sphere.Chord2(metres)}
	c.sinLat, c.cosLat = math.Sincos(centre.Lat() * sphere.Degree)
	return &Region{shape: c, area: sphere.DiscArea(metres), bound: c.bound()}, nil
}

type circle struct {
	centre         orb.Point
	axis           r3.Vector
	sinLat, cosLat float64
	metres, chord2 float64
}

func (c *circle) contains(p orb.Point) bool {
	return math.Abs(p.Lat()) <= 90 && sphere.Vector(p).Sub(c.axis).Norm2() <= c.chord2
}

func (c *circle) bound() orb.Bound {
	degrees := c.metres / sphere.MetresPerDegree
	south, north := c.centre.Lat()-degrees, c.centre.Lat()+degrees
	if south <= -90 || north >= 90 {
		return orb.Bound{Min: orb.Point{-180, max(south, -90)}, Max: orb.Point{180, min(north, 90)}}
	}
	half := math.Asin(min(math.Sin(degrees*sphere.Degree)/c.cosLat, 1)) / sphere.Degree
	west := c.centre.Lon() - half
	if west < -180 {
		west += 360
	}
	return orb.Bound{Min: orb.Point{west, south}, Max: orb.Point{west + 2*half, north}}
}

// relate compares the radius with the distances to the box's nearest and farthest points.
// The point farthest from the centre is the one nearest to its antipode.
func (c *circle) relate(box orb.Bound) Relation {
	// slack is far above the rounding error of a squared chord, and still under a millimetre.
	slack := 1e-14 * math.Sqrt(c.chord2)
	if c.chord2To(nearestInBox(box, c.centre.Lon(), c.sinLat, c.cosLat)) > c.chord2+slack {
		return Outside
	}
	if c.chord2To(nearestInBox(box, c.centre.Lon()+180, -c.sinLat, c.cosLat)) < c.chord2-slack {
		return Inside
	}
	return Partial
}

func (c *circle) chord2To(p orb.Point) float64 {
	return sphere.Vector(p).Sub(c.axis).Norm2()
}

// nearestInBox returns the point of a box that is nearest to a given one. It lies on the box's
// nearest meridian, along which distance grows both ways from the foot of the perpendicular.
func nearestInBox(box orb.Bound, lon, sinLat, cosLat float64) orb.Point {
	half := (box.Max[0] - box.Min[0]) / 2
	middle := box.Min[0] + half
	offset := lon - middle
	offset -= 360 * math.Round(offset/360)
	within := min(max(offset, -half), half)
	foot := math.Atan2(sinLat, cosLat*math.Cos((offset-within)*sphere.Degree)) / sphere.Degree

	// Seen from the far side of the earth, the foot lies beyond a pole, and either end may be nearer.
	south, north := box.Min[1], box.Max[1]
	if foot < (south+north)/2-180 {
		foot += 360
	} else if foot > (south+north)/2+180 {
		foot -= 360
	}
	return orb.Point{middle + within, min(max(foot, south), north)}
}

// randomPoint uses that a disc's area is in proportion to its squared chord.
func (c *circle) randomPoint(rng *rand.Rand) orb.Point {
	for {
		metres := 2 * sphere.Radius * math.Asin(math.Sqrt(rng.Float64()*c.chord2)/2)
		if p := sphere.Move(c.centre, 2*math.Pi*rng.Float64(), metres); c.contains(p) {
			return p
		}
	}
}

// outline follows the circle's east and west sides from south to north, which needs no special case for a pole.
func (c *circle) outline() orb.MultiPolygon {
	const steps = 360
	degrees := c.metres / sphere.MetresPerDegree
	// The rim runs between these latitudes. Beyond them the circle holds a whole parallel, or none of it.
	low, high := c.centre.Lat()-degrees, c.centre.Lat()+degrees
	southPole, northPole := low < -90, high > 90
	low, high = max(low, -180-low), min(high, 180-high)

	var side []orb.Point // half of the width, and the latitude
	if southPole {
		side = append(side, orb.Point{180, -90})
	}
	for i := range steps + 1 {
		lat := low + (high-low)*(1-math.Cos(math.Pi*float64(i)/steps))/2
		rise := math.Sin((lat - c.centre.Lat()) * sphere.Degree / 2)
		haversine := (c.chord2/4 - rise*rise) / (c.cosLat * math.Cos(lat*sphere.Degree))
		half := 2 * math.Asin(math.Sqrt(min(max(haversine, 0), 1))) / sphere.Degree
		if i == 0 && southPole || i == steps && northPole {
			half = 180
		}
		side = append(side, orb.Point{half, lat})
	}
	if northPole {
		side = append(side, orb.Point{180, 90})
	}

	ring := make(orb.Ring, 2*len(side))
	for i, p := range side {
		ring[i] = orb.Point{c.centre.Lon() + p[0], p[1]}
		ring[len(ring)-1-i] = orb.Point{c.centre.Lon() - p[0], p[1]}
	}
	// One ring is never too intricate to sweep.
	pieces, _ := sweep([]area{{cut(append(ring, ring[0]))}})
	return trace(boundary(pieces))
}
