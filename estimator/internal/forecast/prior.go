package forecast

import (
	"math"
	"sync"

	"github.com/golang/geo/r3"
	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/estimator/internal/tuning"
	"github.com/nearcount/nearcount/internal/geo/atlas"
	"github.com/nearcount/nearcount/internal/geo/index"
	"github.com/nearcount/nearcount/internal/geo/sphere"
)

// layers is the number of ways in which a prior's places are spread over the map.
// The run learns how much of each to believe.
const layers = 5

// masses holds the mass of each layer on some ground, and last the ground's area.
type masses [layers + 1]float32

func (m *masses) area() float64 { return float64(m[layers]) }

func (m *masses) add(p *Patch) {
	m[layers] += float32(p.Area)
	if p.density != nil {
		for layer := range layers {
			m[layer] += float32(p.density.of(layer) * p.Area)
		}
	}
}

// A Prior says where records are expected. Surveys may share one.
type Prior struct{ places []place }

// A place spreads a mass in each layer over a square, whose half-side is in degrees of latitude.
// widest is the greatest of those.
type place struct {
	lon, lat, cosLat, widest float32
	mass, half               [layers]float32
}

// A Place is a point with a weight, such as a town with its population.
type Place struct {
	Point  orb.Point
	Weight float64
}

func newPlace(p orb.Point, mass, metres [layers]float64) place {
	made := place{lon: float32(p[0]), lat: float32(p[1]), cosLat: float32(max(math.Cos(p[1]*sphere.Degree), 0.01))}
	for i := range layers {
		made.mass[i], made.half[i] = float32(mass[i]), float32(metres[i]/sphere.MetresPerDegree)
		made.widest = max(made.widest, made.half[i])
	}
	return made
}

// townPrior spreads each town's population over its centre, its built-up area and its
// surroundings. Two layers grow more slowly than population, for things that every village
// has, and the last is even over all settled land, for things of the countryside.
func townPrior(towns []Place) *Prior {
	const landStep = tuning.LandStep
	prior, settled := &Prior{places: make([]place, 0, len(towns)*5/4)}, map[orb.Point]bool{}
	for _, town := range towns {
		people := max(town.Weight, tuning.SmallestTown)
		radius, root := math.Sqrt(people/tuning.PeoplePerSquareMetre/math.Pi), math.Sqrt(people)
		var widths [layers]float64
		for i, radii := range tuning.TownRadii {
			widths[i] = radii*radius + tuning.TownMargins[i]
		}
		prior.places = append(prior.places, newPlace(town.Point, [layers]float64{people, people, root, root * math.Sqrt(root)}, widths))

		land := orb.Point{math.Round(town.Point[0]/landStep) * landStep, math.Round(town.Point[1]/landStep) * landStep}
		if !settled[land] {
			settled[land] = true
			prior.places = append(prior.places, newPlace(land,
				[layers]float64{layers - 1: math.Cos(land[1] * sphere.Degree)}, [layers]float64{layers - 1: 2 * landStep * sphere.MetresPerDegree}))
		}
	}
	return prior
}

// PointPrior spreads weighted points by multiples of their spacing.
func PointPrior(points []Place) *Prior {
	vectors, heaviest := make([]r3.Vector, len(points)), 0.0
	for i, p := range points {
		vectors[i], heaviest = sphere.Vector(p.Point), max(heaviest, p.Weight)
	}
	tree, prior := index.NewPoints(vectors), &Prior{}
	for i, p := range points {
		if p.Weight <= 0 {
			continue
		}
		near := tree.Nearest(vectors[i], tuning.SpacingRank, math.Inf(1))
		spacing := min(max(math.Sqrt(near[len(near)-1].Distance2)*sphere.Radius, tuning.LeastSpacing), tuning.MostSpacing)
		w := p.Weight / heaviest
		var widths [layers]float64
		for i, spacings := range tuning.PointSpacings {
			widths[i] = spacings * spacing
		}
		prior.places = append(prior.places, newPlace(p.Point, [layers]float64{w, w, w, w}, widths))
	}
	return prior
}

// Population is the prior made of the embedded towns.
var Population = sync.OnceValue(func() *Prior {
	towns := atlas.Towns()
	places := make([]Place, len(towns))
	for i, town := range towns {
		places[i] = Place{town.Point, float64(town.Population)}
	}
	return townPrior(places)
})
