package estimator

import (
	"math"

	"github.com/nearcount/nearcount/estimator/internal/design"
	"github.com/nearcount/nearcount/estimator/internal/tuning"
	"github.com/nearcount/nearcount/internal/measure"
	"github.com/nearcount/nearcount/internal/service/audit"
	"github.com/nearcount/nearcount/internal/stats"
	"github.com/nearcount/nearcount/sampling"
)

// A summary turns a survey's weights into estimates with intervals.
type summary struct {
	book                            *ledger
	tally                           *design.Tally
	confidence                      float64
	lowerBound, guessed, stopsEarly bool
	// evenDraws is true if every draw stands for about as many records. The more of them met a group, the less of it can have escaped.
	evenDraws bool
	// allowance is for the service's faults.
	allowance audit.Allowance
	// spread is the sampling error of a weighted total.
	spread func(records []int32, value func(int32) float64) design.Spread
	// unreached is nil unless a search by text has left ground in doubt.
	unreached *design.Unreached
	// overlap is nil unless there is a Known list.
	overlap *overlapSummary
	// extents has one for each measure.
	extents []extent
}

// An extent describes a measure's values over all the matching records seen. It stands in
// for a group's own where the draws met too few of those.
type extent struct {
	meanSize, variance float64
	signed             bool
}

func (r *run) summary(book *ledger, tally *design.Tally) *summary {
	s := &summary{book: book, tally: tally, spread: tally.Spread, confidence: r.options.Confidence, stopsEarly: r.options.Precision > 0, guessed: r.tooLittleFound(tally)}
	for i := range book.measures.Measures() {
		var n, sum, sizes, squares float64
		for _, record := range book.matching {
			t := book.term(record, i)
			n, sum, sizes, squares = n+t.Base, sum+t.Value, sizes+math.Abs(t.Value), squares+t.Value*t.Value
		}
		e := extent{meanSize: 1}
		if n > 0 {
			e = extent{meanSize: sizes / n, variance: max(squares/n-sum*sum/n/n, 0), signed: sizes > sum}
		}
		s.extents = append(s.extents, e)
	}
	return s
}

// tooLittleFound reports whether a run has no basis for an interval. Few draws
// are no fault near the end of a crawl, where few are left to make.
func (r *run) tooLittleFound(tally *design.Tally) bool {
	seen := float64(len(tally.Weights))
	return !tally.Exact && (seen < tuning.FewestRecords ||
		tally.Draws < tuning.FewestDraws && (r.answers() < tuning.FewestAnswers || tally.Total > tuning.NearlyAll*seen))
}

func isTotal(m measure.Measure) bool { return m.Kind == measure.Count || m.Kind == measure.Sum }

// estimates returns every measure over some of the matching records.
func (s *summary) estimates(records []int32) []sampling.Estimate {
	measures := s.book.measures.Measures()
	estimates := make([]sampling.Estimate, len(measures))
	for i, m := range measures {
		term := func(record int32) measure.Term { return s.book.term(record, i) }
		switch {
		case isTotal(m):
			estimates[i] = s.total(records, term, s.extents[i])
		case m.Kind.IsQuantile():
			estimates[i] = s.percentile(records, term, m.Kind.Level())
		default:
			estimates[i] = s.ratio(records, term, s.extents[i], m.Kind == measure.Share)
		}
		estimates[i].Name = m.Name
	}
	return estimates
}

func (s *summary) quantile(freedom float64) float64 {
	quantile := stats.Quantile(s.confidence, freedom)
	if s.stopsEarly {
		return tuning.StoppedWidening * quantile
	}
	return quantile
}

func (s *summary) census(value float64) sampling.Estimate {
	e := exactEstimate(value)
	e.Exact = !s.lowerBound && s.allowance == audit.Allowance{}
	return e
}

func (s *summary) total(records []int32, term func(int32) measure.Term, all extent) (e sampling.Estimate) {
	seen := 0.0
	for _, record := range records {
		value := term(record).Value
		e.Value, seen = e.Value+s.tally.Weights[record]*value, seen+value
	}
	if s.tally.Exact {
		e = s.census(e.Value)
	} else {
		spread := s.spread(records, func(record int32) float64 { return term(record).Value })
		quantile := s.quantile(spread.Freedom)
		missed := stats.Unseen(s.confidence) * s.tally.Grain * all.meanSize
		if s.evenDraws {
			missed /= 1 + spread.Hits
		}
		if e.StdErr = math.Sqrt(spread.Variance); all.signed {
			e.Low, e.High = stats.Symmetric(e.Value, e.StdErr, quantile)
			e.Low = min(e.Low, e.Value-missed)
		} else {
			// A group's weights can sum to less than the records seen in it, which is known to be too low.
			e.Value = max(e.Value, seen)
			e.Low, e.High = stats.Skewed(e.Value, e.StdErr, quantile, seen)
		}
		e.High = max(e.High, e.Value+missed)
	}
	if !s.lowerBound && !s.guessed {
		return s.withUnreached(s.widened(e, records, term, all), records, term, all)
	}
	// A lower bound is a promise, so it rests on nothing but the records seen.
	e.Low, e.High = max(seen-all.worth(s.allowance.Below, float64(len(records))/max(float64(s.book.found), 1)), 0), math.Inf(1)
	if all.signed {
		e.Low = math.Inf(-1)
	}
	return e
}

func (s *summary) ratio(records []int32, term func(int32) measure.Term, all extent, share bool) sampling.Estimate {
	var ratio stats.Ratio
	for _, record := range records {
		t, weight := term(record), s.tally.Weights[record]
		ratio.Add(weight*t.Value, weight*t.Base)
	}
	if ratio.Base > 0 && s.tally.Exact {
		return s.ratioWithUnreached(s.widenedRatio(s.census(ratio.Value()), ratio.Base, all, share), records, ratio.Base, all, share)
	}
	e := unboundedRatio(ratio, share)
	if ratio.Base == 0 || s.guessed {
		return e
	}
	spread := s.spread(records, func(record int32) float64 {
		t := term(record)
		return ratio.Residual(t.Value, t.Base)
	})
	// Residuals about their own mean run small when there are few, and one more draw could move the mean this far.
	oneDraw := s.tally.Grain / (ratio.Base + s.tally.Grain)
	e.StdErr = math.Sqrt(spread.Variance*(1+1/max(spread.Hits-1, 1)) + oneDraw*oneDraw*all.variance/max(spread.Hits, 1))
	quantile := s.quantile(min(spread.Freedom, max(spread.Hits-1, tuning.LeastFreedom)))
	e.Low, e.High = ratio.Interval(share, e.StdErr, quantile, min(ratio.EffectiveSize(), ratio.Base/s.tally.Grain))
	return s.ratioWithUnreached(s.widenedRatio(e, ratio.Base, all, share), records, ratio.Base, all, share)
}
