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
	return execute(ctx, o, area, options, false)
}

// Crawl lists every record of o in area, and proves that it has: see Result.Complete.
// If the budget is too small for that, it spends the last fifth on estimating what is missing.
func Crawl(ctx context.Context, o oracle.Oracle, area *region.Region, options Options) (*Result, error) {
	if o.Limits().RankOnly {
		return nil, fault.Inputf("a crawl needs coordinates, and the source gives none: it can only be estimated")
	}
	options.Method, options.Precision, options.KeepRecords = Adaptive, 0, true
	options.Budget = cmp.Or(options.Budget, math.MaxInt32)
	return execute(ctx, o, area, options, true)
}

func execute(ctx context.Context, o oracle.Oracle, area *region.Region, options Options, crawl bool) (*Result, error) {
	if area == nil {
		return nil, fault.Inputf("no region is given")
	}
	options, err := options.settle(o.Limits())
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithCancel(ctx)
	r := newRun(ctx, o, area, options, crawl)
	defer func() {
		cancel()
		r.checker.Close()
	}()
	for {
		if err := r.begin(); err != nil {
			return nil, err
		}
		var result *Result
		switch r.options.Method {
		case Adaptive:
			result, err = r.byTiles(ctx, crawl)
		case Totals:
			result, err = r.byTotals(ctx)
		default:
			result, err = r.byCells(ctx)
		}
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
