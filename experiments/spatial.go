package experiments

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/nearcount/nearcount/estimator"
	"github.com/nearcount/nearcount/internal/service/standin"
	"github.com/nearcount/nearcount/internal/text/field"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
	"github.com/nearcount/nearcount/warning"
)

// A scene is a hidden data set, and the question put to it.
type scene struct {
	oracle  oracle.Oracle
	area    *region.Region
	options estimator.Options
	// inside is unknown for a cached source.
	inside []oracle.Record
	truth  truths
}

func (s *setting) limits() oracle.Limits {
	limits := standin.Limits(s.search, s.k, s.radius, s.totals)
	limits.RankOnly = s.method == string(estimator.VoronoiRank)
	return limits
}

func (l *loader) scene(s *setting) (c *scene, err error) {
	c = &scene{options: estimator.Options{
		Method: estimator.Method(s.method), Budget: s.budget, Precision: s.precision, Confidence: s.confidence,
		Sum: s.Sum, Avg: s.Avg, Share: s.Share, Median: s.Median, Quantile: s.Quantile, Where: s.Where, Dates: s.Dates, NoPrior: s.text["prior"] == none,
	}}
	if c.area, err = l.region(s.text["region"]); err != nil {
		return nil, err
	}
	if c.oracle, err = l.oracle(s.data, s.limits(), standin.Order(cmp.Or(s.text["order"], string(standin.FileOrder)))); err != nil {
		return nil, err
	}
	c.oracle = s.totals.Distort(c.oracle)
	if c.oracle, err = l.byPlace(s, c.area, c.oracle); err != nil {
		return nil, err
	}
	if c.options.Prior, err = l.prior(s); err != nil {
		return nil, err
	}
	if s.data.source != "" {
		// A stated truth is for all of the data set's own region.
		if s.text["region"] == s.data.region && s.Where == "" {
			c.truth = s.data.truth
		}
		return c, nil
	}
	if c.inside, err = l.inside(s, c.area); err != nil {
		return nil, err
	}
	records, _ := l.places(s.data) // They have just been loaded.
	if err := l.settleDates(s, records); err != nil {
		return nil, err
	}
	c.options.Dates = s.Dates
	c.truth, err = once(l, []any{"truth", s.data.name, s.text["region"], s.Spec}, func() (truths, error) { return census(c.inside, s.Spec) })
	return c, err
}

func (c *scene) seeded(seed uint64) estimator.Options {
	options := c.options
	options.Seed = seed
	return options
}

func prepareEstimate(_ context.Context, l *loader, s *setting) (trial, error) {
	if s.method == drillDownMethod && len(s.Median)+len(s.Quantile) > 0 {
		return nil, fmt.Errorf("the method %s gives no median or quantile", drillDownMethod)
	}
	c, err := l.scene(s)
	if s.method == drillDownMethod {
		return c.drillDown, err
	}
	if err == nil {
		err = c.addKnown(s)
	}
	return func(ctx context.Context, seed uint64) (*outcome, error) {
		result, err := estimator.Estimate(ctx, c.oracle, c.area, c.seeded(seed))
		if err != nil {
			return nil, err
		}
		return c.truth.judge(result.Calls, result.Estimates, result.Warnings), nil
	}, err
}

// prepareCrawl's trial reads "listed", the number of true records that the crawl returned.
func prepareCrawl(_ context.Context, l *loader, s *setting) (trial, error) {
	c, err := l.scene(s)
	if err != nil {
		return nil, err
	}
	return func(ctx context.Context, seed uint64) (*outcome, error) {
		crawl := c.crawl
		if s.method == "quadtree" {
			crawl = c.crawlByQuadtree
		}
		ids, o, err := crawl(ctx, seed)
		if err == nil && s.data.source == "" {
			err = checkListed(ids, c.inside)
		}
		if err != nil {
			return nil, err
		}
		o.Readings = append([]reading{bareReading("listed", float64(len(ids)), c.truth.of("count"))}, o.Readings...)
		return o, nil
	}, nil
}

// crawl gives the count a reading too if there is a budget, under which the crawl may have to estimate.
func (c *scene) crawl(ctx context.Context, seed uint64) (ids []string, o *outcome, err error) {
	result, err := estimator.Crawl(ctx, c.oracle, c.area, c.seeded(seed))
	if err != nil {
		return nil, nil, err
	}
	for _, record := range result.Records {
		ids = append(ids, record.ID)
	}
	if c.options.Budget == 0 {
		result.Estimates = nil
	}
	return ids, c.truth.judge(result.Calls, result.Estimates, result.Warnings), nil
}

func (c *scene) crawlByQuadtree(ctx context.Context, _ uint64) (ids []string, o *outcome, err error) {
	q, err := crawlQuadtree(ctx, c.oracle, c.area, c.options.Budget)
	if err != nil {
		return nil, nil, err
	}
	ids = slices.Collect(maps.Keys(q.found))
	o = &outcome{Calls: q.budget.Usage().Calls}
	if q.unfinished {
		o.Warnings = append(o.Warnings, warning.CrawlIncomplete)
	}
	if q.metPile {
		o.Warnings = append(o.Warnings, warning.PileExceedsK)
	}
	return ids, o, nil
}

// checkListed makes sure that a false or repeated record cannot make up for a missing one.
func checkListed(ids []string, inside []oracle.Record) error {
	unlisted := make(map[string]bool, len(inside))
	for _, record := range inside {
		unlisted[record.ID] = true
	}
	for _, id := range ids {
		if !unlisted[id] {
			return fmt.Errorf("the crawl listed record %s twice, or though it is not in the region", field.Quote(id))
		}
		delete(unlisted, id)
	}
	return nil
}
