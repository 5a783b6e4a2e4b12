package bptree

import (
	"math"

	"github.com/nearcount/nearcount/internal/stats"
	"github.com/nearcount/nearcount/sampling"
)

// estimates returns what the sampled rows say of the tree.
func (s *sampler) estimates(complete bool) []sampling.Estimate {
	estimates := make([]sampling.Estimate, len(s.set.Measures()))
	for m, measure := range s.set.Measures() {
		if measure.Kind.IsQuantile() {
			estimates[m] = s.quantile(m, measure, complete)
		} else {
			estimates[m] = s.estimate(measure, func(row int) sampling.Term { return s.values[row][m] }, complete)
		}
	}
	return estimates
}

// estimate gives a total or a ratio. A uniform walk learns the count from its
// acceptance rate, so a total has that error beside the rows' spread.
func (s *sampler) estimate(measure sampling.Measure, termOf func(row int) sampling.Term, complete bool) sampling.Estimate {
	n := float64(len(s.rows))
	unseen, countError, distinct := 1.0, 0.0, 0.0
	if !s.options.Replace && s.options.Walk != RandomPath {
		unseen, distinct = 1-s.chances.atLeastOnce, n
	}
	if s.options.Walk != Weighted && s.options.Walk != RandomPath {
		// Attempts are negative binomial. Two rejections are added, lest a run with none look exact.
		countError = unseen * (1 - n/float64(s.attempts+2)) / n
	}

	var sum sampling.Term
	counted := 0.0
	for i := range s.rows {
		sum = add(sum, termOf(i), s.weight(i, measure))
		counted += termOf(i).Base
	}
	if complete {
		return exact(measure, sum)
	}
	ratio := stats.Ratio{Sum: sum.Value, Base: sum.Base}
	squares, size := 0.0, n
	for i := range s.rows {
		term := add(sampling.Term{}, termOf(i), s.weight(i, measure))
		residual := term.Value - sum.Value/n
		if isRatio(measure) {
			residual, size = ratio.Residual(term.Value, term.Base), counted
		}
		squares += residual * residual
	}
	e := sampling.Estimate{Name: measure.Name, Value: figure(measure, sum)}
	variance := unseen * squares * size / (size - 1)
	if !isRatio(measure) {
		variance += countError * e.Value * e.Value
	}
	e.StdErr = math.Sqrt(variance)
	quantile := stats.Quantile(s.confidence, size-1)
	switch measure.Kind {
	case sampling.Count:
		e.Low, e.High = stats.Log(e.Value, e.StdErr, quantile, distinct)
	case sampling.Share:
		e.Low, e.High = stats.Share(e.Value, e.StdErr, quantile, size)
	default:
		e.Low, e.High = stats.Symmetric(e.Value, e.StdErr, quantile)
	}
	return e
}

// weight lets the random path give means, biased as they are, though it can give no total.
func (s *sampler) weight(i int, measure sampling.Measure) float64 {
	if s.options.Walk == RandomPath && isRatio(measure) {
		return 1
	}
	return s.rows[i].Weight
}
