package design

import (
	"math"
	"testing"

	"github.com/nearcount/nearcount/estimator/internal/forecast"
	"github.com/nearcount/nearcount/estimator/internal/worlds"
	"github.com/nearcount/nearcount/internal/geo/atlas"
	"github.com/nearcount/nearcount/oracle"
)

// relativeRMSE is that of the count, over some seeds.
func relativeRMSE(t *testing.T, w *worlds.World, network *forecast.Network, seeds, budget int) float64 {
	t.Helper()
	o, truth, squares := mustOracle(t, w), float64(w.Truth()), 0.0
	for seed := range seeds {
		s := mustSurvey(t, w, uint64(seed), network)
		mustRun(t, s, o, budget)
		squares += square(s.Tally().Total/truth - 1)
	}
	return math.Sqrt(squares / float64(seeds))
}

func addTowns(w *worlds.World) {
	for _, town := range atlas.Towns() {
		if w.Region.Contains(town.Point) {
			w.Points = append(w.Points, town.Point)
		}
	}
	w.Shuffle()
}

func TestTheErrorIsBounded(t *testing.T) {
	const seeds, budget, usa = 40, 300, "-125,25,-67,49"
	for _, c := range []struct {
		name, area string
		search     oracle.Search
		fill       func(*worlds.World)
		bound      float64
		// needsWeights asks for proof that the bound would catch a network of zeros.
		needsWeights bool
	}{
		{"generated clusters", "10,45,11,46", oracle.NearestSearch, func(w *worlds.World) { w.AddClusters(8000) }, 0.10, false},
		{"embedded towns", usa, oracle.NearestSearch, addTowns, 0.10, true},
		{"embedded towns by box", usa, oracle.BoxSearch, addTowns, 0.13, false},
	} {
		w := smallWorld(t, c.area, oracle.Limits{K: 20, Search: c.search})
		c.fill(w)
		trained, err := forecast.Trained(c.search)
		if err != nil {
			t.Fatal(err)
		}
		check := func(weights string, network *forecast.Network, within bool) {
			rmse, report := relativeRMSE(t, w, network, seeds, budget), t.Logf
			if (rmse <= c.bound) != within {
				report = t.Errorf
			}
			report("%s, %s weights: RMSE %.1f%%, against a bound of %.0f%%", c.name, weights, 100*rmse, 100*c.bound)
		}
		check("trained", trained, true)
		if c.needsWeights {
			check("zero", &forecast.Network{Layout: trained.Layout}, false)
		}
	}
}

func TestACrawlIsLeanAndListsMostRecordsEarly(t *testing.T) {
	w := smallWorld(t, "10,45,11,46", oracle.Limits{K: 20})
	w.AddEven(10000)
	s, answers, early := mustSurvey(t, w, 1, nil), float64(len(w.Points)/w.Limits.K), 0.0
	s.Crawl = true
	s.Found = func(oracle.Record) error {
		if float64(s.queries) <= 1.5*answers {
			early += 1 / float64(len(w.Points))
		}
		return nil
	}
	mustRun(t, s, mustOracle(t, w), math.MaxInt32)
	if cost := float64(s.queries) / answers; !s.Covered() || cost > 1.82 || early < 0.98 {
		t.Errorf("covered %v in %.2f N/k calls, with %.3f listed by 1.5 N/k: want at most 1.82, and at least 0.98", s.Covered(), cost, early)
	}
}

func TestACappedCrawlIsLean(t *testing.T) {
	for search, bound := range map[oracle.Search]float64{oracle.BoxSearch: 2.8, oracle.RadiusSearch: 4.2} {
		w := smallWorld(t, "-125,25,-67,49", oracle.Limits{K: 20, Search: search})
		addTowns(w)
		s := crawl(t, w, mustOracle(t, w))
		if cost := float64(s.queries*w.Limits.K) / float64(w.Truth()); !s.Covered() || cost > bound {
			t.Errorf("by %s: covered %v in %.2f N/k calls, want at most %v", search, s.Covered(), cost, bound)
		}
	}
}
