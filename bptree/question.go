package bptree

import (
	"cmp"
	"context"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/measure"
	"github.com/nearcount/nearcount/internal/stats"
	"github.com/nearcount/nearcount/sampling"
)

// Options say what to estimate. The zero value estimates the count.
type Options struct {
	Walk Walk
	// Confidence is the intervals' level. Zero means 0.95.
	Confidence float64
	// Seed fixes the result.
	Seed uint64
	// Sum and Avg name numeric fields. Share holds conditions, such as `rating >= 4`.
	Sum, Avg, Share []string
	// Median names numeric fields too, and Quantile holds fields with levels, such as "price:0.9".
	Median, Quantile []string
	// Where is a condition that a row must meet to be counted at all.
	Where string
	// Dates is the order of a date such as 3/2/2004 in a condition or a field: "dmy", "mdy" or "ymd".
	// If it is empty the data must show the order, or else a result that depends on it is an error.
	Dates string
}

// A Result holds a run's estimates, its cost, and any reasons to doubt it.
type Result struct {
	Walk       Walk
	Seed       uint64
	Confidence float64
	// Reads is what this run cost. A Reader's own count also has those made before, such as Open's.
	Reads int
	// Seen is the number of rows that the estimates rest on.
	Seen int
	// Estimates holds the count, then the sums, means, shares, medians and quantiles in the order asked.
	Estimates []sampling.Estimate
	// Blanks counts, by field, the rows seen that were skipped for having no value.
	Blanks   map[string]int
	Warnings []sampling.Warning
}

// A question is Options made ready to put to rows.
type question struct {
	walk       Walk
	seed       uint64
	confidence float64
	set        *measure.Set
	filtered   bool
	fields     []string
	// row is the latest row, and terms its part in each measure.
	row   map[string]any
	terms []sampling.Term
}

func newQuestion(r *Reader, o Options) (*question, error) {
	q := &question{walk: o.Walk, seed: o.Seed, confidence: cmp.Or(o.Confidence, stats.DefaultConfidence), filtered: o.Where != ""}
	if !(q.confidence > 0 && q.confidence < 1) {
		return nil, fault.Inputf("the confidence must lie between 0 and 1, not at %v", o.Confidence)
	}
	spec := measure.Spec{Sum: o.Sum, Avg: o.Avg, Share: o.Share, Median: o.Median, Quantile: o.Quantile, Where: o.Where, Dates: o.Dates}
	var err error
	if q.set, err = measure.Compile(spec); err != nil {
		return nil, err
	}
	q.row, q.terms = map[string]any{}, make([]sampling.Term, len(q.set.Measures()))
	q.fields, err = r.file.resolve(q.set.Fields())
	return q, err
}

// eval fills terms from a row, and reports whether it meets the condition.
func (q *question) eval(ctx context.Context, leaf *Node, i int) (bool, error) {
	if len(q.fields) > 0 {
		clear(q.row)
		if err := leaf.Row(ctx, i, q.fields, q.row); err != nil {
			return false, err
		}
	}
	return q.set.Eval(q.row, q.terms)
}

// total adds up each measure over a leaf. It appends each quantile's values, with a weight, to that measure's list.
func (q *question) total(ctx context.Context, leaf *Node, weight float64, values [][]stats.Weighted) ([]sampling.Term, error) {
	sums := make([]sampling.Term, len(q.terms))
	for i := range leaf.Rows {
		if _, err := q.eval(ctx, leaf, i); err != nil {
			return nil, err
		}
		addAll(sums, q.terms, 1)
		for m, measure := range q.set.Measures() {
			if measure.Kind.IsQuantile() && q.terms[m].Base > 0 {
				values[m] = append(values[m], stats.Weighted{Value: q.terms[m].Value, Weight: weight})
			}
		}
	}
	return sums, nil
}

func (q *question) newResult(reads int, warnings []sampling.Warning) (*Result, error) {
	return &Result{
		Walk: q.walk, Seed: q.seed, Confidence: q.confidence, Reads: reads,
		Blanks: q.set.Blanks(), Warnings: append(warnings, q.set.Warnings()...),
	}, q.set.Check()
}

func add(sum, term sampling.Term, weight float64) sampling.Term {
	return sampling.Term{Value: sum.Value + weight*term.Value, Base: sum.Base + weight*term.Base}
}

func addAll(sums, terms []sampling.Term, weight float64) {
	for i, term := range terms {
		sums[i] = add(sums[i], term, weight)
	}
}

func isRatio(m sampling.Measure) bool { return m.Kind == sampling.Avg || m.Kind == sampling.Share }

// figure returns a measure's value given its sums. The mean of no rows is NaN.
func figure(m sampling.Measure, sum sampling.Term) float64 {
	if isRatio(m) {
		return sum.Value / sum.Base
	}
	return sum.Value
}

func exact(m sampling.Measure, sum sampling.Term) sampling.Estimate {
	value := figure(m, sum)
	return sampling.Estimate{Name: m.Name, Value: value, Low: value, High: value, Exact: true}
}
