package sampling

import "math"

// A Kind is a sort of figure.
type Kind int

// Count and Sum are totals; Avg and Share are ratios of two totals. Quantile makes the other kinds.
const (
	Count Kind = iota
	Sum
	Avg
	Share
)

// levelSteps is how finely a Kind holds a quantile's level, which it does as a negative number.
const levelSteps = 1e9

// Quantile returns the kind of the value up to which lies a share level of all: 0.5 for the median.
// The level is kept to nine decimals, and strictly between 0 and 1.
func Quantile(level float64) Kind {
	return -Kind(min(max(math.Round(level*levelSteps), 1), levelSteps-1))
}

// IsQuantile reports whether Quantile made the kind.
func (k Kind) IsQuantile() bool { return k < 0 }

// Level returns a quantile's level.
func (k Kind) Level() float64 { return float64(-k) / levelSteps }

// A Measure is one figure to estimate.
type Measure struct {
	Name string
	Kind Kind
}

// A Term is one row's part in a measure. A total is Σw·Value, and a mean or a
// share is Σw·Value / Σw·Base. Base is 1 for a row that counts; a row that is
// blank or left out has the zero Term. For a Quantile it is as for a mean.
type Term struct{ Value, Base float64 }

// UpTo turns a row's part in a Quantile into its part in the share of values that are at most cut.
func (t Term) UpTo(cut float64) Term {
	if t.Value <= cut {
		return Term{Value: t.Base, Base: t.Base}
	}
	return Term{Base: t.Base}
}
