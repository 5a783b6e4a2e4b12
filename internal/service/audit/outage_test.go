package audit_test

import (
	"context"
	"errors"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/nearcount/nearcount/cache"
	"github.com/nearcount/nearcount/estimator"
	"github.com/nearcount/nearcount/internal/service/standin"
	"github.com/nearcount/nearcount/oracle"
)

func newStore(t *testing.T) *cache.Store {
	store := must(cache.Open(filepath.Join(t.TempDir(), "answers.db")))
	t.Cleanup(func() { _ = store.Close() })
	return store
}

func cached(store *cache.Store, o oracle.Oracle) oracle.Oracle {
	return store.Wrap(o, cache.Options{Source: "shops"})
}

func TestABlockStopsTheRunAndIsNotReplayed(t *testing.T) {
	for name, test := range map[string]struct {
		country
		limits oracle.Limits
		// within is the most requests that may go to the blocking service. Where most answers
		// are empty, or no two overlap, a block can only be seen by the checks' own share of the calls.
		within int
	}{"sparse": {sparse(), locator, 200}, "dense": {dense(), within10, 60}, "no radius": {dense(), twenty, 60}, "boxes": {dense(), boxes, 110}} {
		want := must(test.study(t, test.flawed(test.limits, 1), 0, 1))
		for _, block := range standin.AllBlocks {
			t.Run(name+" "+string(block), func(t *testing.T) {
				store, within := newStore(t), test.within
				if block == standin.EmptyBlock || block == standin.CannedBlock {
					within = 60
				}
				// The second run is resumed while the service still blocks.
				for _, after := range []string{"40", "0"} {
					o := test.flawed(test.limits, 1, "block="+string(block), "block-after="+after)
					_, err := test.study(t, cached(store, o), 0, 1)
					if !errors.Is(err, oracle.ErrOutage) || !strings.Contains(err.Error(), "begun blocking") || o.Requests() > 40+within {
						t.Fatalf("blocking after %s, in %d requests: %v", after, o.Requests(), err)
					}
				}
				got := must(test.study(t, cached(store, test.flawed(test.limits, 1)), 0, 1))
				if got.Estimates[0] != want.Estimates[0] || got.Calls != want.Calls || len(got.Warnings) > 0 {
					t.Errorf("once the block has lifted: %+v in %d calls, %v", got.Estimates[0], got.Calls, got.Warnings)
				}
			})
		}
	}
}

func TestEveryMethodStopsAtABlock(t *testing.T) {
	for _, method := range []estimator.Method{estimator.Adaptive, estimator.Voronoi, estimator.VoronoiWalk, estimator.VoronoiRank, estimator.Naive} {
		o := dense().flawed(oracle.Limits{K: 5, RankOnly: method == estimator.VoronoiRank}, 1, "block-after=60")
		_, err := estimator.Estimate(t.Context(), o, dense().area, estimator.Options{Method: method, Budget: 250})
		if !errors.Is(err, oracle.ErrOutage) || o.Requests() > 90 {
			t.Errorf("%s, after %d requests: %v", method, o.Requests(), err)
		}
	}
}

func TestABlockFromTheFirstCallIsNotReplayed(t *testing.T) {
	c, store := sparse(), newStore(t)
	if r := must(c.study(t, cached(store, c.flawed(locator, 1, "block-after=0")), 0, 1)); !slices.Contains(codesOf(r), "no-records") {
		t.Errorf("warnings: %v", r.Warnings)
	}
	requireEnding(t, must(c.study(t, cached(store, c.flawed(locator, 1)), 0, 1)), exact, 50, 50)
}

func TestARunInterruptedDuringABlockRecovers(t *testing.T) {
	c, store := dense(), newStore(t)
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	o := c.flawed(within10, 1, "block-after=60")
	_, err := estimator.Crawl(ctx, cached(store, o), c.area, estimator.Options{Seed: 1, Progress: func(u oracle.Usage) {
		if u.Calls == 64 {
			interrupt()
		}
	}})
	if !errors.Is(err, context.Canceled) {
		t.Fatal(err)
	}
	requireEnding(t, must(c.study(t, cached(store, c.flawed(within10, 1)), 0, 1)), exact, 1500, 1500)
}

func TestStoredAnswersThatEndInABlockAreNotExact(t *testing.T) {
	c, random := sparse(), rand.New(rand.NewPCG(1, 13))
	o := cached(newStore(t), c.flawed(locator, 1, "block-after=40"))
	for range 1500 {
		must(o.Nearest(t.Context(), c.area.RandomPoint(random)))
	}
	if r := must(estimator.FromStored(t.Context(), o, c.area, estimator.Options{})); !r.LowerBound || !slices.Contains(codesOf(r), "unconfirmed") {
		t.Errorf("%+v, with %v", r.Estimates[0], r.Warnings)
	}
}
