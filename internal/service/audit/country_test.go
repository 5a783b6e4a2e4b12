package audit_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"sync"
	"testing"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/estimator"
	"github.com/nearcount/nearcount/internal/geo/atlas"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/internal/service/standin"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
)

const (
	montana  = "-116,44.4,-104,49"
	wessex   = "-4.6,50.5,-1.0,52.0"
	bavaria  = "9,47.3,13.8,50.5"
	dateLine = "172,-22,-170,-12"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// A country is shops in the real towns of a box and of the land round it.
type country struct {
	area    *region.Region
	records []oracle.Record
}

// newCountry puts n shops in the box. A town's share of them, and its width, go by its population.
func newCountry(box string, n int, seed uint64) country {
	c, random := country{area: must(region.Parse(box))}, rand.New(rand.NewPCG(seed, 11))
	b := c.area.Bound().Pad(0.3)
	around := must(region.Box(b.Left(), b.Bottom(), b.Right(), b.Top()))
	var towns []atlas.Town
	var upTo []float64
	sum := 0.0
	for _, town := range atlas.Towns() {
		if around.Contains(town.Point) {
			sum += float64(town.Population + 1)
			towns, upTo = append(towns, town), append(upTo, sum)
		}
	}
	for n > 0 {
		i, _ := slices.BinarySearch(upTo, random.Float64()*sum)
		metres := (400 + 4*math.Sqrt(float64(towns[i].Population))) * random.ExpFloat64()
		at := sphere.Move(towns[i].Point, 2*math.Pi*random.Float64(), metres)
		c.records = append(c.records, oracle.Record{ID: strconv.Itoa(len(c.records)), Point: at, Fields: map[string]any{"staff": float64(1 + random.IntN(9))}})
		if c.area.Contains(at) {
			n--
		}
	}
	return c
}

// flawed returns the country's service. The setting "area" keeps it to the country.
func (c country) flawed(limits oracle.Limits, seed uint64, settings ...string) *standin.Flawed {
	flaws := standin.Flaws{Seed: seed}
	for _, setting := range settings {
		if setting == "area" {
			flaws.Area = c.area
		} else if err := flaws.Set(setting); err != nil {
			panic(err)
		}
	}
	return must(standin.NewFlawed(c.records, limits, flaws))
}

func (c country) count(places []orb.Point) (n float64) {
	for _, p := range places {
		if math.Abs(p.Lat()) <= 90 && c.area.Contains(p) {
			n++
		}
	}
	return n
}

// truth returns the least and the most records that the country had while a service was asked.
func (c country) truth(o *standin.Flawed) (least, most float64) {
	least = math.Inf(1)
	for quarter := range 5 {
		actual, _ := o.Places(o.Requests() * quarter / 4)
		least, most = min(least, c.count(actual)), max(most, c.count(actual))
	}
	return least, most
}

// study crawls, or with a budget estimates.
func (c country) study(t testing.TB, o oracle.Oracle, budget int, seed uint64) (*estimator.Result, error) {
	if budget > 0 {
		return estimator.Estimate(t.Context(), o, c.area, estimator.Options{Budget: budget, Seed: seed})
	}
	const runaway = 5000
	return estimator.Crawl(t.Context(), o, c.area, estimator.Options{Budget: runaway, Seed: seed})
}

func codesOf(r *estimator.Result) (codes []string) {
	for _, w := range r.Warnings {
		codes = append(codes, w.Code)
	}
	return codes
}

var (
	sparse = sync.OnceValue(func() country { return newCountry(montana, 50, 1) })
	dense  = sync.OnceValue(func() country { return newCountry(wessex, 1500, 1) })
)
