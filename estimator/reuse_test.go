package estimator_test

import (
	"cmp"
	"slices"
	"testing"

	"github.com/nearcount/nearcount/estimator"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
)

// The stored answers are as lopsided as can be: a crawl of one corner, and a run that had the same seed.
func TestReuseIsUnbiased(t *testing.T) {
	t.Parallel()
	records := townsOfWidth(ocean, 4000, 1, 0.6)
	corner := &archive{Oracle: memory(records)}
	must(estimator.Crawl(t.Context(), corner, must(region.Box(-140, -50, -138.5, -49)), estimator.Options{Seed: 1}))
	var alone, reusing scorecard
	for seed := range uint64(30) {
		o := &archive{Oracle: memory(records)}
		options := estimator.Options{Seed: seed, Budget: 60}
		alone.add(count(estimate(t, o, options)), 4000, 4000)
		o.answers, options.Reuse = append(o.sorted(), corner.sorted()...), true
		result := estimate(t, o, options)
		reusing.add(count(result), 4000, 4000)
		if result.Reused < 50 || result.Calls > options.Budget {
			t.Fatalf("it reused %d calls and made %d", result.Reused, result.Calls)
		}
	}
	reusing.require(t)
	if reusing.medianHalfWidth() >= alone.medianHalfWidth() {
		t.Errorf("with reuse %s, and without %s", &reusing, &alone)
	}
}

func TestReuseShortensACrawlOfEverySearch(t *testing.T) {
	t.Parallel()
	records := townsOfWidth(ocean, 1200, 2, 0.6)
	for name, hide := range everySearch(records) {
		alone := must(estimator.Crawl(t.Context(), hide(t, records), ocean, estimator.Options{Seed: 1}))
		o := &archive{Oracle: hide(t, records)}
		estimate(t, o, estimator.Options{Seed: 1, Budget: alone.Calls / 2, ForSample: true, KeepRecords: true})
		o.answers = o.sorted()
		result := must(estimator.Crawl(t.Context(), o, ocean, estimator.Options{Seed: 1, Reuse: true}))
		t.Logf("%s: %d calls after %d, and %d alone", name, result.Calls, result.Reused, alone.Calls)
		if result.Seen != alone.Seen || result.Complete != alone.Complete || result.Calls >= alone.Calls {
			t.Errorf("%s: %d records in %d calls, and alone %d in %d", name, result.Seen, result.Calls, alone.Seen, alone.Calls)
		}
	}
}

// sorted returns the answers in an order that does not depend on their timing.
func (a *archive) sorted() []oracle.Answer {
	return slices.SortedFunc(slices.Values(a.answers), func(x, y oracle.Answer) int { return cmp.Compare(x.Searched.String(), y.Searched.String()) })
}
