package estimator

import (
	"context"
	"slices"

	"github.com/nearcount/nearcount/estimator/internal/design"
	"github.com/nearcount/nearcount/estimator/internal/forecast"
	"github.com/nearcount/nearcount/sampling"
)

func (o *Options) prior() *forecast.Prior {
	if o.NoPrior {
		return nil
	}
	if len(o.Prior) == 0 {
		return forecast.Population()
	}
	places := make([]forecast.Place, len(o.Prior))
	for i, p := range o.Prior {
		places[i] = forecast.Place(p)
	}
	return forecast.PointPrior(places)
}

// byTiles runs the adaptive method.
func (r *run) byTiles(ctx context.Context, crawl bool) (*Result, error) {
	book := newLedger(r)
	config := r.surveyConfig(book)
	config.Crawl = crawl
	if r.options.Precision > 0 {
		config.Excess = func(tally *design.Tally) float64 {
			sum := r.summary(book, tally)
			r.compareTiles(sum, false)
			return r.excess(sum)
		}
	}
	survey, err := design.New(config)
	if err != nil {
		return nil, err
	}
	if err := r.listen(survey.Take); err != nil {
		return nil, err
	}
	if err := survey.Run(ctx, r); err != nil {
		return nil, err
	}
	if err := r.checker.Finish(ctx, survey.Covered(), r.random); err != nil {
		return nil, err
	}
	return r.tileResult(survey, survey.Tally(), book, crawl), nil
}

func (r *run) surveyConfig(book *ledger) design.Config {
	return r.roster.steer(design.Config{
		Region: r.region, Limits: r.limits, Random: r.random, Prior: r.options.prior(), Found: book.add, Texts: r.checker,
		KeepFootprint: r.options.KeepRecords,
	})
}

// tileResult turns a finished survey into a result.
func (r *run) tileResult(survey *design.Survey, tally *design.Tally, book *ledger, crawl bool) *Result {
	sum := r.summary(book, tally)
	sum.allowance = r.checker.Allowance(tally.Exact)
	sum.unreached = survey.Unreached(tally)
	unproved := survey.Blind.Unproved > 0 || sum.allowance.Open
	sum.lowerBound = unproved || survey.Blind.Piles > 0
	r.compareTiles(sum, unproved)
	result := &Result{
		Estimates: sum.estimates(book.matching), Visible: sum.visible(), Seen: int(book.found),
		LowerBound: sum.lowerBound, Complete: tally.Exact && !unproved && sum.allowance.Missed == 0,
	}
	for i, members := range book.members {
		result.Groups = append(result.Groups, sampling.Group{Name: book.grouping.names[i], Estimates: sum.estimates(members)})
	}
	result.CallsToCrawl = r.usage().Calls
	if !tally.Exact {
		result.CallsToCrawl = r.callsFor(survey.QueriesToCover())
		result.CallsToHalve = min(r.callsFor(tally.QueriesToShrink(2)), result.CallsToCrawl)
	}
	result.Warnings = r.tileWarnings(survey, sum, result, crawl)
	sum.overlap.addTo(result)
	if sum.lowerBound || sum.allowance.Missed > 0 {
		result.CallsToCrawl = 0 // No crawl would list every record.
	}

	if r.options.KeepRecords {
		clusters, scale := tally.Clusters(), 1+sum.allowance.Missed/max(float64(book.found), 1)
		if tally.Exact {
			scale = 1
		}
		result.Records = make([]WeightedRecord, len(book.records))
		for i, number := range book.matching {
			result.Records[i] = WeightedRecord{r.checker.AsShown(book.records[i]), scale * sum.tally.Weights[number], clusters[number]}
		}
	}
	if r.options.KeepMap {
		result.Map = &Map{Uncovered: slices.Collect(survey.Open())}
		for bound, weight := range tally.Drawn() {
			result.Map.Tiles = append(result.Map.Tiles, Tile{bound, weight})
		}
	}
	r.noteUnreached(sum.unreached, result)
	if r.options.KeepRecords {
		r.tileBaseline(result, sum, survey)
	}
	return result
}

// excess returns how many times wider than Options.Precision the widest interval is.
func (r *run) excess(sum *summary) float64 {
	precision := r.options.Precision
	return max(widestOverPrecision(r.measures.Measures(), sum.estimates(sum.book.matching), precision), sum.overlap.excess(precision))
}
