package estimator_test

import (
	"fmt"
	"math"
	"runtime"
	"runtime/metrics"
	"testing"

	"github.com/nearcount/nearcount/estimator"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
)

// BenchmarkAdaptive times whole runs on 5 million clustered records, the in-memory oracle's
// own work included, and reports the most live heap seen beside the oracle's.
func BenchmarkAdaptive(b *testing.B) {
	const n = 5_000_000
	area := must(region.Box(-125, 24, -66, 50))
	records := towns(area, n, 1)
	for i := range records {
		records[i].Fields = nil
	}
	o := memory(records)
	for _, budget := range []int{1000, 10_000, 100_000} {
		b.Run(fmt.Sprint(budget), func(b *testing.B) {
			var result *estimator.Result
			options := estimator.Options{Budget: budget}
			for b.Loop() {
				result = must(estimator.Estimate(b.Context(), o, area, options))
			}
			b.ReportMetric(float64(b.Elapsed().Microseconds())/float64(b.N*result.Calls), "µs/call")
			b.ReportMetric(100*math.Abs(count(result).Value/n-1), "%error")

			before, most := liveHeap(), 0.0
			options.Progress = func(usage oracle.Usage) {
				if usage.Calls%(budget/10) == budget/20 {
					most = max(most, liveHeap()-before)
				}
			}
			must(estimator.Estimate(b.Context(), o, area, options))
			b.ReportMetric(most/1e6, "live-MB")
		})
	}
}

// BenchmarkCapped times whole runs of 1,000 calls on 100,000 clustered records, with the built-in prior.
// The in-memory oracle's own work is included.
func BenchmarkCapped(b *testing.B) {
	area := must(region.Box(-125, 24, -66, 50))
	records := towns(area, 100_000, 1)
	for _, search := range []oracle.Search{oracle.BoxSearch, oracle.RadiusSearch} {
		b.Run(string(search), func(b *testing.B) {
			o, calls := must(oracle.NewMemory(records, oracle.Limits{Search: search, K: 20})), 0
			for seed := uint64(0); b.Loop(); seed++ {
				calls += must(estimator.Estimate(b.Context(), o, area, estimator.Options{Seed: seed})).Calls
			}
			b.ReportMetric(float64(b.Elapsed().Microseconds())/float64(calls), "µs/call")
		})
	}
}

func liveHeap() float64 {
	runtime.GC()
	sample := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(sample)
	return float64(sample[0].Value.Uint64())
}
