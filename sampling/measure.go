package sampling

// A Kind is a sort of figure.
type Kind int

// Count and Sum are totals; Avg and Share are ratios of two totals.
const (
	Count Kind = iota
	Sum
	Avg
	Share
)

// A Measure is one figure to estimate.
type Measure struct {
	Name string
	Kind Kind
}

// A Term is one row's part in a measure. A total is Σw·Value, and a mean or a
// share is Σw·Value / Σw·Base. Base is 1 for a row that counts; a row that is
// blank or left out has the zero Term.
type Term struct{ Value, Base float64 }
