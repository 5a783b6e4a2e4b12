package bptree_test

import (
	"math"
	"testing"

	"github.com/nearcount/nearcount/bptree"
)

// x rises with the key, so a leaf's rows are alike. y is scattered, and blank in every other row.
func TestQuantiles(t *testing.T) {
	const rows, runs, leastCovered = 20_000, 150, 135
	tree, err := bptree.NewMemory(bptree.MemoryOptions{Limits: bptree.Limits{Children: 20, Rows: 20}})
	if err != nil {
		t.Fatal(err)
	}
	for i := range rows {
		row := map[string]any{"x": float64(i + 1)}
		if i%2 == 0 {
			row["y"] = float64(i / 2 * 7919 % (rows / 2))
		}
		tree.Insert(int64(i), row)
	}
	truths := []float64{rows, 10_000.5, 8999.5}
	run := func(seed uint64, pages, n int) *bptree.Result {
		reader, err := bptree.NewReader(tree, bptree.Access{Budget: pages})
		if err != nil {
			t.Fatal(err)
		}
		options := bptree.Options{Seed: seed, Median: []string{"x"}, Quantile: []string{"y:0.9"}}
		if n == 0 {
			result, err := bptree.Estimate(t.Context(), reader, options)
			if err != nil {
				t.Fatal(err)
			}
			return result
		}
		sample, err := bptree.Sample(t.Context(), reader, n, bptree.SampleOptions{Options: options})
		if err != nil {
			t.Fatal(err)
		}
		return &sample.Result
	}
	for i, e := range run(1, 0, 0).Estimates {
		if !e.Exact || e.Value != truths[i] {
			t.Errorf("the whole tree gave %+v, want %g", e, truths[i])
		}
	}
	for _, size := range []struct{ pages, n int }{{200, 0}, {0, 300}} {
		covered := make([]int, len(truths))
		for seed := range uint64(runs) {
			for i, e := range run(seed, size.pages, size.n).Estimates {
				if e.Low <= truths[i] && truths[i] <= e.High && e.High-e.Low < truths[i] && math.Abs(e.Value/truths[i]-1) < 0.15 {
					covered[i]++
				}
			}
		}
		if min(covered[1], covered[2]) < leastCovered {
			t.Errorf("%+v: close estimates were covered in %v of %d runs", size, covered[1:], runs)
		}
	}
}
