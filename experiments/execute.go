package experiments

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/nearcount/nearcount/cache"
)

// A job is a run that is still to do.
type job struct {
	run     int
	setting *setting
	// round counts the setting's seeds from 0.
	round int
}

// pending returns the runs with no outcome. Every setting's first seed comes
// first, so that one that cannot run fails early and the pace of work is even.
func (p *plan) pending(outcomes []*outcome) (jobs []job) {
	run := 0
	for _, s := range p.settings {
		for round := range s.seeds.count {
			if outcomes[run] == nil {
				jobs = append(jobs, job{run, s, round})
			}
			run++
		}
	}
	slices.SortStableFunc(jobs, func(a, b job) int { return a.round - b.round })
	return jobs
}

// execute fills in the outcomes that are nil, and passes each to finished, one at a time.
func (p *plan) execute(ctx context.Context, options Options, outcomes []*outcome, finished func(run int, o *outcome) error) error {
	jobs := p.pending(outcomes)
	var mu sync.Mutex
	done := len(outcomes) - len(jobs)
	report := func() {
		if options.Progress != nil {
			options.Progress(done, len(outcomes))
		}
	}
	report()

	workers, working := errgroup.WithContext(ctx)
	workers.SetLimit(cmp.Or(options.Workers, runtime.GOMAXPROCS(0)))
	for _, j := range jobs {
		if working.Err() != nil {
			break
		}
		workers.Go(func() error {
			o, err := p.try(working, j)
			if err != nil {
				return err
			}
			mu.Lock()
			defer mu.Unlock()
			if err := finished(j.run, o); err != nil {
				return err
			}
			outcomes[j.run] = o
			done++
			report()
			return nil
		})
	}
	err := workers.Wait()
	return cmp.Or(ctx.Err(), err)
}

func (p *plan) try(ctx context.Context, j job) (*outcome, error) {
	seed := j.setting.seeds.first + uint64(j.round)
	o, err := j.setting.trial(ctx, seed)
	if errors.Is(err, cache.ErrMiss) {
		err = fmt.Errorf("%w\nAn experiment never calls a service: fill the cache first, by 'nearcount %s' with these settings and this seed", err, j.setting.kind)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: line %d: %v, seed %d: %w", p.file, j.setting.line, j.setting, seed, err)
	}
	// A run that was cancelled may have been cut short, so it is not kept.
	return o, ctx.Err()
}
