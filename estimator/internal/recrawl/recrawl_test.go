package recrawl

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/estimator/internal/worlds"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestOpenArcsAgreeWithEachPoint(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for _, metres := range []float64{5, 5e3, 2e6} {
		for _, centre := range []orb.Point{{10, 50}, {180, -20}, {0, 89.99999}} {
			area := must(region.Circle(centre, 2*metres))
			f := New(Config{Region: area}).front
			for range 12 {
				f.prove(oracle.DiscAt(area.RandomPoint(random), metres*(0.4+random.Float64()/2)), true)
			}
			var tried, open, wrong float64
			for _, r := range f.rims {
				for range 200 {
					angle := fullTurn * random.Float64()
					at := r.point(angle)
					want := area.Contains(sphere.Point(at)) && !slices.ContainsFunc(f.rims, func(other *rim) bool { return other != r && other.Holds(at) })
					got := slices.ContainsFunc(r.open, func(a arc) bool { return math.Mod(angle-a.from+4*fullTurn, fullTurn) < a.to-a.from })
					if tried++; want {
						open++
					}
					if got != want {
						wrong++
					}
				}
			}
			// The region's edge is only sampled, so a rim that grazes it may be misjudged.
			if wrong > tried/500 || open < tried/10 {
				t.Errorf("%v m at %v: %v of %v points are open, and %v are misjudged", metres, centre, open, tried, wrong)
			}
		}
	}
}

// aYearApart returns records of which 3% then close and 5% open.
func aYearApart(area *region.Region) (before, now []oracle.Record) {
	w := worlds.Empty(1, area, oracle.Limits{K: 20})
	w.AddEven(1500)
	w.AddClusters(1500)
	for _, record := range w.Records() {
		fate := w.Random.Float64()
		if area.Contains(record.Point) && fate > 0.05 {
			before = append(before, record)
		}
		if area.Contains(record.Point) && fate < 0.97 {
			now = append(now, record)
		}
	}
	return before, now
}

func TestTheCoverIsTight(t *testing.T) {
	area := must(region.Box(178, 50, -177, 53))
	before, now := aYearApart(area)
	for search, most := range map[oracle.Search]float64{oracle.NearestSearch: 1.6, oracle.BoxSearch: 1.4, oracle.RadiusSearch: 1.8} {
		o := must(oracle.NewMemory(now, oracle.Limits{K: 20, Search: search}))
		c := New(Config{Region: area, Limits: o.Limits(), Records: before, Queries: len(before)})
		if err := c.Run(t.Context(), worlds.NewAsker(o, 10*len(now))); err != nil {
			t.Fatal(err)
		}
		perNK := float64(20*len(c.asked)) / float64(len(now))
		text := fmt.Sprintf("%v: %.2f N/k calls listed %d of %d records", search, perNK, len(c.known.newIDs), len(now))
		if t.Log(text); perNK > most || len(c.known.newIDs) < len(now)*995/1000 {
			t.Errorf("%s, want at most %v N/k", text, most)
		}
	}
}

func TestTheEndOfASmallBudgetIsKept(t *testing.T) {
	area := must(region.Box(0, 50, 5, 53))
	before, now := aYearApart(area)
	o := must(oracle.NewMemory(now, oracle.Limits{K: 20}))
	asker := worlds.NewAsker(o, 100)
	if err := New(Config{Region: area, Limits: o.Limits(), Records: before, Queries: len(before)}).Run(t.Context(), asker); err != nil || asker.Left() != 20 {
		t.Errorf("got %v, and %d calls of 100 are left", err, asker.Left())
	}
}
