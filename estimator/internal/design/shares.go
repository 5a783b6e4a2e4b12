package design

import (
	"math"

	"github.com/nearcount/nearcount/estimator/internal/tuning"
)

// worth is W, what the queries from one count to another add to the estimate's precision, as
// foreseen when p began: they gain as the forecast learns and as the unseen records dwindle.
func (p *pass) worth(from, to float64) (worth float64) {
	// The integral is taken in so many steps, and its exponent stops short of overflow.
	const steps, mostExponent = 16, 50
	rate := p.search.Dwindling * float64(p.seen+1) / float64(p.start+1) / (p.unseen + 1)
	step := (to - from) / steps
	for i := range steps {
		at := from + (float64(i)+0.5)*step
		worth += step * math.Pow(at, p.search.Learning) * math.Exp(min(2*rate*(at-float64(p.start)), mostExponent))
	}
	return worth
}

// shares returns α, the passes' weights. Each takes of what the earlier ones left the part that
// its own queries have in the worth of all those up to its horizon, or up to stop if that is sooner.
func (s *sample) shares(stop int) []float64 {
	shares, left := make([]float64, len(s.passes)), 1.0
	for i := range s.passes {
		p := &s.passes[i]
		shares[i] = left
		switch start := float64(p.start); {
		case i == len(s.passes)-1:
		case start < s.model.Search.Exploring:
			shares[i] = 0
		default:
			shares[i] *= min(p.worth(start, float64(p.end))/p.worth(start, max(float64(min(p.horizon, stop)), start+1)), 1)
		}
		left -= shares[i]
	}
	// A run can come far closer to a census than its early passes foresaw.
	last := len(shares) - 1
	if p := s.passes[last]; p.unseen < tuning.NearCensus*float64(p.seen) && p.variance < tuning.NearCensusVariance*s.foreseenVariance(shares) {
		clear(shares)
		shares[last] = 1
	}
	return shares
}

// foreseenVariance is F, what the forecast expected of the count's variance, with the passes weighed by shares.
func (s *sample) foreseenVariance(shares []float64) (variance float64) {
	for i, p := range s.passes {
		variance += square(shares[i]) * p.variance
	}
	return variance
}

// QueriesToShrink returns about how many queries in all would divide the intervals by factor.
func (t *Tally) QueriesToShrink(factor float64) float64 {
	const stepsToDouble = 50
	last, queries := &t.sample.passes[len(t.sample.passes)-1], float64(t.queries)
	for wanted := last.worth(0, queries) * (factor*factor - 1); wanted > 0 && queries < math.MaxInt32; {
		step := queries / stepsToDouble
		wanted -= last.worth(queries, queries+step)
		queries += step
	}
	return queries
}
