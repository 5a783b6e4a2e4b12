package estimator

import (
	"math"

	"github.com/nearcount/nearcount/internal/measure"
	"github.com/nearcount/nearcount/internal/service/audit"
	"github.com/nearcount/nearcount/sampling"
)

// strayErrors is how many standard errors are allowed for which groups, and which values, the doubtful records have.
const strayErrors = 3

// widened returns a total with room for what the service's faults may have hidden or added. The
// allowance is of the records seen, so it is scaled up as they are. all describes the measure's values.
func (s *summary) widened(e sampling.Estimate, records []int32, term func(int32) measure.Term, all extent) sampling.Estimate {
	if s.allowance == (audit.Allowance{}) {
		return e
	}
	var weight, size float64
	for _, record := range records {
		weight, size = weight+s.tally.Weights[record], size+s.tally.Weights[record]*math.Abs(term(record).Value)
	}
	seen := max(float64(s.book.found), 1)
	share, scale := weight/max(s.tally.Total, 1), max(s.tally.Total/seen, 1)
	if weight > 0 {
		all.meanSize = size / weight
	}
	above, below := all.worth(scale*s.allowance.Above, share), all.worth(scale*s.allowance.Below, share)
	if all.signed {
		above, below = above+below, above+below
	}
	e.Value *= 1 + s.allowance.Missed/seen
	e.Low, e.High = e.Low-below, max(e.High+above, e.Value)
	if !all.signed {
		e.Low = max(e.Low, 0)
	}
	e.StdErr = math.Hypot(e.StdErr, (above+below)/(2*strayErrors))
	return e
}

// worth returns the most that so many records can be expected to add to the total of a group that has some share of all records.
func (x extent) worth(records, share float64) float64 {
	n := min(records, records*share+strayErrors*math.Sqrt(records*share)+1)
	return n*x.meanSize + strayErrors*math.Sqrt(n*x.variance)
}

// widenedRatio gives a mean or a share room for the doubtful records, as if they were drawn at random from those seen.
func (s *summary) widenedRatio(e sampling.Estimate, base float64, all extent, share bool) sampling.Estimate {
	doubtful := (s.allowance.Above + s.allowance.Below) / max(float64(s.book.found), 1) * base
	if doubtful == 0 {
		return e
	}
	shift := math.Sqrt((doubtful+1)*all.variance) / base
	e.StdErr, e.Low, e.High = math.Hypot(e.StdErr, shift), e.Low-strayErrors*shift, e.High+strayErrors*shift
	if share {
		e.Low, e.High = max(e.Low, 0), min(e.High, 1)
	}
	return e
}

// visible returns the estimates for the records that the service can show, which have an upper end where the whole has none.
func (s *summary) visible() []sampling.Estimate {
	if !s.lowerBound || s.guessed || s.book.found == 0 {
		return nil
	}
	shown := *s
	shown.lowerBound, shown.allowance = false, audit.Allowance{}
	estimates := shown.estimates(s.book.matching)
	for i := range estimates {
		estimates[i].Exact = false
	}
	return estimates
}
