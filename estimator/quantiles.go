package estimator

import (
	"github.com/nearcount/nearcount/internal/measure"
	"github.com/nearcount/nearcount/internal/stats"
	"github.com/nearcount/nearcount/sampling"
)

// percentile estimates a median or another quantile over some of the matching records.
func (s *summary) percentile(records []int32, term func(int32) measure.Term, level float64) sampling.Estimate {
	var values []stats.Weighted
	for _, record := range records {
		if t := term(record); t.Base > 0 {
			values = append(values, stats.Weighted{Value: t.Value, Weight: s.tally.Weights[record]})
		}
	}
	// At the true quantile, the share up to it is the level.
	all := extent{meanSize: level, variance: level * (1 - level)}
	return sampling.Estimate(stats.SampleQuantile(values, level, s.confidence, func(cut float64) stats.Figure {
		upTo := func(record int32) measure.Term { return term(record).UpTo(cut) }
		return stats.Figure(s.ratio(records, upTo, all, true))
	}))
}

// percentile is the same for a sample of cells.
func (s *cellSample) percentile(records []int32, term func(int32) measure.Term, level float64) sampling.Estimate {
	var values []stats.Weighted
	for _, record := range records {
		weight := 0.0
		for _, cell := range s.cellsOf[record] {
			weight += cell.weight * float64(cell.hits)
		}
		if s.census {
			weight = 1
		}
		values = append(values, stats.Weighted{Value: term(record).Value, Weight: weight * term(record).Base})
	}
	return sampling.Estimate(stats.SampleQuantile(values, level, s.options.Confidence, func(cut float64) stats.Figure {
		terms, seen, _ := s.drawTerms(records, func(record int32) measure.Term { return term(record).UpTo(cut) })
		if s.census {
			return stats.Figure(exactEstimate(seen.Value / seen.Base))
		}
		return stats.Figure(ratioOfDraws(terms, s.options.Confidence, true))
	}))
}
