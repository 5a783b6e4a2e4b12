package sampling

import (
	"math"
	"testing"
)

func TestAllocationIsTheBestPossible(t *testing.T) {
	for seed := range 100 {
		random := seeded(seed)
		var strata []*group
		total := 0
		for range 3 {
			rows := 2 + random.IntN(15)
			strata = append(strata, &group{rows: rows, values: spread{n: 2, squares: math.Exp(3 * random.NormFloat64())}})
			total += rows
		}
		variance := func(sizes ...int) (sum float64) {
			for i, s := range strata {
				if sizes[i] < 2 || sizes[i] > s.rows {
					return math.Inf(1)
				}
				sum += float64(s.rows*(s.rows-sizes[i])) * s.values.squares / float64(sizes[i])
			}
			return sum
		}
		n, best := 6+random.IntN(total-5), math.Inf(1)
		for a := range n {
			for b := range n {
				best = min(best, variance(a, b, n-a-b))
			}
		}
		if err := allocate(strata, n); err != nil {
			t.Fatal(err)
		}
		a, b, c := strata[0].wanted, strata[1].wanted, strata[2].wanted
		if got := variance(a, b, c); a+b+c != n || got > best*(1+1e-12) {
			t.Errorf("seed %d: %d, %d and %d of %d give a variance of %v, but %v is possible", seed, a, b, c, n, got, best)
		}
	}
}

func TestWholeClusters(t *testing.T) {
	shops := makeShops(300)
	left := map[string]int{}
	for _, s := range shops {
		left[s.town]++
	}
	sample, drawn := mustDraw(t, shops, Plan[shop]{Design: Cluster, Clusters: 5, Group: townOf}, 1), map[string]bool{}
	for _, row := range sample.Rows {
		left[row.Data.town]--
		drawn[row.Data.town] = true
	}
	for town := range drawn {
		if left[town] != 0 {
			t.Errorf("%d rows of town %s were left", left[town], town)
		}
	}
	if len(drawn) != 5 || sample.Clusters != len(left) {
		t.Errorf("drew %d of %d towns, want 5 of %d", len(drawn), sample.Clusters, len(left))
	}
}
