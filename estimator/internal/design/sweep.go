package design

import (
	"math"

	"github.com/nearcount/nearcount/estimator/internal/cover"
	"github.com/nearcount/nearcount/estimator/internal/forecast"
	"github.com/nearcount/nearcount/estimator/internal/tuning"
)

// nextInSweep places the next query of a crawl. It takes the southernmost open spot, which is always
// a corner between discs. It returns false if all open ground lies near queries that are under way.
func (s *Survey) nextInSweep() (query, bool) {
	tree := s.model.Tree
	for {
		t := tree.Root.Lowest(s.isClear)
		if t == nil {
			return query{}, false
		}
		s.model.Look(t)
		if t.Size() > max(t.Data.Reach(), cover.Finest) {
			tree.Split(t)
			tree.Regather(t)
			continue
		}
		// A query on the spot itself cannot fail to cover it, so every crawl ends.
		if s.tries[t.Box] == tuning.CornerTries {
			s.tries[t.Box]--
			return s.newQuery(target{t.Corner(), t.Data.Reach()}), true
		}
		s.tries[t.Box]++
		return s.newQuery(s.aim.atCorner(t)), true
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
	return true
}

// sweepCost forecasts the queries that would cover the plots.
func (s *Survey) sweepCost(plots []plot) (queries float64) {
	const overlap = tuning.CrawlOverlap
	k, unseen := float64(s.Limits.K), 0.0
	for i := range plots {
		p := &plots[i]
		queries += max(overlap*p.area/float64(math.Pi*p.reach*p.reach), overlap*p.count/k, tuning.PerScrap)
		unseen += p.count
	}
	// The draws allow for towns that the forecast knows nothing of.
	if len(s.sample.passes) > 0 {
		queries += overlap * max(s.Tally().Total-float64(s.sample.records)-unseen, 0) / k
	}
	return queries
}
