package design

import (
	"math"
	"slices"

	"github.com/nearcount/nearcount/estimator/internal/forecast"
	"github.com/nearcount/nearcount/estimator/internal/tuning"
)

// A Spread is the sampling error of a weighted total.
type Spread struct {
	Variance float64
	// Freedom is the variance's degrees of freedom: it is small if a few draws carry it.
	Freedom float64
	// Hits is the effective number of draws that met the records.
	Hits float64
}

// temper sets the variance of the count. Draws that happen to miss the rare heavy
// plots show both a low count and a low variance, so it leans on the variance that
// the forecast foresaw. It leans only upwards, and the less, the more draws bear on it.
func (t *Tally) temper() {
	t.addUpAll()
	hits := effectiveNumber(t.totals)
	t.Grain = t.scale * t.credited / max(hits, 1)
	if t.Grain == 0 {
		last := t.sample.passes[len(t.sample.passes)-1]
		t.Grain = max(last.unseen/float64(t.Draws+1), 1)
	}
	t.observed, t.Freedom = t.residualVariance(1)
	t.tempered = max(t.observed, (t.Freedom*t.observed+tuning.ForecastFreedom*t.foreseen())/(t.Freedom+tuning.ForecastFreedom))
	if t.sample.model.Peaked() {
		t.tempered = max(t.tempered, tuning.PeakedForecast*t.foreseen())
	}
}

// foreseen returns F, as far as it is believed. The fewer draws carry V, the less it says against F.
func (t *Tally) foreseen() float64 {
	foreseen, model := t.sample.foreseenVariance(t.shares), t.sample.model
	if model.Search != &tuning.Nearest || model.Peaked() || t.Freedom == 0 {
		return foreseen
	}
	return min(foreseen, tuning.PlainForecast*t.observed*square(max(tuning.SteadyFreedom/t.Freedom, 1)))
}

// steadiness returns the ratio to the count's variance of another estimate of it, which asks of
// every pass how far its errors passed those foreseen, and so rests little on the latest draws.
// A run that stopped on its own variance alone would stop when it had just missed a town.
func (t *Tally) steadiness() float64 {
	passes := t.sample.passes
	observed := make([]float64, len(passes))
	t.addUpAll()
	t.residualVariance(1)
	for i, d := range t.sample.draws {
		observed[d.pass] += d.varianceFactor() * square(t.totals[i])
	}
	var surprise forecast.Moments
	for i, p := range passes {
		if variance := square(t.shares[i]) * p.variance; variance > 0 {
			surprise.Add(min(observed[i]/variance, tuning.MostSurprise), math.Sqrt(t.shares[i]))
		}
	}
	return max(t.sample.foreseenVariance(t.shares)*surprise.Mean(), t.foreseen()*tuning.LeastSurprise) / max(t.tempered, tiny)
}

// varianceFactor turns a draw's squared residual into its part of the variance.
// For a follow-up it leaves out the share that its parent's term has counted already.
func (d *draw) varianceFactor() float64 { return (1 - d.chance) / (d.weight * d.chance) }

// Spread returns the sampling error of the weighted total of value over some records, given in rising order.
func (t *Tally) Spread(records []int32, value func(record int32) float64) (spread Spread) {
	if t.projection != nil {
		return t.projectedSpread(records, value)
	}
	t.addUp(records, func(int32) float64 { return 1 })
	spread.Hits = effectiveNumber(t.totals)
	mean := t.addUp(records, value) / max(t.credited, 1e-300)
	spread.Variance, spread.Freedom = t.residualVariance(mean)

	// The count's tempering carries over in proportion, or by the records' sizes if the draws found too little to compare.
	if t.observed > tuning.ComparableVariance*t.tempered {
		spread.Variance *= t.tempered / t.observed
	} else {
		squares := 0.0
		for _, record := range records {
			squares += square(value(record)) * t.Weights[record]
		}
		spread.Variance += (t.tempered - t.observed) * squares / max(t.Total, 1)
	}
	spread.Freedom = max(spread.Freedom+tuning.ForecastFreedom*float64(len(records)+1)/float64(len(t.Weights)+1), tuning.LeastFreedom)
	return spread
}

// addUp sets each draw's total of value over its own credits among the records, and returns the sum of all.
func (t *Tally) addUp(records []int32, value func(record int32) float64) (sum float64) {
	clear(t.totals)
	credits := t.sample.credits
	for _, record := range records {
		if len(credits) > 0 && credits[0].record < record {
			skip, _ := slices.BinarySearchFunc(credits, record, func(c credit, record int32) int { return int(c.record - record) })
			credits = credits[skip:]
		}
		for ; len(credits) > 0 && credits[0].record == record; credits = credits[1:] {
			weighted := t.creditWeight(credits[0]) * value(record)
			t.totals[credits[0].draw] += weighted
			sum += weighted
		}
	}
	return sum
}

// addUpAll is addUp for the count of all records.
func (t *Tally) addUpAll() {
	clear(t.totals)
	for _, c := range t.sample.credits {
		t.totals[c.draw] += t.creditWeight(c)
	}
}

// effectiveNumber is Kish's: how many equal totals would be as telling as these.
func effectiveNumber(totals []float64) float64 {
	var sum, squares float64
	for _, total := range totals {
		sum, squares = sum+total, squares+total*total
	}
	return sum * sum / max(squares, 1e-300)
}

// residualVariance turns the draws' totals into residuals, what was found under each less
// what was forecast at a given mean value, and returns their variance with its degrees of freedom.
//
// The product of neighbours on the curve takes off what a systematic sample cancels.
func (t *Tally) residualVariance(mean float64) (variance, freedom float64) {
	draws := t.sample.draws
	for i, d := range slices.Backward(draws) {
		t.totals[i] += mean * t.shares[d.pass] * t.offsets[i]
		if d.parent != nil {
			t.totals[d.parent.index] += t.totals[i]
		}
	}
	var plain, paired, squares float64
	var before *draw
	for i, d := range draws {
		if d.chance >= 1 {
			continue
		}
		factor := d.varianceFactor()
		term := factor * square(t.totals[i])
		plain, squares = plain+term, squares+term*term
		if before != nil && before.round == d.round {
			paired += factor * t.totals[i] * t.totals[before.index]
		}
		before = d
	}
	if plain == 0 {
		return 0, 0
	}
	// The fourth moment of a normal is 3, so for normal residuals this gives their number, and heavy tails lower it.
	return max(plain-paired, tuning.VarianceFloor*plain), min(3*plain*plain/squares, float64(len(draws)))
}
