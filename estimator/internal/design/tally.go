package design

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

	sample  *sample
	queries int
	// projection is set if the answers were not a sample.
	projection *projection
	// observed is the count's variance by the draws alone, and tempered the one to use.
	observed, tempered float64
	// shares are α, the passes' weights.
	shares []float64
	// offsets are the draws' own, with the forecast for their open ground added.
	offsets []float64
	// credited is the sum of all credits' weights, and scale what the forecasts make of it.
	credited, scale float64
	// totals is scratch space, one for each draw.
	totals []float64
}

// Tally sums up a survey that has run. The passes' weights were fixed as each began, unless the precision could end it early.
func (s *Survey) Tally() *Tally {
	if s.Excess != nil {
		return s.tallySoFar()
	}
	return s.sample.tally(s.queries, math.MaxInt)
}

// tallySoFar weighs the passes as if the survey had been meant to stop here.
func (s *Survey) tallySoFar() *Tally { return s.sample.tally(s.queries, s.queries) }

func (s *sample) tally(queries, stop int) *Tally {
	t := &Tally{Weights: make([]float64, s.records), Exact: s.model.Tree.Covered(), sample: s, queries: queries}
	if t.Exact {
		for i := range t.Weights {
			t.Weights[i] = 1
		}
		t.Total = float64(s.records)
		return t
	}
	t.shares = s.shares(stop)
	t.offsets, t.totals = make([]float64, len(s.draws)), make([]float64, len(s.draws))
	for _, d := range s.open {
		for _, leaf := range d.openGround(s.model, math.Inf(1)) {
			t.offsets[d.index] += d.weight * leaf.Data.Count()
		}
	}
	for i, d := range s.draws {
		t.offsets[i] += d.offset
		if d.parent == nil && d.chance < 1 && t.shares[d.pass] > 0 {
			t.Draws++
		}
	}
	t.weigh()
	t.temper()
	return t
}

// correction is Σ α Σ μ (1 - I/p) over the plots at every depth. Its mean is 0, and it cancels what the forecast foresaw of the draws' luck.
func (t *Tally) correction() (correction float64) {
	for i, d := range t.sample.draws {
		correction += t.shares[d.pass] * t.offsets[i]
	}
	for i, p := range t.sample.passes {
		correction += t.shares[i] * p.unseen
	}
	return correction
}

// weigh sets the total, Σ α T, which is the records seen before each pass, plus the credits, plus
// the correction. It then deals that out: a record counts 1 in the passes that began after it was
// seen, and by its credits in the others, which the correction scales.
func (t *Tally) weigh() {
	s := t.sample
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
	t.Total = max(sum+t.credited+t.correction(), float64(s.records))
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
	d := t.sample.draws[c.draw]
	return t.shares[d.pass] * d.weight
}
