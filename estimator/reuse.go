package estimator

import (
	"context"
	"math/rand/v2"

	"github.com/nearcount/nearcount/estimator/internal/design"
	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
)

// storedAbout returns the answers of an archive that concern an area, and what they cost.
func storedAbout(ctx context.Context, archive oracle.Archive, area *region.Region) (answers []oracle.Answer, calls int, err error) {
	err = archive.Stored(func(_ oracle.Shape, answer oracle.Answer) error {
		if design.Concerns(answer, area) {
			answers = append(answers, answer)
			calls += max(answer.Calls, 1)
		}
		return ctx.Err()
	})
	return answers, calls, err
}

// reuse begins a run with the stored answers. Their area is proved before the first draw, so how they came to be asked adds no bias.
func (r *run) reuse(o oracle.Oracle) error {
	archive, keeps := o.(oracle.Archive)
	switch {
	case !keeps:
		return fault.Inputf("there are no stored answers to reuse: the source has no cache")
	case r.options.Method != Adaptive && r.options.Method != Totals:
		return fault.Inputf("method %s cannot reuse stored answers: only adaptive and totals can, which need coordinates", r.options.Method)
	}
	answers, calls, err := storedAbout(r.ctx, archive, r.region)
	if err != nil || len(answers) == 0 {
		return err
	}
	r.earlier, r.reusedCalls = r.checker.Reuse(answers), calls
	r.limits = r.checker.Limits()
	r.drawAnew(uint64(calls))
	return nil
}

// drawAnew turns to another stream of random numbers. An earlier run may have had this seed, and new draws must not repeat its luck.
func (r *run) drawAnew(key uint64) {
	r.random = rand.New(rand.NewPCG(r.random.Uint64(), key))
}

// noteReuse says what was reused, and takes it out of the forecasts of a budget, which is for new calls.
func (r *run) noteReuse(result *Result) {
	if r.reusedCalls == 0 {
		return
	}
	result.Reused = r.reusedCalls
	for _, calls := range []*int{&result.CallsToHalve, &result.CallsToCrawl} {
		if *calls > result.Calls {
			*calls = max(*calls-r.reusedCalls, result.Calls+1)
		}
	}
}
