package estimator_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/estimator"
	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/oracle"
)

func TestResultDoesNotDependOnTiming(t *testing.T) {
	o, options := memory(towns(ocean, 5000, 1)), estimator.Options{Budget: 200, Seed: 7, Avg: []string{"size"}, GroupBy: "kind"}
	slow := newSpy(o)
	slow.alter = func(*oracle.Answer) error {
		time.Sleep(rand.N(2 * time.Millisecond))
		return nil
	}
	quick := estimate(t, o, options)
	if late := estimate(t, slow, options); !reflect.DeepEqual(quick, late) {
		t.Errorf("got %+v, then %+v", quick, late)
	}
	if options.Seed++; count(estimate(t, o, options)) == count(quick) {
		t.Error("another seed gave the same count")
	}
}

func TestLargerBudgetRepeatsMostOfASmallerOne(t *testing.T) {
	o := newSpy(memory(towns(ocean, 20000, 2)))
	small, large := estimate(t, o, estimator.Options{Budget: 400}), estimate(t, o, estimator.Options{Budget: 900})
	if shared := small.Calls + large.Calls - len(o.asked); shared < small.Calls/2 {
		t.Errorf("%d of %d calls were repeated, want half or more", shared, small.Calls)
	}
}

func TestEveryPageIsCountedAndPriced(t *testing.T) {
	o := newSpy(must(oracle.NewMemory(towns(ocean, 20000, 3), oracle.Limits{K: 60, Radius: 20e3, Pages: 3, Price: 0.5, Currency: "EUR"})))
	o.alter = func(a *oracle.Answer) error {
		a.Calls = min(len(a.Records)/20+1, 3)
		return nil
	}
	r := estimate(t, o, estimator.Options{Budget: 500})
	if r.Calls != o.calls || r.Calls > 500 || r.Calls < 470 || r.Cost.Total != 0.5*float64(r.Calls) {
		t.Errorf("reported %d calls costing %+v; the oracle counted %d", r.Calls, r.Cost, o.calls)
	}
	for at, times := range o.asked {
		if times > 1 {
			t.Errorf("%v was asked %d times", at, times)
		}
	}
}

func TestEstimateIsExactWhenTheBudgetAllows(t *testing.T) {
	for _, n := range []int{0, 1, 19, 20, 21, 300, 3000} {
		r := estimate(t, memory(towns(ocean, n, 4)), estimator.Options{})
		if e := count(r); e.Exact != (n > 0) || e.Value != float64(n) || e.Low != e.Value || e.Exact && e.High != e.Value || len(r.Warnings) > 0 != (n == 0) || r.Calls > 30+n/7 {
			t.Errorf("%d records: %+v after %d calls, %v", n, e, r.Calls, r.Warnings)
		}
	}
}

func TestCrawlListsEvenDataWithinTwoAndAHalfCallsPerK(t *testing.T) {
	const n, k = 10000, 20
	random, records := rand.New(rand.NewPCG(5, 5)), make([]oracle.Record, n)
	for i := range records {
		records[i] = oracle.Record{ID: strconv.Itoa(i), Point: ocean.RandomPoint(random)}
	}
	r := must(estimator.Crawl(t.Context(), memory(records), ocean, estimator.Options{KeepMap: true}))
	ids := map[string]bool{}
	for _, record := range r.Records {
		ids[record.ID] = true
	}
	if len(ids) != n || len(r.Records) != n || !r.Complete || r.Calls > 2.5*n/k || len(r.Map.Uncovered) > 0 {
		t.Errorf("%d records with %d ids in %d calls, complete %v", len(r.Records), len(ids), r.Calls, r.Complete)
	}
}

func TestCrawlCutShortEstimatesTheRest(t *testing.T) {
	o, results := memory(towns(ocean, 6000, 6)), make([]*estimator.Result, 150)
	for i := range results {
		r := must(estimator.Crawl(t.Context(), o, ocean, estimator.Options{Budget: 400, Seed: uint64(i), KeepMap: true}))
		if results[i] = r; r.Complete || !warns(r, "crawl-incomplete") || len(r.Map.Uncovered) == 0 || len(r.Records) != r.Seen {
			t.Fatalf("seed %d: complete %v, %d records, %v", i, r.Complete, len(r.Records), r.Warnings)
		}
		share := fmt.Sprintf("about %g%% of all", math.Floor(1000*float64(r.Seen)/count(r).Value)/10)
		if !strings.Contains(fmt.Sprint(r.Warnings), share) {
			t.Fatalf("seed %d: got %v, want %q", i, r.Warnings, share)
		}
	}
	requireHonest(t, results, count, 6000, 5) // So few draws give a wide interval.
}

func TestPileLargerThanKIsALowerBound(t *testing.T) {
	records := towns(ocean, 500, 7)
	for i := range 60 {
		records[i].Point = orb.Point{-138, -48}
	}
	r := must(estimator.Crawl(t.Context(), memory(records), ocean, estimator.Options{}))
	if e := count(r); e.Value != 460 || e.Exact || !math.IsInf(e.High, 1) || !r.LowerBound || !warns(r, "pile-exceeds-k") || r.Calls > 120 {
		t.Errorf("%+v after %d calls, %v", e, r.Calls, r.Warnings)
	}
}

func TestAnswersThatProveNothingEndACrawl(t *testing.T) {
	o := newSpy(must(oracle.NewMemory(towns(ocean, 500, 8), oracle.Limits{K: 20, Radius: 30e3})))
	o.alter = func(a *oracle.Answer) error {
		if len(a.Records) < 20 {
			a.Proved = oracle.ProvesNothing
		}
		return nil
	}
	if r := must(estimator.Crawl(t.Context(), o, ocean, estimator.Options{})); r.Complete || !r.LowerBound || !warns(r, "unproved-area") {
		t.Errorf("%+v after %d calls, %v", count(r), r.Calls, r.Warnings)
	}
}

func TestFailureAndCancellationAreErrors(t *testing.T) {
	broken, answers := errors.New("broken"), atomic.Int32{}
	o := newSpy(memory(towns(ocean, 5000, 9)))
	o.alter = func(*oracle.Answer) error {
		if answers.Add(1) == 50 {
			return broken
		}
		return nil
	}
	if _, err := estimator.Estimate(t.Context(), o, ocean, estimator.Options{}); !errors.Is(err, broken) {
		t.Errorf("a failed call gave %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	if _, err := estimator.Estimate(ctx, o, ocean, estimator.Options{Progress: func(oracle.Usage) { cancel() }}); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelling gave %v", err)
	}
}

func TestBadOptionsAreNamed(t *testing.T) {
	o := memory(towns(ocean, 20000, 10))
	for want, options := range map[string]estimator.Options{
		"no method":  {Method: "guess"},
		"budget":     {Budget: -1},
		"precision":  {Precision: 5},
		"confidence": {Confidence: math.NaN()},
		"prior":      {Prior: []estimator.PriorPoint{{Weight: -1}}},
		"sise":       {Sum: []string{"sise"}},
		"too many":   {GroupBy: "size"},
	} {
		if _, err := estimator.Estimate(t.Context(), o, ocean, options); !fault.IsInput(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an input error with %q", err, want)
		}
	}
}
