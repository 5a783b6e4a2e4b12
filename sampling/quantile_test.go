package sampling

import (
	"math"
	"slices"
	"testing"

	"github.com/nearcount/nearcount/internal/stats"
	"github.com/nearcount/nearcount/warning"
)

// shopValues gives sales twice, and then a grade with many ties, which is blank for a shop that is open.
func shopValues(s shop, terms []Term) error {
	terms[0], terms[1] = Term{s.sales, 1}, Term{s.sales, 1}
	if !s.open {
		terms[2] = Term{math.Round(s.sales / 25), 1}
	}
	return nil
}

var quantileQuery = Query[shop]{
	Measures: []Measure{{"median(sales)", Quantile(0.5)}, {"quantile(sales:0.9)", Quantile(0.9)}, {"median(grade)", Quantile(0.5)}},
	Terms:    shopValues,
}

func TestQuantilesCoverUnderEveryDesign(t *testing.T) {
	const runs, leastCovered = 150, 0.9 // That is 2.8 standard errors below 95%.
	shops := makeShops(1500)
	var truths []float64
	for m, measure := range quantileQuery.Measures {
		var values []float64
		for _, s := range shops {
			terms := make([]Term, 3)
			if _ = shopValues(s, terms); terms[m].Base > 0 {
				values = append(values, terms[m].Value)
			}
		}
		truths = append(truths, stats.CensusQuantile(values, measure.Kind.Level()))
	}
	for name, plan := range plans(120, 0.2) {
		plan.Query, plan.Batch = quantileQuery, 100
		covered, width := make([]float64, len(truths)), 0.0
		for seed := range runs {
			sample, err := Draw(slices.Values(shops), plan, seeded(seed))
			if err != nil {
				t.Fatal(err)
			}
			result, err := sample.Estimate(quantileQuery)
			if err != nil {
				t.Fatal(err)
			}
			for m, e := range result.Estimates {
				if e.Low <= truths[m] && truths[m] <= e.High {
					covered[m] += 1.0 / runs
				}
			}
			width += (result.Estimates[0].High - result.Estimates[0].Low) / 2 / truths[0] / runs
		}
		if t.Logf("%s: covered %.3f, the median's half-width %.2f", name, covered, width); slices.Min(covered) < leastCovered || !(width < 0.4) {
			t.Errorf("%s covers too seldom, or is too wide", name)
		}
	}
}

func TestASmallSampleLeavesAHighQuantileOpen(t *testing.T) {
	sample, err := Draw(slices.Values(makeShops(1500)), Plan[shop]{Design: SRS, N: 20}, seeded(1))
	if err != nil {
		t.Fatal(err)
	}
	result, err := sample.Estimate(quantileQuery)
	if err != nil {
		t.Fatal(err)
	}
	if e := result.Estimates[1]; !math.IsInf(e.High, 1) || !(e.Low > 0) || len(result.Warnings) != 1 || result.Warnings[0].Code != warning.SampleTooSmall {
		t.Errorf("got %+v and %v", e, result.Warnings)
	}
}
