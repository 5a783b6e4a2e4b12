package stated

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/region"
)

const (
	// When records are wanted too, the count may take edgeQueries of a pass, but between leastEdgeShare and mostEdgeShare of it.
	// Its error falls much faster than a mean's, so it needs a smaller share of a larger budget.
	edgeQueries, leastEdgeShare, mostEdgeShare = 150, 0.25, 0.6
	// A rectangle's count is to be cheap, so its rim gets no more than rimQueries for each first box.
	rimQueries = 40
	// A round cuts one live box in roundShare, and a thinning joins up to one pair in roundShare.
	roundShare = 8
	// bitsPerCut is about how much a cut narrows the search for one record. It would be 1 for even cuts.
	bitsPerCut = 0.9
	// A box on the edge is soon cut into parts that are not, so its descent takes about edgeCuts at most.
	edgeCuts = 4
	// spareQueries, or one part in spareShare of a smaller budget, is kept for descents that run long.
	spareQueries, spareShare = 6, 8
	// A box with under one part in scantShare of k unseen would give a few records a great weight if it won
	// a draw. It is kept out of draws that would take that weight above harmlessWeight, while there are others.
	scantShare, harmlessWeight, lastResort = 3, 8, 1e6
)

// A pass is one sample. Later ones take the tree and the records seen as given, and draw afresh.
type pass struct {
	draws int
	count Count
	// stranded is the mass of the unseen records that no query could reach, and piles the leaves that were too small to cut.
	stranded float64
	piles    []orb.Point
}

// Descend makes a pass of about so many queries. It gets the count, and if wanted, weights for the records.
func (s *Survey) Descend(ctx context.Context, queries int, records bool) error {
	s.pass = pass{}
	for i := range s.sightings {
		s.sightings[i].weight, s.sightings[i].draw = 1, 0
	}
	for n := range leaves(s.roots...) {
		n.weight, n.draw = 1, 0
	}
	end, forEdge := len(s.Answers)+queries, queries
	if records && queries < s.QueriesToList() {
		share := min(max(edgeQueries, leastEdgeShare*float64(queries)), mostEdgeShare*float64(queries))
		forEdge = max(int(share), queries-s.queriesToList(region.Inside)-s.queriesToList(region.Partial)/2)
	}
	if s.rectangular() && !records && s.Limits.MinSpan <= s.grid.step {
		forEdge = min(forEdge, rimQueries*len(s.roots))
	}
	if err := s.count(ctx, len(s.Answers)+forEdge); err != nil || !records {
		return err
	}
	left, err := s.descend(ctx, region.Inside, end)
	for _, n := range left {
		s.strand(n)
	}
	return err
}

// queriesUntil returns how many more queries may be made before there are so many answers.
func (s *Survey) queriesUntil(end int) float64 {
	if !s.Asker.CanSend() {
		return 0
	}
	return float64(min(end-len(s.Answers), s.Asker.QueriesLeft()))
}

// descend cuts the leaves in one place until they have no unseen record, or have left that place.
// It returns those that it could not finish.
//
// The heaviest are cut first. Whenever the budget would not take every live leaf down to a short answer,
// neighbours are drawn against each other. Neither step changes any record's expected weight.
func (s *Survey) descend(ctx context.Context, place region.Relation, end int) (left []*node, err error) {
	live := slices.Collect(leaves(s.roots...))
	spare := min(spareQueries, s.queriesUntil(end)/spareShare)
	for {
		var open []*node
		for n := range leaves(live...) {
			switch {
			case n.place != place || n.mass() == 0:
			case n.asked && !s.canCut(n):
				left = append(left, n)
			default:
				open = append(open, n)
			}
		}
		queries := s.queriesUntil(end)
		if len(open) == 0 || queries < 1 {
			return append(left, open...), nil
		}
		live = s.thin(open, queries-min(spare, queries/2))
		heaviest := slices.SortedStableFunc(slices.Values(live), func(a, b *node) int { return cmp.Compare(b.mass(), a.mass()) })
		if err := s.advance(ctx, heaviest[:1+len(live)/roundShare]); errors.Is(err, errSpent) {
			end = 0
		} else if err != nil {
			return nil, err
		}
	}
}

func (s *Survey) canCut(n *node) bool {
	west, east := s.grid.room(n.box, 0)
	south, north := s.grid.room(n.box, 1)
	return west <= east || south <= north
}

// advance makes one query for each of some leaves: for the leaf itself if that should finish it, and otherwise for a part.
func (s *Survey) advance(ctx context.Context, nodes []*node) error {
	boxes, cuts := make([]orb.Bound, len(nodes)), make([]*plan, len(nodes))
	for i, n := range nodes {
		boxes[i] = n.box
		if !n.asked && n.total <= s.Limits.K {
			continue
		}
		if cut, ok := s.plan(n, true); ok {
			boxes[i], cuts[i] = halves(n.box, cut.axis, cut.at)[cut.ask], &cut
		}
	}
	stop := s.ask(ctx, boxes...)
	if stop != nil && !errors.Is(stop, errSpent) {
		return stop
	}
	for i, n := range nodes {
		var err error
		switch {
		case !s.knows(boxes[i]):
		case cuts[i] == nil:
			err = s.confirm(n)
		default:
			err = s.divide(n, *cuts[i])
		}
		if err != nil {
			return err
		}
	}
	return stop
}

// cost is about how many queries lead from a leaf to one short answer.
func (s *Survey) cost(n *node) float64 {
	if n.total <= s.Limits.K {
		return 1
	}
	cost := 1 + math.Log2(float64(n.total)/float64(s.Limits.K))/bitsPerCut
	if n.place == region.Partial {
		return min(cost, edgeCuts)
	}
	return cost
}

// thin draws neighbours against each other until those left cost no more than so many queries.
// It takes first the pairs that add the least variance for the queries that they save.
func (s *Survey) thin(live []*node, queries float64) []*node {
	excess := -queries
	for _, n := range live {
		excess += s.cost(n)
	}
	for excess > 0 && len(live) > 1 {
		order, harms := make([]int, len(live)-1), make([]float64, len(live)-1)
		for i := range order {
			order[i], harms[i] = i, s.harm(live[i], live[i+1])
		}
		slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(harms[i], harms[j]) })
		drawn := make([]bool, len(live))
		for _, i := range order[:1+len(order)/roundShare] {
			if excess > 0 && !drawn[i] && !drawn[i+1] {
				drawn[i], drawn[i+1] = true, true
				excess -= s.cost(s.duel(live[i], live[i+1]))
			}
		}
		live = slices.DeleteFunc(live, func(n *node) bool { return n.weight == 0 })
	}
	return live
}

// harm is the variance that a draw between two leaves adds, in units of the squared difference of their means, for each query that it saves.
func (s *Survey) harm(a, b *node) float64 {
	mass := a.mass() + b.mass()
	harm := a.mass() * b.mass() * mass / (b.mass()*s.cost(a) + a.mass()*s.cost(b))
	if fewest := min(a.unseen(), b.unseen()); scantShare*fewest < s.Limits.K && mass > harmlessWeight*float64(fewest) {
		return harm * lastResort
	}
	return harm
}

// duel gives the mass of two leaves to one of them, with chances in proportion to their own, and returns the other.
// It is a step of Deville and Tillé's pivotal method.
func (s *Survey) duel(winner, loser *node) *node {
	mass := winner.mass() + loser.mass()
	if s.Random.Float64()*mass >= winner.mass() {
		winner, loser = loser, winner
	}
	if s.pass.draws == 0 {
		s.pass.count.Low, s.pass.count.High = s.bounds()
	}
	if winner.draw == 0 {
		s.pass.draws++
		winner.draw = s.pass.draws
	}
	winner.weight, loser.weight = mass/float64(winner.unseen()), 0
	return loser
}

// strand lets the records seen in a leaf stand for its unseen ones.
func (s *Survey) strand(n *node) {
	s.pass.stranded += n.mass()
	if n.asked && !s.canCut(n) {
		s.pass.piles = append(s.pass.piles, n.box.Center())
	}
	for _, index := range n.seen {
		s.sightings[index].weight += n.mass() / float64(len(n.seen))
	}
}

// QueriesToList is about how many more queries would show every record.
func (s *Survey) QueriesToList() int {
	return s.queriesToList(region.Inside) + s.queriesToList(region.Partial)
}

func (s *Survey) queriesToList(place region.Relation) int {
	// Listing generated towns takes about 2.2 queries for each k records.
	const perAnswer = 2.4
	queries := 0.0
	for n := range leaves(s.roots...) {
		if n.place == place && n.unseen() > 0 {
			queries += max(perAnswer*float64(n.total)/float64(s.Limits.K), 1)
		}
	}
	return int(queries)
}
