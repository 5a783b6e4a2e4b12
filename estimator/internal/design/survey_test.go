package design

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/estimator/internal/forecast"
	"github.com/nearcount/nearcount/estimator/internal/worlds"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
)

func smallWorld(t *testing.T, area string, limits oracle.Limits) *worlds.World {
	t.Helper()
	r, err := region.Parse(area)
	if err != nil {
		t.Fatal(err)
	}
	return worlds.Empty(5, r, limits)
}

// wrongNetwork forecasts erratically, and far too low.
func wrongNetwork(w *worlds.World) *forecast.Network {
	n, random := &forecast.Network{Layout: forecast.NearestLayout}, rand.New(rand.NewPCG(6, 6))
	fill := func(row []float32, gain float64) {
		for i := range row {
			row[i] = float32(math.Sqrt(gain/float64(len(row))) * random.NormFloat64())
		}
	}
	for i := range n.First {
		fill(n.First[i][:n.Inputs], 1)
	}
	for i := range n.Second {
		fill(n.Second[i][:], 2)
	}
	for i := range n.Deep {
		n.Last[forecast.CountOutput][i], n.Last[forecast.DoubtOutput][i] = float32(w.Between(-0.15, 0.15)), float32(w.Between(-0.15, 0.15))
	}
	n.LastBias[forecast.CountOutput] = -1.2
	return n
}

// The central claim: a bad forecast costs variance and nothing else.
func TestCountIsUnbiasedWhateverTheForecast(t *testing.T) {
	const runs = 300
	w := smallWorld(t, "179,60,-179,61", oracle.Limits{K: 10})
	w.AddClusters(3000)
	o := mustOracle(t, w)
	wrong := wrongNetwork(w)
	var errors, forecasts forecast.Moments
	for seed := range uint64(runs) {
		s := mustSurvey(t, w, seed, wrong)
		mustRun(t, s, o, 100)
		count := 0.0
		for _, weight := range s.Tally().Weights {
			count += weight
		}
		last := s.sample.passes[len(s.sample.passes)-1]
		errors.Add(count/float64(w.Truth())-1, 1)
		forecasts.Add((float64(last.seen)+last.unseen)/float64(w.Truth())-1, 1)
	}
	limit := 3 * errors.Deviation() / math.Sqrt(runs)
	if math.Abs(errors.Mean()) > limit {
		t.Errorf("relative bias %.4f, over three standard errors (%.4f)", errors.Mean(), limit)
	}
	if math.Abs(forecasts.Mean()) < 3*limit {
		t.Errorf("the forecast is off by only %.4f, so this test shows nothing", forecasts.Mean())
	}
}

func TestEachPlotIsDrawnWithItsStatedChance(t *testing.T) {
	const rounds = 4000
	w := smallWorld(t, "0,0,1,1", oracle.Limits{K: 10})
	plots := make([]plot, 30)
	for i := range plots {
		plots[i] = plot{tiles: []*forecast.Tile{{}}, centre: sphere.Vector(w.Region.RandomPoint(w.Random)), chance: w.LogBetween(1, 100), area: float64(i)}
	}
	scaleChances(plots, 12)
	s, hits := mustSurvey(t, w, 1, nil).sample, make([]float64, len(plots))
	for range rounds {
		s.drawFrom(plots)
		if len(s.draws) != 12 {
			t.Fatalf("%d draws, want 12", len(s.draws))
		}
		for _, d := range s.draws {
			hits[int(d.area)]++
		}
		s.dropPasses()
	}
	for i, p := range plots {
		if want := rounds * p.chance; math.Abs(hits[i]-want) > 4*math.Sqrt(want*(1-p.chance)) {
			t.Errorf("plot %d was drawn %v times, want %.0f within four deviations", i, hits[i], want)
		}
	}
}

func TestSweepFindsEveryRecord(t *testing.T) {
	for _, c := range []struct {
		name, area string
		limits     oracle.Limits
	}{
		{"k of 1", "10,45,11,46", oracle.Limits{K: 1}},
		{"k of 2", "10,45,11,46", oracle.Limits{K: 2}},
		{"the globe", "-180,-90,180,90", oracle.Limits{K: 5}},
		{"round the pole", "circle:89,40,500km", oracle.Limits{K: 10}},
		{"across the antimeridian", "179,-17,-179,-16", oracle.Limits{K: 10, Radius: 10e3}},
		{"islands", "Indonesia", oracle.Limits{K: 20}},
		{"a tolerance", "10,45,11,46", oracle.Limits{K: 20, Tolerance: 10}},
		{"a courtyard", "10,45,10.001,45.001", oracle.Limits{K: 5}},
		{"a strip", "0,45,20,45.0001", oracle.Limits{K: 5}},
	} {
		t.Run(c.name, func(t *testing.T) {
			w := smallWorld(t, c.area, c.limits)
			w.AddEven(100)
			w.AddClusters(300)
			w.Points = append(w.Points, orb.Point{0, -90}, orb.Point{180, -16.5}, orb.Point{10, 45}, orb.Point{11, 45.5})
			s := mustSurvey(t, w, 1, nil)
			s.Crawl = true
			mustRun(t, s, mustOracle(t, w), 20000)
			if !s.Covered() || s.sample.records != w.Truth() || s.Blind != (Blind{}) {
				t.Errorf("covered %v with %d of %d records in %d queries, %+v", s.Covered(), s.sample.records, w.Truth(), s.queries, s.Blind)
			}
		})
	}
}

func TestOpenBoxesHoldEveryUnseenRecord(t *testing.T) {
	w := smallWorld(t, "179,60,-179,61", oracle.Limits{K: 10})
	w.AddClusters(3000)
	s, seen := mustSurvey(t, w, 1, nil), map[orb.Point]bool{}
	s.Found = func(r oracle.Record) error {
		seen[r.Point] = true
		return nil
	}
	mustRun(t, s, mustOracle(t, w), 200)
	open := slices.Collect(s.Open())
	for _, p := range w.Points {
		if !seen[p] && w.Region.Contains(p) && !slices.ContainsFunc(open, func(b orb.Bound) bool { return b.Contains(p) }) {
			t.Fatalf("%v is unseen, but in no open box", p)
		}
	}
	if len(seen) == w.Truth() {
		t.Error("every record was seen, so this test shows nothing")
	}
}

// Weights that followed the number of queries made would follow the luck of the draws, and bias the sum.
func TestPassWeightsDoNotDependOnWhenTheRunEnded(t *testing.T) {
	w := smallWorld(t, "10,45,11,46", oracle.Limits{K: 10})
	w.AddClusters(5000)
	s := mustSurvey(t, w, 1, nil)
	mustRun(t, s, mustOracle(t, w), 150)
	shares := s.Tally().shares
	s.queries -= 10
	if sooner := s.Tally().shares; len(shares) < 3 || !slices.Equal(shares, sooner) {
		t.Errorf("the weights are %v, and %v after ten queries fewer", shares, sooner)
	}
}
