package tiling

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
)

func smallWorld(t *testing.T, area string, limits oracle.Limits) *world {
	t.Helper()
	r, err := region.Parse(area)
	if err != nil {
		t.Fatal(err)
	}
	w := dice(5)
	w.region, w.limits, w.size = r, limits, math.Sqrt(r.Area())
	return w
}

func (w *world) truth() (count int) {
	for _, p := range w.points {
		if w.region.Contains(p) {
			count++
		}
	}
	return count
}

// The central claim: a bad forecast costs variance and nothing else.
func TestCountIsUnbiasedWhateverTheForecast(t *testing.T) {
	const runs = 300
	w := smallWorld(t, "179,60,-179,61", oracle.Limits{K: 10})
	w.addClusters(3000)
	o := mustOracle(t, w)
	wrong := randomNetwork(rand.New(rand.NewPCG(6, 6)))
	for i := range deep {
		wrong.Last[0][i], wrong.Last[1][i] = float32(w.between(-0.15, 0.15)), float32(w.between(-0.15, 0.15))
	}
	wrong.LastBias[0] = -1.2
	var errors, forecasts moments
	for seed := range uint64(runs) {
		s := mustSurvey(t, w, seed)
		s.network = wrong
		mustRun(t, s, o, 100)
		count := 0.0
		for _, weight := range s.Tally().Weights {
			count += weight
		}
		last := s.passes[len(s.passes)-1]
		errors.add(count/float64(w.truth())-1, 1)
		forecasts.add((float64(last.seen)+last.unseen)/float64(w.truth())-1, 1)
	}
	limit := 3 * errors.deviation() / math.Sqrt(runs)
	if math.Abs(errors.mean()) > limit {
		t.Errorf("relative bias %.4f, over three standard errors (%.4f)", errors.mean(), limit)
	}
	if math.Abs(forecasts.mean()) < 3*limit {
		t.Errorf("the forecast is off by only %.4f, so this test shows nothing", forecasts.mean())
	}
}

func TestEachPlotIsDrawnWithItsStatedChance(t *testing.T) {
	const rounds = 4000
	w := smallWorld(t, "0,0,1,1", oracle.Limits{K: 10})
	plots := make([]plot, 30)
	for i := range plots {
		leaf := &tile{box: box{0, 0, 1, 1}, forecast: forecast{reach: 1}}
		plots[i] = plot{tiles: []*tile{leaf}, centre: randomDisc(w, leaf.box).vector, chance: w.logBetween(1, 100), area: float64(i)}
	}
	spread(plots, 12)
	s, hits := mustSurvey(t, w, 1), make([]float64, len(plots))
	for range rounds {
		if s.drawFrom(plots); len(s.draws) != 12 {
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
			w.addEven(100)
			w.addClusters(300)
			w.points = append(w.points, orb.Point{0, -90}, orb.Point{180, -16.5}, orb.Point{10, 45}, orb.Point{11, 45.5})
			s := mustSurvey(t, w, 1)
			s.Crawl = true
			mustRun(t, s, mustOracle(t, w), 20000)
			if !s.Covered() || s.records != w.truth() || s.Blind != (Blind{}) {
				t.Errorf("covered %v with %d of %d records in %d queries, %+v", s.Covered(), s.records, w.truth(), s.queries, s.Blind)
			}
		})
	}
}

func TestOpenBoxesHoldEveryUnseenRecord(t *testing.T) {
	w := smallWorld(t, "179,60,-179,61", oracle.Limits{K: 10})
	w.addClusters(3000)
	s, seen := mustSurvey(t, w, 1), map[orb.Point]bool{}
	s.Found = func(r oracle.Record) error {
		seen[r.Point] = true
		return nil
	}
	mustRun(t, s, mustOracle(t, w), 200)
	open := slices.Collect(s.Open())
	for _, p := range w.points {
		if !seen[p] && w.region.Contains(p) && !slices.ContainsFunc(open, func(b orb.Bound) bool { return b.Contains(p) }) {
			t.Fatalf("%v is unseen, but in no open box", p)
		}
	}
	if len(seen) == w.truth() {
		t.Error("every record was seen, so this test shows nothing")
	}
}

func TestTrainingGradientMatchesFiniteDifferences(t *testing.T) {
	w := dice(7)
	n := randomNetwork(w.random)
	for i := range deep {
		n.Last[0][i], n.Last[1][i], n.Last[2][i] = 0.05, -0.03, 0.01
	}
	e := example{guess: guess{5, 4, 1}, count: 12, reach: 1.2, weight: 2}
	for i := range e.in {
		e.in[i] = float32(w.between(-1, 1))
	}
	var gradient network
	n.backward(&e, &gradient)
	for i, row := range n.rows() {
		lossAt := func(shift float32) float64 {
			defer func(was float32) { row[0] = was }(row[0])
			row[0] += shift
			loss, _ := e.loss(n.apply(&e.in))
			return loss
		}
		if got, want := float64(gradient.rows()[i][0]), (lossAt(1e-3)-lossAt(-1e-3))/2e-3; math.Abs(got-want) > 0.01+0.01*math.Abs(want) {
			t.Errorf("row %d: slope %v, want %v", i, got, want)
		}
	}
}
