package estimator

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/rand/v2"

	"github.com/nearcount/nearcount/internal/measure"
	"github.com/nearcount/nearcount/internal/service/audit"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
	"github.com/nearcount/nearcount/sampling"
)

// errRevised makes a method start again, because the service's real limits are not the stated ones.
var errRevised = errors.New("the source's limits were revised")

// A run is what every method shares: the question, and the checked and counted way to the oracle.
type run struct {
	options  Options
	region   *region.Region
	limits   oracle.Limits
	random   *rand.Rand
	measures *measure.Set
	budget   *oracle.Budget
	auditor  *audit.Auditor
	answers  int
	// recalled is the cost of the answers that came from an archive, in a run that asks nothing.
	recalled oracle.Usage
	// discs is kept for Options.KeepMap.
	discs []Disc
}

func newRun(o oracle.Oracle, area *region.Region, options Options) *run {
	const stream = 0x6e656172636f756e // "nearcoun"
	return &run{
		options: options, region: area, limits: o.Limits(),
		random:  rand.New(rand.NewPCG(options.Seed, stream)),
		budget:  oracle.NewBudget(o, options.Budget),
		auditor: audit.New(o.Limits()),
	}
}

// begin clears what an earlier attempt left.
func (r *run) begin() (err error) {
	o := r.options
	r.discs = nil
	if r.measures, err = measure.Compile(measure.Spec{Sum: o.Sum, Avg: o.Avg, Share: o.Share, Where: o.Where, Dates: o.Dates}); err != nil {
		return err
	}
	if o.GroupBy != "" {
		r.measures.Need(o.GroupBy)
	}
	return nil
}

// CanSend reports whether the budget allows another query now.
func (r *run) CanSend() bool { return r.budget.Left() >= max(r.limits.Pages, 1) }

// SendQuery starts a query.
func (r *run) SendQuery(ctx context.Context, query oracle.Shape) error {
	return r.budget.SendQuery(ctx, query)
}

// Receive returns the answer to the oldest query under way, checked and corrected.
// A method must pass its error up unchanged.
func (r *run) Receive() (oracle.Answer, error) {
	at, answer, err := r.budget.Receive()
	if err != nil {
		return answer, err
	}
	r.answers++
	if r.options.Progress != nil {
		r.options.Progress(r.budget.Usage())
	}
	answer = r.auditor.Observe(at, answer)
	if limits, revised := r.auditor.Revised(); revised {
		r.limits = limits
		return answer, errRevised
	}
	r.chart(answer)
	return answer, nil
}

// chart keeps what an answer proves, for the map.
func (r *run) chart(answer oracle.Answer) {
	if r.options.KeepMap && !r.limits.RankOnly {
		r.discs = append(r.discs, Disc{answer.Searched.Centre, answer.Proved})
	}
}

// usage is what the run's answers cost.
func (r *run) usage() oracle.Usage { return cmp.Or(r.recalled, r.budget.Usage()) }

// drain waits for the queries under way, so that none outlives the run and all are counted and checked.
func (r *run) drain() {
	for r.budget.Waiting() > 0 {
		if at, answer, err := r.budget.Receive(); err == nil {
			r.auditor.Observe(at, answer)
		}
	}
}

// challenge makes the few queries that the checks ask for when a run has seen exactly k records.
func (r *run) challenge(ctx context.Context) error {
	r.drain()
	for r.CanSend() {
		at, ok := r.auditor.Challenge()
		if !ok {
			break
		}
		if err := r.SendQuery(ctx, oracle.PointAt(at)); err != nil {
			return err
		}
		if _, err := r.Receive(); err != nil {
			return err
		}
	}
	return nil
}

// callsPerQuery is the mean number of pages so far.
func (r *run) callsPerQuery() float64 {
	if r.answers == 0 {
		return float64(max(r.limits.Pages, 1))
	}
	return max(float64(r.usage().Calls)/float64(r.answers), 1)
}

// QueriesLeft is about how many more queries the budget allows.
func (r *run) QueriesLeft() int {
	spare := r.options.Budget - r.budget.Usage().Calls - max(r.limits.Pages, 1)
	return max(int(float64(spare)/r.callsPerQuery())+1-r.budget.Waiting(), 1)
}

// callsFor turns a forecast of queries into calls, to two significant digits.
func (r *run) callsFor(queries float64) int {
	calls := min(queries*r.callsPerQuery(), 1e15)
	unit := math.Pow(10, max(math.Floor(math.Log10(calls+1))-1, 0))
	return int(math.Ceil(calls/unit) * unit)
}

// complete fills in the parts of a result that do not depend on the method.
func (r *run) complete(result *Result) error {
	if err := r.measures.Check(); err != nil {
		return err
	}
	settleGroups(result)
	result.Method, result.Seed, result.Confidence = r.options.Method, r.options.Seed, r.options.Confidence
	result.Usage, result.Blanks = r.usage(), r.measures.Blanks()
	if price := r.limits.Price; price > 0 {
		result.Cost = &Cost{price * float64(result.Calls), price * float64(result.Calls-result.CacheHits), r.limits.Currency}
	}
	// The service's faults come first: they outweigh any doubt about the sampling.
	warnings := append([]sampling.Warning{}, r.auditor.Warnings()...)
	result.Warnings = append(append(warnings, result.Warnings...), r.measures.Warnings()...)
	if r.options.KeepMap {
		if result.Map == nil {
			result.Map = &Map{}
		}
		result.Map.Discs = r.discs
	}
	return nil
}
