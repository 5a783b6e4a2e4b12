package stats

import "gonum.org/v1/gonum/floats"

// A Ratio is a mean or a share, estimated as one weighted total over another: R = Σy / Σx.
//
// Its error is to first order that of the total of its residuals, so each
// design finds the variance of a ratio in the way that it does for a total.
type Ratio struct {
	// Sum is Σy, and Base is Σx.
	Sum, Base   float64
	baseSquares float64
}

// Add counts one unit. Its value y and its base x have its weight in them.
func (r *Ratio) Add(y, x float64) { r.AddTimes(1, y, x) }

// AddTimes counts a unit that was drawn several times.
func (r *Ratio) AddTimes(times, y, x float64) {
	r.Sum += times * y
	r.Base += times * x
	r.baseSquares += times * x * x
}

// Value returns R. The mean of nothing is NaN.
func (r Ratio) Value() float64 { return r.Sum / r.Base }

// Residual returns a unit's part in the error of R, by linearisation: (y − R·x) / Σx.
func (r Ratio) Residual(y, x float64) float64 { return (y - r.Value()*x) / r.Base }

// Residuals is Residual for many units.
func (r Ratio) Residuals(ys, xs []float64) []float64 {
	residuals := floats.AddScaledTo(make([]float64, len(ys)), ys, -r.Value(), xs)
	floats.Scale(1/r.Base, residuals)
	return residuals
}

// Influence returns how far R falls if a unit is left out, which is the jackknife's residual.
// It tends to Residual, but does not shrink when one unit outweighs the rest.
func (r Ratio) Influence(y, x float64) float64 { return (y - r.Value()*x) / (r.Base - x) }

// EffectiveSize returns Kish's number of equal units that would be as telling as those added: (Σx)² / Σx².
func (r Ratio) EffectiveSize() float64 { return r.Base * r.Base / r.baseSquares }

// Interval returns Share's interval around R for a share, and Symmetric's for a mean.
func (r Ratio) Interval(isShare bool, stderr, quantile, effectiveSize float64) (low, high float64) {
	if isShare {
		return Share(r.Value(), stderr, quantile, effectiveSize)
	}
	return Symmetric(r.Value(), stderr, quantile)
}
