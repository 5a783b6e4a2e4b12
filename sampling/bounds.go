package sampling

import (
	"math"

	"github.com/nearcount/nearcount/internal/stats"
)

// rounding is the relative error allowed for adding up floats, so that a design with no sampling error still covers.
const rounding = 1e-11

// A judged estimate comes with what its warnings depend on.
type judged struct {
	Estimate
	// skew is the magnitude of the skewness of a sum's or a mean's error. It is near 1 if one row makes all the variance.
	skew float64
	// flat is set if every value in a sum or a mean was the same.
	flat       bool
	isQuantile bool
}

// estimate computes one measure from each row's term. whole says that a Count is
// of whole strata, and not of rows that happen to meet a condition.
func (f *frame) estimate(m Measure, term func(row int) Term, whole bool, confidence float64) judged {
	if m.Kind.IsQuantile() {
		return f.quantile(m, term, confidence)
	}
	z := make([]float64, len(f.weights))
	var sum, base, rows float64
	lowest, highest := math.Inf(1), math.Inf(-1)
	for i, weight := range f.weights {
		t := term(i)
		z[i] = weight * t.Value
		sum, base = sum+z[i], base+weight*t.Base
		if t != (Term{}) && weight > 0 {
			rows, lowest, highest = rows+1, min(lowest, t.Value), max(highest, t.Value)
		}
	}
	e := judged{Estimate: Estimate{Name: m.Name, Value: sum, StdErr: math.NaN(), Low: math.Inf(-1), High: math.Inf(1)}}
	if m.Kind == Avg || m.Kind == Share {
		ratio := stats.Ratio{Sum: sum, Base: base}
		e.Value = ratio.Value()
		if base == 0 {
			return e
		}
		for i, weight := range f.weights {
			z[i] = ratio.Residual(z[i], weight*term(i).Base)
		}
	}
	if counted := m.Kind == Count && whole && f.knownSize; f.census || counted {
		if counted {
			e.Value = math.Round(e.Value)
		}
		e.StdErr, e.Low, e.High, e.Exact = 0, e.Value, e.Value, true
		return e
	}

	var s scatter
	if f.scaled && (m.Kind == Count || m.Kind == Sum) {
		s = f.scatterOfScaled(z, sum)
	} else {
		s = f.scatterOf(z)
	}
	if m.Kind == Avg && rows < float64(len(z)) {
		// A mean of few rows is fitted to those alone, however large the sample.
		n := float64(len(z))
		s.variance, s.freedom = s.variance*rows/(rows-1)*(n-1)/n, min(s.freedom, rows-1)
	}
	if m.Kind == Share && s.variance > 0 {
		s.variance += f.dissent(term) / (base * base)
	}
	e.StdErr = math.Sqrt(s.variance)
	quantile := stats.Quantile(confidence, s.freedom)
	switch {
	case m.Kind == Share:
		e.Low, e.High = stats.Share(e.Value, e.StdErr, quantile, f.effective*rows/float64(len(z)))
	case m.Kind == Count && (f.knownSize || rows == 0 && len(z) > 0):
		low, high := stats.Share(min(sum/f.total, 1), e.StdErr/f.total, quantile, f.effective)
		e.Low, e.High = min(low*f.total, sum), max(high*f.total, sum)
	case rows > 0 && (lowest != 0 || highest != 0) && !math.IsNaN(e.StdErr):
		e.Low, e.High, e.skew = skewedInterval(e.Value, s, quantile)
		e.flat = m.Kind != Count && lowest == highest && e.StdErr <= rounding*math.Abs(e.Value)
	}
	if m.Kind == Count {
		e.Low, e.skew = max(e.Low, f.leastCount(term, sum)), 0
	}
	return e
}

// dissent returns the variance that one unlike row would add to a share's total, in the heaviest stratum
// whose sampled rows all agree. Such a stratum shows no variance, though a few of its other rows may well differ.
func (f *frame) dissent(term func(row int) Term) (variance float64) {
	s := f.stages[0]
	if f.repeats || len(s.strata) < 2 { // Only a stratified design has strata of its own.
		return 0
	}
	strata := make([]struct{ yes, all, variance float64 }, len(s.strata))
	for row, weight := range f.weights {
		t, unit := term(row), s.units[s.unitOf[row]]
		h := &strata[unit.stratum]
		h.yes, h.all, h.variance = h.yes+t.Value, h.all+t.Base, max(h.variance, t.Base*unit.factor*weight*weight)
	}
	for _, h := range strata {
		if h.yes == 0 || h.yes == h.all {
			variance = max(variance, h.variance)
		}
	}
	return variance
}

// scatterOfScaled treats a total as the count times a mean, and their errors as independent.
func (f *frame) scatterOfScaled(z []float64, sum float64) scatter {
	for i, weight := range f.weights {
		z[i] -= weight * (sum / f.total)
	}
	s := f.scatterOf(z)
	ofCount := sum * f.scaleError
	s.variance += ofCount * ofCount
	s.third += 1.5 * f.scaleError * ofCount * ofCount * ofCount // As for an interval on the log scale.
	return s
}

// leastCount is the number of rows in hand, unless they may be repeats of one another.
func (f *frame) leastCount(term func(row int) Term, estimate float64) float64 {
	if f.repeats {
		return min(estimate, 1)
	}
	seen := 0.0
	for i := range f.weights {
		seen += term(i).Value
	}
	return min(seen, estimate)
}

// skewedInterval is stats.Leaning's, with the magnitude of the skewness that it used.
func skewedInterval(value float64, s scatter, quantile float64) (low, high, skew float64) {
	stderr := math.Sqrt(s.variance)
	if noise := rounding * math.Abs(value); stderr <= noise {
		return value - noise, value + noise, 0
	}
	skew = s.third / s.variance / stderr
	if math.IsInf(quantile, 1) || math.IsNaN(skew) {
		skew = 0
	}
	low, high = stats.Leaning(value, stderr, quantile, skew)
	return low, high, math.Abs(skew)
}
