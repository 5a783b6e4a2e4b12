package bptree_test

import (
	"fmt"
	"math"
	"path/filepath"
	"reflect"
	"testing"

	"github.com/nearcount/nearcount/bptree"
)

// check wants a bias within 3.5 standard errors of 0, and a coverage within 2.5 of 95% at 100 runs.
func check(t *testing.T, label string, scores []score) {
	t.Helper()
	for _, s := range scores {
		t.Logf("%s %s: %v", label, s.name, &s)
		if math.Abs(s.bias()) > 3.5*s.rmse()/math.Sqrt(s.runs)+1e-4 || s.coverage() < 0.895 {
			t.Errorf("%s %s: %v", label, s.name, &s)
		}
	}
}

func TestShapes(t *testing.T) {
	for _, s := range shapes {
		path := filepath.Join(t.TempDir(), s.name)
		s.build(t, path, s.rows/60_000, 512)
		truth := plainQuery.truth(t, path)
		// The smaller budget reads only some of the pages above the leaves, and the larger most or all.
		ours, _ := measure(t, path, plainQuery.options, truth, 120, 100)
		check(t, s.name, ours)
		ours, _ = measure(t, path, bptree.Options{}, truth[:1], 700, 30)
		plain, _ := measure(t, path, bptree.Options{Walk: bptree.Weighted}, truth[:1], 700, 30)
		t.Logf("%s: %v, weighted %v", s.name, &ours[0], &plain[0])
		if ours[0].rmse() > plain[0].rmse() {
			t.Errorf("%s: the RMSE is %.3f, and the weighted walk's %.3f", s.name, ours[0].rmse(), plain[0].rmse())
		}
	}
}

// Every leaf read agrees with its rowid gap in most runs, yet rows are missing.
func TestIntervalAllowsForAnUnseenHole(t *testing.T) {
	path := create(t, `PRAGMA page_size = 512; CREATE TABLE t(x); INSERT INTO t SELECT zeroblob(20) FROM `+series(40_000)+`;
		DELETE FROM t WHERE rowid % 10000 BETWEEN 5000 AND 5030`)
	scores, _ := measure(t, path, bptree.Options{}, []float64{40_000 - 4*31}, 200, 100)
	if scores[0].coverage() < 0.95 {
		t.Error(&scores[0])
	}
}

func TestOverflowPagesEndTheBudgetWithoutBias(t *testing.T) {
	path := create(t, `PRAGMA page_size = 512; CREATE TABLE t(pad, n);
		INSERT INTO t SELECT zeroblob(CASE WHEN i > 4000 AND i%2 = 0 THEN 2500 ELSE 60 END), i FROM `+series(6000))
	q := query{bptree.Options{Sum: []string{"n"}}, "SELECT count(*), sum(n) FROM t"}
	scores, _ := measure(t, path, q.options, q.truth(t, path), 300, 100)
	check(t, "overflow", scores)
}

func TestExactWhenTheBudgetCoversTheTree(t *testing.T) {
	q := query{
		bptree.Options{Sum: []string{"n"}, Avg: []string{"n"}, Share: []string{"n > 7"}, Where: "n != 3"},
		"SELECT count(*), sum(n), avg(n), avg(n > 7) FROM t WHERE n != 3",
	}
	for _, pageSize := range []int{512, 4096, 16384} {
		path := spilling(t, pageSize)
		truth := q.truth(t, path)
		_, whole, err := estimate(t, path, 0, q.options)
		must(t, err)
		if int64(whole.Reads()) != whole.Pages {
			t.Errorf("read %d pages of %d", whole.Reads(), whole.Pages)
		}
		for short := range 2 {
			result, _, err := estimate(t, path, whole.Reads()-short, q.options)
			must(t, err)
			for i, e := range result.Estimates {
				if e.Exact != (short == 0) || e.Exact && e.Value != truth[i] || e.Low > truth[i] || e.High < truth[i] {
					t.Errorf("page size %d, %d short: got %+v, want %v", pageSize, short, e, truth[i])
				}
			}
		}
	}
}

func TestEveryBudgetGivesASoundResult(t *testing.T) {
	for _, keyBounds := range []bool{false, true} {
		tree := lopsided(t, 800, bptree.MemoryOptions{Limits: small, KeyBounds: keyBounds})
		_, height := scan(t, tree, tree.Root(), true)
		whole, err := bptree.Estimate(t.Context(), reader(t, tree, 0), bptree.Options{})
		must(t, err)
		for budget := height + 1; budget <= whole.Reads; budget++ {
			result, err := bptree.Estimate(t.Context(), reader(t, tree, budget), bptree.Options{Seed: uint64(budget)})
			must(t, err)
			e := result.Estimates[0]
			if result.Reads > budget || !(0 <= e.Low && e.Low <= e.Value && e.Value <= e.High) || e.Exact != (budget == whole.Reads) {
				t.Errorf("budget %d of %d: %+v in %d reads", budget, whole.Reads, e, result.Reads)
			}
			if budget < 20 {
				wantWarnings(t, result.Warnings, "few-pages")
			}
		}
	}
}

func TestCountedTreeGivesItsCount(t *testing.T) {
	tree := lopsided(t, 5000, bptree.MemoryOptions{Limits: small, Counted: true})
	result, err := bptree.Estimate(t.Context(), reader(t, tree, 200), bptree.Options{Avg: []string{"parity"}})
	must(t, err)
	if count, mean := result.Estimates[0], result.Estimates[1]; !count.Exact || int(count.Value) != tree.Len() || mean.Exact {
		t.Errorf("got %+v, want an exact count of %d and an inexact mean", result.Estimates, tree.Len())
	}
}

func TestSeedFixesTheResult(t *testing.T) {
	tree := lopsided(t, 5000, bptree.MemoryOptions{Limits: small, KeyBounds: true})
	run := func(seed uint64) *bptree.Result {
		result, err := bptree.Estimate(t.Context(), reader(t, tree, 200), bptree.Options{Seed: seed, Sum: []string{"key"}})
		must(t, err)
		return result
	}
	if a, b, c := run(1), run(1), run(2); !reflect.DeepEqual(a, b) || reflect.DeepEqual(a.Estimates, c.Estimates) {
		t.Errorf("seeds 1, 1 and 2 gave %v, %v and %v", a.Estimates, b.Estimates, c.Estimates)
	}
}

func TestWarnings(t *testing.T) {
	path := create(t, `PRAGMA page_size = 512; CREATE TABLE t(n, wild, pad);
		INSERT INTO t SELECT i, CASE WHEN i%20000 < 200 AND i%10 = 0 THEN 1e9 * (i = 100) + 1e6 ELSE i%7 END, zeroblob(30) FROM `+series(20_000))
	result, _, err := estimate(t, path, 300, bptree.Options{Where: "n < 0", Avg: []string{"n"}})
	must(t, err)
	wantWarnings(t, result.Warnings, "few-matches")
	if count, mean := result.Estimates[0], result.Estimates[1]; count.Value != 0 || count.Exact || count.High < 100 || count.High > 500 || !math.IsNaN(mean.Value) {
		t.Errorf("with no match, got %+v", result.Estimates)
	}

	_, warned := measure(t, path, bptree.Options{Sum: []string{"wild"}}, []float64{1, 1}, 200, 20)
	if warned["skewed-values"] < 10 {
		t.Errorf("a wild column gave only %v in 20 runs", warned)
	}
	if _, warned = measure(t, path, bptree.Options{Sum: []string{"n"}}, []float64{1, 1}, 200, 20); len(warned) > 0 {
		t.Errorf("a tame column gave %v", warned)
	}

	path = create(t, fmt.Sprintf(`PRAGMA page_size = 512; CREATE TABLE t(pad, n);
		INSERT INTO t SELECT zeroblob(CASE WHEN i%%100 = 0 THEN 200000 ELSE 400 END), 2 FROM %s`, series(400)))
	_, warned = measure(t, path, bptree.Options{Sum: []string{"n"}}, []float64{1, 1}, 300, 5)
	if warned["costly-rows"] == 0 {
		t.Errorf("rows larger than the budget gave only %v", warned)
	}
}
