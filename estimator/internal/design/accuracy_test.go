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

// Each bound lies between the error with the trained weights and the error with none, and the test checks both sides.
func TestTheNetworkLowersTheError(t *testing.T) {
	const seeds, budget = 40, 300
	clusters := func(w *worlds.World) { w.AddClusters(8000) }
	towns := func(w *worlds.World) {
		for _, town := range atlas.Towns() {
			if w.Region.Contains(town.Point) {
				w.Points = append(w.Points, town.Point)
			}
		}
	}
	for _, c := range []struct {
		name, area string
		search     oracle.Search
		fill       func(*worlds.World)
		bound      float64
	}{
		{"generated clusters", "10,45,11,46", oracle.NearestSearch, clusters, 0},
		{"embedded towns", "-125,25,-67,49", oracle.NearestSearch, towns, 0},
	} {
		w := smallWorld(t, c.area, oracle.Limits{K: 20, Search: c.search})
		c.fill(w)
		trained, err := forecast.Trained(c.search)
		if err != nil {
			t.Fatal(err)
		}
		with, without := relativeRMSE(t, w, trained, seeds, budget), relativeRMSE(t, w, &forecast.Network{Inputs: trained.Inputs}, seeds, budget)
		t.Logf("%s: RMSE %.1f%%, and %.1f%% with the weights at zero", c.name, 100*with, 100*without)
		if with > c.bound || without <= c.bound {
			t.Errorf("%s: only the first should be within %.1f%%", c.name, 100*c.bound)
		}
	}
}
