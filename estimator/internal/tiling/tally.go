package tiling

import "math"

// A Tally turns a survey's passes into one weight for each record, and gives the variance of weighted totals.
type Tally struct {
	// Weights holds each record's. Their sum, Total, estimates the count.
	Weights []float64
	Total   float64
	// Exact is true if the region is covered, so that every weight is 1.
	Exact bool
	// Draws is the number of plots that were left to chance.
	Draws int
	// Grain is the count that a typical draw adds. A group that no draw met may hold a few times this.
	Grain float64
	// Freedom is the degrees of freedom of the count's variance.
	Freedom float64

	survey *Survey
	// observed is the count's variance by the draws alone, and tempered the one to use.
	observed, tempered float64
	// shares weigh the passes.
	shares []float64
	// offsets are the draws' own, with the forecast for their open ground added.
	offsets []float64
	// credited is the sum of all credits' weights, and scale what the forecasts make of it.
	credited, scale float64
	// totals is scratch space, one for each draw.
	totals []float64
}

// Tally sums up the survey as it stands.
func (s *Survey) Tally() *Tally {
	t := &Tally{Weights: make([]float64, s.records), Exact: s.Covered(), survey: s}
	if t.Exact {
		for i := range t.Weights {
			t.Weights[i] = 1
		}
		t.Total = float64(s.records)
		return t
	}
	t.shares = s.shares()
	t.offsets, t.totals = make([]float64, len(s.draws)), make([]float64, len(s.draws))
	for _, d := range s.open {
		for _, leaf := range s.openGround(d, math.Inf(1)) {
			t.offsets[d.index] += d.weight * float64(leaf.count)
		}
	}
	correction := 0.0
	for i, d := range s.draws {
		t.offsets[i] += d.offset
		correction += t.shares[d.pass] * t.offsets[i]
		if d.parent == nil && d.chance < 1 && t.shares[d.pass] > 0 {
			t.Draws++
		}
	}
	for i, p := range s.passes {
		correction += t.shares[i] * p.unseen
	}
	t.weigh(correction)
	t.temper()
	return t
}

// weigh sets the weights. A record counts 1 in the passes that began after it was seen,
// and by its credits in the others. The forecasts' correction, whose mean is 0, scales the credits.
func (t *Tally) weigh(correction float64) {
	s := t.survey
	later, next, sum := 1.0, 0, 0.0
	for i := range t.Weights {
		for ; next < len(s.passes) && s.passes[next].seen <= i; next++ {
			later -= t.shares[next]
		}
		t.Weights[i] = max(later, 0)
		sum += t.Weights[i]
	}
	for _, c := range s.credits {
		t.credited += t.creditWeight(c)
	}
	t.Total = max(sum+t.credited+correction, float64(s.records))
	if t.credited == 0 {
		for i := range t.Weights {
			t.Weights[i] = t.Total / float64(s.records)
		}
		return
	}
	t.scale = (t.Total - sum) / t.credited
	for _, c := range s.credits {
		t.Weights[c.record] += t.scale * t.creditWeight(c)
	}
}

func (t *Tally) creditWeight(c credit) float64 {
	d := t.survey.draws[c.draw]
	return t.shares[d.pass] * d.weight
}

// worth is what the queries from one count to another add to the estimate's precision, as
// foreseen when p began: they gain as the forecast learns and as the unseen records dwindle.
func (p *pass) worth(from, to float64) (worth float64) {
	const (
		steps = 16
		// A query's worth grows as this power of the queries before it.
		learning = 0.9
		// Later answers find this share of the new records that those so far did.
		harvest = 0.8
	)
	rate := harvest * float64(p.seen+1) / float64(p.start+1) / (p.unseen + 1)
	step := (to - from) / steps
	for i := range steps {
		at := from + (float64(i)+0.5)*step
		worth += step * math.Pow(at, learning) * math.Exp(min(2*rate*(at-float64(p.start)), 50))
	}
	return worth
}

// shares returns the passes' weights, which sum to 1. Each takes a part of what the earlier
// ones left, fixed by what was known when it began, so their weighted mean stays unbiased.
func (s *Survey) shares() []float64 {
	shares, left := make([]float64, len(s.passes)), 1.0
	end := float64(s.queries)
	for i := range s.passes {
		p := &s.passes[i]
		shares[i] = left
		if start := float64(p.start); i < len(s.passes)-1 {
			shares[i] *= min(p.worth(start, float64(p.end))/p.worth(start, max(end, start+1)), 1)
		}
		left -= shares[i]
	}
	// A run can come far closer to a census than its early passes foresaw. They then add only noise.
	last := len(shares) - 1
	if p := s.passes[last]; p.unseen < float64(p.seen)/4 && p.variance < s.foreseenVariance(shares)/2 {
		clear(shares)
		shares[last] = 1
	}
	return shares
}

// foreseenVariance is what the forecast expected of the count's variance, with the passes weighed by shares.
func (s *Survey) foreseenVariance(shares []float64) (variance float64) {
	for i, p := range s.passes {
		variance += square(shares[i]) * p.variance
	}
	return variance
}

// QueriesToShrink returns about how many queries in all would divide the intervals by factor.
func (t *Tally) QueriesToShrink(factor float64) float64 {
	s := t.survey
	now := float64(s.queries)
	last := &s.passes[len(s.passes)-1]
	wanted, queries := last.worth(0, now)*(factor*factor-1), now
	for step := now / 50; wanted > 0 && queries < math.MaxInt32; step = queries / 50 {
		wanted -= last.worth(queries, queries+step)
		queries += step
	}
	return queries
}
