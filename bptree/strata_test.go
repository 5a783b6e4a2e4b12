package bptree

import (
	"math"
	"slices"
	"testing"
)

func TestMovingMedians(t *testing.T) {
	random := newRandom(1)
	for n := 1; n < 30; n++ {
		values, seen := make([]float64, n), 0
		for i := range values {
			values[i] = float64(random.IntN(8))
		}
		for i, got := range movingMedians(values, 4) {
			if want := roughMedian(values[max(i-4, 0):min(i+5, n)]); got != want || i != seen {
				t.Fatalf("%v at %d: got %v, want %v", values, i, got, want)
			}
			seen++
		}
		if seen != n {
			t.Fatalf("got %d medians for %d values", seen, n)
		}
	}
}

func TestStrataHoldEveryUnitOnce(t *testing.T) {
	random := newRandom(1)
	for range 200 {
		units, n := make([]unit, 1+random.IntN(40)), 1+random.IntN(40)
		for i := range units {
			units[i].size = math.Exp(2 * random.NormFloat64())
		}
		strata := stratify(units, n)
		if len(strata) != min(n, len(units)) || !slices.Equal(slices.Concat(strata...), units) ||
			slices.ContainsFunc(strata, func(s stratum) bool { return len(s) == 0 }) {
			t.Fatalf("%d units in %d strata: got %v", len(units), n, strata)
		}
		if order := slices.Sorted(scattered(n, random)); len(slices.Compact(order)) != n || order[n-1] != n-1 {
			t.Fatalf("scattered(%d) gave %v", n, order)
		}
	}
}
