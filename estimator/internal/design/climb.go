package design

import (
	"slices"

	"github.com/nearcount/nearcount/estimator/internal/cover"
	"github.com/nearcount/nearcount/estimator/internal/forecast"
	"github.com/nearcount/nearcount/estimator/internal/tuning"
)

// A lead is a place where an answer has met a peak, with the draw that led there.
type lead struct {
	cover.Circle
	draw *draw
}

// noteLead keeps the place where the latest answer met a peak, if it did.
func (s *Survey) noteLead(q query) {
	led := q.climbsFrom
	if len(q.draws) > 0 {
		led = q.draws[0]
	}
	if foot, steep := s.model.Steep(); led != nil && (steep || q.climbsFrom != nil) && foot.Radius > 0 {
		s.leads = append(s.leads, lead{foot, led})
	}
}

// nextClimb asks about the most doubtful spot near a lead, if the ground there is worth a query. Each step towards a summit depends on the
// one before, so at one step a pass the run would end first. A climb is no draw. It teaches the forecast, and its records are credited like any others.
func (s *Survey) nextClimb(left int) (query, bool) {
	// Draws that the budget does not reach count as their forecast, which is a bias.
	if left <= len(s.sample.queue)+tuning.ClimbReserve+len(s.sample.open)/tuning.OpenPerReserve {
		return query{}, false
	}
	for len(s.leads) > 0 && len(s.sample.passes) > 0 {
		l := s.leads[0]
		s.leads = s.leads[1:]
		t := s.steepestNear(l)
		if t == nil || slices.ContainsFunc(s.flying, func(q query) bool { return q.clearance.Holds(t.Data.Anchor) && q.reach < 2*t.Data.Reach() }) {
			continue
		}
		leaves := []*forecast.Tile{t}
		if q, ok := s.search.place(aimAtDraw(s.model, &draw{tiles: leaves, bounds: t.Box}, leaves, s.Limits.K)); ok {
			q.climbsFrom = l.draw
			s.laterDraws++
			return q, true
		}
	}
	return query{}, false
}

// steepestNear returns the leaf near a lead that has most doubt for one answer to settle, or nil if all of them together have less than the pass's threshold.
func (s *Survey) steepestNear(l lead) (steepest *forecast.Tile) {
	least := tuning.ClimbDoubt * s.sample.passes[len(s.sample.passes)-1].threshold
	doubt, most := 0.0, 0.0
	s.model.Tree.Walk(s.model.Tree.Root, func(t *forecast.Tile) bool {
		if !l.Touches(t.Box) {
			return false
		}
		if !t.IsLeaf() || t.Size() > max(l.Radius, cover.Finest) {
			return true
		}
		// Ground outside the draw matters only to later passes.
		weight := 1.0
		if l.draw.holds(t) {
			weight = max(tuning.HeldWeight*l.draw.weight, 1)
		} else if s.lastPass {
			return false
		}
		s.model.Look(t)
		if weight*t.Data.Doubt() > least/tuning.ClimbParts && oversize(s.model, t) {
			return true
		}
		doubt += weight * t.Data.Doubt()
		if gain := weight * t.Data.Doubt() / max(t.Data.Area()/t.Data.Reach().Squared(), 1); gain > most {
			steepest, most = t, gain
		}
		return false
	})
	if doubt < least {
		return nil
	}
	return steepest
}
