package estimator

import (
	"math"

	"github.com/nearcount/nearcount/internal/interval"
	"github.com/nearcount/nearcount/internal/measure"
	"github.com/nearcount/nearcount/internal/tiling"
	"github.com/nearcount/nearcount/sampling"
)

// A summary turns a survey's weights into estimates with intervals.
type summary struct {
	book       *ledger
	tally      *tiling.Tally
	confidence float64
	lowerBound bool
}

func (r *run) summary(book *ledger, tally *tiling.Tally) *summary {
	return &summary{book: book, tally: tally, confidence: r.options.Confidence}
}

// estimates returns every measure over some of the matching records.
func (s *summary) estimates(records []int32) []sampling.Estimate {
	measures := s.book.measures.Measures()
	estimates := make([]sampling.Estimate, len(measures))
	for i, m := range measures {
		term := func(record int32) measure.Term { return s.book.term(record, i) }
		if m.Kind == measure.Count || m.Kind == measure.Sum {
			estimates[i] = s.total(records, term)
		} else {
			estimates[i] = s.ratio(records, term, m.Kind == measure.Share)
		}
		estimates[i].Name = m.Name
	}
	return estimates
}

func (s *summary) census(value float64) sampling.Estimate {
	return sampling.Estimate{Value: value, Low: value, High: value, Exact: !s.lowerBound}
}

func (s *summary) total(records []int32, term func(int32) measure.Term) (e sampling.Estimate) {
	seen, signed := 0.0, false
	for _, record := range records {
		value := term(record).Value
		e.Value += s.tally.Weights[record] * value
		seen, signed = seen+value, signed || value < 0
	}
	if s.tally.Exact {
		e = s.census(e.Value)
	} else {
		spread := s.tally.Spread(records, func(record int32) float64 { return term(record).Value })
		quantile := interval.Quantile(s.confidence, spread.Freedom)
		if e.StdErr = math.Sqrt(spread.Variance); signed {
			e.Low, e.High = interval.Symmetric(e.Value, e.StdErr, quantile)
		} else {
			// A group's weights can sum to less than the records seen in it, which is known to be too low.
			e.Value = max(e.Value, seen)
			e.Low, e.High = interval.Log(e.Value, e.StdErr, quantile, seen)
		}
	}
	if s.lowerBound {
		if e.High = math.Inf(1); signed {
			e.Low = math.Inf(-1)
		}
	}
	return e
}

func (s *summary) ratio(records []int32, term func(int32) measure.Term, share bool) (e sampling.Estimate) {
	var sum, base, baseSquares float64
	for _, record := range records {
		t, weight := term(record), s.tally.Weights[record]
		sum, base, baseSquares = sum+weight*t.Value, base+weight*t.Base, baseSquares+weight*weight*t.Base
	}
	if base == 0 {
		return sampling.Estimate{Value: math.NaN(), StdErr: math.NaN(), Low: math.Inf(-1), High: math.Inf(1)}
	}
	if e.Value = sum / base; s.tally.Exact {
		return s.census(e.Value)
	}
	spread := s.tally.Spread(records, func(record int32) float64 {
		t := term(record)
		return (t.Value - e.Value*t.Base) / base
	})
	e.StdErr = math.Sqrt(spread.Variance)
	quantile := interval.Quantile(s.confidence, spread.Freedom)
	if share {
		e.Low, e.High = interval.Share(e.Value, e.StdErr, quantile, base*base/baseSquares)
	} else {
		e.Low, e.High = interval.Symmetric(e.Value, e.StdErr, quantile)
	}
	return e
}
