// Package sphere holds the earth model that every other package shares.
// Points are orb.Points: longitude, then latitude, in degrees.
package sphere

import (
	"math"

	"github.com/golang/geo/r3"
	"github.com/paulmach/orb"
)

const (
	// Radius is the earth's mean radius in metres. orb's own is the equatorial one.
	Radius = 6371008.8
	// Degree is one degree in radians.
	Degree = math.Pi / 180
	// MetresPerDegree is the length of one degree of a great circle.
	MetresPerDegree = Radius * Degree
)

// Vector returns p as a unit vector.
func Vector(p orb.Point) r3.Vector {
	sinLat, cosLat := math.Sincos(p.Lat() * Degree)
	sinLon, cosLon := math.Sincos(p.Lon() * Degree)
	return r3.Vector{X: cosLat * cosLon, Y: cosLat * sinLon, Z: sinLat}
}

// Point returns the place that v points at. v need not have length 1.
func Point(v r3.Vector) orb.Point {
	return orb.Point{math.Atan2(v.Y, v.X) / Degree, math.Atan2(v.Z, math.Hypot(v.X, v.Y)) / Degree}
}

// Distance returns the great-circle distance in metres.
func Distance(a, b orb.Point) float64 {
	return Between(Vector(a), Vector(b))
}

// Between returns the great-circle distance in metres between two unit vectors.
// It is accurate for neighbours and for antipodes alike.
func Between(a, b r3.Vector) float64 {
	return 2 * Radius * math.Atan2(a.Sub(b).Norm(), a.Add(b).Norm())
}

// Chord2 returns the squared chord of the unit sphere that spans a distance in metres.
// Past the antipode it is infinite, so that such a disc holds every point strictly.
func Chord2(metres float64) float64 {
	if metres > math.Pi*Radius {
		return math.Inf(1)
	}
	chord := 2 * math.Sin(metres/(2*Radius))
	return chord * chord
}

// DiscArea returns the area in square metres within a distance of a point.
func DiscArea(metres float64) float64 {
	return math.Pi * Radius * Radius * min(Chord2(metres), 4)
}

// WrapLon brings a longitude into [-180, 180].
func WrapLon(lon float64) float64 {
	if lon >= -180 && lon <= 180 {
		return lon
	}
	return math.Remainder(lon, 360)
}

// Move returns the point reached from p after some metres on a bearing in radians east of north.
func Move(p orb.Point, bearing, metres float64) orb.Point {
	sinLon, cosLon := math.Sincos(p.Lon() * Degree)
	up, east := Vector(p), r3.Vector{X: -sinLon, Y: cosLon}
	sinBearing, cosBearing := math.Sincos(bearing)
	heading := east.Mul(sinBearing).Add(up.Cross(east).Mul(cosBearing))
	sin, cos := math.Sincos(metres / Radius)
	return Point(up.Mul(cos).Add(heading.Mul(sin)))
}
