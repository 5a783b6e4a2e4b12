package fetch

import (
	"context"
	"errors"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

// These tests run on synctest's clock, so their times are exact on any machine.

// pass sends the turns through g, each holding its slot for a while, and returns when and in what order they got out.
func pass(t *testing.T, g *gate, hold time.Duration, turns ...Turn) (times []time.Duration, order []Turn) {
	start := time.Now()
	var mu sync.Mutex
	var wg sync.WaitGroup
	for _, turn := range turns {
		wg.Go(func() {
			if err := g.enter(t.Context(), turn); err != nil {
				t.Error(err)
				return
			}
			mu.Lock()
			times, order = append(times, time.Since(start)), append(order, turn)
			mu.Unlock()
			time.Sleep(hold)
			g.leave()
		})
	}
	wg.Wait()
	return times, order
}

func TestGateKeepsToTheRateAndNearlyReachesIt(t *testing.T) {
	for _, perSecond := range []int{1, 5, 100, 300} {
		synctest.Test(t, func(t *testing.T) {
			times, _ := pass(t, newGate(float64(perSecond), DefaultConcurrency), 50*time.Millisecond, make([]Turn, 3*perSecond+1)...)
			for i := perSecond; i < len(times); i++ {
				if span := times[i] - times[i-perSecond]; span <= time.Second {
					t.Fatalf("at %d/s, %d requests left within %v", perSecond, perSecond+1, span)
				}
			}
			if took := times[len(times)-1]; took > 3150*time.Millisecond {
				t.Errorf("at %d/s, three seconds' worth took %v", perSecond, took)
			}
		})
	}
}

func TestGateCapsRequestsInFlight(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		times, _ := pass(t, newGate(1000, 2), time.Second, 1, 2, 3, 4, 5)
		if times[1] >= time.Second || times[2] < time.Second || times[4] < 2*time.Second {
			t.Errorf("left at %v", times)
		}
	})
}

func TestGateServesTheLowestTurnFirstAfterAPause(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := newGate(10, 8)
		g.pause(time.Minute)
		times, order := pass(t, g, 0, 5, 3, 9, 1, 7)
		if !slices.IsSorted(order) || times[0] < time.Minute || times[1]-times[0] < 100*time.Millisecond {
			t.Errorf("turns %v left at %v", order, times)
		}
	})
}

func TestGateFreesTheSlotOfACancelledWaiter(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := newGate(1, 1)
		pass(t, g, 0, 1)
		ctx, cancel := context.WithTimeout(t.Context(), time.Millisecond)
		defer cancel()
		if err := g.enter(ctx, 2); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("got %v", err)
		}
		time.Sleep(time.Minute)
		if times, _ := pass(t, g, 0, 3); times[0] != 0 {
			t.Errorf("the next request waited %v", times[0])
		}
	})
}

func TestGateRefusesForAWhileOnly(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := newGate(1, 1)
		g.refuse(time.Hour, ErrQuota)
		if err := g.enter(t.Context(), 1); !errors.Is(err, ErrQuota) {
			t.Errorf("got %v", err)
		}
		time.Sleep(time.Hour)
		pass(t, g, 0, 2)
	})
}
