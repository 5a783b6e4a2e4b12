package estimator

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/nearcount/nearcount/estimator/internal/recrawl"
	"github.com/nearcount/nearcount/estimator/internal/revisit"
	"github.com/nearcount/nearcount/estimator/internal/tuning"
	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/measure"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
)

// Change tells how the records of o in area have changed since an earlier result: see Comparison. That result needs its
// Records and Baseline, as from a run of the adaptive or the totals method with KeepRecords, from FromStored, or from Change.
//
// Most calls go to the area that the earlier run proved, so most of that run's error cancels. If o has a cache, it must
// hold no answer as old as the earlier result. A Budget of zero means no limit if that result covered the area, and the
// change is then exact. Otherwise it means as many calls as that result took, and at least DefaultBudget.
// Of the measures, only Where, GroupBy and Zones may be set.
func Change(ctx context.Context, o oracle.Oracle, area *region.Region, before *Result, options Options) (*Result, error) {
	if err := checkChange(o.Limits(), area, before, options); err != nil {
		return nil, err
	}
	c := &changeRun{before: before, base: &before.Baseline.state, records: before.weighedRecords()}
	options.Budget = cmp.Or(options.Budget, c.usualBudget())
	c.census = c.base.Covered && float64(options.Budget) >= tuning.RecrawlBudget*float64(c.earlierQueries()*max(o.Limits().Pages, 1))
	options.KeepRecords, options.ForSample = true, true
	if c.census {
		options.Method = Adaptive
	}
	if err := c.checkFields(options); err != nil {
		return nil, err
	}
	now, err := execute(ctx, o, area, options, plan{crawl: c.census, prelude: c.prelude})
	if err != nil {
		return nil, err
	}
	return c.compare(now)
}

func checkChange(limits oracle.Limits, area *region.Region, before *Result, o Options) error {
	switch {
	case area == nil:
		return fault.Inputf("no region is given")
	case limits.RankOnly:
		return fault.Inputf("a change needs coordinates, and the source gives none")
	case before == nil || before.Baseline == nil || len(before.Baseline.state.Layers) == 0:
		return fault.Inputf("the earlier result has no baseline: it needs the adaptive or the totals method, and KeepRecords")
	case len(before.allRecords()) != before.Seen:
		return fault.Inputf("the earlier result saw %d records and holds %d: it needs them all", before.Seen, len(before.allRecords()))
	case len(o.Sum)+len(o.Avg)+len(o.Share)+len(o.Median)+len(o.Quantile) > 0 || o.Precision != 0 || o.Reuse:
		return fault.Inputf("a change takes no sum, mean, share, quantile or precision, and reuses no stored answer")
	case o.Known != nil:
		return fault.Inputf("a change takes no list of known places: estimate the overlap in a run of its own")
	case !slices.Contains([]Method{"", Auto, Adaptive, Totals}, o.Method):
		return fault.Inputf("a change cannot use method %s: use auto, adaptive or totals", o.Method)
	}
	// A later release may redraw a country's outline a little.
	const redrawn = 0.01
	base := &before.Baseline.state
	slack := redrawn * max(base.Bound.Right()-base.Bound.Left(), base.Bound.Top()-base.Bound.Bottom())
	padded := base.Bound.Pad(slack)
	if math.Abs(base.Area-area.Area()) > redrawn*base.Area || !padded.Contains(area.Bound().Min) || !padded.Contains(area.Bound().Max) {
		return fault.Inputf("the earlier study is of another region")
	}
	return nil
}

// A changeRun is the part of a run that knows of an earlier study.
type changeRun struct {
	before *Result
	base   *baselineState
	// records are all that the earlier study saw, with weights that sum to its count.
	records []WeightedRecord
	// census is true if the earlier study covered the region, and the budget is about enough to do so again.
	census bool

	// These are set by the prelude. A census has a recrawl, and any other change a visit.
	run     *run
	weights *revisit.Weights
	visit   *revisit.Revisit
	recrawl *recrawl.Recrawl
	// finished is true once the prelude has no more to ask, and preludeCalls is what it took.
	finished     bool
	preludeCalls int
}

func (c *changeRun) earlierQueries() int {
	return len(c.base.Layers[len(c.base.Layers)-1].Footprint.Proofs)
}

func (c *changeRun) usualBudget() int {
	if c.base.Covered {
		return math.MaxInt32
	}
	return max(c.before.Calls, DefaultBudget)
}

// checkFields refuses, before any call, a condition or a grouping that the earlier records cannot answer.
func (c *changeRun) checkFields(options Options) error {
	measures, err := measure.Compile(options.spec())
	if err != nil {
		return err
	}
	if options.GroupBy != "" {
		measures.Need(options.GroupBy)
	}
	row := make([]measure.Term, 1)
	for _, record := range c.records {
		if _, err := measures.Eval(record.Fields, row); err != nil {
			return err
		}
	}
	return measures.Check()
}

// prelude asks about the earlier area, and leaves its answers for the run's method to begin with. After a restart it goes on.
func (c *changeRun) prelude(ctx context.Context, r *run) error {
	if c.finished {
		return nil
	}
	if c.run == nil {
		c.prepare(r)
	}
	asker := &recorder{run: r}
	if c.census {
		c.recrawl.Limits, asker.take = r.limits, c.recrawl.Take
	} else {
		c.visit.Limits, asker.take = r.limits, c.visit.Take
	}
	if err := r.listen(asker.note); err != nil {
		return err
	}
	var err error
	if c.census {
		err = c.recrawl.Run(ctx, asker)
	} else {
		err = c.visit.Run(ctx, asker, int(c.spareShare(r)*float64(r.QueriesLeft())))
	}
	if err != nil {
		return err
	}
	c.finished, c.preludeCalls, r.earlier = true, r.usage().Calls, asker.answers
	return r.begin()
}

func (c *changeRun) prepare(r *run) {
	r.drawAnew(uint64(len(c.records)))
	c.run, c.weights = r, revisit.NewWeights(c.base.Layers)
	if c.census {
		c.recrawl = recrawl.New(recrawl.Config{Region: r.region, Limits: r.limits, Texts: r.checker, Records: bare(c.records), Queries: c.earlierQueries()})
		return
	}
	records := make([]revisit.Record, len(c.records))
	for i, record := range c.records {
		records[i] = revisit.Record{Record: record.Record, Weight: record.Weight}
		// These searches show many records outside the area that they prove, and each would take a query of its own.
		if r.limits.Search.Form() != oracle.Point || r.limits.Gazetteer != nil {
			records[i].Weight, _ = c.weights.At(record.Point)
		}
	}
	c.visit = revisit.New(revisit.Config{Region: r.region, Limits: r.limits, Random: r.random, Texts: r.checker, Weights: c.weights, Records: records})
}

// spareShare is the part of the budget that is kept for new area.
func (c *changeRun) spareShare(r *run) float64 {
	switch {
	case r.options.Method == Totals || c.base.Guess >= tuning.ForecastWeightError:
		return tuning.RoughFreshShare
	case c.base.Covered:
		return tuning.CensusSpare
	}
	return tuning.FreshShare
}

// A recorder is a run that keeps its answers. take is given those that the checks ask for.
type recorder struct {
	*run
	answers []oracle.Answer
	take    func(oracle.Answer)
}

func (r *recorder) note(answer oracle.Answer) error {
	r.answers = append(r.answers, answer)
	r.take(answer)
	return nil
}

func (r *recorder) Receive() (oracle.Answer, error) {
	answer, err := r.run.Receive()
	if err == nil {
		r.answers = append(r.answers, answer)
	}
	return answer, err
}
