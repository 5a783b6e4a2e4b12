package estimator

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/estimator/internal/stated"
	"github.com/nearcount/nearcount/internal/measure"
	"github.com/nearcount/nearcount/internal/service/audit"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
	"github.com/nearcount/nearcount/sampling"
)

// A field to be summed that is blank in so many records, after so many answers, is taken to be blank in all.
// One that 2% of the records have fails this in one run of twenty.
const blankRecords, blankAnswers = 150, 8

// A run is what every method shares: the question, and the checked and counted way to the oracle.
type run struct {
	options  Options
	region   *region.Region
	limits   oracle.Limits
	random   *rand.Rand
	measures *measure.Set
	checker  *audit.Checker
	// roster is nil unless there is a Known list.
	roster *roster
	// ctx is the run's own, for the calls that the checks make while a method waits for an answer.
	ctx context.Context
	// earlier holds the answers that a method begins with: all so far, after a restart.
	earlier []oracle.Answer
	// recalled is the cost of the answers that came from an archive, in a run that asks nothing.
	recalled oracle.Usage
	// reusedCalls is the cost of the answers that Options.Reuse began with.
	reusedCalls int
	// totals is what the answers show of their stated totals, if the run began by those.
	totals *stated.Evidence
	// discs and boxes are kept for Options.KeepMap.
	discs []Disc
	boxes []orb.Bound
}

func newRun(ctx context.Context, o oracle.Oracle, area *region.Region, options Options, crawl bool) *run {
	const stream = 0x6e656172636f756e // "nearcoun"
	expected := options.expectation(area)
	return &run{
		options: options, region: area, limits: o.Limits(), ctx: ctx,
		random: rand.New(rand.NewPCG(options.Seed, stream)),
		checker: audit.NewChecker(audit.Config{
			Oracle: o, Region: area, Budget: options.Budget, Tiled: options.Method == Adaptive || options.Method == Totals,
			Crawl: crawl, Progress: options.Progress,
			Expected: func(shape oracle.Shape) float64 { return expected().in(shape) },
			Likely:   func(n int) []orb.Point { return expected().heaviest(n) },
		}),
	}
}

// begin clears what an earlier attempt left.
func (r *run) begin() (err error) {
	o := r.options
	r.discs, r.boxes = nil, nil
	if r.measures, err = measure.Compile(o.spec()); err != nil {
		return err
	}
	if o.GroupBy != "" {
		r.measures.Need(o.GroupBy)
	}
	if o.Known != nil && o.Known.Field != "" {
		r.measures.Need(o.Known.Field)
	}
	r.roster, err = newRoster(o.Known, r.region)
	return err
}

// listen hands a method the earlier answers, and from then on those that the checks ask for.
func (r *run) listen(take func(oracle.Answer) error) error {
	r.checker.Take = func(answer oracle.Answer) error {
		r.chart(answer)
		return take(answer)
	}
	for _, answer := range r.earlier {
		if err := r.checker.Take(answer); err != nil {
			return err
		}
	}
	r.earlier = nil
	return nil
}

// restart has all the answers read again, by what is now known of the service.
func (r *run) restart() (err error) {
	r.earlier, err = r.checker.Restart(r.ctx)
	r.limits = r.checker.Limits()
	return err
}

// CanSend reports whether the budget allows another query now.
func (r *run) CanSend() bool { return r.checker.CanSend() }

// SendQuery starts a query.
func (r *run) SendQuery(ctx context.Context, query oracle.Shape) error {
	return r.checker.Send(ctx, query)
}

// Receive returns the answer to the oldest query under way, checked and corrected.
// A method must pass its error up unchanged.
func (r *run) Receive() (oracle.Answer, error) {
	answer, err := r.checker.Receive(r.ctx)
	if err != nil {
		return answer, err
	}
	r.chart(answer)
	if r.totals != nil && r.options.Method != Totals {
		r.totals.Observe(answer)
	}
	if r.answers() >= blankAnswers {
		err = r.measures.CheckBlanks(blankRecords)
	}
	return answer, err
}

func (r *run) answers() int { return r.checker.Answers() }

// chart keeps what an answer proves, for the map.
func (r *run) chart(answer oracle.Answer) {
	if !r.options.KeepMap || r.limits.RankOnly {
		return
	}
	if proof := answer.Proof(); proof.Form == oracle.Box {
		r.boxes = append(r.boxes, proof.Bound)
	} else if answer.Searched.Form == oracle.Point || answer.Searched.Form == oracle.Disc && proof.Form != 0 {
		r.discs = append(r.discs, Disc{answer.Searched.Centre, max(answer.Proved, 0)})
	}
}

// usage is what the run's answers cost.
func (r *run) usage() oracle.Usage { return cmp.Or(r.recalled, r.checker.Usage()) }

// callsPerQuery is the mean number of pages so far.
func (r *run) callsPerQuery() float64 {
	if r.answers() == 0 {
		return float64(max(r.limits.Pages, 1))
	}
	return max(float64(r.usage().Calls+r.reusedCalls)/float64(r.answers()), 1)
}

// QueriesLeft is about how many more queries the budget allows.
func (r *run) QueriesLeft() int {
	spare := r.options.Budget - r.checker.Reserved() - r.checker.Usage().Calls - max(r.limits.Pages, 1)
	return max(int(float64(spare)/r.callsPerQuery())+1-r.checker.Waiting(), 1)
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
	r.measures.Confine(result.Estimates, result.Groups...)
	r.measures.Confine(result.Visible)
	result.Method, result.Seed, result.Confidence = r.options.Method, r.options.Seed, r.options.Confidence
	result.Usage, result.Blanks = r.usage(), r.measures.Blanks()
	result.Checks = r.checker.Checks()
	r.noteReuse(result)
	if price := r.limits.Price; price > 0 {
		result.Cost = &Cost{price * float64(result.Calls), price * float64(result.Calls-result.CacheHits), r.limits.Currency}
	}
	// The service's faults come first: they outweigh any doubt about the sampling.
	warnings := append([]sampling.Warning{}, r.checker.Warnings()...)
	warnings = append(warnings, r.totalsWarning(warnings)...)
	result.Warnings = append(append(warnings, result.Warnings...), r.measures.Warnings()...)
	if r.options.KeepMap {
		if result.Map == nil {
			result.Map = &Map{}
		}
		result.Map.Discs, result.Map.Boxes = r.discs, r.boxes
	}
	return nil
}
