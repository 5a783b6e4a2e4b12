package bptree

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/stats"
	"github.com/nearcount/nearcount/sampling"
)

// Estimate spends what is left of the Reader's budget on the count, sums, means, shares and quantiles.
//
// The Stratified walk reads the tree level by level while that is cheap. It cuts the
// first level that is not into runs of neighbours, and draws a path from each, favouring
// nodes whose Bound promises more rows. Weighing each leaf by the inverse of its
// probability gives unbiased totals (Horvitz and Thompson), which the known bounds
// then correct by regression. If the budget covers the tree, the result is exact.
//
// The Weighted walk is the plain method to compare it with.
func Estimate(ctx context.Context, r *Reader, options Options) (*Result, error) {
	options.Walk = cmp.Or(options.Walk, Stratified)
	switch {
	case options.Walk != Stratified && options.Walk != Weighted:
		return nil, fault.Inputf("an estimate has no walk %q: use %s or %s", options.Walk, Stratified, Weighted)
	case options.Walk == Weighted && r.meter.Budget == 0:
		return nil, fault.Inputf("the %s walk never ends by itself, so it needs a budget", Weighted)
	}
	q, err := newQuestion(r, options)
	if err != nil {
		return nil, err
	}
	s := &survey{keeper: r.keeper(), question: q, random: newRandom(options.Seed), most: math.Inf(1)}
	before := r.Reads()
	if err := r.finish(ctx, s.run(ctx)); err != nil {
		return nil, err
	}
	result, err := q.newResult(r.Reads()-before, r.file.doubts(false))
	if err != nil {
		return nil, err
	}
	s.report(result)
	q.set.Confine(result.Estimates)
	return result, nil
}

// A survey is one run of Estimate.
type survey struct {
	keeper
	*question
	random *rand.Rand
	// pairs is set if a path forks to two leaves at its end.
	pairs bool

	// draws are those completed, in key order.
	draws []*draw
	// abandoned is the cost of a draw that the budget cut off.
	abandoned int

	// seen and matched count rows in the leaves read, and most is the greatest count possible.
	seen          int
	matched, most float64
	// counted is set if the root gave the count, which is then most.
	counted bool
}

// A draw is what one stratum's path says of that stratum.
type draw struct {
	// size is the stratum's, and certainty is Σp² over its units: 1 if the path saw all of it.
	size, certainty float64
	// sums estimates each measure, and rows the count before any condition.
	sums     []sampling.Term
	rows     float64
	controls controls
	// values holds, for each measure that is a quantile, the rows' values.
	values [][]stats.Weighted
}

// chance returns the share of a draw's variance that is left after what it saw for certain.
func (d *draw) chance() float64 { return max(1-d.certainty, 0) }

// stretch makes a draw stand for factor times its own stratum.
func (d *draw) stretch(factor float64) {
	for i := range d.sums {
		d.sums[i] = add(sampling.Term{}, d.sums[i], factor)
		for j := range d.values[i] {
			d.values[i][j].Weight *= factor
		}
	}
	for i, c := range d.controls {
		d.controls[i] = control{c.estimate * factor, c.truth * factor}
	}
	d.size, d.rows, d.certainty = d.size*factor, d.rows*factor, d.certainty/factor
}

func (s *survey) run(ctx context.Context) error {
	path, err := s.probe(ctx, s.random)
	if err != nil {
		return err
	}
	if s.walk == Weighted && s.height > 0 {
		err = s.weighted(ctx, path)
	} else {
		err = s.stratified(ctx, path)
	}
	if rows, whole := path[0].count(); whole {
		s.counted, s.most = true, float64(rows)
	}
	if errors.Is(err, ErrBudget) && len(s.draws) > 0 {
		return nil
	}
	return err
}

func (s *survey) newDraw(size float64) *draw {
	return &draw{size: size, sums: make([]sampling.Term, len(s.terms)), values: make([][]stats.Weighted, len(s.terms))}
}

// weighted takes independent random paths, starting with the one given.
func (s *survey) weighted(ctx context.Context, path []*Node) error {
	defer func() {
		for _, d := range s.draws {
			d.stretch(1 / float64(len(s.draws)))
		}
	}()
	// Pages that a file has kept are free, so the budget alone might never end this.
	for range s.left() + 1 {
		weight := 1.0
		for _, n := range path[:s.height] {
			weight *= float64(n.fanOut())
		}
		d := s.newDraw(1)
		if err := s.gather(ctx, path[s.height], weight, d); err != nil {
			return err
		}
		s.draws, s.matched = append(s.draws, d), 0 // Leaves may repeat, so their rows prove no floor.
		if s.walk != Weighted {
			break
		}
		for p := s.root(); p.depth < s.height; {
			parent := path[p.depth]
			p = p.child(parent, s.random.IntN(parent.fanOut()))
			var err error
			if path[p.depth], err = s.read(ctx, p); err != nil {
				return err
			}
		}
	}
	return nil
}

func (s *survey) stratified(ctx context.Context, path []*Node) error {
	// Each path from a level costs a read per level left. Once the level has no more nodes than
	// there would be paths, they would read all of it anyway. The probe has paid for one node.
	level := []place{s.root()}
	levelsLeft := s.height + 1
	for ; levelsLeft > 1 && len(level)-1 <= s.left()/levelsLeft; levelsLeft-- {
		var err error
		if level, err = s.expand(ctx, level); err != nil {
			return err
		}
	}

	// A second leaf comes cheaper than the first, but paths must be many to measure their spread.
	s.pairs = levelsLeft > 1 && s.left()/(levelsLeft+1) >= fewDraws
	paths := s.left() / levelsLeft
	switch {
	case s.pairs:
		paths = s.left() / (levelsLeft + 1)
	case levelsLeft == 1 && len(level)-1 <= s.left():
		paths = len(level)
	case paths == 0:
		return s.weighted(ctx, path)
	}
	s.most = 0
	for _, p := range level {
		s.most += s.bound(p)
	}
	strata := stratify(s.units(level), paths)

	// Overflow pages may end the budget early. In this order the strata done by then are spread evenly.
	draws := make([]*draw, len(strata))
	defer func() { s.draws = closeGaps(draws, strata) }()
	for i := range scattered(len(strata), s.random) {
		d, before := s.newDraw(strata[i].size()), s.Reads()
		if levelsLeft == 1 {
			d.certainty = strata[i].certainty()
		}
		if err := s.follow(ctx, strata[i], 1, d, true); err != nil {
			s.abandoned = s.Reads() - before
			return err
		}
		draws[i] = d
	}
	return nil
}

// closeGaps shares each run of strata that has no draw between the draws on either side of it.
func closeGaps(draws []*draw, strata []stratum) []*draw {
	var done []*draw
	gap := 0.0
	for i, d := range draws {
		if d == nil {
			gap += strata[i].size()
			continue
		}
		if len(done) > 0 {
			gap /= 2
			done[len(done)-1].stretch(1 + gap/done[len(done)-1].size)
		}
		d.stretch(1 + gap/d.size)
		done, gap = append(done, d), 0
	}
	if len(done) > 0 {
		done[len(done)-1].stretch(1 + gap/done[len(done)-1].size)
	}
	return done
}

// expand reads a whole level and returns the next.
func (s *survey) expand(ctx context.Context, level []place) ([]place, error) {
	nodes, size := make([]*Node, len(level)), 0
	for i, p := range level {
		var err error
		if nodes[i], err = s.read(ctx, p); err != nil {
			return nil, err
		}
		size += nodes[i].fanOut()
	}
	next, ids := make([]place, 0, size), make([]uint64, 0, size)
	for i, n := range nodes {
		for slot := range n.fanOut() {
			child := level[i].child(n, slot)
			next, ids = append(next, child), append(ids, child.ID)
		}
	}
	slices.Sort(ids)
	for i := 1; i < len(ids); i++ {
		if ids[i] == ids[i-1] {
			return nil, twoParents(ids[i])
		}
	}
	return next, nil
}

// follow draws a unit from a stratum that stands for weight times itself, and goes on down.
func (s *survey) follow(ctx context.Context, from stratum, weight float64, d *draw, first bool) error {
	u, p := from.pick(s.random)
	if first {
		d.controls.note(0, from, u, weight, p)
	} else if u.depth == s.height {
		d.controls.note(1, from, u, weight, p)
	}
	n, err := s.read(ctx, *u.place)
	if err != nil {
		return err
	}
	if n.isLeaf() {
		if first {
			s.most -= s.bound(*u.place) - float64(n.Rows)
		}
		return s.gather(ctx, n, weight/p, d)
	}
	children, forks := make([]place, n.fanOut()), 1
	for slot := range children {
		children[slot] = u.child(n, slot)
	}
	if s.pairs && u.depth+1 == s.height {
		forks = 2
	}
	for _, part := range stratify(s.units(children), forks) {
		if err := s.follow(ctx, part, weight/p, d, false); err != nil {
			return err
		}
	}
	return nil
}

func (s *survey) gather(ctx context.Context, leaf *Node, weight float64, d *draw) error {
	sums, err := s.total(ctx, leaf, weight, d.values)
	if err != nil {
		return err
	}
	addAll(d.sums, sums, weight)
	d.rows += weight * float64(leaf.Rows)
	s.seen, s.matched = s.seen+leaf.Rows, s.matched+sums[0].Value
	return nil
}
