package bptree

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/nearcount/nearcount/internal/stats"
	"github.com/nearcount/nearcount/sampling"
	"github.com/nearcount/nearcount/warning"
)

const (
	// fewDraws is the number of paths below which their spread is a poor guide.
	fewDraws = 20
	// fewHits is the same for the paths that found anything for a measure.
	fewHits = 10
	// fewDegrees is about what is left when one draw makes half of the variance.
	fewDegrees = 12
)

// A spread describes the error of a sum of draws.
type spread struct {
	variance, degrees float64
	// skew is the third moment over the second: the size of the typical lump in the sum.
	skew float64
}

// spread takes the variance within a stratum from its difference to its neighbours, as is
// usual with one draw from each, after dividing by scales. That errs on the high side where the table changes abruptly.
// The degrees of freedom are Satterthwaite's, so they fall when a few differences dominate.
func (s *survey) spread(values, scales []float64) spread {
	n := len(values)
	switch {
	case n < 2:
		return spread{variance: math.NaN()}
	case s.walk == Weighted:
		return spread{variance: float64(n) * stat.Variance(values, nil), degrees: float64(n - 1)}
	}
	level := func(i int) float64 { return values[i] / scales[i] }
	// An inner stratum splits its weight between two differences.
	weight := func(i int) float64 {
		w := scales[i] * scales[i] * s.draws[i].chance()
		if i == 0 || i == n-1 {
			return w
		}
		return w / 2
	}
	var variance, squares, second, third float64
	for i := 1; i < n; i++ {
		step := level(i) - level(i-1)
		part := step * step / 2 * (weight(i-1) + weight(i))
		variance, squares = variance+part, squares+part*part
		if i < n-1 {
			bump := (level(i) - (level(i-1)+level(i+1))/2) * math.Sqrt(2*weight(i))
			second, third = second+bump*bump, third+bump*bump*bump
		}
	}
	result := spread{variance: variance, degrees: float64(n - 1)}
	if squares > 0 {
		result.degrees = min(result.degrees, 2*variance*variance/squares)
	}
	if second > 0 {
		result.skew = 2 * third / second // A bump has 3/4 of a draw's third moment and 3/2 of its second.
	}
	return result
}

// margins returns how far the interval reaches below and above the estimate.
//
// It is stats.Score's. But n draws miss something that fills 3/n of the tree one time
// in twenty, however well they agree, so both sides allow for that many lumps unseen.
func (s *survey) margins(sp spread, lump float64) (below, above float64) {
	quantile := stats.Quantile(s.confidence, sp.degrees)
	if math.IsInf(quantile, 1) {
		return quantile, quantile
	}
	below, above = stats.Score(math.Sqrt(sp.variance), quantile, sp.skew)
	if s.walk == Weighted && sp.variance > 0 {
		return below, above
	}
	chance := 0.0
	for _, d := range s.draws {
		chance += d.chance() / float64(len(s.draws))
	}
	unseen := stats.Unseen(s.confidence) * lump * math.Sqrt(chance)
	return math.Hypot(below, unseen), math.Hypot(above, unseen)
}

// lump returns the root mean square of the values that are not 0, and their number.
func lump(values []float64) (size float64, hits int) {
	hits = floats.Count(func(x float64) bool { return x != 0 }, values)
	return floats.Norm(values, 2) / math.Sqrt(float64(max(hits, 1))), hits
}

// series returns something of each draw.
func (s *survey) series(of func(*draw) float64) []float64 {
	values := make([]float64, len(s.draws))
	for i, d := range s.draws {
		values[i] = of(d)
	}
	return values
}

// A finding is an estimate with the evidence that its warnings rest on.
type finding struct {
	sampling.Estimate
	hits int
	// lumpy is set if a few extreme draws make most of the error.
	lumpy bool
}

func (s *survey) findTotal(m int, measure sampling.Measure) finding {
	values := s.series(func(d *draw) float64 { return d.sums[m].Value })
	size, hits := lump(values)
	if hits == 0 {
		size = math.Inf(1)
		if measure.Kind == sampling.Count {
			size = slices.Max(s.series(func(d *draw) float64 { return d.rows }))
		}
	}
	total, sp := s.correct(values)
	f := s.find(measure, total, sp, size, hits)
	switch {
	case measure.Kind == sampling.Count:
		f.clamp(s.matched, s.most)
	case hits > 0 && slices.Min(values) >= 0:
		f.clamp(0, math.Inf(1))
	}
	return f
}

// findRatio treats a mean as the total of its residuals, by linearisation. It overwrites values.
func (s *survey) findRatio(measure sampling.Measure, values, bases []float64) finding {
	baseSize, hits := lump(bases)
	if hits == 0 {
		return finding{Estimate: sampling.Estimate{Name: measure.Name, Value: math.NaN(), StdErr: math.NaN(), Low: math.Inf(-1), High: math.Inf(1)}}
	}
	ratio := stats.Ratio{Sum: floats.Sum(values), Base: floats.Sum(bases)}
	residuals := ratio.Residuals(values, bases)
	correction, sp := s.correct(residuals)
	sp.variance *= float64(hits) / float64(hits-1) // The residuals were made to sum to 0.
	sp.degrees = min(sp.degrees, float64(hits-1))

	size, _ := lump(residuals)
	if measure.Kind == sampling.Share {
		// What may have gone unseen is rows of the rarer kind.
		if ratio.Value() > 0.5 {
			floats.SubTo(values, bases, values)
		}
		if size, _ = lump(values); size == 0 {
			size = baseSize
		}
		size /= ratio.Base
	}
	f := s.find(measure, ratio.Value()+(correction-floats.Sum(residuals)), sp, size, hits)
	if measure.Kind == sampling.Share {
		f.clamp(0, 1)
	}
	return f
}

func (s *survey) find(measure sampling.Measure, value float64, sp spread, lump float64, hits int) finding {
	below, above := s.margins(sp, lump)
	stderr := math.Sqrt(sp.variance)
	return finding{
		Estimate: sampling.Estimate{Name: measure.Name, Value: value, StdErr: stderr, Low: value - below, High: value + above},
		hits:     hits,
		lumpy:    (measure.Kind == sampling.Sum || measure.Kind == sampling.Avg) && sp.degrees < min(fewDegrees, float64(hits)/4) && sp.skew*sp.skew > 16*lump*lump,
	}
}

// clamp moves a finding into what is proved.
func (f *finding) clamp(least, most float64) {
	shift := min(max(f.Value, least), most) - f.Value
	f.Value, f.Low, f.High = f.Value+shift, max(f.Low+min(shift, 0), least), min(f.High+max(shift, 0), most)
}

func (s *survey) report(result *Result) {
	result.Seen = s.seen
	census := !slices.ContainsFunc(s.draws, func(d *draw) bool { return d.chance() > 0 })
	var sparse, lumpy []string
	for m, measure := range s.set.Measures() {
		f := finding{hits: fewHits}
		switch {
		case measure.Kind.IsQuantile():
			f = s.findQuantile(m, measure, census)
		case census:
			var sum sampling.Term
			for _, d := range s.draws {
				sum = add(sum, d.sums[m], 1)
			}
			f.Estimate = exact(measure, sum)
		case measure.Kind == sampling.Count && s.counted && !s.filtered:
			f.Estimate = exact(measure, sampling.Term{Value: s.most})
		case isRatio(measure):
			values := s.series(func(d *draw) float64 { return d.sums[m].Value })
			f = s.findRatio(measure, values, s.series(func(d *draw) float64 { return d.sums[m].Base }))
		default:
			f = s.findTotal(m, measure)
		}
		result.Estimates = append(result.Estimates, f.Estimate)
		if f.hits < min(fewHits, len(s.draws)) {
			sparse = append(sparse, measure.Name)
		} else if f.lumpy {
			lumpy = append(lumpy, measure.Name)
		}
	}

	warn := func(applies bool, w sampling.Warning) {
		if applies && !census {
			result.Warnings = append(result.Warnings, w)
		}
	}
	warn(len(s.draws) < fewDraws, sampling.Warning{Code: warning.FewPages, Message: fmt.Sprintf("the budget paid for %d paths to a leaf, "+
		"and the interval is unsure with fewer than %d: allow about %d pages", len(s.draws), fewDraws, s.Reads()+s.costOfDraws(result.Reads))})
	warn(sparse != nil, sampling.Warning{Code: warning.FewMatches, Message: fmt.Sprintf("fewer than %d of the pages read add anything to %s, "+
		"so the interval is rough: allow more pages", fewHits, strings.Join(sparse, ", "))})
	warn(lumpy != nil, sampling.Warning{Code: warning.SkewedValues, Message: fmt.Sprintf("a few extreme pages make most of the error of %s, "+
		"and more extreme ones may lie unread: allow more pages, or leave the extremes out with --where", strings.Join(lumpy, ", "))})
	warn(s.abandoned > max(result.Reads/10, 2*(s.height+2)), sampling.Warning{Code: warning.CostlyRows, Message: fmt.Sprintf("one leaf's overflow "+
		"pages took %d reads and were still not finished, so the largest rows are under-represented: allow more pages", s.abandoned)})
}

// costOfDraws returns about how many more reads would make the paths enough.
func (s *survey) costOfDraws(reads int) int {
	return (fewDraws + 1 - len(s.draws)) * max(reads/len(s.draws), s.height)
}
