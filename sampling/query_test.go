package sampling

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"
)

// fullQuery has one measure of each kind. Its count is of the open shops.
var fullQuery = Query[shop]{
	Measures: []Measure{{"sum(sales)", Sum}, {"avg(sales)", Avg}, {"share(open)", Share}, {"count", Count}},
	Filtered: true,
	Terms: func(s shop, terms []Term) error {
		terms[0], terms[1], terms[2] = Term{s.sales, 1}, Term{s.sales, 1}, Term{0, 1}
		if s.open {
			terms[2], terms[3] = Term{1, 1}, Term{1, 1}
		}
		return nil
	},
}

func mustEstimate[T any](t testing.TB, s *Sample[T], q Query[T]) *Result {
	t.Helper()
	result, err := s.Estimate(q)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

// A trial sums up one measure's estimates over many seeds.
type trial struct {
	errors  spread
	covered float64
}

func (r *trial) add(e Estimate, truth float64) {
	r.errors.add(e.Value/truth - 1)
	if e.Low <= truth && truth <= e.High {
		r.covered++
	}
}

func (r trial) coverage() float64 { return 100 * r.covered / r.errors.n }

// biasScore is the mean error in units of its standard error.
func (r trial) biasScore() float64 {
	return r.errors.mean / r.errors.deviation() * math.Sqrt(r.errors.n)
}

func TestTotalsAreUnbiasedAndIntervalsCover(t *testing.T) {
	const seeds, mostBiasScore = 1000, 3.3 // Passed by 999 unbiased totals in 1,000.
	shops := makeShops(2000)
	truths := mustEstimate(t, mustDraw(t, shops, Plan[shop]{Design: SRS, Fraction: 1}, 0), fullQuery).Estimates
	all, deviations := plans(200, 0.12), map[string]float64{}
	for _, name := range slices.Sorted(maps.Keys(all)) {
		trials, rows := make([]trial, len(truths)), 0
		for seed := range seeds {
			sample := mustDraw(t, shops, all[name], seed)
			rows += len(sample.Rows)
			for i, e := range mustEstimate(t, sample, fullQuery).Estimates {
				trials[i].add(e, truths[i].Value)
			}
		}
		line := fmt.Sprintf("%-12s %4d rows, sum off by %+.2f%% ± %.1f%%, coverage", name, rows/seeds, 100*trials[0].errors.mean, 100*trials[0].errors.deviation())
		for i, r := range trials {
			m, most := fullQuery.Measures[i], 98.0
			line += fmt.Sprintf(" %.1f", r.coverage())
			if name == "systematic" || name == "sequential" {
				most = 100
			}
			if r.coverage() < 92 || r.coverage() > most {
				t.Errorf("%s: %s is covered in %.1f%% of seeds, want 92 to %v", name, m.Name, r.coverage(), most)
			}
			if (m.Kind == Sum || m.Kind == Count) && !(math.Abs(r.biasScore()) <= mostBiasScore) {
				t.Errorf("%s: %s is off by %.1f standard errors", name, m.Name, r.biasScore())
			}
		}
		t.Log(line)
		deviations[name] = trials[0].errors.deviation()
	}
	if neyman, proportional := deviations["neyman"], deviations["proportional"]; neyman > 0.9*proportional {
		t.Errorf("Neyman's error is %v, and proportional allocation's %v", neyman, proportional)
	}
}

func TestGroupsCover(t *testing.T) {
	shops, query := makeShops(2000), fullQuery
	query.GroupBy = regionOf
	truths := map[string][]Estimate{}
	for _, g := range mustEstimate(t, mustDraw(t, shops, Plan[shop]{Design: SRS, Fraction: 1}, 0), query).Groups {
		truths[g.Name] = g.Estimates
	}
	trials := make([]trial, len(query.Measures))
	for seed := range 400 {
		for _, g := range mustEstimate(t, mustDraw(t, shops, Plan[shop]{Design: Reservoir, N: 200}, seed), query).Groups {
			for i, e := range g.Estimates {
				trials[i].add(e, truths[g.Name][i].Value)
			}
		}
	}
	for i, r := range trials {
		if !(r.coverage() >= 92 && r.coverage() <= 98) {
			t.Errorf("%s is covered in %.1f%% of groups", query.Measures[i].Name, r.coverage())
		}
	}
}

func TestCountIsExactOnlyWhenTheDesignKnowsIt(t *testing.T) {
	shops := makeShops(400)
	count := Query[shop]{Measures: []Measure{{"count", Count}}, GroupBy: regionOf, Terms: func(_ shop, terms []Term) error {
		terms[0] = Term{1, 1}
		return nil
	}}
	for name, plan := range plans(40, 0.1) {
		result := mustEstimate(t, mustDraw(t, shops, plan, 1), count)
		known := !slices.Contains([]Design{Bernoulli, Poisson, Weighted, Cluster}, plan.Design)
		if e := result.Estimates[0]; e.Exact != known || known && e.Value != 400 {
			t.Errorf("%s: got %+v", name, e)
		}
		if e := result.Groups[0].Estimates[0]; e.Exact != (plan.Design == Stratified) {
			t.Errorf("%s: the largest group has %+v", name, e)
		}
	}
}

func TestThinSamplesSaySo(t *testing.T) {
	sampleOf := func(design Design, sales ...float64) *Sample[shop] {
		s := &Sample[shop]{Design: design}
		for _, x := range sales {
			s.Rows = append(s.Rows, Row[shop]{Data: shop{sales: x}, Weight: 10})
		}
		return s
	}
	for _, c := range []struct {
		sample *Sample[shop]
		want   string
	}{
		{sampleOf(SRS, 1, 2, 3, 4), ""},
		{sampleOf(SRS, 5), "sample-too-small"},
		{sampleOf(SRS, 0, 0, 0), "sample-too-small"},
		{&Sample[shop]{Design: Bernoulli, Population: 9}, "sample-too-small"},
		{sampleOf(SRS, 5, 5, 5), "no-variation"},
		{sampleOf(SRS, 1, 2, 1, 2, 1, 2, 1, 2, 1, 2, 1, 2, 900), "skewed-sample"},
		{sampleOf(Systematic, 1, 2, 3, 4), "approximate-variance"},
	} {
		result, got := mustEstimate(t, c.sample, salesQuery), ""
		for _, w := range result.Warnings {
			got += w.Code
		}
		if got != c.want || result.Estimates[0].Exact {
			t.Errorf("%+v: got %+v, want the warning %q", c.sample, result, c.want)
		}
	}
	// No shop in the sample is open, which bounds their number without making it zero.
	e := mustEstimate(t, sampleOf(SRS, make([]float64, 100)...), fullQuery).Estimates[3]
	if e.Value != 0 || e.Low != 0 || e.High < 25 || e.High > 45 {
		t.Errorf("none of 100 rows in 1,000: got %+v", e)
	}
}

func TestBadSamples(t *testing.T) {
	for want, s := range map[string]Sample[shop]{
		"unknown design":      {Design: "quota"},
		"has the weight 0.5":  {Design: SRS, Rows: []Row[shop]{{Weight: 0.5}}},
		"has the weight NaN":  {Design: SRSWR, Rows: []Row[shop]{{Weight: math.NaN()}}},
		"has no cluster":      {Design: Cluster, Rows: []Row[shop]{{Weight: 2}}},
		"said to have only 0": {Design: Cluster, Rows: []Row[shop]{{Weight: 2, Cluster: 1}}},
	} {
		if _, err := s.Estimate(salesQuery); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	failure, query := errors.New("bad row"), salesQuery
	query.Terms = func(shop, []Term) error { return failure }
	if _, err := mustDraw(t, makeShops(20), Plan[shop]{Design: SRS, N: 2}, 1).Estimate(query); !errors.Is(err, failure) {
		t.Errorf("got %v, want the error of Terms", err)
	}
}
