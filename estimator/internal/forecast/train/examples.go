package main

import (
	"context"
	"errors"
	"math/rand/v2"
	"runtime"
	"slices"
	"strconv"

	"github.com/paulmach/orb"
	"golang.org/x/sync/errgroup"

	"github.com/nearcount/nearcount/estimator/internal/design"
	"github.com/nearcount/nearcount/estimator/internal/forecast"
	"github.com/nearcount/nearcount/estimator/internal/worlds"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
)

// An example is a leaf's features with the truth about it.
type example struct {
	in    forecast.Features
	guess forecast.Guess
	// count is the unseen records. noise is the squared error of one draw from within an oversize leaf.
	count, noise float64
	reach        sphere.Chord
	// weight makes every pass of every world matter equally.
	weight float64
	// care is added for the squared error of the count alone, in a pass whose errors were smaller than its doubts.
	care float64
}

// collect takes examples from count worlds, whose seeds begin at first.
func collect(ctx context.Context, n *forecast.Network, first, count int) ([]example, error) {
	byWorld := make([][]example, count)
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i := range byWorld {
		group.Go(func() (err error) {
			world := worlds.New(uint64(first + i))
			if n.Layout == forecast.CappedLayout {
				world.Cap()
			}
			byWorld[i], err = watch(ctx, n, world)
			return err
		})
	}
	err := group.Wait()
	return slices.Concat(byWorld...), err
}

// A watcher knows the truth about a world that is being surveyed.
type watcher struct {
	*worlds.World
	// nearest gives the true reach, whatever the world's own search.
	nearest oracle.Oracle
	// random is the survey's own.
	random   *rand.Rand
	unseen   []bool
	examples []example
}

// watch surveys a world, and takes examples before most passes. Early passes are many and alike, so it takes fewer of those.
func watch(ctx context.Context, n *forecast.Network, world *worlds.World) ([]example, error) {
	o, err := oracle.NewMemory(world.Records(), world.Limits)
	if err != nil {
		return nil, err
	}
	nearest := o
	if world.Limits.Search.Form() != oracle.Point {
		nearest, err = oracle.NewMemory(world.Records(), oracle.Limits{K: world.Limits.K})
	}
	if err != nil {
		return nil, err
	}
	w := &watcher{World: world, nearest: nearest, random: rand.New(rand.NewPCG(world.Random.Uint64(), 2))}
	for _, p := range w.Points {
		w.unseen = append(w.unseen, w.Region.Contains(p))
	}
	var failed error
	survey, err := design.New(design.Config{
		Region: w.Region, Limits: w.Limits, Prior: w.Prior, Random: w.random, Network: n,
		Found: func(r oracle.Record) error {
			i, err := strconv.Atoi(r.ID)
			w.unseen[i] = false
			return err
		},
		Watch: func(model *forecast.Model, queries int, followed map[*forecast.Tile]float64) {
			if skip := w.Sometimes(0.2) || queries < 100 && w.Sometimes(0.6); !skip {
				failed = errors.Join(failed, w.label(ctx, model, followed))
			}
		},
	})
	if err == nil {
		err = survey.Run(ctx, worlds.NewAsker(o, int(w.LogBetween(150, 1400))))
	}
	return w.examples, errors.Join(err, failed)
}

// unseenByLeaf sorts the records not yet seen into their leaves.
func (w *watcher) unseenByLeaf(model *forecast.Model) map[*forecast.Tile][]orb.Point {
	byLeaf := map[*forecast.Tile][]orb.Point{}
	for i, p := range w.Points {
		if !w.unseen[i] {
			continue
		}
		p, leaf := model.Tree.Unwrapped(p), model.Tree.Root
		for leaf != nil && !leaf.IsLeaf() {
			leaf = leaf.KidAt(p)
		}
		byLeaf[leaf] = append(byLeaf[leaf], p)
	}
	return byLeaf
}

// label keeps a few hundred leaves, favouring those that cost most, and weighs them to stand for all.
// A leaf that is being followed up counts for its draw's weight as well.
func (w *watcher) label(ctx context.Context, model *forecast.Model, followed map[*forecast.Tile]float64) error {
	const kept, byCost = 400, 0.85
	leaves, unseen := model.Tree.Root.Leaves(nil), w.unseenByLeaf(model)
	noises, costs := make([]float64, len(leaves)), make([]float64, len(leaves))
	var total, doubts float64
	for i, leaf := range leaves {
		count, l := float64(len(unseen[leaf])), &leaf.Data
		noises[i] = square(w.drawFromCopy(model, leaf, unseen[leaf]) - count)
		costs[i] = (1 + followed[leaf]) * (l.Doubt() + (square(count-l.Count())+noises[i])/l.Doubt())
		total, doubts = total+costs[i], doubts+(1+followed[leaf])*l.Doubt()
	}
	// Dividing by the doubts alone, and not the costs, keeps a rare missed city as dear as it really is.
	scale := max(doubts, total/8, 20)
	// Doubts must allow for peaks that may be hidden. If the counts did too, they would spoil all the passes that have none.
	const mostEase = 10
	ease := min(max(scale/max(total-doubts, 20), 1), mostEase)
	for i, leaf := range leaves {
		chance := min(kept*(byCost*costs[i]/total+(1-byCost)/float64(len(leaves))), 1)
		if w.random.Float64() >= chance {
			continue
		}
		answer, err := w.nearest.Nearest(ctx, sphere.Point(leaf.Data.Anchor))
		if err != nil {
			return err
		}
		e := example{
			count: float64(len(unseen[leaf])), noise: noises[i],
			reach: max(min(sphere.ChordOf(answer.Proved), model.Radius), leaf.Data.Reach()/20), weight: (1 + followed[leaf]) * kept / chance / scale,
		}
		e.care = e.weight * (ease - 1) / leaf.Data.Doubt()
		e.in, e.guess = model.Describe(leaf)
		w.examples = append(w.examples, e)
	}
	return nil
}

// drawFromCopy estimates a leaf's records as a draw would, without splitting the leaf itself.
func (w *watcher) drawFromCopy(model *forecast.Model, leaf *forecast.Tile, unseen []orb.Point) float64 {
	if len(unseen) == 0 {
		return 0
	}
	copied := *leaf
	n, found := design.Narrow(model, &copied, w.random), 0.0
	for _, p := range unseen {
		if n.Part.Holds(p) {
			found++
		}
	}
	return n.Shift + (found-n.Count)/n.Chance
}
