package estimator_test

import (
	"errors"
	"math"
	"slices"
	"strconv"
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

func TestWeightedSampleKeepsEveryWeightOnAverage(t *testing.T) {
	const runs = 4000
	var records []estimator.WeightedRecord
	for i, weight := range []float64{1, 1, 1, 2, 3, 5, 40} {
		records = append(records, estimator.WeightedRecord{Record: oracle.Record{ID: strconv.Itoa(i)}, Weight: weight})
	}
	means := map[string]float64{}
	for seed := range uint64(runs) {
		kept, _, err := (&estimator.Result{Records: records, Seed: seed}).WeightedSample(3)
		if err != nil || len(kept) != 3 {
			t.Fatalf("seed %d: kept %d (%v)", seed, len(kept), err)
		}
		for _, r := range kept {
			means[r.ID] += r.Weight / runs
		}
	}
	// The heaviest is certain, and the other two rows share a weight of 13.
	for _, r := range records {
		stderr := math.Sqrt(r.Weight * max(6.5-r.Weight, 0) / runs)
		if math.Abs(means[r.ID]-r.Weight) > 4*stderr+1e-9 {
			t.Errorf("a weight of %v came to %v on average", r.Weight, means[r.ID])
		}
	}
}

func TestSampleNumbersItsClustersAfresh(t *testing.T) {
	result := &estimator.Result{}
	for i, r := range []estimator.WeightedRecord{{Weight: 1}, {Weight: 9, Cluster: 70}, {Weight: 9, Cluster: 70}, {Weight: 9}, {Weight: 9}, {Cluster: 5}} {
		r.ID = strconv.Itoa(i)
		result.Records = append(result.Records, r)
	}
	rows, warnings, err := result.WeightedSample(6)
	if err != nil || len(rows) != 5 || len(warnings) != 1 || result.Records[1].Cluster != 70 {
		t.Fatalf("drew %+v from %+v, with %v and %v", rows, result.Records, warnings, err)
	}
	cluster := map[string]int{}
	for _, r := range rows {
		cluster[r.ID] = r.Cluster
	}
	numbers := slices.Sorted(slices.Values([]int{cluster["2"], cluster["3"], cluster["4"]}))
	if cluster["0"] != 0 || cluster["1"] != cluster["2"] || !slices.Equal(numbers, []int{1, 2, 3}) {
		t.Errorf("the clusters are %v", cluster)
	}
}

func TestSampleNeedsTheRecordsKept(t *testing.T) {
	result := must(estimator.Estimate(t.Context(), memory(towns(ocean, 30, 2)), ocean, estimator.Options{}))
	if _, _, err := result.WeightedSample(5); !errors.Is(err, oracle.ErrInput) {
		t.Errorf("got %v", err)
	}
}
