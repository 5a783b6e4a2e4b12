package estimator

import (
	"cmp"
	"math"
	"slices"

	"github.com/nearcount/nearcount/estimator/internal/revisit"
	"github.com/nearcount/nearcount/estimator/internal/tuning"
	"github.com/nearcount/nearcount/internal/stats"
	"github.com/nearcount/nearcount/sampling"
)

// The places of a change's estimates in its list.
const (
	countAt = iota
	changeAt
	openedAt
	closedAt
)

// A margin is a value, its variance, and how far its interval reaches on each side.
type margin struct{ value, variance, below, above float64 }

func marginOf(e sampling.Estimate) margin {
	if e.Exact {
		return margin{value: e.Value}
	}
	return margin{e.Value, e.StdErr * e.StdErr, e.Value - e.Low, e.High - e.Value}
}

// plus adds an independent figure. The arms of the intervals add as standard errors do.
func (m margin) plus(other margin) margin {
	return margin{m.value + other.value, m.variance + other.variance, math.Hypot(m.below, other.below), math.Hypot(m.above, other.above)}
}

func (m margin) times(factor float64) margin {
	switch {
	case factor == 0:
		return margin{}
	case factor < 0:
		m.below, m.above = m.above, m.below
	}
	return margin{m.value * factor, m.variance * factor * factor, m.below * math.Abs(factor), m.above * math.Abs(factor)}
}

func (m margin) minus(other margin) margin { return m.plus(other.times(-1)) }

// estimate returns the figure, which is known to be at least floor.
func (m margin) estimate(name string, floor float64) sampling.Estimate {
	value := max(m.value, floor)
	return sampling.Estimate{
		Name: name, Value: value, StdErr: math.Sqrt(m.variance), Low: max(m.value-m.below, floor), High: max(m.value+m.above, value),
		Exact: m.below == 0 && m.above == 0,
	}
}

// compare turns the result that the new answers give on their own into a change.
func (c *changeRun) compare(fresh *Result) (*Result, error) {
	x, err := newContrast(c, fresh)
	if err != nil {
		return nil, err
	}
	result := *fresh
	share := x.freshShare()
	all := x.estimates(&x.all, fresh.Baseline.state.Count, share)
	x.reconcile(all)
	result.Estimates = all
	if c.run.options.Where != "" {
		result.Estimates = x.estimates(&x.matching, fresh.Estimates[0], x.shareOfPart(share))
	}
	result.Groups = x.groupEstimates(x.shareOfPart(share))
	result.Baseline, result.Records = x.nextBaseline(all[countAt], x.shareOfPart(share))

	result.Estimates = slices.Clone(result.Estimates)
	if fresh.LowerBound {
		result.Estimates[countAt].Low, result.Estimates[countAt].High, result.Estimates[countAt].Exact = fresh.Estimates[0].Low, math.Inf(1), false
	}
	x.seen.Before = x.withLevel(x.countBefore(&x.matching)).estimate("count", float64(len(x.matching.before)))
	result.Comparison, result.Visible, result.CallsToHalve = &x.seen, nil, 0
	result.Warnings = x.warnings(share)
	settleGroups(&result)
	return &result, nil
}

// sampled returns a total of events that befell records, with the error of the draws but not that of the earlier count.
func (x *contrast) sampled(terms []revisit.Term, set *events) margin {
	if x.base.Complete && x.fresh.Baseline.state.Complete {
		return margin{value: float64(len(terms))}
	}
	total, seen, crossings := x.tally.Total(terms), x.seenIn(terms), 0.0
	for _, term := range terms {
		crossings -= x.tally.Scale * term.Weight() * min(term.Value, 0)
	}
	total.Value = max(total.Value, seen)
	// A record that crossed the edge is an event of its own, beside the one that stands for it.
	variance := max(total.Variance, x.tally.Foreseen(total.Value+2*crossings)) + square(x.base.Guess*(total.Value-seen)) + square(tuning.CrossingError*crossings)
	if !x.byFresh {
		variance += x.visit.Unfinished() * float64(len(set.before)+1) / float64(len(x.records)+1)
	}
	confidence := x.run.options.Confidence
	quantile := stats.Quantile(confidence, max(total.Freedom+tuning.ForecastFreedom*x.tally.Draws/(x.tally.Draws+tuning.ForecastFreedom), tuning.LeastFreedom))
	low, high := stats.Skewed(total.Value, math.Sqrt(variance), quantile, seen)
	if crossings > 0 || x.seen.Moved > 0 {
		low, _ = stats.Symmetric(total.Value, math.Sqrt(variance), quantile)
	}
	return margin{total.Value, variance, total.Value - low, max(high-total.Value, stats.Unseen(confidence)*x.tally.Grain)}
}

// seenIn is the number of events that are known to have happened. None is, if some may be moves across the edge.
func (x *contrast) seenIn(terms []revisit.Term) float64 {
	if x.seen.Moved > 0 || slices.ContainsFunc(terms, func(t revisit.Term) bool { return t.Value < 0 }) {
		return 0
	}
	return float64(len(terms))
}

// countBefore returns the earlier count of a set, with the error of the draws but not that of the count of all.
func (x *contrast) countBefore(set *events) margin {
	total := x.tallyBefore.Total(set.before)
	switch {
	case x.base.Complete:
		return margin{value: float64(len(set.before))}
	case x.base.Covered || len(set.before) == len(x.records) && x.run.options.Where == "" || set == &x.all:
		return margin{value: total.Value}
	}
	seen, confidence := float64(len(set.before)), x.run.options.Confidence
	total.Value = max(total.Value, seen)
	variance := total.Variance + square(x.base.Guess*(total.Value-seen))*max(1-total.Value/x.base.Count.Value, 0)
	low, high := stats.Skewed(total.Value, math.Sqrt(variance), stats.Quantile(confidence, max(total.Freedom, tuning.LeastFreedom)), seen)
	cluster := x.base.Count.Value / max(x.tallyBefore.Draws, 1)
	return margin{total.Value, variance, total.Value - low, max(high-total.Value, stats.Unseen(confidence)*cluster)}
}

// withLevel adds the error of the earlier count, in proportion: every total is a ratio to it.
func (x *contrast) withLevel(m margin) margin {
	level := marginOf(x.base.Count).times(m.value / max(x.base.Count.Value, 1))
	level.value = 0
	if math.IsInf(x.base.Count.High, 1) {
		level.above = math.Inf(1)
	}
	return m.plus(level)
}

// withFaults adds room for the records of a set that either study may have missed, or counted twice. Each would seem to have opened or closed.
func (x *contrast) withFaults(m margin, count float64) margin {
	if faults := x.base.Faults + x.fresh.Baseline.state.Faults; faults > 0 {
		room := faults*max(count, 1) + strayErrors*math.Sqrt(faults*max(count, 1))
		m.below, m.above, m.variance = m.below+room, m.above+room, m.variance+square(room/strayErrors)
	}
	return m
}

// figures returns a set's earlier count, change, openings and closings, each without the error of the earlier count of all.
func (x *contrast) figures(set *events) (before, change, opened, closed margin) {
	before, opened, closed = x.countBefore(set), x.sampled(set.opened, set), x.sampled(set.closed, set)
	change = opened.minus(closed)
	if len(set.joined)+len(set.left) > 0 {
		change = x.sampled(slices.Concat(set.opened, set.joined), set).minus(x.sampled(slices.Concat(set.closed, set.left), set))
	}
	change, opened = change.plus(x.marketMargin(set)), opened.plus(x.marketMargin(set))
	return before, x.withFaults(change, before.value), x.withFaults(opened, before.value), x.withFaults(closed, before.value)
}

// freshShare is γ, the part that the new answers' own count has in the count now. The two counts are weighed by their relative errors.
func (x *contrast) freshShare() float64 {
	own := &x.fresh.Baseline.state
	before, change, _, _ := x.figures(&x.all)
	carried := x.withLevel(before.plus(change))
	switch {
	case own.Covered || own.Count.Exact:
		return 1
	case math.IsInf(own.Count.High, 1) || own.Guess > 0 && x.fresh.Stated == nil:
		return 0
	case math.IsInf(carried.above, 1) || carried.value <= 0:
		return 1
	}
	a, b := carried.variance/square(carried.value), square(own.Count.StdErr/own.Count.Value)
	return a / max(a+b, math.SmallestNonzeroFloat64)
}

// shareOfPart is γ for a part of the records. Stated totals give only the count of all, so for the rest it follows the calls.
func (x *contrast) shareOfPart(share float64) float64 {
	if x.fresh.Stated == nil || x.byFresh || x.base.Guess >= tuning.ThinWeightError {
		return share
	}
	return tuning.StatedFreshShare * float64(x.fresh.Calls-x.preludeCalls) / float64(x.fresh.Calls)
}

// estimates returns a set's count, change, opened and closed, given its count by the new answers alone and that count's share.
func (x *contrast) estimates(set *events, own sampling.Estimate, share float64) []sampling.Estimate {
	before, change, opened, closed := x.figures(set)
	count := x.withLevel(before.plus(change)).times(1 - share).plus(marginOf(own).times(share))
	seenOpened, seenClosed, seenNow := x.seenIn(set.opened), x.seenIn(set.closed), set.seenNow
	if x.base.Faults+x.fresh.Baseline.state.Faults > 0 {
		seenOpened, seenClosed, seenNow = 0, 0, min(seenNow, own.Low)
	}
	return []sampling.Estimate{
		countAt:  count.estimate("count", seenNow),
		changeAt: x.withLevel(change).estimate("change", math.Inf(-1)),
		openedAt: x.withLevel(opened).estimate("opened", seenOpened),
		closedAt: x.withLevel(closed).estimate("closed", seenClosed),
	}
}

// reconcile sets the estimates for all records beside the plain difference of the two counts.
func (x *contrast) reconcile(all []sampling.Estimate) {
	own := x.fresh.Baseline.state.Count
	difference := marginOf(own).minus(marginOf(x.base.Count))
	change := &all[changeAt]
	if x.fresh.Stated != nil && difference.variance < square(change.StdErr) {
		// Stated totals give the change itself. Their sample is of records and not of area, so it tells closings better than openings.
		*change = difference.estimate("change", math.Inf(-1))
		all[closedAt] = marginOf(all[closedAt]).estimate("closed", max(x.seenIn(x.all.closed), x.seenIn(x.all.opened)-change.High))
		all[openedAt] = marginOf(all[closedAt]).plus(difference).estimate("opened", x.seenIn(x.all.opened))
		return
	}
	// The revisit sees nothing of a new market that lies wholly outside the earlier area.
	before, byRevisit, _, _ := x.figures(&x.all)
	carried := x.withLevel(before.plus(byRevisit))
	low, high := difference.value-difference.below, difference.value+difference.above
	switch {
	case own.Low > carried.value+carried.above:
		x.disagreement = difference.value - change.Value
		all[openedAt].High += max(high-change.High, 0)
		change.High, all[countAt].High = max(change.High, high), max(all[countAt].High, own.High)
	case own.High < carried.value-carried.below:
		x.disagreement = difference.value - change.Value
		all[closedAt].High += max(change.Low-low, 0)
		change.Low, all[countAt].Low = min(change.Low, low), min(all[countAt].Low, own.Low)
	}
}

func (x *contrast) groupEstimates(share float64) (groups []sampling.Group) {
	own := map[string]sampling.Estimate{}
	for _, group := range x.fresh.Groups {
		own[group.Name] = group.Estimates[0]
	}
	// The new answers may show none of a group. They then say of it what they say of their smallest.
	unmet := sampling.Estimate{Exact: x.fresh.Baseline.state.Complete}
	if n := len(x.fresh.Groups); n > 0 {
		smallest := x.fresh.Groups[n-1].Estimates[0]
		unmet.High = smallest.High - smallest.Value
	}
	for i, name := range x.grouping.names {
		estimates := x.estimates(x.group(i), cmp.Or(own[name], unmet), share)
		if x.fresh.LowerBound {
			estimates[countAt].Low, estimates[countAt].High, estimates[countAt].Exact = own[name].Low, math.Inf(1), false
		}
		groups = append(groups, sampling.Group{Name: name, Estimates: estimates})
	}
	return groups
}

// nextBaseline returns what a later change needs of this one, and the records now that meet Where. Weights are mixed as the counts are.
func (x *contrast) nextBaseline(count sampling.Estimate, share float64) (*Baseline, []WeightedRecord) {
	state := x.fresh.Baseline.state
	if x.census && !state.Covered {
		share = 1
	}
	state.Count = count
	if share == 1 {
		return &Baseline{state}, x.fresh.Records
	}
	layer := revisit.Layer{Footprint: state.Layers[0].Footprint, Fresh: share, Carried: (1 - share) * x.tally.Scale, Trail: x.visit.Trail()}
	state.Layers = append(slices.Clip(x.base.Layers), layer)
	state.Guess = (1-share)*x.base.Guess + share*state.Guess
	records := slices.Clone(x.freshRecords)
	for i := range records {
		records[i].Weight = share*records[i].Weight + (1-share)*x.carried[i]
	}
	matching := len(x.fresh.Records)
	state.Others = records[matching:]
	return &Baseline{state}, records[:matching:matching]
}

func square(x float64) float64 { return x * x }
