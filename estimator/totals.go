package estimator

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/nearcount/nearcount/estimator/internal/stated"
	"github.com/nearcount/nearcount/internal/service/audit"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/sampling"
	"github.com/nearcount/nearcount/warning"
)

const (
	// A run to a precision begins with a pass of pilotQueries, and each later one is leastGrowth to mostGrowth times the last.
	// A pass has the tree and the records of all before it, so even one of the same size is much more precise.
	pilotQueries, leastGrowth, mostGrowth = 150, 1.2, 2
	// growthPower would be 2 for independent draws. More draws also share more of the tree, and are better spread.
	growthPower = 1.5
	// When the totals fail with under one part in lateShare of the budget left, a new sample would be worse than none.
	lateShare = 10
)

// byTotals runs the method of stated totals. If they fail, the adaptive method goes on from the answers so far.
func (r *run) byTotals(ctx context.Context) (*Result, error) {
	book := newLedger(r)
	r.totals = &stated.Evidence{}
	survey := stated.New(stated.Config{Region: r.region, Limits: r.limits, Random: r.random, Asker: r, Found: book.add, Evidence: r.totals})
	result, err := r.surveyTotals(ctx, survey, book)
	if !errors.Is(err, stated.ErrUnusable) && !errors.Is(err, audit.ErrRevised) {
		return result, err
	}
	r.options.Method, r.earlier = Adaptive, survey.Answers
	if errors.Is(err, audit.ErrRevised) {
		return nil, err
	}
	if err := r.begin(); err != nil {
		return nil, err
	}
	return r.afterTotals(ctx)
}

func (r *run) surveyTotals(ctx context.Context, survey *stated.Survey, book *ledger) (*Result, error) {
	if err := r.listen(survey.Take); err != nil {
		return nil, err
	}
	if err := survey.Check(ctx); err != nil {
		return nil, err
	}
	// The totals of a service that misplaces or hides records are not of the records that it shows.
	if r.checker.Allowance(false) != (audit.Allowance{}) {
		return nil, stated.ErrUnusable
	}
	if err := r.descend(ctx, survey, book); err != nil {
		return nil, err
	}
	if err := r.checker.Finish(ctx, survey.Sample().Count.Exact(), r.random); err != nil {
		return nil, err
	}
	if r.checker.Allowance(false).Open || !survey.Stands() {
		return nil, stated.ErrUnusable
	}
	return r.totalsResult(survey, book), nil
}

// wantsRecords reports whether the question needs more than the count of all records.
func (r *run) wantsRecords() bool {
	o := &r.options
	return o.ForSample || len(r.measures.Measures()) > 1 || o.Where != "" || o.GroupBy != "" || len(o.Zones) > 0 || o.Known != nil
}

// descend makes one pass with the whole budget, or ever larger ones until the precision is met.
func (r *run) descend(ctx context.Context, survey *stated.Survey, book *ledger) error {
	queries := float64(r.QueriesLeft())
	if r.options.Precision > 0 {
		queries = pilotQueries
	}
	for {
		last := queries*mostGrowth > float64(r.QueriesLeft())
		if last {
			queries = float64(r.QueriesLeft())
		}
		before := r.answers()
		if err := survey.Descend(ctx, int(queries), r.wantsRecords()); err != nil || last {
			return err
		}
		sample := survey.Sample()
		excess := r.totalsExcess(sample, r.totalsSummary(survey, sample, book))
		if excess <= 1 || r.answers() == before {
			return nil
		}
		queries *= min(max(math.Pow(excess, growthPower), leastGrowth), mostGrowth)
	}
}

// afterTotals runs the adaptive method, or forecasts from the answers so far if there is too little left for that.
func (r *run) afterTotals(ctx context.Context) (*Result, error) {
	if r.CanSend() && lateShare*(r.options.Budget-r.usage().Calls) >= r.options.Budget {
		return r.byTiles(ctx, false)
	}
	answers := r.earlier
	r.checker.Take = func(answer oracle.Answer) error {
		answers = append(answers, answer)
		return nil
	}
	if err := r.checker.Finish(ctx, false, r.random); err != nil {
		return nil, err
	}
	return r.project(answers)
}

// totalsWarning names the fault for which the totals were given up, unless it is one of the service's own.
func (r *run) totalsWarning(others []sampling.Warning) []sampling.Warning {
	causes := []string{warning.KClamped, warning.SpanClamped, warning.FlakyAnswers, warning.DataChanging, warning.Unconfirmed, warning.SameAnswer}
	if r.totals == nil || r.options.Method == Totals || slices.ContainsFunc(others, func(w sampling.Warning) bool { return slices.Contains(causes, w.Code) }) {
		return nil
	}
	if w, failed := r.totals.Warning(r.callsFor); failed {
		return []sampling.Warning{w}
	}
	return nil
}
