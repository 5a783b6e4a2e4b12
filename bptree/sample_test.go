package bptree_test

import (
	"context"
	"errors"
	"math"
	"testing"
	"time"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nearcount/nearcount/bptree"
)

var (
	small        = bptree.Limits{Children: 6, Rows: 6}
	uniformWalks = []bptree.Walk{bptree.Bounded, bptree.AcceptReject, bptree.EarlyAbort, bptree.Batch, bptree.Counted}
)

func by(walk bptree.Walk, seed int, replace bool) bptree.SampleOptions {
	return bptree.SampleOptions{Options: bptree.Options{Walk: walk, Seed: uint64(seed)}, Replace: replace}
}

func sample(t *testing.T, r *bptree.Reader, n int, options bptree.SampleOptions) *bptree.SampleResult {
	t.Helper()
	result, err := bptree.Sample(t.Context(), r, n, options)
	must(t, err)
	return result
}

// evenness returns the p-value of Pearson's test that each of size rows is as likely as any other.
func evenness(tally map[any]float64, size int) float64 {
	total, squares := 0.0, 0.0
	for _, count := range tally {
		total, squares = total+count, squares+count*count
	}
	return distuv.ChiSquared{K: float64(size - 1)}.Survival(squares*float64(size)/total - total)
}

// Many small samples from fresh Readers test the first draws, when the bounded walk
// knows least and a batch is thinned most. A uniform walk must reach p > 0.001.
func TestUniformity(t *testing.T) {
	for _, walk := range append(uniformWalks, bptree.RandomPath) {
		for _, replace := range []bool{true, false} {
			tree := lopsided(t, 400, bptree.MemoryOptions{Limits: small, Counted: walk == bptree.Counted, KeyBounds: replace})
			tally := map[any]float64{}
			for seed := range 4000 {
				for _, row := range sample(t, reader(t, tree, 0), 3, by(walk, seed, replace)).Rows {
					tally[row.Fields["key"]]++
				}
			}
			p := evenness(tally, tree.Len())
			t.Logf("%-13s replace %-5v p = %.3g", walk, replace, p)
			if walk == bptree.RandomPath && p > 1e-9 || walk != bptree.RandomPath && p < 0.001 {
				t.Errorf("%s, replace %v: p = %g", walk, replace, p)
			}
		}
	}
}

func TestReadsAndAcceptance(t *testing.T) {
	const n = 1000
	limits := bptree.Limits{Children: 16, Rows: 16}
	tree := lopsided(t, 60_000, bptree.MemoryOptions{Limits: limits})
	root, err := tree.Read(t.Context(), tree.Root())
	must(t, err)
	_, height := scan(t, tree, tree.Root(), true)
	formula := float64(tree.Len()) / (float64(len(root.Children)*limits.Rows) * math.Pow(float64(limits.Children), float64(height-1)))

	previous := 0
	for _, walk := range []bptree.Walk{bptree.Batch, bptree.EarlyAbort, bptree.AcceptReject} {
		result := sample(t, reader(t, tree, 0), n, by(walk, 1, true))
		acceptance := float64(result.Accepted) / float64(result.Attempts)
		t.Logf("%-13s %5.2f reads a row, acceptance %.3f (formula %.3f)", walk, float64(result.Reads)/n, acceptance, formula)
		if result.Reads <= previous || result.Visits != result.Reads {
			t.Errorf("%s took %d reads in %d visits, and the walk before it %d", walk, result.Reads, result.Visits, previous)
		}
		if math.Abs(acceptance/formula-1) > 3.5*math.Sqrt((1-formula)/n) {
			t.Errorf("%s accepted %.3f of its walks, want %.3f", walk, acceptance, formula)
		}
		previous = result.Reads
	}
}

func TestSampleEstimatesAreUnbiasedAndCover(t *testing.T) {
	for _, walk := range append(uniformWalks, bptree.Weighted) {
		tree := lopsided(t, 600, bptree.MemoryOptions{Limits: small, Counted: walk == bptree.Counted})
		keys, _ := scan(t, tree, tree.Root(), true)
		sum := 0.0
		for _, key := range keys {
			sum += float64(key)
		}
		truth, scores := []float64{float64(len(keys)), sum, sum / float64(len(keys))}, make([]score, 3)
		for seed := range 300 {
			options := by(walk, seed, seed%2 == 0)
			options.Sum, options.Avg = []string{"key"}, []string{"key"}
			for i, e := range sample(t, reader(t, tree, 0), 100, options).Estimates {
				scores[i].add(e, truth[i])
			}
		}
		for _, s := range scores {
			// Stopping at the nth row leaves a bias of up to 1/n.
			if math.Abs(s.bias()) > 0.01+3*s.rmse()/math.Sqrt(s.runs) || s.coverage() < 0.9 {
				t.Errorf("%s, %s: %v", walk, s.name, &s)
			}
		}
	}
}

func TestAskingForMoreRowsThanThereAre(t *testing.T) {
	for _, keys := range []int{0, 3, 200} {
		tree := lopsided(t, keys, bptree.MemoryOptions{Limits: small, Counted: true})
		for _, walk := range uniformWalks {
			result := sample(t, reader(t, tree, 0), 1000, by(walk, 1, false))
			distinct := map[any]bool{}
			for _, row := range result.Rows {
				distinct[row.Fields["key"]] = true
			}
			if count := result.Estimates[0]; len(result.Rows) != tree.Len() || len(distinct) != tree.Len() || !count.Exact || int(count.Value) != tree.Len() {
				t.Errorf("%s: %d rows, %d distinct and the count %+v, want %d", walk, len(result.Rows), len(distinct), count, tree.Len())
			}
			wantWarnings(t, result.Warnings, "fewer-rows-than-asked")
		}
	}
}

func TestSampleWhere(t *testing.T) {
	tree, options := lopsided(t, 400, bptree.MemoryOptions{Limits: small}), by("", 0, false)
	options.Where = "parity == 1 && key < 200"
	matching, tally := len(sample(t, reader(t, tree, 0), 1000, options).Rows), map[any]float64{}
	for options.Seed = range uint64(1000) {
		for _, row := range sample(t, reader(t, tree, 0), 3, options).Rows {
			if key := row.Fields["key"].(int64); key%2 != 1 || key >= 200 {
				t.Fatalf("drew key %d", key)
			}
			tally[row.Fields["key"]]++
		}
	}
	if p := evenness(tally, matching); p < 0.001 || len(tally) != matching {
		t.Errorf("drew %d of %d rows, with p = %g", len(tally), matching, p)
	}
}

func TestSampleWithinBudget(t *testing.T) {
	tree := lopsided(t, 3000, bptree.MemoryOptions{Limits: small, Counted: true})
	for _, walk := range uniformWalks {
		r := reader(t, tree, 300)
		result := sample(t, r, 400, by(walk, 1, false))
		if r.Reads() != 300 || len(result.Rows) == 0 || len(result.Rows) >= 400 {
			t.Errorf("%s: %d rows from %d reads", walk, len(result.Rows), r.Reads())
		}
		wantWarnings(t, result.Warnings, "sample-cut-short")
		if _, err := bptree.Sample(t.Context(), reader(t, tree, 2), 1, by(walk, 1, false)); !errors.Is(err, bptree.ErrBudget) {
			t.Errorf("%s with 2 reads: got %v, want ErrBudget", walk, err)
		}
	}
}

// understated is a tree that claims smaller limits than it has.
type understated struct {
	bptree.Tree
	limits bptree.Limits
}

func (u understated) Limits() bptree.Limits { return u.limits }

func TestFanOutAboveTheBoundIsAnError(t *testing.T) {
	for _, limits := range []bptree.Limits{{Children: 4, Rows: 6}, {Children: 6, Rows: 4}} {
		for _, walk := range append(uniformWalks, bptree.RandomPath, bptree.Weighted) {
			tree := understated{lopsided(t, 400, bptree.MemoryOptions{Limits: small, Counted: walk == bptree.Counted}), limits}
			if _, err := bptree.Sample(t.Context(), reader(t, tree, 0), 100, by(walk, 1, true)); !errors.Is(err, bptree.ErrFanOut) {
				t.Errorf("%s with limits %v: got %v, want ErrFanOut", walk, limits, err)
			}
		}
	}
}

func TestSampleRefusals(t *testing.T) {
	tree, filtered := lopsided(t, 100, bptree.MemoryOptions{Limits: small}), by(bptree.Batch, 1, false)
	filtered.Where = "key > 1"
	for want, options := range map[string]bptree.SampleOptions{
		"needs subtree counts": by(bptree.Counted, 1, false),
		"has no walk":          by(bptree.Stratified, 1, false),
		"only the bounded":     filtered,
	} {
		_, err := bptree.Sample(t.Context(), reader(t, tree, 0), 1, options)
		wantInputError(t, err, want)
	}
}

func TestRateAndCancellation(t *testing.T) {
	tree := lopsided(t, 400, bptree.MemoryOptions{Limits: small})
	r, err := bptree.NewReader(tree, bptree.Access{Budget: 11, Rate: 200})
	must(t, err)
	start := time.Now()
	sample(t, r, 100, by(bptree.RandomPath, 1, true))
	if took := time.Since(start); took < 45*time.Millisecond {
		t.Errorf("11 reads at 200 a second took only %v", took)
	}

	ctx, cancel := context.WithCancel(t.Context())
	r, err = bptree.NewReader(tree, bptree.Access{Progress: func(int) { cancel() }})
	must(t, err)
	if _, err := bptree.Sample(ctx, r, 100, bptree.SampleOptions{}); !errors.Is(err, context.Canceled) || r.Reads() != 1 {
		t.Errorf("got %v after %d reads, want a cancellation after 1", err, r.Reads())
	}
}
