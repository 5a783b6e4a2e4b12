package experiments

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/measure"
	"github.com/nearcount/nearcount/internal/text/field"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/sampling"
)

// designNeeds lists what a design cannot do without, beside n.
var designNeeds = map[sampling.Design]string{
	sampling.Poisson: "by", sampling.Weighted: "by", sampling.CVAdaptive: "by", sampling.Stratified: "strata",
	sampling.Cluster: "cluster", sampling.TwoStage: "precision", sampling.Sequential: "precision",
}

// prepareTable's trial draws a sample by one design. It samples row numbers, so that each field is read only once.
func prepareTable(_ context.Context, l *loader, s *setting) (trial, error) {
	rows, err := l.rows(s.data)
	if err != nil {
		return nil, err
	}
	plan, err := tablePlan(rows, s)
	if err != nil {
		return nil, err
	}
	if err := l.settleDates(s, rows); err != nil {
		return nil, err
	}
	truth, err := census(rows, s.Spec)
	if err != nil {
		return nil, err
	}
	if plan.Query, err = once(l, []any{"query", s.data.name, s.Spec}, func() (sampling.Query[int], error) { return tableQuery(rows, s.Spec) }); err != nil {
		return nil, err
	}
	plan.Query.Confidence = s.confidence
	numbers := func(yield func(int) bool) {
		for i := range rows {
			if !yield(i) {
				return
			}
		}
	}
	return func(_ context.Context, seed uint64) (*outcome, error) {
		sample, err := sampling.Draw(numbers, plan, rand.New(rand.NewPCG(seed, runStream)))
		if err != nil {
			return nil, fault.Input(err)
		}
		result, err := sample.Estimate(plan.Query)
		if err != nil {
			return nil, fault.Input(err)
		}
		return truth.judge(len(sample.Rows), result.Estimates, slices.Concat(sample.Warnings, result.Warnings)), nil
	}, nil
}

func tablePlan(rows []oracle.Record, s *setting) (sampling.Plan[int], error) {
	plan := sampling.Plan[int]{Design: sampling.Design(s.method), N: s.n, Clusters: s.clusters, Precision: s.precision}
	if need := designNeeds[plan.Design]; need != "" && s.text[need] == "" {
		return plan, fmt.Errorf("the design %s needs the key %s", s.method, need)
	}
	if s.n == 0 && s.clusters == 0 && s.precision == 0 && plan.Design != sampling.CVAdaptive {
		return plan, fmt.Errorf("the design %s needs n, the number of rows to draw", s.method)
	}
	if name := s.text["by"]; name != "" {
		labels, err := column(rows, name)
		if err != nil {
			return plan, err
		}
		values := make([]float64, len(rows))
		for i, label := range labels {
			var isNumber bool
			if values[i], isNumber = measure.Number(label); !isNumber {
				values[i] = math.NaN()
			}
		}
		plan.Value = func(i int) float64 { return values[i] }
	}
	if name := cmp.Or(s.text["strata"], s.text["cluster"]); name != "" {
		labels, err := column(rows, name)
		plan.Group = func(i int) string { return labels[i] }
		return plan, err
	}
	return plan, nil
}

// column returns one field of every row, as text.
func column(rows []oracle.Record, name string) ([]string, error) {
	labels := make([]string, len(rows))
	for i, row := range rows {
		labels[i] = measure.Label(row.Fields, name)
	}
	if slices.Max(labels) == "" {
		return nil, fmt.Errorf("no row has a value for %s: the fields are %s", field.Quote(name), field.List(slices.Sorted(maps.Keys(rows[0].Fields))))
	}
	return labels, nil
}

func tableQuery(rows []oracle.Record, spec measure.Spec) (sampling.Query[int], error) {
	set, err := measure.Compile(spec)
	if err != nil {
		return sampling.Query[int]{}, err
	}
	width := len(set.Measures())
	all := make([]sampling.Term, width*len(rows))
	for i, row := range rows {
		if _, err := set.Eval(row.Fields, all[i*width:][:width]); err != nil {
			return sampling.Query[int]{}, err
		}
	}
	return sampling.Query[int]{
		Measures: set.Measures(), Filtered: spec.Where != "",
		Terms: func(i int, terms []sampling.Term) error {
			copy(terms, all[i*width:][:width])
			return nil
		},
	}, nil
}
