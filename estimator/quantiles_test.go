package estimator_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/nearcount/nearcount/estimator"
	"github.com/nearcount/nearcount/internal/stats"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/sampling"
)

func sizeQuantile(records []oracle.Record, kind string, level float64) float64 {
	var sizes []float64
	for _, r := range records {
		if kind == "" || r.Fields["kind"] == kind {
			sizes = append(sizes, r.Fields["size"].(float64))
		}
	}
	return stats.CensusQuantile(sizes, level)
}

// Shares are tested for coverage elsewhere. At a low confidence many intervals miss, and a quantile's should miss with its share's.
func TestAQuantileIsCoveredWhenItsShareIs(t *testing.T) {
	const level, runs, mostDisagreeing = 0.75, 20, 3
	records := towns(ocean, 6000, 1)
	truth := sizeQuantile(records, "", level)
	options := estimator.Options{Budget: 150, NoPrior: true, Confidence: 0.6, Share: []string{fmt.Sprint("size <= ", truth)}, Quantile: []string{"size:75%"}}
	for name, limits := range map[string]oracle.Limits{"nearest": {K: 20}, "totals": {K: 20, Search: oracle.BoxSearch, Totals: true}} {
		covered, disagreeing := 0, 0
		for _, result := range overSeeds(t, runs, must(oracle.NewMemory(records, limits)), options) {
			share, quantile := result.Estimates[1], result.Estimates[2]
			covers := quantile.Low <= truth && truth <= quantile.High
			if covers {
				covered++
			}
			if covers != (share.Low <= level && level <= share.High) {
				disagreeing++
			}
		}
		if t.Logf("%s: %d covered", name, covered); disagreeing > mostDisagreeing || covered < runs/4 || covered == runs {
			t.Errorf("%s: %d of %d intervals covered, and %d disagreed with the share's", name, covered, runs, disagreeing)
		}
	}
}

func TestQuantilesOfACensusAreExact(t *testing.T) {
	records := towns(ocean, 60, 2)
	for _, method := range []estimator.Method{estimator.Adaptive, estimator.Voronoi} {
		result := estimate(t, memory(records), estimator.Options{Method: method, NoPrior: true, Median: []string{"size"}, GroupBy: "kind", KeepRecords: true})
		for _, g := range append(result.Groups, sampling.Group{Estimates: result.Estimates}) {
			if e, want := g.Estimates[1], sizeQuantile(records, g.Name, 0.5); !e.Exact || e.Value != want {
				t.Errorf("%s, group %q: got %+v, want %g", method, g.Name, e, want)
			}
		}
	}
}

func TestPrecisionAndStoredWeightsServeAQuantile(t *testing.T) {
	const precision = 0.08
	options := estimator.Options{Budget: 3000, Precision: precision, NoPrior: true, Quantile: []string{"size:0.1"}, KeepRecords: true}
	result := estimate(t, memory(towns(ocean, 60_000, 3)), options)
	if e := result.Estimates[1]; e.Exact || (e.High-e.Low)/2 > precision*e.Value {
		t.Errorf("after %d calls: %+v", result.Calls, e)
	}
	again := must(result.Remeasure(options)).Estimates[1]
	if again.Value != result.Estimates[1].Value || !(again.Low < again.Value) || math.IsInf(again.High, 1) {
		t.Errorf("the weights gave %+v, and the run %+v", again, result.Estimates[1])
	}
}
