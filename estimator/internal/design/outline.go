package design

import (
	"iter"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/estimator/internal/tuning"
)

// QueriesToCover returns about how many queries in all would cover the region.
func (s *Survey) QueriesToCover() float64 {
	return float64(s.queries) + s.sweepCost(plotsOf(s.model, max(s.queries/tuning.CostPlots, tuning.SmallestPass)))
}

// CrawlCost is about how many queries a crawl of this kind of search takes for every k records.
func (s *Survey) CrawlCost() float64 { return s.model.Search.CrawlCost }

// Groping reports whether the service's radius has kept most answers from seeing
// their surroundings, with no prior that shows where the records are.
func (s *Survey) Groping() bool { return s.model.Groping() }

// Peaked reports whether the answers have met a steep peak that the prior does not explain.
func (s *Survey) Peaked() bool { return s.model.Peaked() }

// Open yields boxes that together hold all the ground not proved covered.
func (s *Survey) Open() iter.Seq[orb.Bound] {
	return func(yield func(orb.Bound) bool) {
		for _, t := range s.model.Tree.Root.Leaves(nil) {
			for _, bound := range t.CutAtAntimeridian() {
				if !yield(bound) {
					return
				}
			}
		}
	}
}

// Drawn yields the box round each plot that a pass drew, with its weight.
func (t *Tally) Drawn() iter.Seq2[orb.Bound, float64] {
	return func(yield func(orb.Bound, float64) bool) {
		for _, d := range t.sample.draws {
			if t.shares == nil || d.parent != nil {
				continue
			}
			for _, bound := range d.bounds.CutAtAntimeridian() {
				if !yield(bound, t.shares[d.pass]*d.weight) {
					return
				}
			}
		}
	}
}

// Clusters numbers, from 1, the plots that were left to chance. It returns for each
// record the plot that gives it most weight, or 0 if chance gave it none.
func (t *Tally) Clusters() []int {
	s, clusters := t.sample, make([]int, len(t.Weights))
	if t.shares == nil {
		return clusters
	}
	if t.projection != nil {
		for record, answer := range t.projection.answerOf {
			clusters[record] = int(answer) + 1
		}
		return clusters
	}
	numbers, last := make([]int, len(s.draws)), 0
	for i, d := range s.draws {
		if d.parent != nil {
			numbers[i] = numbers[d.parent.index]
		}
		if numbers[i] == 0 && d.chance < 1 {
			last++
			numbers[i] = last
		}
	}
	most := make([]float64, len(t.Weights))
	for _, c := range s.credits {
		if weight := t.creditWeight(c); numbers[c.draw] > 0 && weight > most[c.record] {
			clusters[c.record], most[c.record] = numbers[c.draw], weight
		}
	}
	return clusters
}
