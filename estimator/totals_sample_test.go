package estimator_test

import (
	"math"
	"strconv"
	"testing"

	"github.com/paulmach/orb"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nearcount/nearcount/estimator"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
	"github.com/nearcount/nearcount/sampling"
	"github.com/nearcount/nearcount/warning"
)

// sizes returns the number of records that meet a condition, and the sum of their sizes.
func sizes(records []oracle.Record, meets func(oracle.Record) bool) (n, sum float64) {
	for _, r := range records {
		if meets(r) {
			n, sum = n+1, sum+r.Fields["size"].(float64)
		}
	}
	return n, sum
}

func nth(i int) func(*estimator.Result) sampling.Estimate {
	return func(r *estimator.Result) sampling.Estimate { return r.Estimates[i] }
}

func groupCount(name string) func(*estimator.Result) sampling.Estimate {
	return func(r *estimator.Result) sampling.Estimate {
		for _, g := range r.Groups {
			if g.Name == name {
				return g.Estimates[0]
			}
		}
		return sampling.Estimate{}
	}
}

// This budget buys some 15 draws, and the sizes have a strong trend, so the intervals are about three times the RMSE.
func TestDescentIsUnbiasedAndCovers(t *testing.T) {
	t.Parallel()
	records := towns(ocean, 6000, 11)
	o := stating(westFirst(records))
	all, size := sizes(records, func(oracle.Record) bool { return true })
	large, _ := sizes(records, func(r oracle.Record) bool { return r.Fields["size"].(float64) > 25 })
	inKite, _ := sizes(records, func(r oracle.Record) bool { return kite.Contains(r.Point) })
	results := overSeeds(t, 60, o, estimator.Options{
		Budget: 200, Sum: []string{"size"}, Avg: []string{"size"}, Share: []string{"size > 25"}, Zones: []region.Zone{{Name: "kite", Region: kite}},
	})
	requireHonest(t, results, nth(1), size, 3.5)
	requireHonest(t, results, nth(2), size/all, 3.5)
	requireHonest(t, results, nth(3), large/all, 3.5)
	requireHonest(t, results, groupCount("kite"), inKite, 4)

	largeC, _ := sizes(records, func(r oracle.Record) bool { return r.Fields["size"].(float64) > 25 && r.Fields["kind"] == "c" })
	results = overSeeds(t, 60, o, estimator.Options{Budget: 200, Where: "size > 25", GroupBy: "kind"})
	requireHonest(t, results, count, large, 3.5)
	requireHonest(t, results, groupCount("c"), largeC, 3.5)
}

func TestSampledEdgeIsUnbiasedAndCovers(t *testing.T) {
	t.Parallel()
	records := towns(ocean, 12000, 12)
	o := stating(records)
	want, size := sizes(records, func(r oracle.Record) bool { return kite.Contains(r.Point) })
	var counts, sums []*estimator.Result
	for seed := range uint64(60) {
		counts = append(counts, must(estimator.Estimate(t.Context(), o, kite, estimator.Options{Seed: seed, Budget: 150})))
		sums = append(sums, must(estimator.Estimate(t.Context(), o, kite, estimator.Options{Seed: seed, Budget: 250, Sum: []string{"size"}})))
	}
	requireHonest(t, counts, count, want, 4)
	requireHonest(t, sums, count, want, 4)
	requireHonest(t, sums, nth(1), size, 3.5)
}

func TestDescentStopsAtAPrecision(t *testing.T) {
	t.Parallel()
	records := towns(ocean, 15000, 13)
	all, size := sizes(records, func(oracle.Record) bool { return true })
	results := overSeeds(t, 24, stating(records), estimator.Options{Budget: 2000, Precision: 0.04, Avg: []string{"size"}})
	requireHonest(t, results, nth(1), size/all, 3.5)
	for _, r := range results {
		if e := r.Estimates[1]; r.Complete || (e.High-e.Low)/2 > 0.04*e.Value || len(r.Warnings) > 0 {
			t.Errorf("seed %d: %+v in %d calls with %v", r.Seed, e, r.Calls, r.Warnings)
		}
	}
}

// The order follows the map, and the budget shows a third of the records, so a sample of those seen would be far from uniform.
func TestSampleByTotalsIsUniform(t *testing.T) {
	t.Parallel()
	const n, rows, seeds, significance = 600, 8, 600, 0.001
	limits := withTotals
	limits.K = 5
	o, hits := must(oracle.NewMemory(westFirst(towns(ocean, n, 14)), limits)), make([]float64, n)
	for seed := range uint64(seeds) {
		result, sample, err := estimator.Sample(t.Context(), o, ocean, rows, estimator.Options{Seed: seed, Budget: 90})
		if err != nil || len(sample) != rows || result.Stated == nil || warns(result, warning.WeightExceedsBound) || result.Seen > n/2 {
			t.Fatalf("seed %d: %d rows of %d seen, %v, %v", seed, len(sample), result.Seen, result.Warnings, err)
		}
		for _, r := range sample {
			hits[must(strconv.Atoi(r.ID))]++
		}
	}
	expected, statistic := float64(rows*seeds)/n, 0.0
	for _, h := range hits {
		statistic += (h - expected) * (h - expected) / expected
	}
	if limit := (distuv.ChiSquared{K: n - 1}).Quantile(1 - significance); statistic > limit {
		t.Errorf("chi-squared is %.0f, above %.0f", statistic, limit)
	}
}

func TestDescentEndsAsACensus(t *testing.T) {
	t.Parallel()
	records := towns(wideOcean, 3000, 15)
	for _, area := range []*region.Region{ocean, kite} {
		want, size := sizes(records, func(r oracle.Record) bool { return area.Contains(r.Point) })
		result := must(estimator.Estimate(t.Context(), stating(records), area, estimator.Options{Sum: []string{"size"}}))
		if sum := result.Estimates[1]; !result.Complete || !sum.Exact || math.Abs(sum.Value-size) > 1e-6 || count(result).Value != want {
			t.Errorf("got %+v in %d calls; want exactly %g and %g", result.Estimates, result.Calls, want, size)
		}
	}
}

func TestAPileIsCountedButNotListed(t *testing.T) {
	t.Parallel()
	records := towns(ocean, 1000, 16)
	for i := range 100 {
		records[i].Point = orb.Point{-138.5, -48.5}
	}
	_, size := sizes(records, func(oracle.Record) bool { return true })
	result := estimate(t, stating(records), estimator.Options{Sum: []string{"size"}})
	if sum := result.Estimates[1]; count(result).Value != 1000 || sum.Exact || sum.Low > size || sum.High < size || result.Complete || !warns(result, warning.PileExceedsK) {
		t.Errorf("got %+v with %v; want 1000, and an interval round %g", result.Estimates, result.Warnings, size)
	}
}
