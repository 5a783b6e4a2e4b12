package sampling

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"
)

// Equal chances for each row are not enough: a simple random sample makes every subset equally likely.
func TestEverySubsetIsEquallyLikely(t *testing.T) {
	const seeds, subsets, leastP = 20000, 35, 0.001 // 3 rows of 7.
	for _, design := range []Design{SRS, Reservoir, Weighted, Stratified} {
		plan := Plan[int]{Design: design, N: 3, Value: func(int) float64 { return 2 }, Group: func(int) string { return "" }}
		counts := map[int]float64{}
		for seed := range seeds {
			subset := 0
			for _, row := range mustDraw(t, []int{1, 2, 4, 8, 16, 32, 64}, plan, seed).Rows {
				subset |= row.Data
			}
			counts[subset]++
		}
		statistic, expected := 0.0, float64(seeds)/subsets
		for _, observed := range counts {
			statistic += (observed - expected) * (observed - expected) / expected
		}
		if p := (distuv.ChiSquared{K: subsets - 1}).Survival(statistic); len(counts) != subsets || p < leastP {
			t.Errorf("%s: %d subsets, p = %v", design, len(counts), p)
		}
	}
}

func TestReservoirTouchesFewRows(t *testing.T) {
	kept := 0
	mustDraw(t, make([]struct{}, 1e6), Plan[struct{}]{Design: Reservoir, N: 100, Keep: func(row struct{}) struct{} {
		kept++
		return row
	}}, 1)
	if want := 100 * (1 + math.Log(1e4)); math.Abs(float64(kept)/want-1) > 0.15 {
		t.Errorf("copied %d rows, want about %.0f", kept, want)
	}
}

func TestSystematicTakesEveryMth(t *testing.T) {
	rows := mustDraw(t, makeShops(100), Plan[shop]{Design: Systematic, N: 10}, 3).Rows
	for i, row := range rows {
		if row.Data.id != rows[0].Data.id+10*i || row.Weight != 10 {
			t.Fatalf("row %d is %+v", i, row)
		}
	}
}

func BenchmarkDraw(b *testing.B) {
	shops := makeShops(100_000)
	all := plans(1000, 0.05)
	for _, name := range []string{"srs", "reservoir", "weighted", "neyman", "sequential"} {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				if _, err := Draw(slices.Values(shops), all[name], seeded(1)); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
