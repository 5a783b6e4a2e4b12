package estimator

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"reflect"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/paulmach/orb"
	"golang.org/x/time/rate"
	"gonum.org/v1/gonum/stat"

	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/voronoi"
)

// A watchedOracle calls before ahead of each query, with the query's number, and notes any point asked twice.
type watchedOracle struct {
	oracle.Oracle
	before func(ctx context.Context, n int) error

	mutex sync.Mutex
	calls int
	asked map[orb.Point]bool
}

func watchOracle(o oracle.Oracle, before func(context.Context, int) error) *watchedOracle {
	return &watchedOracle{Oracle: o, before: before, asked: map[orb.Point]bool{}}
}

func (w *watchedOracle) Nearest(ctx context.Context, at orb.Point) (oracle.Answer, error) {
	w.mutex.Lock()
	w.calls++
	n := w.calls
	w.asked[at] = true
	w.mutex.Unlock()
	if err := w.before(ctx, n); err != nil {
		return oracle.Answer{}, err
	}
	return w.Oracle.Nearest(ctx, at)
}

var everyCellMethod = []Method{Naive, Voronoi, VoronoiWalk, VoronoiRank}

// The clock is synctest's, so the rates below are exact and do not depend on the machine.
func TestCellsKeepASlowServiceBusy(t *testing.T) {
	study := cellStudy{scatter(t, 20000, evenBox), cellBox(t, evenBox), oracle.Limits{K: 5}, Options{Avg: []string{"size"}, Budget: 3000}}
	for _, study.options.Method = range everyCellMethod {
		o := study.oracle(t)
		synctest.Test(t, func(t *testing.T) {
			limiter, start := rate.NewLimiter(100, 1), time.Now()
			result := study.run(t, watchOracle(o, func(ctx context.Context, _ int) error {
				defer time.Sleep(50 * time.Millisecond)
				return limiter.Wait(ctx)
			}), 1)
			perSecond := float64(result.Calls) / time.Since(start).Seconds()
			if t.Logf("%s: %.1f calls a second", study.options.Method, perSecond); perSecond < 90 {
				t.Error("want 90 or more, at 50 ms a call and a limit of 100 a second")
			}
		})
	}
}

func TestCellsIgnoreTimingAndNeverRepeatAQuery(t *testing.T) {
	// With so few records, draws under way at once often share a cell.
	study := cellStudy{scatter(t, 40, evenBox), cellBox(t, evenBox), oracle.Limits{K: 2}, Options{Avg: []string{"size"}, Budget: 1500}}
	for _, study.options.Method = range everyCellMethod {
		o := study.oracle(t)
		want := study.run(t, o, 7)
		synctest.Test(t, func(t *testing.T) {
			slow := watchOracle(o, func(_ context.Context, n int) error {
				time.Sleep(time.Duration(n*7919%101) * time.Millisecond)
				return nil
			})
			got := study.run(t, slow, 7)
			if !reflect.DeepEqual(got.Estimates[1], want.Estimates[1]) || got.Calls != want.Calls {
				t.Errorf("%s: %+v, but %+v with replies out of order", study.options.Method, want, got)
			}
			if slow.calls != got.Calls || len(slow.asked) != slow.calls || got.Calls > study.options.Budget {
				t.Errorf("%s: %d calls reported, %d made, at %d points", study.options.Method, got.Calls, slow.calls, len(slow.asked))
			}
		})
	}
}

// synctest also fails this test if a paused draw is left behind.
func TestCellsPassOnAFailure(t *testing.T) {
	study, down := cellStudy{scatter(t, 2000, evenBox), cellBox(t, evenBox), oracle.Limits{K: 2}, Options{}}, errors.New("down")
	for _, study.options.Method = range everyCellMethod {
		o := study.oracle(t)
		synctest.Test(t, func(t *testing.T) {
			_, err := Estimate(t.Context(), watchOracle(o, func(_ context.Context, n int) error {
				if n == 100 {
					return down
				}
				return nil
			}), study.area, study.options)
			if !errors.Is(err, down) {
				t.Errorf("%s: error %v", study.options.Method, err)
			}
		})
	}
}

// Here a quarter of the draws are worth 1 and cost eight times as much as the rest, which
// are worth 0. The budgets hold about 8, 36 and 200 draws.
func TestBudgetCutDoesNotFavourCheapDraws(t *testing.T) {
	for _, budget := range []int{44, 200, 1100} {
		shares := costlyShares(t, budget, 100000/budget)
		mean, deviation := stat.MeanStdDev(shares, nil)
		stderr := deviation / math.Sqrt(float64(len(shares)))
		t.Logf("budget %d: mean %.4f ± %.4f; one run is off by %.4f", budget, mean, stderr, deviation)
		if math.Abs(mean-0.25) > 3*stderr {
			t.Error("want 0.25 within 3 standard errors")
		}
	}
}

func costlyShares(t *testing.T, budget, runs int) (shares []float64) {
	study := cellStudy{nil, cellBox(t, evenBox), oracle.Limits{K: 1}, Options{Budget: budget}}
	o := study.oracle(t)
	for seed := range uint64(runs) {
		r, rng := newRun(t.Context(), o, study.area, study.options, false), rand.New(rand.NewPCG(seed, 0))
		if err := r.begin(); err != nil {
			t.Fatal(err)
		}
		s := r.newCellSample()
		err := s.draw(t.Context(), 5.5, func(ask voronoi.Ask) (cell voronoi.Cell, err error) {
			queries := 2
			if cell.Overfull = rng.IntN(4) == 0; cell.Overfull {
				queries = 16
			}
			for ; queries > 0 && err == nil; queries-- {
				_, err = ask(orb.Point{rng.Float64(), 0})
			}
			return cell, err
		})
		if err != nil {
			t.Fatal(err)
		}
		if s.draws > 0 {
			shares = append(shares, float64(s.overfull)/float64(s.draws))
		}
	}
	return shares
}
