package sampling

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/nearcount/nearcount/internal/fault"
)

// A Design is a way to choose rows.
type Design string

// The designs that Draw knows, with the fields of a Plan that each reads. "A size" is N or Fraction.
const (
	// SRS is a simple random sample without replacement, of a size.
	SRS Design = "srs"
	// SRSWR is a simple random sample with replacement, of a size. A row drawn twice is listed twice.
	SRSWR Design = "srswr"
	// Reservoir is a simple random sample of N rows, in one pass over a table of unknown length.
	Reservoir Design = "reservoir"
	// Bernoulli takes each row on its own with one probability: Fraction, or whatever gives N rows on average.
	Bernoulli Design = "bernoulli"
	// Poisson takes each row on its own. With a size, its chance is in proportion to
	// the magnitude of its Value. With none, its Value is its probability.
	Poisson Design = "poisson"
	// Weighted takes exactly a size of rows, with chances in proportion to the magnitude of their Value.
	Weighted Design = "weighted"
	// Stratified shares a size among the strata that Group names: in proportion to their
	// rows or, if Value is set, to their rows times its standard deviation (Neyman).
	Stratified Design = "stratified"
	// Cluster draws Clusters of the groups that Group names, then shares a size equally
	// among them. With no size it takes them whole, and with no Clusters it picks a number.
	Cluster Design = "cluster"
	// Systematic takes a size of evenly spaced rows from a random start.
	Systematic Design = "systematic"
	// TwoStage draws a pilot of N rows (200 if zero), then a fresh sample large enough for Precision in Query.
	TwoStage Design = "two-stage"
	// Sequential adds random rows, at least N and then Batch at a time, until Query reaches Precision.
	// A trial run on other random rows first sets a least size, which keeps the stopping from biasing totals.
	Sequential Design = "sequential"
	// CVAdaptive takes from 10% to 90% of the rows, by the coefficient of variation of Value.
	CVAdaptive Design = "cv-adaptive"
)

// The designs of samples drawn through an index. Sample.Estimate knows them, but Draw does not.
const (
	// Spatial is independent clusters, beside rows seen for certain.
	Spatial Design = "spatial"
	// Uniform is rows, perhaps in clusters, whose weights were made to add up to a separate estimate of the count.
	Uniform Design = "uniform"
)

// Designs lists those that Draw knows.
func Designs() []Design {
	return []Design{SRS, SRSWR, Reservoir, Bernoulli, Poisson, Weighted, Stratified, Cluster, Systematic, TwoStage, Sequential, CVAdaptive}
}

// A Plan is a design and its settings. A design ignores the fields that it does not name.
type Plan[T any] struct {
	Design Design
	// N is a number of rows, and Fraction a share of the table. Set at most one.
	N        int
	Fraction float64
	// Population is the number of rows, if known. It saves the pass that would count them.
	Population int

	// Value gives a row's number, or NaN if it has none.
	Value func(T) float64
	// Group names a row's stratum or cluster.
	Group    func(T) string
	Clusters int

	// Precision is the half-width wanted of each of Query's overall intervals, relative to its estimate.
	Precision float64
	Query     Query[T]
	Batch     int

	// Keep, if set, copies a row that enters the sample, so that the iterator may reuse or defer the rest.
	Keep func(T) T
}

// OnePass reports whether Draw will range over the rows only once.
func (p Plan[T]) OnePass() bool {
	counted := p.Population > 0
	switch p.Design {
	case SRS, SRSWR, Systematic:
		return counted
	case Reservoir, Weighted:
		return counted || p.N > 0
	case Bernoulli:
		return counted || p.Fraction > 0
	case Poisson:
		return !p.sized()
	}
	return false
}

func (p Plan[T]) sized() bool { return p.N > 0 || p.Fraction > 0 }

func (p Plan[T]) check() error {
	needs := func(what string) error { return fmt.Errorf("the %s design needs %s", p.Design, what) }
	among := func(designs ...Design) bool { return slices.Contains(designs, p.Design) }
	switch {
	case !among(Designs()...):
		return fmt.Errorf("unknown design %q: use one of %v", p.Design, Designs())
	case min(p.N, p.Population, p.Clusters, p.Batch) < 0:
		return errors.New("a number of rows or clusters cannot be negative")
	case !(p.Fraction >= 0 && p.Fraction <= 1):
		return fmt.Errorf("the fraction is %v: it must lie between 0 and 1", p.Fraction)
	case p.N > 0 && p.Fraction > 0:
		return errors.New("give a number of rows or a fraction, not both")
	case !p.sized() && !among(Poisson, Cluster, TwoStage, Sequential, CVAdaptive):
		return needs("a number of rows or a fraction")
	case !p.sized() && p.Design == Cluster && p.Clusters == 0:
		return needs("a number of clusters or of rows")
	case p.Value == nil && among(Poisson, Weighted, CVAdaptive):
		return needs("a value for each row")
	case p.Group == nil && among(Stratified, Cluster):
		return needs("a group for each row")
	case !(p.Precision > 0 && p.Precision < 1) && among(TwoStage, Sequential):
		return needs("a precision between 0 and 1")
	case among(TwoStage, Sequential):
		return p.Query.check()
	}
	return nil
}

// A Sample is the rows drawn, and what their variance depends on.
type Sample[T any] struct {
	Design Design
	// Rows are in the table's order.
	Rows []Row[T]
	// Population is the number of rows in the table, or 0 if that is not known.
	Population int
	// Clusters is the number of groups in the table for Cluster. For Spatial
	// it is the number of draws, with those that found no row.
	Clusters int
	// CountStdErr is the standard error of the count behind a Uniform sample. If it is NaN, totals get no interval.
	CountStdErr float64
	Warnings    []Warning
}

// A Row is one member of a sample.
type Row[T any] struct {
	Data T
	// Weight is the number of rows that this one stands for.
	Weight float64
	// Stratum is set by Stratified.
	Stratum string
	// Cluster numbers the row's group from 1. It is 0 for a row in none.
	Cluster int

	position int
}

// Draw samples rows. Unless plan.OnePass is true it ranges over them several times, and they must not change.
// The same rows, plan and state of random give the same sample.
func Draw[T any](rows iter.Seq[T], plan Plan[T], random *rand.Rand) (*Sample[T], error) {
	if err := plan.check(); err != nil {
		return nil, fault.Input(err)
	}
	d := &drawing[T]{Plan: plan, rows: rows, random: random, counted: plan.Population > 0}
	d.sample.Design = plan.Design
	err := map[Design]func() error{
		SRS: d.simple, SRSWR: d.withReplacement, Reservoir: d.reservoir, Systematic: d.systematic,
		Bernoulli: d.bernoulli, Poisson: d.poisson, Weighted: d.weighted,
		Stratified: d.stratified, Cluster: d.clustered,
		TwoStage: d.twoStage, Sequential: d.sequential, CVAdaptive: d.cvAdaptive,
	}[plan.Design]()
	// A table that changed is the cause of any later error.
	if err = cmp.Or(d.changed, err); err != nil {
		return nil, err
	}
	d.sample.Population = d.Population
	slices.SortStableFunc(d.sample.Rows, func(a, b Row[T]) int { return cmp.Compare(a.position, b.position) })
	return &d.sample, nil
}

// A drawing is a Plan being carried out.
type drawing[T any] struct {
	Plan[T]
	rows    iter.Seq[T]
	random  *rand.Rand
	sample  Sample[T]
	counted bool
	changed error
}

// pass ranges over the rows with their positions, and learns or checks Population.
func (d *drawing[T]) pass(yield func(int, T) bool) {
	n := 0
	for row := range d.rows {
		if !yield(n, row) {
			return
		}
		n++
	}
	if d.counted && n != d.Population && d.changed == nil {
		d.changed = fmt.Errorf("expected %d rows but read %d: the stated number is wrong, or the table changed between passes", d.Population, n)
	}
	d.Population, d.counted = n, true
}

func (d *drawing[T]) count() int {
	if !d.counted {
		d.pass(func(int, T) bool { return true })
	}
	return d.Population
}

// size returns the number of rows asked for. A fraction gives at least one.
func (d *drawing[T]) size() int {
	if d.Fraction > 0 {
		return max(int(math.Round(d.Fraction*float64(d.count()))), 1)
	}
	return d.N
}

func (d *drawing[T]) keep(position int, data T, weight float64) Row[T] {
	if d.Keep != nil {
		data = d.Keep(data)
	}
	return Row[T]{Data: data, Weight: weight, position: position}
}

func (d *drawing[T]) take(row Row[T]) { d.sample.Rows = append(d.sample.Rows, row) }
