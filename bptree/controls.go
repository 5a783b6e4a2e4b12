package bptree

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// A control is a draw's estimate of a hint's total, whose truth is known. The difference
// has mean 0, so any multiple of it may be taken from an estimate that errs with it.
type control struct{ estimate, truth float64 }

// controls holds one for each hint at a path's first choice, then one for each at its choice of leaf.
type controls [2 * hintCount]control

func (c *controls) note(stage int, from stratum, chosen *unit, weight, p float64) {
	for hint := range hintCount {
		control := &c[stage*hintCount+hint]
		control.estimate += weight * float64(chosen.hints[hint]) / p
		for i := range from {
			control.truth += weight * float64(from[i].hints[hint])
		}
	}
}

const (
	// neighbours is how many draws on each side tell what one unit of a hint is worth there.
	neighbours = 6
	// Coefficients for each fold are fitted on the others, so that a correction's worth is
	// judged on draws that it has not seen. A fold is made of blocks of adjacent draws.
	folds, block = 5, 4
	// drawsPerCoefficient is the least data to fit on.
	drawsPerCoefficient = 12
	// ridge keeps hints that say the same thing from getting huge opposite coefficients.
	ridge = 1e-4
)

// correct returns the total of the draws' values less what their controls explain, by
// whichever set of controls does best, or as it is if none clearly helps.
func (s *survey) correct(values []float64) (float64, spread) {
	sizes := s.series(func(d *draw) float64 { return d.size })
	total, best := floats.Sum(values), s.spread(values, sizes)
	if len(values) < 2*drawsPerCoefficient {
		return total, best
	}
	// The best of several looks better than it is, and the more so with few draws.
	least := best.variance * (0.95 - 5/float64(len(values)))
	try := func(set [][]float64, scales []float64) bool {
		if len(set) == 0 || len(set)*drawsPerCoefficient > len(values) {
			return false
		}
		corrected := regress(values, set, scales)
		sp := s.spread(corrected, scales)
		if !(sp.variance < least) {
			return false
		}
		total, best, least = floats.Sum(corrected), sp, sp.variance
		return true
	}

	var all [][]float64
	bestScales := sizes
	for hint := range hintCount {
		var stages [][]float64
		for c := hint; c < len(controls{}); c += hintCount {
			if errs := s.controlErrors(c, values); floats.Norm(errs, 1) > 0 {
				stages = append(stages, errs)
			}
		}
		all = append(all, stages...)
		// If the hint holds, strata differ in proportion to it, and that is no sampling error.
		scales := s.series(func(d *draw) float64 { return d.controls[hint].truth })
		if floats.Min(scales) == 0 {
			scales = sizes
		}
		if try(stages, scales) {
			bestScales = scales
		}
	}
	try(all, bestScales)
	return total, best
}

// controlErrors returns each draw's error in a control, in the units of values. The rate
// of exchange comes from the other draws nearby, so the mean stays 0.
func (s *survey) controlErrors(c int, values []float64) []float64 {
	errs := make([]float64, len(values))
	for i, d := range s.draws {
		value, hint := 0.0, 0.0
		for j := max(i-neighbours, 0); j <= min(i+neighbours, len(values)-1); j++ {
			if j != i {
				value, hint = value+values[j], hint+s.draws[j].controls[c].estimate
			}
		}
		if hint > 0 {
			errs[i] = (d.controls[c].estimate - d.controls[c].truth) * value / hint
		}
	}
	return errs
}

// regress fits on differences between neighbours, since it is those that make the variance.
func regress(values []float64, errs [][]float64, scales []float64) []float64 {
	foldOf := func(i int) int { return i / block % folds }
	step := func(series []float64, i int) float64 {
		return (series[i]/scales[i] - series[i-1]/scales[i-1]) * min(scales[i], scales[i-1])
	}
	corrected, k := slices.Clone(values), len(errs)
	for fold := range folds {
		squares, products, x := mat.NewSymDense(k, nil), mat.NewVecDense(k, nil), mat.NewVecDense(k, nil)
		for i := 1; i < len(values); i++ {
			if foldOf(i) == fold || foldOf(i-1) == fold {
				continue
			}
			for c := range k {
				x.SetVec(c, step(errs[c], i))
			}
			squares.SymRankOne(squares, 1, x)
			products.AddScaledVec(products, step(values, i), x)
		}
		for c := range k {
			squares.SetSym(c, c, squares.At(c, c)*(1+ridge))
		}
		var factors mat.Cholesky
		var coefficients mat.VecDense
		if !factors.Factorize(squares) || factors.SolveVecTo(&coefficients, products) != nil {
			continue
		}
		for i := range values {
			for c := 0; c < k && foldOf(i) == fold; c++ {
				corrected[i] -= coefficients.AtVec(c) * errs[c][i]
			}
		}
	}
	return corrected
}
