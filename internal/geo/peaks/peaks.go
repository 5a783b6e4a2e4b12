// Package peaks generates records that crowd into small steep towns, as resorts, campuses and charging hubs do.
package peaks

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/sphere"
)

// Profiles draw a record's distance from the middle of its town, with a mean of 1.
var Profiles = map[string]func(*rand.Rand) float64{
	// A sharp summit with a short skirt.
	"exponential": (*rand.Rand).ExpFloat64,
	// A round top with almost no skirt.
	"gaussian": func(r *rand.Rand) float64 { return math.Sqrt(4 / math.Pi * r.ExpFloat64()) },
	// Even within a sharp edge.
	"flat": func(r *rand.Rand) float64 { return 1.5 * math.Sqrt(r.Float64()) },
	// A sharp summit with a long skirt: the distance is Lomax with a power of 3.
	"heavy": func(r *rand.Rand) float64 { return 2 * math.Expm1(r.ExpFloat64()/3) },
}

// A Range describes a set of towns. Town t, from 0, holds a share of their records in proportion to (t + 3)^-Fall.
type Range struct {
	Towns int
	Fall  float64
	// A town's records lie at a mean of Width metres, times (its share × Towns)^Growth, from its middle.
	Width, Growth float64
	// Profile is a key of Profiles.
	Profile string
	// Stretch is how many times longer than wide a town is.
	Stretch float64
}

// Usual returns a range of the usual shape.
func Usual(towns int, width float64) Range {
	return Range{Towns: towns, Fall: 1, Width: width, Growth: 0.35, Profile: "exponential", Stretch: 1}
}

// Settle puts each town where anywhere says, and returns a function that draws one record from them.
func (r Range) Settle(anywhere func() orb.Point, random *rand.Rand) func() orb.Point {
	middles, bearings, upTo, total := make([]orb.Point, r.Towns), make([]float64, r.Towns), make([]float64, r.Towns), 0.0
	weight := func(town int) float64 { return math.Pow(float64(town+3), -r.Fall) }
	for town := range middles {
		total += weight(town)
		middles[town], bearings[town], upTo[town] = anywhere(), math.Pi*random.Float64(), total
	}
	profile, long := Profiles[r.Profile], math.Sqrt(r.Stretch)
	return func() orb.Point {
		town, _ := slices.BinarySearch(upTo, total*random.Float64())
		distance := r.Width * math.Pow(weight(town)/total*float64(r.Towns), r.Growth) * profile(random)
		across, along := math.Sincos(2 * math.Pi * random.Float64())
		across, along = across/long, along*long
		return sphere.Move(middles[town], bearings[town]+math.Atan2(across, along), distance*math.Hypot(across, along))
	}
}
