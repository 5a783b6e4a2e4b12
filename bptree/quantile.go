package bptree

import (
	"github.com/nearcount/nearcount/internal/stats"
	"github.com/nearcount/nearcount/sampling"
)

// findQuantile inverts the intervals of the shares of rows up to each value.
func (s *survey) findQuantile(m int, measure sampling.Measure, census bool) finding {
	var all []stats.Weighted
	for _, d := range s.draws {
		all = append(all, d.values[m]...)
	}
	share, bases := sampling.Measure{Kind: sampling.Share}, s.series(func(d *draw) float64 { return d.sums[m].Base })
	e := stats.SampleQuantile(all, measure.Kind.Level(), s.confidence, func(cut float64) stats.Figure {
		if census {
			return stats.Figure{Exact: true}
		}
		upTo := s.series(func(d *draw) (weight float64) {
			for _, v := range d.values[m] {
				if v.Value <= cut {
					weight += v.Weight
				}
			}
			return weight
		})
		return stats.Figure(s.findRatio(share, upTo, bases).Estimate)
	})
	e.Name = measure.Name
	_, hits := lump(bases)
	return finding{Estimate: sampling.Estimate(e), hits: hits}
}

// quantile is the same for a sample of rows.
func (s *sampler) quantile(m int, measure sampling.Measure, complete bool) sampling.Estimate {
	share := sampling.Measure{Kind: sampling.Share}
	values := make([]stats.Weighted, len(s.rows))
	for i, terms := range s.values {
		values[i] = stats.Weighted{Value: terms[m].Value, Weight: terms[m].Base * s.weight(i, share)}
	}
	e := stats.SampleQuantile(values, measure.Kind.Level(), s.confidence, func(cut float64) stats.Figure {
		return stats.Figure(s.estimate(share, func(row int) sampling.Term { return s.values[row][m].UpTo(cut) }, complete))
	})
	e.Name = measure.Name
	return sampling.Estimate(e)
}
