//go:build unix

package e2e

import (
	"path/filepath"
	"slices"
	"syscall"
	"testing"

	"github.com/nearcount/nearcount/oracle"
)

func TestHTTPAndFailuresChangeNoDigitOfAnyShape(t *testing.T) {
	data, _ := filepath.Abs(exampleData)
	flags := []string{"--budget", "200", "--seed", "2"}
	for _, search := range [][]string{
		{"--k", "5", "--search", "box", "--order", "-population", "--totals", "capped:40"},
		{"--k", "5", "--search", "radius", "--order", "lat", "--radius", "100km"},
	} {
		faulty := serve(t, exampleData, slices.Concat(search, []string{"--fail", "10%", "--seed", "1"})...)
		result := study(t, t.TempDir(), faulty.source, flags...).result()
		sameDigits(t, result, study(t, t.TempDir(), data, slices.Concat(flags, search)...).result())
		if counts := faulty.counts(); counts.Failed < 10 || counts.Answered != result.Calls || counts.Failed != result.Retries || counts.Invalid > 0 {
			t.Errorf("%v: the service counts %+v, and the result says %+v", search, counts, result.Usage)
		}
	}
}

func TestKilledRunOfAnyShapeResumes(t *testing.T) {
	for _, search := range []oracle.Search{oracle.BoxSearch, oracle.RadiusSearch} {
		s := newTripwireFor(t, search, "")
		s.stop(t, syscall.SIGKILL, -1)
		if result, wasted := s.resume(t); wasted > 4*inFlight || result.CacheHits < stopAt-4*inFlight {
			t.Errorf("%s: %d calls were paid for twice, and %d replayed", search, wasted, result.CacheHits)
		}
	}
}
