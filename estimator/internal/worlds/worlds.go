// Package worlds generates databases to train and test the adaptive method on.
package worlds

import (
	"math"
	"math/rand/v2"
	"strconv"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/estimator/internal/forecast"
	"github.com/nearcount/nearcount/internal/geo/atlas"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
)

// A World is a generated database with a region, a service and a prior. The forecast is trained on these alone.
type World struct {
	Region *region.Region
	Points []orb.Point
	Limits oracle.Limits
	Prior  *forecast.Prior
	Random *rand.Rand
	// size is the region's longer side in metres.
	size float64
}

// Between returns a uniform number.
func (w *World) Between(low, high float64) float64 { return low + (high-low)*w.Random.Float64() }

// LogBetween returns a number that is uniform in its logarithm.
func (w *World) LogBetween(low, high float64) float64 {
	return low * math.Pow(high/low, w.Random.Float64())
}

// Sometimes is true in a share of its calls.
func (w *World) Sometimes(share float64) bool { return w.Random.Float64() < share }

func (w *World) logNormal(sigma float64) float64 { return math.Exp(sigma * w.Random.NormFloat64()) }

// Scatter moves p by a Gaussian step.
func (w *World) Scatter(p orb.Point, metres float64) orb.Point {
	return sphere.Move(p, w.Between(0, 2*math.Pi), metres*math.Sqrt(2*w.Random.ExpFloat64()))
}

func (w *World) anywhere() orb.Point { return w.Region.RandomPoint(w.Random) }

// New returns a world of a random kind and size.
func New(seed uint64) *World {
	w := &World{Random: rand.New(rand.NewPCG(seed, 1)), Prior: forecast.Population()}
	w.Limits.K = []int{1, 1, 2, 3, 5, 5, 10, 10, 20, 20, 20, 20, 25, 50, 50, 100, 300}[w.Random.IntN(17)]
	n := int(min(float64(w.Limits.K)*w.LogBetween(300, 50000), 200000))
	switch kind := w.Random.Float64(); {
	case kind < 0.37:
		w.place(w.LogBetween(150e3, 25000e3))
		w.addShops(n)
	case kind < 0.43:
		w.place(w.LogBetween(1000e3, 10000e3))
		w.addTowns()
	case kind < 0.55:
		w.place(w.LogBetween(5e3, 60e3))
		w.addStreets(n)
	case kind < 0.62:
		w.place(w.LogBetween(20e3, 3000e3))
		w.addCascade(n, w.Between(0.1, 0.9))
	case kind < 0.69:
		w.place(w.LogBetween(20e3, 3000e3))
		w.AddClusters(n)
	case kind < 0.9:
		w.place(w.LogBetween(50e3, 3000e3))
		w.addAnyPeaks(n)
	default:
		w.place(w.LogBetween(20e3, 1000e3))
		w.AddEven(n)
	}
	w.AddEven(3)
	if w.Sometimes(0.2) {
		w.pileUp()
	}
	if w.Sometimes(0.3) {
		w.Limits.Radius = w.size * w.LogBetween(0.004, 0.1)
	}
	switch kind := w.Random.Float64(); {
	case kind < 0.3:
		w.Prior = nil
	case kind < 0.4 && w.Prior != nil:
		w.Prior = w.earlierList()
	}
	return w
}

// Empty returns a world with no records and no prior yet. Its region may be nil if only its dice are wanted.
func Empty(seed uint64, r *region.Region, limits oracle.Limits) *World {
	w := &World{Region: r, Limits: limits, Random: rand.New(rand.NewPCG(seed, 1))}
	if r != nil {
		w.size = math.Sqrt(r.Area())
	}
	return w
}

// Truth returns the number of records in the region.
func (w *World) Truth() (count int) {
	for _, p := range w.Points {
		if w.Region.Contains(p) {
			count++
		}
	}
	return count
}

// place puts the region near a town.
func (w *World) place(size float64) {
	towns := atlas.Towns()
	town := towns[w.Random.IntN(len(towns))]
	for float64(town.Population) < 20000 {
		town = towns[w.Random.IntN(len(towns))]
	}
	centre := w.Scatter(town.Point, size/6)
	height := size / sphere.MetresPerDegree * w.Between(0.25, 0.5)
	width := min(size/sphere.MetresPerDegree/2/math.Cos(centre[1]*sphere.Degree), 170)
	var err error
	w.size = size
	if w.Sometimes(0.2) {
		w.Region, err = region.Circle(centre, min(size/2, 9000e3))
	} else {
		w.Region, err = region.Box(sphere.WrapLon(centre[0]-width), max(centre[1]-height, -90), sphere.WrapLon(centre[0]+width), min(centre[1]+height, 90))
	}
	if err != nil {
		panic(err)
	}
}

// pileUp moves records onto earlier ones, as geocoding to a postcode does.
func (w *World) pileUp() {
	share := min(w.Between(0.05, 0.7), 1-4/float64(w.Limits.K))
	for i := 1; i < len(w.Points); i++ {
		if w.Sometimes(share) {
			w.Points[i] = w.Points[i-1]
		}
	}
}

// earlierList is a prior made of some of the records, perhaps blurred, with some that have gone.
func (w *World) earlierList() *forecast.Prior {
	kept, blur := 1-w.LogBetween(0.03, 0.9), 0.0
	if w.Sometimes(0.5) {
		blur = w.size * w.LogBetween(0.0001, 0.02)
	}
	var places []forecast.Place
	for _, p := range w.Points {
		if w.Sometimes(kept) {
			places = append(places, forecast.Place{Point: w.Scatter(p, blur), Weight: 1})
		}
		if w.Sometimes(0.05) {
			places = append(places, forecast.Place{Point: w.Scatter(p, w.size/200), Weight: 1})
		}
	}
	return forecast.PointPrior(places)
}

// Records returns the points as records whose ids are their indexes.
func (w *World) Records() []oracle.Record {
	records := make([]oracle.Record, len(w.Points))
	for i, p := range w.Points {
		records[i] = oracle.Record{ID: strconv.Itoa(i), Point: p}
	}
	return records
}
