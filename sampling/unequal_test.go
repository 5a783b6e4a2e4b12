package sampling

import (
	"cmp"
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

// slowProbabilities shares n among sizes in proportion, capping at 1 until none is above it.
func slowProbabilities(sizes []float64, n int) []float64 {
	p := make([]float64, len(sizes))
	for again := true; again; {
		left, total := float64(n), 0.0
		for i, size := range sizes {
			if p[i] == 1 {
				left--
			} else {
				total += size
			}
		}
		again = false
		for i, size := range sizes {
			if p[i] != 1 {
				p[i] = min(left*size/total, 1)
				again = again || p[i] == 1
			}
		}
	}
	return p
}

func TestUnequalWeightsAreProportionalToSize(t *testing.T) {
	size := rapid.OneOf(rapid.Float64Range(0.001, 1000), rapid.Just(1.0))
	for seed := range 300 {
		sizes := rapid.SliceOfN(size, 1, 30).Example(seed)
		shops, n := make([]shop, len(sizes)), 1+seed%12
		for i := range shops {
			shops[i] = shop{id: i, area: sizes[i]}
		}
		want := slowProbabilities(sizes, n)
		for _, design := range []Design{Weighted, Poisson} {
			sample := mustDraw(t, shops, Plan[shop]{Design: design, N: n, Value: areaOf}, seed)
			if design == Weighted && len(sample.Rows) != min(n, len(shops)) {
				t.Fatalf("seed %d: drew %d rows of %d, want %d", seed, len(sample.Rows), len(shops), n)
			}
			for _, row := range sample.Rows {
				if p := want[row.Data.id]; math.Abs(row.Weight*p-1) > 1e-9 {
					t.Fatalf("%s, seed %d: the weight is %v for a probability of %v", design, seed, row.Weight, p)
				}
			}
		}
	}
}

// A one-pass design's joint probabilities depend on the order of the rows, which its variance ignores.
func TestWeightedCoversOnSortedRows(t *testing.T) {
	shops, truth := makeShops(1000), 0.0
	for _, s := range shops {
		truth += s.sales
	}
	for name, key := range map[string]func(shop) float64{
		"rising size": areaOf, "falling size": func(s shop) float64 { return -s.area }, "yield": func(s shop) float64 { return s.sales / s.area },
	} {
		slices.SortFunc(shops, func(a, b shop) int { return cmp.Compare(key(a), key(b)) })
		var r trial
		for seed := range 1000 {
			r.add(mustEstimate(t, mustDraw(t, shops, Plan[shop]{Design: Weighted, N: 150, Value: areaOf}, seed), salesQuery).Estimates[0], truth)
		}
		if r.coverage() < 92 || r.coverage() > 98 || math.Abs(r.biasScore()) > 3.3 {
			t.Errorf("sorted by %s: coverage %.1f%%, off by %.1f standard errors", name, r.coverage(), r.biasScore())
		}
	}
}

func TestRowsWithoutSizeAreReported(t *testing.T) {
	shops := []shop{{area: 0, sales: 1}, {area: math.NaN(), sales: 1}, {area: -3, sales: 2}, {area: 5, sales: 3}}
	result := mustEstimate(t, mustDraw(t, shops, Plan[shop]{Design: Weighted, N: 4, Value: areaOf}, 1), salesQuery)
	if e := result.Estimates[0]; e.Value != 5 || e.Exact || len(result.Warnings) == 0 || result.Warnings[0].Code != "unreachable-rows" {
		t.Errorf("got %+v", result)
	}
}
