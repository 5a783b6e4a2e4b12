package sampling

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/stats"
	"github.com/nearcount/nearcount/warning"
)

const (
	// maxReportedGroups bounds a query's groups, each of which costs a pass over the sample.
	maxReportedGroups = 2000
	// dominantSkew is reached when about three rows or fewer make most of a variance.
	dominantSkew = 0.6
)

// A Query says what to estimate from a sample.
type Query[T any] struct {
	Measures []Measure
	// Terms fills in one Term for each measure. They start as zero. A row that counts has {1, 1} for a Count.
	Terms func(row T, terms []Term) error
	// Filtered must be set if Terms may leave a row out of a Count. Otherwise
	// a design that knows the table's size reports that as exact.
	Filtered bool
	// GroupBy, if set, names a row's group, to get the estimates for each group too.
	GroupBy func(T) string
	// Confidence is the intervals' level. Zero means 0.95.
	Confidence float64
}

// A Result holds one estimate for each measure, overall and by group.
type Result struct {
	Estimates []Estimate `json:"estimates"`
	// Groups are those met in the sample, largest first.
	Groups   []Group   `json:"groups,omitempty"`
	Warnings []Warning `json:"warnings"`
}

// A Group is the estimates for the rows that share a name.
type Group struct {
	Name      string     `json:"name"`
	Estimates []Estimate `json:"estimates"`
}

func (q Query[T]) level() float64 { return cmp.Or(q.Confidence, stats.DefaultConfidence) }

func (q Query[T]) check() error {
	if len(q.Measures) == 0 || q.Terms == nil {
		return errors.New("the query has no measures, or no terms for them")
	}
	if !(q.level() > 0 && q.level() < 1) {
		return fmt.Errorf("the confidence is %v: it must lie between 0 and 1", q.Confidence)
	}
	return nil
}

// A termTable holds each row's terms, one row after another.
type termTable struct {
	terms    []Term
	measures int
}

func (t termTable) row(i int) []Term { return t.terms[i*t.measures : (i+1)*t.measures] }

func (t termTable) column(measure int) func(row int) Term {
	return func(row int) Term { return t.terms[row*t.measures+measure] }
}

func (q Query[T]) tabulate(rows []Row[T]) (termTable, error) {
	table := termTable{make([]Term, len(rows)*len(q.Measures)), len(q.Measures)}
	for i, row := range rows {
		if err := q.Terms(row.Data, table.row(i)); err != nil {
			return termTable{}, err
		}
	}
	return table, nil
}

// Estimate answers a query, calling its Terms once for each row.
//
// Totals are sums of weighted values, and means and shares are ratios of two totals, with a
// linearised variance. Shares, and counts within a table of known size, get Wilson's interval.
// The rest get Student's, lengthened on the side to which the sample is skewed. A quantile's interval is made from those of shares.
func (s *Sample[T]) Estimate(q Query[T]) (*Result, error) {
	if err := q.check(); err != nil {
		return nil, fault.Input(err)
	}
	f, err := newFrame(s)
	if err != nil {
		return nil, fault.Input(err)
	}
	terms, err := q.tabulate(s.Rows)
	if err != nil {
		return nil, err
	}
	result := &Result{Warnings: append([]Warning{}, s.Warnings...)}
	overall := make([]judged, len(q.Measures))
	for i, m := range q.Measures {
		overall[i] = f.estimate(m, terms.column(i), !q.Filtered, q.level())
		result.Estimates = append(result.Estimates, overall[i].Estimate)
	}
	if !f.census {
		result.Warnings = append(result.Warnings, s.doubts(overall)...)
	}
	if q.GroupBy != nil {
		if result.Groups, err = s.estimateGroups(q, f, terms); err != nil {
			return nil, err
		}
	}
	return result, nil
}

// estimateGroups treats each group as a domain: rows outside it count as zero, so that its size is estimated too.
func (s *Sample[T]) estimateGroups(q Query[T], f *frame, terms termTable) ([]Group, error) {
	names, sizes := make([]string, len(s.Rows)), map[string]float64{}
	areStrata := s.Design == Stratified && !q.Filtered
	for i, row := range s.Rows {
		if slices.ContainsFunc(terms.row(i), func(t Term) bool { return t != Term{} }) {
			names[i] = q.GroupBy(row.Data)
			sizes[names[i]] += row.Weight
			areStrata = areStrata && names[i] == row.Stratum
		}
	}
	if len(sizes) > maxReportedGroups {
		return nil, fmt.Errorf("the sample has %d groups, more than the limit of %d", len(sizes), maxReportedGroups)
	}
	var groups []Group
	for _, name := range slices.SortedFunc(maps.Keys(sizes), func(a, b string) int {
		return cmp.Or(cmp.Compare(sizes[b], sizes[a]), cmp.Compare(a, b))
	}) {
		group := Group{Name: name}
		for i, m := range q.Measures {
			within := func(row int) Term {
				if names[row] != name {
					return Term{}
				}
				return terms.row(row)[i]
			}
			group.Estimates = append(group.Estimates, f.estimate(m, within, areStrata, q.level()).Estimate)
		}
		groups = append(groups, group)
	}
	return groups, nil
}

func (s *Sample[T]) doubts(estimates []judged) []Warning {
	var warnings []Warning
	if s.Design == Systematic {
		warnings = append(warnings, Warning{Code: warning.ApproximateVariance, Message: "one systematic sample cannot show its own variance, " +
			"so the intervals are those of a simple random sample: too wide if the rows are sorted, and misleading if they repeat " +
			"with a period that fits the step. The srs design has no such doubt"})
	}
	add := func(applies func(judged) bool, warning Warning) {
		var names []string
		for _, e := range estimates {
			if applies(e) {
				names = append(names, e.Name)
			}
		}
		if names != nil {
			warning.Message = strings.Join(names, ", ") + ": " + warning.Message
			warnings = append(warnings, warning)
		}
	}
	unbounded := Warning{Code: warning.SampleTooSmall, Message: "no interval can be given. That takes at least two rows or clusters " +
		"drawn from each stratum, and rows that meet the condition and have a value other than zero: draw more"}
	if s.Design == Uniform && math.IsNaN(s.CountStdErr) {
		unbounded = Warning{Code: warning.UnknownCountError, Message: "no interval can be given, since the weights rest on " +
			"an estimated count whose standard error the sample does not state"}
	}
	add(func(e judged) bool { return math.IsInf(e.High, 1) && !e.isQuantile }, unbounded)
	add(func(e judged) bool { return math.IsInf(e.High-e.Low, 1) && e.isQuantile }, Warning{Code: warning.SampleTooSmall,
		Message: "too few rows or clusters with a value were drawn to bound it on both sides: draw more"})
	add(func(e judged) bool { return e.flat }, Warning{Code: warning.NoVariation,
		Message: "every value in the sample is the same, so the interval has no width, though rows outside the sample may differ"})
	add(func(e judged) bool { return e.skew > dominantSkew }, Warning{Code: warning.SkewedSample,
		Message: "a few rows make most of the variance, so the interval may be too short: draw more rows, or weight or stratify by size"})
	return warnings
}
