package stats

import (
	"cmp"
	"math"
	"slices"
	"sort"
)

// evenSplit is the relative rounding within which a share is taken to equal a quantile's level.
const evenSplit = 1e-12

// A Weighted value stands for Weight values of the population.
type Weighted struct{ Value, Weight float64 }

// A Figure has the fields of a sampling.Estimate, and converts to and from one.
type Figure struct {
	Name   string
	Value  float64
	StdErr float64
	Low    float64
	High   float64
	Exact  bool
}

// CensusQuantile returns the least value at or below which lies a share level of all. Where exactly that share
// lies below a gap it returns the gap's middle, as a spreadsheet's median does. It sorts the values, and of none it is NaN.
func CensusQuantile(values []float64, level float64) float64 {
	if len(values) == 0 {
		return math.NaN()
	}
	slices.Sort(values)
	value, _ := quantileOf(values, func(i int) float64 { return float64(i + 1) }, level)
	return value
}

// quantileOf takes rising values and their running weight. It also returns the index of the last value not above the quantile.
func quantileOf(values []float64, upTo func(int) float64, level float64) (value float64, at int) {
	last := len(values) - 1
	wanted := level * upTo(last)
	at = sort.Search(last, func(i int) bool { return upTo(i) >= wanted*(1-evenSplit) })
	if at < last && upTo(at) <= wanted*(1+evenSplit) {
		return values[at]/2 + values[at+1]/2, at
	}
	return values[at], at
}

// SampleQuantile is CensusQuantile for a weighted sample, which it sorts. shareUpTo gives the design's
// own estimate of the share of values that are at most cut.
//
// The interval holds each value at which that share's interval does not rule out the level. This is Woodruff's
// (1952), with the variance taken at each end as Francisco and Fuller (1991) do, so it allows for ties: both ends
// are values of the sample, and they meet if one value surely spans the level. An end that the sample is too small
// to bound is infinite. It asks for about 2·log₂ n shares.
func SampleQuantile(sample []Weighted, level, confidence float64, shareUpTo func(cut float64) Figure) Figure {
	values, upTo := distinct(sample)
	f := Figure{Value: math.NaN(), StdErr: math.NaN(), Low: math.Inf(-1), High: math.Inf(1)}
	if len(values) == 0 {
		return f
	}
	value, at := quantileOf(values, func(i int) float64 { return upTo[i] }, level)
	ofNone := shareUpTo(math.Inf(-1))
	if ofNone.Exact {
		return Figure{Value: value, Low: value, High: value, Exact: true}
	}
	f.Value = value
	if ofNone.High < level {
		f.Low = values[sort.Search(at, func(i int) bool { return shareUpTo(values[i]).High >= level })]
	}
	above := values[at:]
	end := sort.Search(len(above), func(i int) bool { return shareUpTo(above[i]).Low > level })
	if end < len(above) {
		f.High = max(above[end], value)
	}
	if width := f.High - f.Low; !math.IsInf(width, 1) {
		f.StdErr = width / 2 / Quantile(confidence, math.Inf(1))
	}
	return f
}

// distinct returns the values that have any weight, rising, and the weight of each with all before it.
func distinct(sample []Weighted) (values, upTo []float64) {
	slices.SortFunc(sample, func(a, b Weighted) int { return cmp.Compare(a.Value, b.Value) })
	total := 0.0
	for _, w := range sample {
		if !(w.Weight > 0) {
			continue
		}
		total += w.Weight
		if len(values) > 0 && values[len(values)-1] == w.Value {
			upTo[len(upTo)-1] = total
		} else {
			values, upTo = append(values, w.Value), append(upTo, total)
		}
	}
	return values, upTo
}
