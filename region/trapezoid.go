package region

import (
	"math"
	"math/rand/v2"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/sphere"
)

// A trapezoid is the area between two edges and two parallels.
type trapezoid struct {
	west, east   *edge
	south, north float64
}

func (t trapezoid) width(lat float64) float64 {
	return max(t.east.lonAt(lat)-t.west.lonAt(lat), 0)
}

func (t trapezoid) bound() orb.Bound {
	return orb.Bound{
		Min: orb.Point{min(t.west.lonAt(t.south), t.west.lonAt(t.north)), t.south},
		Max: orb.Point{max(t.east.lonAt(t.south), t.east.lonAt(t.north)), t.north},
	}
}

// contains allows a hair on either side, so that rounding cannot put a point of an edge outside.
func (t trapezoid) contains(p orb.Point) bool {
	return p[1] >= t.south && p[1] <= t.north && p[0] >= t.west.lonAt(p[1])-hair && p[0] <= t.east.lonAt(p[1])+hair
}

// area integrates width × cos(latitude) exactly. With m the middle latitude and h half the height, that is
// (w₀+w₁) cos m sin h − (w₁−w₀) sin m (sin h − h cos h)/h.
func (t trapezoid) area() float64 {
	w0, w1 := t.width(t.south)*sphere.Degree, t.width(t.north)*sphere.Degree
	h := (t.north - t.south) / 2 * sphere.Degree
	sinM, cosM := math.Sincos((t.north + t.south) / 2 * sphere.Degree)
	sinH, cosH := math.Sincos(h)
	skew := h * h / 3 * (1 - h*h/10) // the series, where the difference would cancel
	if h > 1e-2 {
		skew = sinH/h - cosH
	}
	return max((w0+w1)*cosM*sinH-(w1-w0)*sinM*skew, 0) * sphere.Radius * sphere.Radius
}

// randomPoint draws a latitude by rejection, keeping at least one in six, and then a longitude.
func (t trapezoid) randomPoint(rng *rand.Rand) orb.Point {
	nearestEquator := min(max(0, t.south), t.north)
	ceiling := max(t.width(t.south), t.width(t.north)) * math.Cos(nearestEquator*sphere.Degree)
	for {
		lat := t.south + float64(rng.Float64()*(t.north-t.south))
		if width := t.width(lat); rng.Float64()*ceiling <= width*math.Cos(lat*sphere.Degree) {
			return orb.Point{t.west.lonAt(lat) + float64(rng.Float64()*width), lat}
		}
	}
}
