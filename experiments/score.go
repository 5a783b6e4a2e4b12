package experiments

import (
	"fmt"
	"iter"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/stat"
)

// rounding is the relative difference that summing in another order can make to an exact figure.
const rounding = 1e-10

// A Score says how one measure fared over the seeds of one setting. It is a row of summary.csv.
// Errors are relative to the truth, shares are of the runs, and what cannot be known is NaN.
type Score struct {
	Case, Kind string
	// Setting has the parameters that are set, such as "method" and "budget", as the file writes them.
	Setting map[string]string
	Measure string
	Runs    int
	// Calls is the mean cost of a run: calls, pages read or rows drawn.
	Calls float64
	// Bias is the mean error, and BiasZ is that over its standard error. They and
	// RMSE leave out runs that gave no value.
	Bias, BiasZ, RMSE float64
	// Coverage is the share of intervals that hold the truth.
	Coverage float64
	// WidthOverRMSE is the mean half-width of the bounded intervals, over RMSE.
	WidthOverRMSE float64
	// Warned is the share with any warning, and Silent the share with neither a warning nor the truth in the interval.
	Warned, Silent float64
	// Unbounded is the share whose interval has an open end, and NoValue the share that gave no value.
	Unbounded, NoValue float64

	truth, mean, medianError, halfWidth float64
	mostCalls                           int
	warnings                            map[string]int
}

func (p *plan) scores(outcomes []*outcome) (scores []Score) {
	for s, runs := range p.bySetting(outcomes) {
		for _, r := range runs[0].Readings {
			score := scoreOf(r.Name, runs)
			score.Case, score.Kind, score.Setting = s.name, s.kind, maps.Clone(s.text)
			scores = append(scores, score)
		}
	}
	return scores
}

// An average of no values is NaN.
type average struct{ sum, count float64 }

func (a *average) add(x float64) {
	if !math.IsNaN(x) {
		a.sum, a.count = a.sum+x, a.count+1
	}
}

func (a *average) tally(holds bool) {
	if a.count++; holds {
		a.sum++
	}
}

func (a *average) value() float64 { return a.sum / a.count }

func scoreOf(measure string, runs []*outcome) Score {
	s := Score{Measure: measure, Runs: len(runs), warnings: map[string]int{}}
	var calls, truth, value, halfWidth, covered, warned, silent, unbounded, noValue average
	var errs []float64
	for _, o := range runs {
		calls.add(float64(o.Calls))
		s.mostCalls = max(s.mostCalls, o.Calls)
		warned.tally(len(o.Warnings) > 0)
		for _, code := range o.Warnings {
			s.warnings[code]++
		}
		r := o.reading(measure)
		truth.add(float64(r.Truth))
		value.add(float64(r.Value))
		noValue.tally(math.IsNaN(float64(r.Value)))
		if e := r.relative(r.Value - r.Truth); math.Abs(e) < rounding {
			errs = append(errs, 0)
		} else if !math.IsNaN(e) {
			errs = append(errs, e)
		}
		if math.IsNaN(float64(r.Low)) && math.IsNaN(float64(r.High)) {
			continue
		}
		width := r.High - r.Low
		unbounded.tally(math.IsInf(float64(width), 0))
		halfWidth.add(r.relative(width / 2))
		if !math.IsNaN(float64(r.Truth)) {
			covered.tally(r.covers())
			silent.tally(!r.covers() && len(o.Warnings) == 0)
		}
	}
	s.Calls, s.Coverage, s.Warned, s.Silent = calls.value(), covered.value(), warned.value(), silent.value()
	s.truth, s.mean, s.halfWidth, s.Unbounded, s.NoValue = truth.value(), value.value(), halfWidth.value(), unbounded.value(), noValue.value()
	s.describe(errs)
	return s
}

// describe fills in the figures that come from the errors.
func (s *Score) describe(errs []float64) {
	unknown := math.NaN()
	s.Bias, s.BiasZ, s.RMSE, s.medianError, s.WidthOverRMSE = unknown, unknown, unknown, unknown, unknown
	if len(errs) == 0 {
		return
	}
	var squares average
	sizes := make([]float64, len(errs))
	for i, e := range errs {
		squares.add(e * e)
		sizes[i] = math.Abs(e)
	}
	slices.Sort(sizes)
	s.medianError = (sizes[(len(sizes)-1)/2] + sizes[len(sizes)/2]) / 2
	s.Bias, s.RMSE = stat.Mean(errs, nil), math.Sqrt(squares.value())
	if deviation := stat.StdDev(errs, nil); deviation > rounding {
		s.BiasZ = s.Bias / stat.StdErr(deviation, float64(len(errs)))
	}
	if s.RMSE > 0 {
		s.WidthOverRMSE = s.halfWidth / s.RMSE
	}
}

func (o *outcome) reading(measure string) reading {
	if i := slices.IndexFunc(o.Readings, func(r reading) bool { return r.Name == measure }); i >= 0 {
		return o.Readings[i]
	}
	return bareReading(measure, math.NaN(), math.NaN())
}

// relative divides x by the size of the truth. It is NaN unless that gives a finite number.
func (r reading) relative(x number) float64 {
	if ratio := float64(x) / math.Abs(float64(r.Truth)); !math.IsInf(ratio, 0) {
		return ratio
	}
	return math.NaN()
}

func (r reading) covers() bool {
	slack := number(rounding * math.Abs(float64(r.Truth)))
	return r.Low <= r.Truth+slack && r.Truth-slack <= r.High
}

// summaryRows yields the header of summary.csv, then a row for each score.
func (p *plan) summaryRows(scores []Score) iter.Seq[[]string] {
	rows := [][]string{append(p.settingColumns(),
		"measure", "runs", "calls", "most_calls", "truth", "mean", "bias", "bias_z", "rmse", "median_error", "coverage",
		"half_width", "width_over_rmse", "unbounded", "no_value", "warned", "silent", "warnings",
	)}
	for _, s := range scores {
		row := append(p.settingCells(s.Case, s.Kind, s.Setting), s.Measure, strconv.Itoa(s.Runs))
		for _, x := range []float64{
			s.Calls, float64(s.mostCalls), s.truth, s.mean, s.Bias, s.BiasZ, s.RMSE, s.medianError, s.Coverage,
			s.halfWidth, s.WidthOverRMSE, s.Unbounded, s.NoValue, s.Warned, s.Silent,
		} {
			row = append(row, cell(x, 7))
		}
		var codes []string
		for _, code := range slices.Sorted(maps.Keys(s.warnings)) {
			codes = append(codes, fmt.Sprintf("%s:%d", code, s.warnings[code]))
		}
		rows = append(rows, append(row, strings.Join(codes, " ")))
	}
	return slices.Values(rows)
}
