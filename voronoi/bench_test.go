package voronoi

import (
	"fmt"
	"testing"

	"github.com/nearcount/nearcount/oracle"
)

// BenchmarkCell reports the calls that a cell takes among 50,000 evenly spread records,
// in runs of 100 draws, so that few cells touch.
func BenchmarkCell(b *testing.B) {
	s := newScene(b, boxes["70N"], evenPoints(1, 50000, 0))
	for method, name := range []string{"proof", "walk", "rank"} {
		for _, limits := range []oracle.Limits{{K: 1}, {K: 2}, {K: 20}, {K: 20, Radius: 500}} {
			if Method(method) == Walk && limits.K == 1 {
				continue
			}
			b.Run(fmt.Sprintf("%s/k=%d/radius=%g", name, limits.K, limits.Radius), func(b *testing.B) {
				rng, calls, cells := seeded(2), 0, 0
				for b.Loop() {
					b.StopTimer()
					r := s.rig(b, limits, Options{Method: Method(method)})
					b.StartTimer()
					for range 100 {
						if r.mustFind(b, r.RandomPoint(rng)).Area > 0 {
							cells++
						}
					}
					calls += len(r.asked)
				}
				b.ReportMetric(float64(calls)/float64(cells), "calls/cell")
				b.ReportMetric(float64(b.Elapsed().Microseconds())/float64(cells), "µs/cell")
			})
		}
	}
}
