package design

import (
	"math"

	"github.com/nearcount/nearcount/estimator/internal/cover"
	"github.com/nearcount/nearcount/estimator/internal/forecast"
	"github.com/nearcount/nearcount/estimator/internal/tuning"
	"github.com/nearcount/nearcount/internal/geo/sphere"
)

// nextInSweep places the next query of a crawl. It takes the southernmost open spot, which is always
// a corner between discs. It returns false if all open ground lies near queries that are under way.
func (s *Survey) nextInSweep() (query, bool) {
	tree := s.model.Tree
	if s.queries-len(s.flying) < s.lookAgainAt && len(s.flying) > 0 {
		return query{}, false
	}
	for {
		t := tree.Lowest(s.isClear, len(s.flying) < tuning.FewestFlying)
		if t == nil {
			s.lookAgainAt = s.queries - len(s.flying) + int(s.model.Search.Pause*float64(len(s.flying)))
			return query{}, false
		}
		s.model.Look(t)
		if t.Size() > max(t.Data.Reach(), cover.Finest) {
			tree.Split(t)
			tree.Regather(t)
			continue
		}
		a := aimAtCorner(s.model, t, s.Limits.K)
		a.stubborn = s.tries[t.Box] == tuning.CornerTries
		if a.stubborn {
			s.tries[t.Box]--
		} else {
			s.tries[t.Box]++
		}
		q, ok := s.search.place(a)
		if !ok {
			continue
		}
		if t.Round() >= tuning.MostPutOff || 1-q.stale >= tuning.LeastYield*math.Pow(tuning.YieldFall, float64(t.Round())) {
			return q, true
		}
		delete(s.tries, t.Box)
		tree.PutOff(t, cover.CircleRound(sphere.Point(a.at), sphere.Chord(tuning.PutOffRange)*a.reach))
	}
}

// isClear reports whether a leaf's corner is clear of the queries under way.
func (s *Survey) isClear(t *forecast.Tile) bool {
	corner := t.Corner()
	for i := range s.flying {
		if s.flying[i].clearance.Holds(corner) {
			return false
		}
	}
	// A query that is started in the open would leave scraps all round it, so it waits for an edge to build on.
	return len(s.flying) == 0 || !s.model.Tree.OpenBelow(t)
}

// sweepCost forecasts the queries that would cover the plots.
func (s *Survey) sweepCost(plots []plot) (queries float64) {
	cost, k, unseen := s.model.Search.CrawlCost, float64(s.Limits.K), 0.0
	for i := range plots {
		p := &plots[i]
		overlap := cost
		if p.reach > tuning.NearLimit*s.model.Radius {
			overlap = tuning.LimitOverlap
		}
		queries += max(overlap*p.area/float64(math.Pi*p.reach*p.reach), cost*p.count/k, tuning.PerScrap)
		unseen += p.count
	}
	// The draws allow for towns that the forecast knows nothing of.
	if len(s.sample.passes) > 0 {
		queries += cost * max(s.tallySoFar().Total-float64(s.sample.records)-unseen, 0) / k
	}
	return queries
}
