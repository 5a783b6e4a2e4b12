package tiling

import (
	"math"

	"github.com/nearcount/nearcount/internal/geo/sphere"
)

// scouts is the number of uniform queries that begin a survey. They also give the checks on
// the service something to compare, should the first answer claim to be the whole database.
const scouts = 4

// A pass makes this share of the queries before it. Shorter passes learn sooner, but each must forecast the whole region.
const (
	passGrowth   = 0.4
	smallestPass = 16
)

// schedule is the state from which next decides what to do.
type schedule struct {
	sweeping bool
	// replanAt is the query at which a sweep next checks that it can finish, and refitAt the one at which it next refits.
	replanAt, refitAt int
	// lastPass is true once the pass that is to use up the budget has begun.
	lastPass bool
	// firstDraws and laterDraws count the queries spent on a pass's plots and on what those left open.
	firstDraws, laterDraws int
}

// next returns the next query, or false if there is none until another answer has come.
func (s *Survey) next(left int) (query, bool) {
	if s.queries < scouts && (s.queries == 0 || left > 2*scouts || s.Covered() || s.Crawl) {
		reach := min(s.radius, s.root.size()/4)
		return s.newQuery(sphere.Vector(s.Region.RandomPoint(s.Random)), reach), true
	}
	if s.Covered() {
		return s.confirm()
	}
	if s.queries <= scouts && len(s.flying) > 0 && s.rounds == 0 && !s.sweeping {
		return query{}, false
	}
	for {
		if q, ok := s.nextDraw(); ok {
			return q, true
		}
		if s.sweeping && s.queries < s.replanAt {
			if s.queries >= s.refitAt {
				s.refit()
			}
			return s.aimSweep()
		}
		if !s.plan(left) {
			return query{}, false
		}
	}
}

func (s *Survey) nextDraw() (query, bool) {
	for len(s.queue) > 0 {
		d := s.queue[0]
		s.queue = s.queue[1:]
		q, ok := s.aimAt(d)
		if !ok {
			d.settled = true
			continue
		}
		if q.draw = d; d.parent == nil {
			s.firstDraws++
		} else {
			s.laterDraws++
		}
		return q, true
	}
	return query{}, false
}

func (s *Survey) refit() {
	s.mix.fit(s.discs.all, s.Limits.K)
	s.epoch++
	s.refitAt = s.queries + max(s.queries/4, 4)
	// Once plainly useless, or outdone by a great many answers, the prior only costs time and memory.
	useless := s.records > 2000 && s.queries > 200 && s.mix.townShare < 0.05 && s.mix.gain < 0.005
	if outdone := s.queries > 15000 && s.records > 100000 && s.mix.gain < 0.05; !s.prior.off && (useless || outdone) {
		s.prior.off = true
		for _, t := range s.root.leaves(nil) {
			t.prior = nil
		}
		clear(s.mix.total[:layers])
		clear(s.mix.rate[:layers])
		s.mix.fit(s.discs.all, s.Limits.K)
	}
}

// plan queues more draws or starts a sweep. It returns false if there is nothing to do for now.
func (s *Survey) plan(left int) bool {
	if s.Covered() {
		return false
	}
	// The latest draws have not had their follow-ups yet, so the count so far runs low.
	perDraw := 1 + 1.3*float64(s.laterDraws+6)/float64(s.firstDraws+20)
	if s.lastPass {
		return s.finish(left, perDraw)
	}
	size := max(int(passGrowth*float64(s.queries)), smallestPass)
	wanted := s.queriesWanted()
	if wanted == 0 {
		return s.finish(left, perDraw)
	}
	size = min(size, wanted)

	s.refit()
	s.followUp(float64(left)/3, false)
	plots := s.plots(min(size, left))
	if s.onPlots != nil {
		s.onPlots(plots)
	}
	if s.sweeping = s.shouldSweep(plots, left, wanted); s.sweeping {
		s.replanAt = s.queries + s.sweepStretch(left)
		s.dropPasses()
		return true
	}
	// The size depends on the budget only in the last pass, so a larger budget repeats the passes before it.
	free := left - len(s.queue)
	draws, end := float64(size)/perDraw, s.queries+len(s.queue)+int(float64(size)/perDraw)
	if s.lastPass = float64(free) < 1.5*float64(size); s.lastPass {
		draws, end = max(float64(free)-1, 1)/perDraw, s.queries+left
	}
	s.beginPass(plots, draws, end)
	return true
}

// finish follows up the open draws, once all their answers are in.
func (s *Survey) finish(left int, perDraw float64) bool {
	if len(s.flying) > 0 {
		return false
	}
	if len(s.open) == 0 {
		// If nearly every plot was certain, enough can be left to finish the region.
		again := s.lastPass && left > s.queries/10
		if again {
			s.lastPass, s.passes[len(s.passes)-1].end = false, s.queries
		}
		return again
	}
	s.followUp(max(float64(left)/perDraw-0.5, 0.5), s.lastPass)
	return true
}

// conclude stands the forecast in for a pass, if the budget allowed none.
func (s *Survey) conclude() {
	if s.Covered() || len(s.passes) > 0 {
		return
	}
	s.refit()
	p := pass{start: s.queries, end: s.queries, seen: s.records}
	for _, plot := range s.plots(1) {
		p.unseen += plot.count
		p.doubt += plot.doubt()
	}
	p.variance = p.doubt * p.doubt
	s.passes = append(s.passes, p)
}

// queriesWanted returns about how many more queries the precision asks for.
func (s *Survey) queriesWanted() int {
	// An interval from fewer queries is too unsteady to stop on.
	const fewest = 100
	if s.Excess == nil || len(s.passes) == 0 {
		return math.MaxInt32
	}
	if s.queries < fewest {
		return max(fewest-s.queries, smallestPass)
	}
	tally := s.Tally()
	excess := s.Excess(tally) * math.Sqrt(max(tally.steadiness(), 1))
	if excess <= 1 {
		return 0
	}
	return max(int(min(tally.QueriesToShrink(excess*1.03), math.MaxInt32))-s.queries, s.queries/12)
}

func (s *Survey) shouldSweep(plots []plot, left, wanted int) bool {
	cost := s.sweepCost(plots)
	if s.Crawl && left > s.reserve(left) {
		return true
	}
	if s.sweeping {
		return cost < float64(left)
	}
	if cost > float64(wanted) || 1.15*cost > float64(left) {
		return false
	}
	unseen := 0.0
	for i := range plots {
		unseen += plots[i].count
	}
	// Sampling goes on while it can, so that runs with different budgets share their first calls.
	return s.Crawl || unseen < float64(s.records) || cost < 30 || s.queries > 50 && 1.5*cost > float64(left)
}

// reserve is the part of a crawl's budget kept for estimating what it cannot reach.
func (s *Survey) reserve(left int) int { return (s.queries + left) / 5 }

// sweepStretch returns how many queries a sweep may make before it must check again that it can finish.
func (s *Survey) sweepStretch(left int) int {
	if s.Crawl && left > s.reserve(left) {
		return left - s.reserve(left)
	}
	return max(left/3, 1)
}
