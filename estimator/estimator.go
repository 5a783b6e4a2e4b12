// Package estimator tells how many records an oracle holds in a region, and
// their sums, means and shares, each with an interval and within a budget of calls.
//
// The same oracle, region and Options always give the same Result, whatever the
// timing of the answers. So a run over a cache can be resumed or repeated.
package estimator

import (
	"cmp"
	"context"
	"errors"
	"math"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/service/audit"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
)

// Estimate measures the records of o that lie in area. With the adaptive method
// the result is exact if the budget is enough to see them all.
func Estimate(ctx context.Context, o oracle.Oracle, area *region.Region, options Options) (*Result, error) {
	return execute(ctx, o, area, options, plan{})
}

// Crawl lists every record of o in area, and proves that it has: see Result.Complete.
// If the budget is too small for that, it spends the last fifth on estimating what is missing.
func Crawl(ctx context.Context, o oracle.Oracle, area *region.Region, options Options) (*Result, error) {
	if o.Limits().RankOnly {
		return nil, fault.Inputf("a crawl needs coordinates, and the source gives none: it can only be estimated")
	}
	options.Method, options.Precision, options.KeepRecords = Adaptive, 0, true
	options.Budget = cmp.Or(options.Budget, math.MaxInt32)
	return execute(ctx, o, area, options, plan{crawl: true})
}

// A plan is what a run does beside its method.
type plan struct {
	crawl bool
	// prelude, if set, asks first, and leaves its answers in run.earlier. It is called again after each restart.
	prelude func(context.Context, *run) error
}

func execute(ctx context.Context, o oracle.Oracle, area *region.Region, options Options, p plan) (*Result, error) {
	if area == nil {
		return nil, fault.Inputf("no region is given")
	}
	options, err := options.settle(o.Limits())
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithCancel(ctx)
	r := newRun(ctx, o, area, options, p.crawl)
	defer func() {
		cancel()
		r.checker.Close()
	}()
	if options.Reuse {
		if err := r.reuse(o); err != nil {
			return nil, err
		}
	}
	for {
		result, err := r.attempt(ctx, p)
		if err == nil {
			return result, r.complete(result)
		}
		if errors.Is(err, audit.ErrRevised) {
			err = r.restart()
		}
		if err != nil {
			return nil, err
		}
	}
}

func (r *run) attempt(ctx context.Context, p plan) (*Result, error) {
	if err := r.begin(); err != nil {
		return nil, err
	}
	if p.prelude != nil {
		if err := p.prelude(ctx, r); err != nil {
			return nil, err
		}
	}
	switch r.options.Method {
	case Adaptive:
		return r.byTiles(ctx, p.crawl)
	case Totals:
		return r.byTotals(ctx)
	}
	return r.byCells(ctx)
}
