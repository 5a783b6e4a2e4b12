package estimator_test

import (
	"math"
	"slices"
	"testing"

	"github.com/nearcount/nearcount/estimator"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
	"github.com/nearcount/nearcount/sampling"
)

func TestAdaptiveIsUnbiasedAndCovers(t *testing.T) {
	records, west := towns(ocean, 12000, 1), must(region.Box(-140, -50, -139, -47))
	var sum, kindB, inWest float64
	for _, r := range records {
		if sum += r.Fields["size"].(float64); r.Fields["kind"] == "b" {
			kindB++
		}
		if west.Contains(r.Point) {
			inWest++
		}
	}
	n := float64(len(records))
	results := overSeeds(t, 150, memory(records), estimator.Options{
		Budget: 250, Sum: []string{"size"}, Avg: []string{"size"}, Share: []string{`kind == "b"`},
		Zones: []region.Zone{{Name: "west", Region: west}},
	})
	for i, truth := range []float64{n, sum, sum / n, kindB / n} {
		requireHonest(t, results, func(r *estimator.Result) sampling.Estimate { return r.Estimates[i] }, truth, 2.8)
	}
	requireHonest(t, results, func(r *estimator.Result) sampling.Estimate {
		return r.Groups[slices.IndexFunc(r.Groups, func(g sampling.Group) bool { return g.Name == "west" })].Estimates[0]
	}, inWest, 3.2)
}

func TestPrecisionIsMetWithoutSpendingTheBudget(t *testing.T) {
	const precision = 0.1
	records := townsOfWidth(ocean, 12000, 2, 0.6)
	results := overSeeds(t, 100, memory(records), estimator.Options{Budget: 5000, Precision: precision})
	half, bias, missed := 0.0, 0.0, 0
	for _, r := range results {
		e, truth := count(r), float64(len(records))
		if bias += (e.Value/truth - 1) / float64(len(results)); e.Low > truth || e.High < truth {
			missed++
		}
		if half += (e.High - e.Low) / 2 / e.Value / float64(len(results)); (e.High-e.Low)/2 > precision*e.Value || r.Calls > 1000 {
			t.Errorf("seed %d: %v to %v after %d calls", r.Seed, e.Low, e.High, r.Calls)
		}
	}
	// Stopping on the interval's width pulls the count down a little.
	if t.Logf("%d of 100 intervals missed, and the bias is %.4f", missed, bias); missed > 8 || math.Abs(bias) > precision/5 {
		t.Error("want at most 8 misses, and a bias under a fifth of the precision")
	}
	if half < 0.75*precision {
		t.Errorf("the mean half-width is %.3f: calls were wasted", half)
	}
	if r := estimate(t, memory(records), estimator.Options{Budget: 200, Precision: 0.01}); !warns(r, "precision-not-met") {
		t.Errorf("an unreachable precision gave %v", r.Warnings)
	}
}

// With nearly everything seen, the last draws often find nothing, yet a town may be missing.
func TestIntervalHoldsJustShortOfACrawl(t *testing.T) {
	records := townsOfWidth(ocean, 1500, 3, 0.1)
	missed, sampled := 0, 0
	for _, r := range overSeeds(t, 100, memory(records), estimator.Options{Budget: 150}) {
		if e := count(r); e.Low > 1500 || e.High < 1500 {
			missed++
		} else if !e.Exact {
			sampled++
		}
	}
	if missed > 10 || sampled < 50 {
		t.Errorf("%d of 100 intervals missed, and %d others were not exact", missed, sampled)
	}
}

func TestGoodPriorHelpsAndWrongOneDoesLittleHarm(t *testing.T) {
	records := towns(ocean, 6000, 4)
	var lastYear, elsewhere []estimator.PriorPoint
	for _, r := range records[:5400] {
		lastYear = append(lastYear, estimator.PriorPoint{Point: r.Point, Weight: 1})
	}
	for _, r := range towns(ocean, 2000, 5) {
		elsewhere = append(elsewhere, estimator.PriorPoint{Point: r.Point, Weight: 1})
	}
	typicalError := func(prior []estimator.PriorPoint) (mean float64) {
		for _, r := range overSeeds(t, 12, memory(records), estimator.Options{Budget: 250, Prior: prior}) {
			mean += count(r).StdErr / 12
		}
		return mean
	}
	if none, good, wrong := typicalError(nil), typicalError(lastYear), typicalError(elsewhere); good > 0.5*none || wrong > 1.25*none {
		t.Errorf("standard errors: %.0f with no prior, %.0f with last year's list, %.0f with a wrong one", none, good, wrong)
	}
}

func TestTinyBudgetsWarn(t *testing.T) {
	o := memory(towns(ocean, 5000, 6))
	for _, budget := range []int{1, 2, 3, 5, 9, 13, 25} {
		r := estimate(t, o, estimator.Options{Budget: budget, Avg: []string{"size"}})
		if e := count(r); r.Calls > budget || !warns(r, "budget-too-small") || !(e.Low >= float64(r.Seen) && e.Low <= e.Value && e.Value <= e.High) {
			t.Errorf("budget %d: %d calls, %d seen, %+v, %v", budget, r.Calls, r.Seen, e, r.Warnings)
		}
	}
}

func TestShortRadiusWithoutAPriorWarns(t *testing.T) {
	o := must(oracle.NewMemory(townsOfWidth(ocean, 20000, 7, 0.1), oracle.Limits{K: 50, Radius: 1500}))
	if r := estimate(t, o, estimator.Options{Budget: 300}); !warns(r, "radius-hides-clusters") {
		t.Errorf("got %+v with %v", count(r), r.Warnings)
	}
}

func TestGroupsAddUpAndWhereFilters(t *testing.T) {
	r := estimate(t, memory(towns(ocean, 8000, 8)), estimator.Options{Budget: 300, GroupBy: "kind", Where: `kind != "b"`, KeepRecords: true})
	if len(r.Groups) != 2 || r.Groups[0].Name != "a" || r.Groups[1].Name != "c" {
		t.Fatalf("groups %+v", r.Groups)
	}
	weights := 0.0
	for _, record := range r.Records {
		weights += record.Weight
	}
	if groups := r.Groups[0].Estimates[0].Value + r.Groups[1].Estimates[0].Value; math.Abs(groups-count(r).Value) > 1e-6 || math.Abs(weights-groups) > 1e-6 {
		t.Errorf("the count is %v, its groups sum to %v and its weights to %v", count(r).Value, groups, weights)
	}
}

func TestForecastsOfCostComeTrue(t *testing.T) {
	o := memory(towns(ocean, 20000, 9))
	width := func(results []*estimator.Result) (sum float64) {
		for _, r := range results {
			sum += count(r).High - count(r).Low
		}
		return sum
	}
	first := overSeeds(t, 6, o, estimator.Options{Budget: 300})
	if ratio := width(overSeeds(t, 6, o, estimator.Options{Budget: first[0].CallsToHalve})) / width(first); ratio < 0.35 || ratio > 0.7 {
		t.Errorf("%d calls were to halve the interval, and took it to %.2f", first[0].CallsToHalve, ratio)
	}
	crawl := must(estimator.Crawl(t.Context(), o, ocean, estimator.Options{}))
	if ratio := float64(first[0].CallsToCrawl) / float64(crawl.Calls); ratio < 0.7 || ratio > 1.4 {
		t.Errorf("a crawl was to take %d calls, and took %d", first[0].CallsToCrawl, crawl.Calls)
	}
}
