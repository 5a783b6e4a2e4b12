// Package stats turns a value and its standard error into a confidence
// interval. Every estimator in the product uses it.
package stats

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"
)

// DefaultConfidence is the level used where none is given.
const DefaultConfidence = 0.95

// Quantile returns the two-sided multiplier of a standard error that has df degrees of freedom.
// It is infinite if there are none.
func Quantile(confidence, df float64) float64 {
	switch {
	case !(df > 0):
		return math.Inf(1)
	case df > 1e5:
		return distuv.UnitNormal.Quantile(0.5 + confidence/2)
	}
	return distuv.StudentsT{Sigma: 1, Nu: df}.Quantile(0.5 + confidence/2)
}

// Symmetric returns value ± quantile·stderr.
func Symmetric(value, stderr, quantile float64) (low, high float64) {
	if math.IsInf(quantile, 1) {
		return math.Inf(-1), math.Inf(1)
	}
	return value - quantile*stderr, value + quantile*stderr
}

// Log returns an interval for a total that is known to be at least floor. It is
// symmetric in the logarithm of the part above floor, which suits sums of
// skewed weights: their low runs also show a low standard error.
func Log(value, stderr, quantile, floor float64) (low, high float64) {
	above := value - floor
	if above <= 0 || math.IsInf(quantile, 1) {
		_, high = Symmetric(max(value, floor), stderr, quantile)
		return floor, high
	}
	factor := math.Exp(quantile * math.Sqrt(math.Log1p(stderr*stderr/(above*above))))
	return floor + above/factor, max(floor+above*factor, value+quantile*stderr)
}

// Skewed returns an interval for a total of clustered things that is known to be at least floor.
// What a sample misses is a cluster and never a hole, so the upper end is Log's, stretched by up
// to 16%. The lower end is symmetric in the square root, which lets it reach the floor.
func Skewed(value, stderr, quantile, floor float64) (low, high float64) {
	above := value - floor
	if above <= 0 || math.IsInf(quantile, 1) {
		return Log(value, stderr, quantile, floor)
	}
	root := max(1-quantile*stderr/above/2, 0)
	_, high = Log(value, stderr, quantile*(1+min(stderr/math.Abs(value), 0.16)), floor)
	// The logarithm runs away when the error dwarfs the part above the floor.
	return floor + above*root*root, min(high, value+2.5*quantile*stderr)
}

// Share returns Wilson's interval for a proportion, at the sample size that its
// standard error implies. At 0 or 1 the error says nothing, so it uses effectiveSize.
func Share(share, stderr, quantile, effectiveSize float64) (low, high float64) {
	n := effectiveSize
	if stderr > 0 && share > 0 && share < 1 {
		n = share * (1 - share) / (stderr * stderr)
	}
	if !(n > 0) || math.IsInf(quantile, 1) {
		return 0, 1
	}
	pull := quantile * quantile / n
	centre := (share + pull/2) / (1 + pull)
	half := math.Sqrt(pull*share*(1-share)+pull*pull/4) / (1 + pull)
	return max(min(centre-half, share), 0), min(max(centre+half, share), 1)
}
