package sampling

import (
	"math"
	"slices"
	"strconv"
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

// Neyman's allocation takes few rows from the stratum of small values, so most samples hold none of its rare large ones.
func TestAQuantileCoversWhenAStratumHidesItsFewLargeValues(t *testing.T) {
	const runs, leastCovered = 400, 0.92 // That is 2.8 standard errors below 95%.
	values := make([]float64, 1500)
	for i := range values {
		switch {
		case i < 160:
			values[i] = 100 + 10*float64(i)
		case i%70 == 0:
			values[i] = 500
		default:
			values[i] = float64(i % 90)
		}
	}
	rows := make([]int, len(values))
	for i := range rows {
		rows[i] = i
	}
	plan := Plan[int]{
		Design: Stratified, N: 200, Value: func(i int) float64 { return values[i] },
		Group: func(i int) string { return strconv.FormatBool(i < 160) },
	}
	query := Query[int]{Measures: []Measure{{"quantile(value:0.9)", Quantile(0.9)}}, Terms: func(i int, terms []Term) error {
		terms[0] = Term{values[i], 1}
		return nil
	}}
	truth, covered := stats.CensusQuantile(slices.Clone(values), 0.9), 0.0
	for seed := range runs {
		sample, err := Draw(slices.Values(rows), plan, seeded(seed))
		if err != nil {
			t.Fatal(err)
		}
		result, err := sample.Estimate(query)
		if err != nil {
			t.Fatal(err)
		}
		if e := result.Estimates[0]; e.Low <= truth && truth <= e.High {
			covered++
		}
	}
	if t.Logf("covered %.3f", covered/runs); covered/runs < leastCovered {
		t.Error("the interval covers too seldom")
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
