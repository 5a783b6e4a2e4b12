package tiling

import (
	"iter"

	"github.com/paulmach/orb"
)

// QueriesToCover returns about how many queries in all would cover the region.
func (s *Survey) QueriesToCover() float64 {
	return float64(s.queries) + s.sweepCost(s.plots(max(s.queries/8, 16)))
}

// Groping reports whether the service's radius has kept most answers from seeing
// their surroundings, with no prior that shows where the records are.
func (s *Survey) Groping() bool {
	short := 0
	for _, d := range s.discs.all {
		if !d.full {
			short++
		}
	}
	return 2*short > len(s.discs.all) && s.mix.gain < 0.05
}

// Open yields boxes that together hold all the ground not proved covered.
func (s *Survey) Open() iter.Seq[orb.Bound] {
	return func(yield func(orb.Bound) bool) {
		for _, t := range s.root.leaves(nil) {
			for _, bound := range t.cutAtAntimeridian() {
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
		for _, d := range t.survey.draws {
			if t.shares == nil || d.parent != nil {
				continue
			}
			for _, bound := range d.bounds.cutAtAntimeridian() {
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
	s, clusters := t.survey, make([]int, len(t.Weights))
	if t.shares == nil {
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

func (b box) cutAtAntimeridian() []orb.Bound {
	switch {
	case b.east <= 180:
		return []orb.Bound{b.bound()}
	case b.west >= 180:
		return []orb.Bound{box{b.west - 360, b.south, b.east - 360, b.north}.bound()}
	}
	return []orb.Bound{box{b.west, b.south, 180, b.north}.bound(), box{-180, b.south, b.east - 360, b.north}.bound()}
}
