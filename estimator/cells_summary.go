package estimator

import (
	"math"

	"github.com/nearcount/nearcount/internal/measure"
	"github.com/nearcount/nearcount/internal/stats"
	"github.com/nearcount/nearcount/sampling"
)

// A drawTerm is what one cell adds to a measure each time that it is drawn.
type drawTerm struct {
	measure.Term
	hits float64
}

// drawTerms returns one measure over some of the matching records: by cell and weighted, and as a plain sum.
func (s *cellSample) drawTerms(records []int32, termOf func(int32) measure.Term) (terms []drawTerm, seen measure.Term, signed bool) {
	positions := map[*drawnCell]int{}
	for _, record := range records {
		term := termOf(record)
		seen.Value, seen.Base, signed = seen.Value+term.Value, seen.Base+term.Base, signed || term.Value < 0
		for _, cell := range s.cellsOf[record] {
			i, known := positions[cell]
			if !known {
				i = len(terms)
				positions[cell], terms = i, append(terms, drawTerm{hits: float64(cell.hits)})
			}
			terms[i].Value += cell.weight * term.Value
			terms[i].Base += cell.weight * term.Base
		}
	}
	return terms, seen, signed
}

// estimates returns every measure over some of the matching records.
func (s *cellSample) estimates(records []int32, d doubts) []sampling.Estimate {
	measures := s.measures.Measures()
	estimates := make([]sampling.Estimate, len(measures))
	for i, m := range measures {
		term := func(record int32) measure.Term { return s.book.term(record, i) }
		terms, seen, signed := s.drawTerms(records, term)
		e := unknownEstimate()
		switch {
		case m.Kind.IsQuantile():
			e = s.percentile(records, term, m.Kind.Level())
		case s.census && isTotal(m):
			e = exactEstimate(seen.Value)
		case s.census && seen.Base > 0:
			e = exactEstimate(seen.Value / seen.Base)
		case !isTotal(m):
			e = ratioOfDraws(terms, s.options.Confidence, m.Kind == measure.Share)
		default:
			if s.finder != nil && s.draws > 0 {
				e = totalOfDraws(terms, float64(s.draws), s.options.Confidence, signed)
			}
			if s.blind {
				seen.Value = 0
			}
			if d.lowerBound && !signed {
				e.Low = 0 // A lower bound is a promise, so it rests on nothing but the records seen.
			}
			e = boundTotal(e, seen.Value, signed, d.lowerBound || d.dense != "")
		}
		e.Name = m.Name
		estimates[i] = e
	}
	return estimates
}

func unknownEstimate() sampling.Estimate {
	return sampling.Estimate{Value: math.NaN(), StdErr: math.NaN(), Low: math.Inf(-1), High: math.Inf(1)}
}

// unboundedRatio is a mean or a share whose error is not known.
func unboundedRatio(ratio stats.Ratio, share bool) sampling.Estimate {
	e := unknownEstimate()
	e.Value = ratio.Value()
	if share {
		e.Low, e.High = 0, 1
	}
	return e
}

func exactEstimate(value float64) sampling.Estimate {
	return sampling.Estimate{Value: value, Low: value, High: value, Exact: true}
}

// totalOfDraws is the mean of n draws, of which those not among the terms are 0.
func totalOfDraws(terms []drawTerm, n, confidence float64, signed bool) sampling.Estimate {
	e, telling := unknownEstimate(), 0.0
	e.Value = 0
	for _, t := range terms {
		if t.Value != 0 {
			e.Value, telling = e.Value+t.hits*t.Value/n, telling+t.hits
		}
	}
	if telling < 2 {
		return e
	}
	squares := (n - telling) * e.Value * e.Value
	for _, t := range terms {
		if t.Value != 0 {
			squares += t.hits * (t.Value - e.Value) * (t.Value - e.Value)
		}
	}
	e.StdErr = math.Sqrt(squares / (n * (n - 1)))
	if quantile := stats.Quantile(confidence, telling-1); signed {
		e.Low, e.High = stats.Symmetric(e.Value, e.StdErr, quantile)
	} else {
		e.Low, e.High = stats.Log(e.Value, e.StdErr, quantile, 0)
	}
	return e
}

// boundTotal fits a total's interval to what has been seen, and opens it if records are known to have been missed.
// The value stays as it is, even below what has been seen: raising it would bias runs that see nearly everything.
func boundTotal(e sampling.Estimate, seen float64, signed, open bool) sampling.Estimate {
	if open {
		e.High = math.Inf(1)
	}
	if signed {
		if open {
			e.Low = math.Inf(-1)
		}
		return e
	}
	if e.Low, e.High = max(e.Low, seen), max(e.High, seen); e.Low > e.Value {
		e.Low = e.Value
	}
	return e
}

// ratioOfDraws uses the jackknife's variance, since one draw can outweigh the rest.
func ratioOfDraws(terms []drawTerm, confidence float64, share bool) sampling.Estimate {
	var ratio stats.Ratio
	telling := 0.0
	for _, t := range terms {
		if t.Base > 0 {
			ratio.AddTimes(t.hits, t.Value, t.Base)
			telling += t.hits
		}
	}
	e := unboundedRatio(ratio, share)
	if telling < 2 {
		return e
	}
	squares := 0.0
	for _, t := range terms {
		shift := ratio.Influence(t.Value, t.Base)
		squares += t.hits * shift * shift
	}
	e.StdErr = math.Sqrt(squares * (telling - 1) / telling)
	effective := ratio.EffectiveSize()
	e.Low, e.High = ratio.Interval(share, e.StdErr, stats.Quantile(confidence, max(effective-1, 1)), effective)
	return e
}

// minDrawsToStop keeps a lucky start from meeting Options.Precision.
const minDrawsToStop = 50

func (s *cellSample) preciseEnough() bool {
	return s.options.Precision > 0 && s.spread().telling >= minDrawsToStop &&
		s.excess(s.estimates(s.book.matching, doubts{})) <= 1 && !s.doubts().unsettled()
}

// excess returns how many times wider than Options.Precision the widest interval is.
func (s *cellSample) excess(estimates []sampling.Estimate) float64 {
	measures := s.measures.Measures()
	if s.finder == nil {
		// The naive method gives no totals, which come first.
		totals := 1 + len(s.options.Sum)
		measures, estimates = measures[totals:], estimates[totals:]
	}
	return widestOverPrecision(measures, estimates, s.options.Precision)
}

// widestOverPrecision compares half-widths with a precision: in points for a share, and relative for all else.
func widestOverPrecision(measures []measure.Measure, estimates []sampling.Estimate, precision float64) (excess float64) {
	for i, e := range estimates {
		half := (e.High - e.Low) / 2
		if measures[i].Kind != measure.Share && half > 0 {
			half /= math.Abs(e.Value)
		}
		if math.IsNaN(half) {
			return math.Inf(1)
		}
		excess = max(excess, half/precision)
	}
	return excess
}
