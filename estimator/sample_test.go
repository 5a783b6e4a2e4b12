package estimator_test

import (
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nearcount/nearcount/estimator"
	"github.com/nearcount/nearcount/oracle"
)

// Records are binned by how crowded their neighbourhood is, which is what a kNN sample is biased by.
func TestUniformSampleIsUniform(t *testing.T) {
	const runs, n = 100, 25
	records := towns(ocean, 8000, 1)
	o, bins := memory(records), map[string]int{}
	limits := []float64{500, 1000, 2000, 4000, 8000, 14000}
	expected, found := make([]float64, len(limits)+1), make([]float64, len(limits)+1)
	for _, r := range records {
		for proved := must(o.Nearest(t.Context(), r.Point)).Proved; bins[r.ID] < len(limits) && proved > limits[bins[r.ID]]; {
			bins[r.ID]++
		}
		expected[bins[r.ID]] += runs * n / float64(len(records))
	}
	for seed := range uint64(runs) {
		_, sample, err := estimator.Sample(t.Context(), o, ocean, n, estimator.Options{Budget: 200, Seed: seed})
		if err != nil || len(sample) != n {
			t.Fatalf("seed %d: %d records, %v", seed, len(sample), err)
		}
		for _, r := range sample {
			found[bins[r.ID]]++
		}
	}
	if chi2, limit := stat.ChiSquare(found, expected), (distuv.ChiSquared{K: float64(len(limits))}).Quantile(0.999); chi2 > limit {
		t.Errorf("chi-squared is %.1f, over %.1f: found %v, expected %.0f", chi2, limit, found, expected)
	}
}

func TestSampleSaysWhenItCannotBeUniformOrFull(t *testing.T) {
	sample := func(records, n int) (*estimator.Result, []oracle.Record) {
		result, drawn, err := estimator.Sample(t.Context(), memory(towns(ocean, records, 2)), ocean, n, estimator.Options{Budget: 150})
		if err != nil {
			t.Fatal(err)
		}
		return result, drawn
	}
	if r, drawn := sample(20000, 1500); len(drawn) != 1500 || !warns(r, "weight-exceeds-bound") {
		t.Errorf("a large sample: %d records, %v", len(drawn), r.Warnings)
	}
	if r, drawn := sample(100, 500); len(drawn) != 100 || !warns(r, "sample-short") {
		t.Errorf("more than there are: %d records, %v", len(drawn), r.Warnings)
	}
	if r, drawn := sample(100, 99); len(drawn) != 99 || len(r.Warnings) > 0 {
		t.Errorf("from a census: %d records, %v", len(drawn), r.Warnings)
	}
}
