package stated

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/region"
)

const (
	// One box of anchorAnswers to twice as many full answers is listed whole. At k = 20 that shows a factor of 1%.
	anchorAnswers = 5
	// The listing may take one part in anchorShare of the budget, and ends after anchorQueries.
	anchorShare, anchorQueries = 4, 36
	// queriesPerAnswer is about what the listing takes for each k records.
	queriesPerAnswer = 4
	// A total that is a multiple of roundUnit may have been rounded. Up to roundTests slivers are cut off it,
	// each of sliver of its records, until what is left is not. A rounded total passes each one time in five at most.
	roundUnit, roundTests, sliver = 5, 5, 0.05
	// sharpGap, in degrees, is well within the spacing of 32-bit floats.
	sharpGap = 2.5e-6
	// fixedQueries is what the checks take besides the chain and the listing.
	fixedQueries = 4
)

// Check covers the region with boxes, and tests their totals. It returns ErrUnusable unless they pass.
//
// A chain of boxes leads from the largest total down to one that is small enough to list, and each
// must equal the sum of its two parts. So a cap, a rounding or a factor shows at the scale where it begins.
func (s *Survey) Check(ctx context.Context) error {
	if s.Limits.K < leastK {
		return ErrUnusable
	}
	for _, step := range []func(context.Context) error{s.plant, s.affordChecks, s.weighRims, s.testEdge, s.testRounding, s.testScales} {
		err := step(ctx)
		if errors.Is(err, errSpent) {
			s.Evidence.tooCostly(2 * len(s.Answers))
			return ErrUnusable
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *Survey) largestRoot() *node {
	return slices.MaxFunc(s.roots, func(a, b *node) int { return a.total - b.total })
}

// affordChecks leaves the region to another method if it is listed already, or if the checks would not end.
func (s *Survey) affordChecks(context.Context) error {
	answers := float64(s.largestRoot().total) / float64(s.Limits.K)
	if !slices.ContainsFunc(s.roots, func(n *node) bool { return !s.replies[n.box].short }) {
		return ErrUnusable
	}
	if needed := fixedQueries + 2*int(math.Log2(1+answers)+1); needed > s.Asker.QueriesLeft() {
		s.Evidence.tooCostly(len(s.Answers) + needed + anchorQueries)
		return ErrUnusable
	}
	return nil
}

// testEdge asks for a small box that just misses a known record. An index of 32-bit floats, as PostGIS has, finds it all the same.
func (s *Survey) testEdge(ctx context.Context) error {
	if len(s.sightings) == 0 || s.Limits.Tolerance > 0 || s.grid.step > sharpGap/2 {
		return nil
	}
	at, axis := s.sightings[0].at, 0
	if math.Abs(at[1]) > math.Abs(at[0]) {
		axis = 1 // The larger coordinate has the coarser floats.
	}
	box := s.grid.fitted(at.Bound(), 2*s.grid.least)
	box.Min[axis] = s.grid.snap(at[axis]+s.grid.step/2, 1)
	if !s.grid.takes(box) {
		return nil
	}
	if err := s.ask(ctx, box); err != nil {
		return err
	}
	within := 0
	for _, record := range s.sightings {
		if box.Contains(record.at) {
			within++
		}
	}
	s.edges.sharp = s.replies[box] == reply{total: within, short: true}
	return nil
}

// testRounding makes sure that a round total is round by chance. The parts of a rounded total often add up to it.
func (s *Survey) testRounding(ctx context.Context) error {
	root := s.largestRoot()
	for test := 0; test < roundTests && root.total%roundUnit == 0 && root.total > 2*anchorAnswers*s.Limits.K; test++ {
		p, ok := s.profile(root, test%2)
		if !ok {
			continue
		}
		cut := s.cutAtShare(p, sliver*float64(1+test/2))
		err := s.testSum(ctx, root, cut)
		if errors.Is(err, ErrUnusable) && s.Evidence.refuted() {
			return nil // A sliver cannot tell a cap from rounding, and the halves that are asked next can.
		}
		if err != nil {
			return err
		}
		if s.replies[halves(root.box, cut.axis, cut.at)[1]].total%roundUnit != 0 {
			break
		}
	}
	return nil
}

// testSum asks for both parts of a box whose own total is stated, and compares.
func (s *Survey) testSum(ctx context.Context, n *node, cut plan) error {
	parts := halves(n.box, cut.axis, cut.at)
	if err := s.ask(ctx, parts[0], parts[1]); err != nil {
		return err
	}
	whole, sum := s.replies[n.box].total, s.replies[parts[0]].total+s.replies[parts[1]].total
	if sum != whole && !s.Evidence.refuted() {
		if again, err := s.sumWithoutEdge(ctx, parts, cut); err != nil {
			return err
		} else if again == whole {
			sum, s.edges.sharp = whole, false
		}
	}
	if sum == whole {
		s.Evidence.Sums++
		return nil
	}
	refusal := s.Evidence.refute(n.box, whole, sum)
	if max(sum-whole, whole-sum) == 1 {
		return nil // It is what a factor does, and the smaller boxes will tell which.
	}
	return refusal
}

// sumWithoutEdge adds up two parts in a way that holds however the service treats the records on a cut:
// it lets one part reach into the other, and takes off their overlap. It returns -1 if there is no room for that.
func (s *Survey) sumWithoutEdge(ctx context.Context, parts [2]orb.Bound, cut plan) (int, error) {
	from := s.grid.snap(cut.at-max(s.grid.least, 2*s.grid.margin), -1)
	if from < parts[0].Min[cut.axis] {
		from = parts[0].Min[cut.axis]
	}
	overlap, wider := parts[0], parts[1]
	overlap.Min[cut.axis], wider.Min[cut.axis] = from, from
	if overlap == parts[0] {
		return -1, nil
	}
	err := s.ask(ctx, overlap, wider)
	return s.replies[parts[0]].total + s.replies[wider].total - s.replies[overlap].total, err
}

// testCut divides a leaf with both parts asked. It returns false if the leaf is short, or too small to cut.
func (s *Survey) testCut(ctx context.Context, n *node, alongEdge bool) (bool, error) {
	cut, ok := s.plan(n, alongEdge)
	if !ok || s.replies[n.box].short {
		return false, nil
	}
	if err := s.testSum(ctx, n, cut); err != nil {
		return false, err
	}
	// The sum was just judged by a better test than divide's own.
	n.onEdges += math.Abs(float64(n.total - s.replies[halves(n.box, cut.axis, cut.at)[0]].total - s.replies[halves(n.box, cut.axis, cut.at)[1]].total))
	if err := s.divide(n, cut); err != nil {
		return false, err
	}
	n.parts[1-cut.ask].asked = true
	return true, s.confirm(n.parts[1-cut.ask])
}

// testScales goes down from the largest total to short answers.
func (s *Survey) testScales(ctx context.Context) error {
	n := s.largestRoot()
	anchor := min(anchorAnswers, float64(s.Asker.QueriesLeft())/(2*anchorShare*queriesPerAnswer)) * float64(s.Limits.K)
	// passed holds the boxes that the chain went by, in case a pile blocks it.
	var passed []*node
	for float64(n.total) >= 2*anchor {
		cut, err := s.testCut(ctx, n, true)
		if err != nil {
			return err
		}
		if !cut {
			break
		}
		next, other := s.follow(n.parts, anchor)
		if float64(next.total) < anchor {
			break
		}
		n, passed = next, append(passed, other)
	}
	return s.list(ctx, append(passed, slices.Collect(leaves(n))...), len(passed))
}

// follow picks the part for the chain to go on in. It must be large enough, and is best on the region's edge, where the cuts are of use.
func (s *Survey) follow(parts *[2]*node, anchor float64) (next, other *node) {
	next, other = parts[0], parts[1]
	if next.total > other.total {
		next, other = other, next
	}
	if float64(next.total) < anchor || next.place != region.Partial && other.place == region.Partial {
		return other, next
	}
	return next, other
}

// list cuts the boxes on a stack until their answers are short. The first spare are cut only until one full answer has been set against short ones.
func (s *Survey) list(ctx context.Context, stack []*node, spare int) error {
	anchored, start := false, len(s.Answers)
	for len(stack) > 0 {
		if anchored && (len(stack) <= spare || len(s.Answers) >= start+anchorQueries) {
			break
		}
		n := stack[len(stack)-1]
		stack = stack[:len(stack)-1]
		spare = min(spare, len(stack))
		cut, err := s.testCut(ctx, n, false)
		if errors.Is(err, errSpent) && anchored {
			break
		}
		if err != nil {
			return err
		}
		if cut {
			anchored = anchored || s.replies[n.parts[0].box].short && s.replies[n.parts[1].box].short
			stack = append(stack, n.parts[:]...)
		}
	}
	if !anchored || s.Evidence.refuted() {
		return ErrUnusable
	}
	return nil
}

// Stands reports whether no answer since the checks has belied its total.
func (s *Survey) Stands() bool { return !s.Evidence.contradicted() && !s.Evidence.refuted() }
