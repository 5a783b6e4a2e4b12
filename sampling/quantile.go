package sampling

import "github.com/nearcount/nearcount/internal/stats"

// quantile inverts the design's own intervals for the shares of rows up to each value.
func (f *frame) quantile(m Measure, term func(row int) Term, confidence float64) judged {
	var values []stats.Weighted
	for i, weight := range f.weights {
		if t := term(i); t.Base > 0 {
			values = append(values, stats.Weighted{Value: t.Value, Weight: weight})
		}
	}
	e := stats.SampleQuantile(values, m.Kind.Level(), confidence, func(cut float64) stats.Figure {
		upTo := func(row int) Term { return term(row).UpTo(cut) }
		return stats.Figure(f.estimate(Measure{Kind: Share}, upTo, false, confidence).Estimate)
	})
	e.Name = m.Name
	return judged{Estimate: Estimate(e), isQuantile: true}
}
