package estimator_test

import (
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"

	"github.com/nearcount/nearcount/estimator"
	"github.com/nearcount/nearcount/internal/files/points"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
)

// TestCrawlStudy prints the share that a crawl of the benchmark data has listed early on, for docs/measurements.md.
func TestCrawlStudy(t *testing.T) {
	folder := os.Getenv("NEARCOUNT_DATA")
	if folder == "" {
		t.Skip("it needs NEARCOUNT_DATA")
	}
	for name, area := range map[string]*region.Region{
		"us_starbucks":    must(region.Box(-125, 24, -66, 50)),
		"uk_pubs":         britain,
		"vancouver_trees": must(region.Box(-123.23, 49.2, -123.02, 49.3)),
		"world_airports":  must(region.Box(-180, -90, 180, 90)),
	} {
		records := must(points.ReadContext(t.Context(), filepath.Join(folder, name+".csv.gz"), points.Options{})).Records
		o := newSpy(memory(records))
		n := len(slices.DeleteFunc(slices.Clone(records), func(r oracle.Record) bool { return !area.Contains(r.Point) }))
		var mu sync.Mutex
		early, callsLeft := map[string]bool{}, int(1.5*float64(n)/20)
		o.alter = func(answer *oracle.Answer) error {
			mu.Lock()
			defer mu.Unlock()
			callsLeft--
			for _, r := range answer.Records {
				if callsLeft >= 0 && area.Contains(r.Point) {
					early[r.ID] = true
				}
			}
			return nil
		}
		result := must(estimator.Crawl(t.Context(), o, area, estimator.Options{Seed: 200000}))
		if !result.Complete || result.Seen != n {
			t.Errorf("%s: %d of %d records were listed", name, result.Seen, n)
		}
		t.Logf("%s: %.2f%% listed by 1.5 N/k calls", name, 100*float64(len(early))/float64(n))
	}
}
