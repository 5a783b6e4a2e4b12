package stated

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/stats"
	"github.com/nearcount/nearcount/region"
)

const (
	// exactRisk is the chance of a record on a cut, counted twice or not at all, that "exact" may rest on.
	exactRisk = 0.003
	// heavyDoubt is the share of the count that such records may leave in doubt, where the budget would list them all.
	heavyDoubt = 0.02
	// The draws on the edge may all have missed as much as unmetDraws of them stand for.
	unmetDraws = 2
)

// A Count is the number of records in the region.
type Count struct {
	Value float64
	// Low and High are the bounds that held before anything was drawn.
	Low, High float64
	// Variance is that of the draws on the edge, and Grain the records that a typical one stands for.
	Variance, Grain float64
	Draws           int
	// Doubt is how many records may have been put on the wrong side of the edge or of a cut, for all that the answers show.
	Doubt float64
}

// Exact reports whether the count is the sum of stated totals and listed records, with nothing left to chance.
func (c Count) Exact() bool { return c.Draws == 0 && c.Doubt == 0 }

// Interval returns the count's interval. widening multiplies the part that comes of the draws.
func (c Count) Interval(confidence, widening float64) (low, high float64) {
	if c.Draws == 0 {
		return max(c.Value-c.Doubt, 0), c.Value + c.Doubt
	}
	unmet := unmetDraws * c.Grain * stats.Unseen(confidence) / stats.Unseen(stats.DefaultConfidence)
	margin := widening * math.Hypot(stats.Quantile(confidence, float64(max(c.Draws-1, 1)))*math.Sqrt(c.Variance), unmet)
	return max(min(max(c.Value-margin, c.Low), c.Value)-c.Doubt, 0), max(min(c.Value+margin, c.High), c.Value) + c.Doubt
}

// count follows the region's edge until there are so many answers.
func (s *Survey) count(ctx context.Context, end int) error {
	left, err := s.descend(ctx, region.Partial, end)
	if err != nil {
		return err
	}
	c := &s.pass.count
	if c.Draws = s.pass.draws; c.Draws == 0 && len(left) == 0 {
		if err := s.confirmPieces(ctx, end); err != nil {
			return err
		}
	}
	// inside and all are each draw's weighted records, in the region and anywhere.
	inside, all := make([]float64, c.Draws+1), make([]float64, c.Draws+1)
	chance := make([]float64, c.Draws+1)
	add := func(draw int, weight, records, share float64) {
		inside[draw], all[draw] = inside[draw]+weight*records*share, all[draw]+weight*records
		chance[draw] += records * min(weight, 1)
	}
	for piece := range s.pieces() {
		unseen := piece.total
		for n := range leaves(piece) {
			unseen -= len(n.seen)
			for _, index := range n.seen {
				record := s.sightings[index]
				add(record.draw, record.weight, 1, truth(record.inRegion))
			}
		}
		weight, draw := s.weightOf(piece)
		add(draw, weight, float64(max(unseen, 0)), s.shareInside(piece))
	}
	for _, n := range left {
		share := s.shareInside(n)
		c.Doubt += n.mass() * max(share, 1-share)
	}
	cuts := s.doubtOfCuts()
	c.Doubt += cuts
	c.sumUp(inside, all, chance)
	// A rectangle has only its rim in doubt, and its totals count the piles that a listing would miss.
	if !s.rectangular() && cuts > heavyDoubt*c.Value && s.QueriesToList() < s.Asker.QueriesLeft() {
		return ErrUnusable // Listing the records settles what the totals cannot.
	}
	for _, n := range left {
		s.strand(n)
	}
	return nil
}

// weightOf returns the weight and the draw of a piece's unseen records. No draw has been made within a piece.
func (s *Survey) weightOf(piece *node) (weight float64, draw int) {
	for piece.parts != nil {
		piece = piece.parts[0]
	}
	return piece.weight, piece.draw
}

func truth(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}

// shareInside returns the share of a piece's unseen records that is in the region. On the edge it is a guess from those seen.
func (s *Survey) shareInside(n *node) float64 {
	if n.place != region.Partial {
		return truth(n.place == region.Inside)
	}
	inside := 0.5
	for _, index := range n.seen {
		inside += truth(s.sightings[index].inRegion)
	}
	return inside / float64(len(n.seen)+1)
}

// sumUp sets the value, and the variance Σ (1 − π)(y − p·x)² over the draws, where a draw of chance π stands for
// x records, y of them inside, and p is Σy / Σx. The first of each list is for the records that were not left to chance.
func (c *Count) sumUp(inside, all, unweighted []float64) {
	var share stats.Ratio
	for draw := 1; draw < len(all); draw++ {
		share.Add(inside[draw], all[draw])
	}
	c.Value = inside[0] + share.Sum
	if c.Draws == 0 || share.Base == 0 {
		return
	}
	met := 0.0
	for draw := 1; draw < len(all); draw++ {
		if all[draw] > 0 {
			unsampled, residual := 1-unweighted[draw]/all[draw], inside[draw]-share.Value()*all[draw]
			c.Variance += unsampled * residual * residual
			c.Grain += unsampled * all[draw] * all[draw] / share.Base
			met++
		}
	}
	c.Variance *= met / max(met-1, 1)
	c.Draws, c.Value = int(met), min(max(c.Value, c.Low), c.High)
}

// bounds returns the least and the most that the count can be, by the totals and the records seen.
func (s *Survey) bounds() (low, high float64) {
	for piece := range s.pieces() {
		inside, outside := 0, 0
		for n := range leaves(piece) {
			for _, index := range n.seen {
				if s.sightings[index].inRegion {
					inside++
				} else {
					outside++
				}
			}
		}
		switch piece.place {
		case region.Inside:
			low, high = low+float64(piece.total-outside), high+float64(piece.total-outside)
		case region.Partial:
			low, high = low+float64(inside), high+float64(max(piece.total-outside, inside))
		case region.Outside:
		}
	}
	return low, high
}

// confirmPieces asks for the pieces whose totals were only worked out. If each then stands,
// they add up to the first boxes, so no record on a cut was counted twice and no answer was false.
func (s *Survey) confirmPieces(ctx context.Context, end int) error {
	derived := slices.DeleteFunc(slices.Collect(s.pieces()), func(n *node) bool { return n.asked })
	var boxes []orb.Bound
	for _, n := range derived {
		if !s.knows(n.box) {
			boxes = append(boxes, n.box)
		}
	}
	if float64(len(boxes)) > s.queriesUntil(end) {
		return nil
	}
	if err := s.ask(ctx, boxes...); errors.Is(err, errSpent) {
		return nil
	} else if err != nil {
		return err
	}
	for _, n := range derived {
		if err := s.confirm(n); err != nil {
			return err
		}
	}
	return nil
}

// doubtOfCuts returns how many records the cuts and the rims may have added to the count, or taken from it.
func (s *Survey) doubtOfCuts() (doubt float64) {
	expected, unconfirmed := 0.0, false
	var visit func(n *node)
	visit = func(n *node) {
		doubt += float64(n.off + n.rim)
		if n.parts == nil || n.place != region.Partial {
			unconfirmed = unconfirmed || !n.asked
			return
		}
		expected += s.onCut(n, n.axis)
		visit(n.parts[0])
		visit(n.parts[1])
	}
	for _, root := range s.roots {
		visit(root)
	}
	if !unconfirmed {
		expected = 0
	}
	// No total spans the seams between the first boxes, so nothing confirms those.
	if s.Limits.MaxSpan > 0 && len(s.roots) > 1 {
		for _, root := range s.roots {
			expected += s.onCut(root, 0) + s.onCut(root, 1)
		}
	}
	if expected > exactRisk || unconfirmed {
		doubt += math.Ceil(expected + edgeErrors*math.Sqrt(expected))
	}
	if unconfirmed && s.pass.draws == 0 {
		doubt = max(doubt, 1)
	}
	return doubt
}
