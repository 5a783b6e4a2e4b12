package design

import (
	"math"
	"slices"

	"github.com/nearcount/nearcount/estimator/internal/cover"
	"github.com/nearcount/nearcount/estimator/internal/tuning"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
)

// schedule is the state from which next decides what to do.
type schedule struct {
	sweeping bool
	// replanAt is the query at which a sweep next checks that it can finish, and refitAt the one at which it next refits.
	replanAt, refitAt int
	// lookAgainAt is the number of answers that a sweep waits for, once it has found no free corner.
	lookAgainAt int
	// tries counts a sweep's queries at each leaf.
	tries map[cover.Box]int
	// lastPass is true once the pass that is to use up the budget has begun.
	lastPass bool
	// leads are places where an answer has met a peak, and no query has yet gone on.
	leads []lead
	// firstDraws and laterDraws count the queries spent on a pass's plots and on what those left open.
	firstDraws, laterDraws int
}

// next returns the next query, or false if there is none until another answer has come.
func (s *Survey) next(left int) (query, bool) {
	if q, ok := s.search.scout(s.queries, left); ok {
		return q, true
	}
	if s.Covered() {
		return query{}, false
	}
	if len(s.flying) > 0 && s.sample.rounds == 0 && !s.sweeping { // The scouts are still out.
		return query{}, false
	}
	if q, ok := s.nextClimb(left); ok {
		return q, true
	}
	for {
		if q, ok := s.nextDraw(); ok {
			return q, true
		}
		if s.sweeping && s.queries < s.replanAt {
			if s.queries >= s.refitAt {
				s.refit()
			}
			return s.nextInSweep()
		}
		// If all open ground lay in queries under way, pass after pass would only share them.
		if slices.ContainsFunc(s.flying, func(q query) bool { return q.shared }) || !s.plan(left) {
			return query{}, false
		}
	}
}

func (s *Survey) nextDraw() (query, bool) {
	for {
		d, leaves := s.sample.nextDraw()
		if d == nil {
			return query{}, false
		}
		a := aimAtDraw(s.model, d, leaves, s.Limits.K)
		// The draws of two passes can share ground, and a disc or a box that is under way serves both.
		if i := slices.IndexFunc(s.flying, func(q query) bool { return q.Form != oracle.Point && q.Contains(sphere.Point(a.spot)) }); i >= 0 {
			s.flying[i].draws, s.flying[i].shared = append(s.flying[i].draws, d), true
			continue
		}
		q, ok := s.search.place(a)
		if !ok {
			d.settled = true
			continue
		}
		if d.parent == nil {
			s.firstDraws++
		} else {
			s.laterDraws++
		}
		q.draws = []*draw{d}
		return q, true
	}
}

func (s *Survey) refit() {
	s.model.Refit(s.queries)
	s.refitAt = s.queries + max(s.queries/tuning.RefitGrowth, tuning.LeastRefit)
}

// plan queues more draws or starts a sweep. It returns false if there is nothing to do for now.
func (s *Survey) plan(left int) bool {
	if s.Covered() {
		return false
	}
	perDraw := 1 + tuning.FollowUpLag*float64(s.laterDraws+tuning.StartFollowUps)/float64(s.firstDraws+tuning.StartDraws)
	if s.lastPass {
		return s.finish(left, perDraw)
	}
	wanted := s.queriesWanted()
	if wanted == 0 {
		return s.finish(left, perDraw)
	}
	size := min(max(int(s.model.Search.PassGrowth*float64(s.queries)), tuning.SmallestPass), wanted)

	s.refit()
	followed := s.sample.followUp(s.queries, float64(left)/tuning.FollowUpRounds, false)
	plots := plotsOf(s.model, min(size, left))
	if s.Watch != nil {
		s.Watch(s.model, s.queries, s.sample.weightsOf(followed))
	}
	s.sweeping = s.shouldSweep(plots, left, wanted)
	if s.sweeping {
		s.replanAt = s.queries + s.sweepStretch(left)
		s.sample.dropPasses()
		return true
	}
	// The size depends on the budget only in the last pass, so a larger budget repeats the passes before it.
	queued := len(s.sample.queue)
	free := left - queued
	draws, end := float64(size)/perDraw, s.queries+queued+int(float64(size)/perDraw)
	s.lastPass = float64(free) < tuning.LastPassStretch*float64(size)
	if s.lastPass {
		draws, end = max(float64(free)-1, 1)/perDraw, s.queries+left
	}
	p := pass{start: s.queries, end: end, horizon: int(float64(s.queries+left) * (1 - s.model.Search.Tail))}
	if s.model.Search.ShareBySize && !s.lastPass {
		p.end, p.horizon = s.queries+size, p.horizon-queued
	}
	s.sample.beginPass(plots, draws, p)
	return true
}

// finish follows up the open draws, once all their answers are in.
func (s *Survey) finish(left int, perDraw float64) bool {
	if len(s.flying) > 0 {
		return false
	}
	if len(s.sample.open) == 0 {
		// If nearly every plot was certain, enough can be left to finish the region.
		again := s.lastPass && left > s.queries/tuning.SpareShare
		if again {
			s.lastPass, s.sample.passes[len(s.sample.passes)-1].end = false, s.queries
		}
		return again
	}
	// Half a query less allows for the sample rounding up.
	s.sample.followUp(s.queries, max(float64(left)/perDraw-0.5, 0.5), s.lastPass)
	return true
}

// conclude stands the forecast in for a pass, if the budget allowed none.
func (s *Survey) conclude() {
	if !s.Covered() && len(s.sample.passes) == 0 {
		s.refit()
		s.sample.standIn(s.queries)
	}
}

// queriesWanted returns about how many more queries the precision asks for.
func (s *Survey) queriesWanted() int {
	if s.Excess == nil || len(s.sample.passes) == 0 {
		return math.MaxInt32
	}
	if s.queries < tuning.FewestToStop {
		return max(tuning.FewestToStop-s.queries, tuning.SmallestPass)
	}
	tally := s.tallySoFar()
	excess := s.Excess(tally) * math.Sqrt(max(tally.steadiness(), 1))
	if excess <= 1 {
		return 0
	}
	return max(int(min(tally.QueriesToShrink(excess*tuning.PrecisionAim), math.MaxInt32))-s.queries, s.queries/tuning.PrecisionStep)
}

func (s *Survey) shouldSweep(plots []plot, left, wanted int) bool {
	cost := s.sweepCost(plots)
	if s.Crawl && left > s.reserve(left) {
		return true
	}
	if s.sweeping {
		return cost < float64(left)
	}
	if cost > float64(wanted) || tuning.CrawlMargin*cost > float64(left) {
		return false
	}
	unseen := 0.0
	for i := range plots {
		unseen += plots[i].count
	}
	urgent := s.queries > tuning.CrawlPatience && tuning.CrawlUrgency*cost > float64(left)
	return s.Crawl || unseen < float64(s.sample.records) || cost < tuning.CheapCrawl || urgent
}

// reserve is the part of a crawl's budget kept for estimating what it cannot reach.
func (s *Survey) reserve(left int) int { return (s.queries + left) / tuning.CrawlReserve }

// sweepStretch returns how many queries a sweep may make before it must check again that it can finish.
func (s *Survey) sweepStretch(left int) int {
	if s.Crawl && left > s.reserve(left) {
		return left - s.reserve(left)
	}
	return max(left/tuning.CrawlChecks, 1)
}
