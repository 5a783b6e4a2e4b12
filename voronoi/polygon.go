package voronoi

import (
	"math"
	"slices"

	"github.com/golang/geo/r3"

	"github.com/nearcount/nearcount/internal/geo/sphere"
)

// Inside this package, places are unit vectors, bearings are radians and areas are steradians.

// origin is where a chart puts its centre.
var origin = r3.Vector{Z: 1}

// A chart turns the sphere so that one place lies at the origin. Nearby places then have
// small X and Y, which keep their precision in a cell only centimetres wide.
type chart struct{ x, y, centre r3.Vector }

func chartAt(centre r3.Vector) chart {
	x := centre.Ortho()
	return chart{x, centre.Cross(x), centre}
}

func (c chart) local(v r3.Vector) r3.Vector {
	offset := v.Sub(c.centre)
	return r3.Vector{X: offset.Dot(c.x), Y: offset.Dot(c.y), Z: v.Dot(c.centre)}
}

func (c chart) global(v r3.Vector) r3.Vector {
	return c.x.Mul(v.X).Add(c.y.Mul(v.Y)).Add(c.centre.Mul(v.Z))
}

// polar returns the place at a bearing and a distance from the origin.
func polar(bearing float64, distance sphere.Arc) r3.Vector {
	sinBearing, cosBearing := math.Sincos(bearing)
	sin, cos := distance.Sincos()
	return r3.Vector{X: sin * cosBearing, Y: sin * sinBearing, Z: cos}
}

func bearingOf(v r3.Vector) float64 { return math.Atan2(v.Y, v.X) }

func distance(a, b r3.Vector) sphere.Arc { return sphere.ArcOf(sphere.Between(a, b)) }

// fartherThan is a quick test that two places are more than some length apart. It may
// miss that they are, because it takes the chord between them, which is shorter than the arc.
func fartherThan(a, b r3.Vector, length sphere.Arc) bool {
	return a.Sub(b).Norm2() > float64(length*length)
}

// unbounded is longer than any length.
var unbounded = sphere.Arc(math.Inf(1))

func midpoint(a, b r3.Vector) r3.Vector { return a.Add(b).Normalize() }

// towards returns the place reached after some length on the great circle from a through b.
func towards(a, b r3.Vector, length sphere.Arc) r3.Vector {
	sin, cos := length.Sincos()
	return a.Mul(cos).Add(through(a, b).Cross(a).Mul(sin)).Normalize()
}

// through returns the unit normal of the great circle from a through b. It points to the left.
func through(a, b r3.Vector) r3.Vector { return a.Cross(b.Sub(a)).Normalize() }

// fence returns the normal of the half-sphere that holds the origin and whose
// edge passes it at some distance, square to a bearing.
func fence(bearing float64, distance sphere.Arc) r3.Vector {
	sinBearing, cosBearing := math.Sincos(bearing)
	sin, cos := distance.Sincos()
	return r3.Vector{X: -cos * cosBearing, Y: -cos * sinBearing, Z: sin}
}

// A polygon is convex, runs anticlockwise, and is smaller than a hemisphere.
type polygon []r3.Vector

func (p polygon) cutBy(normal r3.Vector) bool {
	return slices.ContainsFunc(p, func(v r3.Vector) bool { return v.Dot(normal) < 0 })
}

// clip returns the part of p on the side that normal points to. It leaves p as it is.
func (p polygon) clip(normal r3.Vector) polygon {
	if !p.cutBy(normal) {
		return p
	}
	kept := make(polygon, 0, len(p)+1)
	for i, a := range p {
		b := p[(i+1)%len(p)]
		sideA, sideB := a.Dot(normal), b.Dot(normal)
		if sideA >= 0 {
			kept = append(kept, a)
		}
		if sideA > 0 && sideB < 0 || sideA < 0 && sideB > 0 {
			kept = append(kept, a.Mul(math.Abs(sideB)).Add(b.Mul(math.Abs(sideA))).Normalize())
		}
	}
	if len(kept) < 3 {
		return nil
	}
	return kept
}

func (p polygon) moved(move func(r3.Vector) r3.Vector) polygon {
	moved := make(polygon, len(p))
	for i, v := range p {
		moved[i] = move(v)
	}
	return moved
}

// triangleArea is Van Oosterom and Strackee's formula. A clockwise triangle's area is negative.
func triangleArea(a, b, c r3.Vector) float64 {
	return 2 * math.Atan2(a.Dot(b.Sub(a).Cross(c.Sub(a))), 1+a.Dot(b)+b.Dot(c)+c.Dot(a))
}

func (p polygon) area() (area float64) {
	for i := 2; i < len(p); i++ {
		area += triangleArea(p[0], p[i-1], p[i])
	}
	return area
}

// areaWithin returns the area of the part of p that is within radius of the origin.
// It sums, for each edge, the part of the disc swept between that edge and the origin.
func (p polygon) areaWithin(radius sphere.Arc) (area float64) {
	if radius >= math.Pi {
		return p.area()
	}
	sinHalf := (radius / 2).Sin()
	perRadian := 2 * sinHalf * sinHalf
	winding := 0.0
	for i, a := range p {
		b := p[(i+1)%len(p)]
		winding += turn(a, b)
		for _, to := range append(circleCrossings(a, b, radius), b) {
			if distance(origin, midpoint(a, to)) <= radius {
				area += triangleArea(origin, a, to)
			} else {
				area += perRadian * turn(a, to)
			}
			a = to
		}
	}
	if winding < -math.Pi && p[0].Z < 0 {
		// The edges run clockwise round the origin, so p holds its antipode and the sum left out one whole disc.
		area += 2 * math.Pi * perRadian
	}
	return max(area, 0)
}

// turn returns the change of bearing from a to b.
func turn(a, b r3.Vector) float64 { return math.Atan2(a.X*b.Y-a.Y*b.X, a.X*b.X+a.Y*b.Y) }

// circleCrossings returns the places, in order, where the arc from a to b is at radius from the origin.
func circleCrossings(a, b r3.Vector, radius sphere.Arc) (crossings []r3.Vector) {
	normal := through(a, b)
	sin, cos := radius.Sincos()
	if math.Abs(normal.Z) >= sin || a == b {
		return nil
	}
	closest := origin.Sub(normal.Mul(normal.Z)).Normalize()
	along := normal.Cross(closest)
	half := math.Atan2(math.Sqrt(sin*sin-normal.Z*normal.Z), cos)
	start := math.Atan2(a.Dot(along), a.Dot(closest))
	end := start + float64(distance(a, b))
	for _, angle := range []float64{-half, half, 2*math.Pi - half, 2*math.Pi + half} {
		if start < angle && angle < end {
			crossings = append(crossings, closest.Mul(math.Cos(angle)).Add(along.Mul(math.Sin(angle))))
		}
	}
	return crossings
}

// A shape is a convex area of any size, up to the whole sphere, held as polygons that do not overlap.
type shape []polygon

func (s shape) cutBy(normal r3.Vector) bool {
	return slices.ContainsFunc(s, func(p polygon) bool { return p.cutBy(normal) })
}

func (s shape) clip(normals ...r3.Vector) shape {
	kept := make(shape, 0, len(s))
	for _, p := range s {
		for _, normal := range normals {
			p = p.clip(normal)
		}
		if p != nil {
			kept = append(kept, p)
		}
	}
	return kept
}

func (s shape) moved(move func(r3.Vector) r3.Vector) shape {
	moved := make(shape, len(s))
	for i, p := range s {
		moved[i] = p.moved(move)
	}
	return moved
}

func (s shape) corners() (corners []r3.Vector) {
	for _, p := range s {
		corners = append(corners, p...)
	}
	return corners
}

func (s shape) area() (area float64) {
	for _, p := range s {
		area += p.area()
	}
	return area
}

// size returns the side of a square of the same area.
func (s shape) size() sphere.Arc { return sphere.Arc(math.Sqrt(s.area())) }

// centroid returns a place near the middle of the area. The shape must be well short of the whole sphere.
func (s shape) centroid() r3.Vector {
	var sum r3.Vector
	for _, p := range s {
		for i := 2; i < len(p); i++ {
			// The floor gives a shape with no area the mean of its corners.
			weight := max(triangleArea(p[0], p[i-1], p[i]), 1e-100)
			sum = sum.Add(p[0].Add(p[i-1]).Add(p[i]).Normalize().Mul(weight))
		}
	}
	return sum.Normalize()
}

// extent returns the distance from a place to the farthest corner.
func (s shape) extent(from r3.Vector) (farthest sphere.Arc) {
	for _, v := range s.corners() {
		farthest = max(farthest, distance(from, v))
	}
	if farthest > math.Pi/2 {
		// Past a quarter turn, an edge can bulge beyond its ends.
		return math.Pi
	}
	return farthest
}

// fencesAround returns the sides of a regular polygon that just holds the disc
// of some radius about the origin, or none if no polygon can.
func fencesAround(radius sphere.Arc, sides int) []r3.Vector {
	if radius >= math.Pi/2 {
		return nil
	}
	fences := make([]r3.Vector, sides)
	for i := range fences {
		fences[i] = fence(2*math.Pi*float64(i)/float64(sides), radius)
	}
	return fences
}
