// Package stats holds the rules that turn a value and its standard error into a
// confidence interval, and the arithmetic of ratios. Every estimator in the product uses it.
//
// The rules, and the estimates that take them:
//
//	Symmetric  a mean, or a total of values of either sign
//	Share      a share
//	Log        a total of heavy weights: Voronoi draws, and the count from a sample of a tree
//	Skewed     a total of clustered things: the adaptive method
//	Leaning    a total or a mean whose skewness was measured: a sample of a table
//	Score      a total that comes in lumps: the pages of a tree
//
// Unseen widens one for what every draw may have missed. SampleQuantile makes a quantile's from those of shares.
package stats

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"
)

// DefaultConfidence is the level used where none is given.
const DefaultConfidence = 0.95

// normalFreedom is the degrees of freedom past which Student's quantile is the normal one to five digits.
const normalFreedom = 1e5

// Quantile returns the two-sided multiplier of a standard error that has df degrees of freedom.
// It is infinite if there are none.
func Quantile(confidence, df float64) float64 {
	switch {
	case !(df > 0):
		return math.Inf(1)
	case df > normalFreedom:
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

// Skewed's bounds on its upper end.
const (
	// mostStretch caps the stretch of the quantile, which is the relative error of the total.
	mostStretch = 0.16
	// mostReach is in symmetric margins. The logarithm runs away when the error dwarfs the part above the floor.
	mostReach = 2.5
)

// Skewed returns an interval for a total of clustered things that is known to be at least floor.
// What a sample misses is a cluster and never a hole, so the upper end is Log's, stretched by up
// to mostStretch. The lower end is symmetric in the square root, which lets it reach the floor.
func Skewed(value, stderr, quantile, floor float64) (low, high float64) {
	above := value - floor
	if above <= 0 || math.IsInf(quantile, 1) {
		return Log(value, stderr, quantile, floor)
	}
	root := max(1-quantile*stderr/above/2, 0)
	_, high = Log(value, stderr, quantile*(1+min(stderr/math.Abs(value), mostStretch)), floor)
	return floor + above*root*root, min(high, value+mostReach*quantile*stderr)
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

// Leaning returns Symmetric's interval, lengthened on the side of the long tail by the first
// Cornish-Fisher term. A sample that misses that tail is both off centre and too sure of itself.
func Leaning(value, stderr, quantile, skewness float64) (low, high float64) {
	low, high = Symmetric(value, stderr, quantile)
	if math.IsInf(quantile, 1) {
		return low, high
	}
	shift := skewness * stderr * (2*quantile*quantile + 1) / 6
	return low + min(shift, 0), high + max(shift, 0)
}

// Score returns how far an interval reaches below and above a total that comes in lumps of a
// typical size, which may be negative. On the side of the lumps it is a score interval, in which
// the variance grows with the total, as a Poisson count's does. On the other it is Symmetric's.
func Score(stderr, quantile, lump float64) (below, above float64) {
	plain := quantile * stderr
	lean := quantile * quantile * math.Abs(lump) / 2
	far := lean + math.Hypot(plain, lean)
	if lump < 0 {
		return far, plain
	}
	return plain, far
}

// Unseen returns how many draws' worth of something can escape every draw. At 95% it is the rule of three.
func Unseen(confidence float64) float64 { return -math.Log(1 - confidence) }
