package estimator

import (
	"fmt"
	"math"

	"github.com/nearcount/nearcount/estimator/internal/design"
	"github.com/nearcount/nearcount/estimator/internal/tuning"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/sampling"
	"github.com/nearcount/nearcount/warning"
)

// tileWarnings names the assumptions of the adaptive method that did not hold in a run.
func (r *run) tileWarnings(survey *design.Survey, sum *summary, result *Result, crawl bool) (warnings []sampling.Warning) {
	if blind := survey.Blind; blind.Piles > 0 {
		within := "from one point"
		if r.limits.Search.Form() != oracle.Point {
			within = "within the smallest " + string(r.limits.Search) + " that the service takes"
		}
		warnings = append(warnings, sampling.Warning{Code: warning.PileExceedsK, Message: fmt.Sprintf(
			"%d spot(s), such as %.6f,%.6f, fill a whole answer of %d records %s. More may lie there unseen, "+
				"so counts and sums are lower bounds, and means give those piles too little weight. Raise k, or split the source with a filter and add the parts",
			blind.Piles, blind.FirstPile.Lat(), blind.FirstPile.Lon(), r.limits.K, within)})
	}
	if n := survey.Blind.Unproved; n > 0 {
		warnings = append(warnings, sampling.Warning{Code: warning.UnprovedArea, Message: fmt.Sprintf(
			"%d short answer(s) proved nothing, and the area round them was taken to be empty, so counts and sums are lower bounds. "+
				"If a short answer from this service can be trusted, say so in the source file", n)})
	}
	if sum.tally.Exact {
		return warnings
	}
	if crawl {
		warnings = append(warnings, cutShort(len(sum.book.matching), result))
	}
	warnings = append(warnings, r.samplingWarnings(survey, sum, result)...)
	if r.options.Precision > 0 {
		if excess := r.excess(sum); excess > 1 && !sum.lowerBound {
			warnings = append(warnings, sampling.Warning{Code: warning.PrecisionNotMet, Message: fmt.Sprintf(
				"the budget ended before the precision of %g%% was met. About %d calls would meet it",
				100*r.options.Precision, min(r.callsFor(sum.tally.QueriesToShrink(excess)), result.CallsToCrawl))})
		}
	}
	return warnings
}

// cutShort says what share of the records a crawl has listed. Shares are rounded down, so that 100% means all.
func cutShort(listed int, result *Result) sampling.Warning {
	count := result.Estimates[0]
	percent := func(of float64) float64 { return math.Floor(1000*float64(listed)/max(of, float64(listed+1))) / 10 }
	share := fmt.Sprintf("about %g%% of all", percent(count.Value))
	if !math.IsInf(count.High, 1) {
		share += fmt.Sprintf(" (at least %g%%, by the count's interval)", percent(count.High))
	}
	message := fmt.Sprintf("the budget ended with %d records listed, which is %s, and about %.0f missing. About %d calls would finish the crawl",
		listed, share, count.Value-float64(listed), result.CallsToCrawl)
	return sampling.Warning{Code: warning.CrawlIncomplete, Message: message}
}

// samplingWarnings names the cases in which the interval covers less often than it says.
func (r *run) samplingWarnings(survey *design.Survey, sum *summary, result *Result) []sampling.Warning {
	tally, count := sum.tally, result.Estimates[0]
	muchUnseen := count.High > tuning.NarrowInterval*count.Low
	// A call of a capped search tells less than one of a nearest search, by about as much as its crawl costs more.
	dearer := survey.CrawlCost() / tuning.Nearest.CrawlCost
	limit := "radius"
	if r.limits.Search == oracle.BoxSearch {
		limit = "largest box"
	}
	switch {
	case sum.guessed || float64(r.answers()) < dearer*tuning.SteadyQueries && muchUnseen:
		return []sampling.Warning{{Code: warning.BudgetTooSmall, Message: fmt.Sprintf(
			"%d random draws and %d records are too few for an interval that holds, and a whole town may have been missed. Use %d calls or more",
			tally.Draws, result.Seen, min(r.callsFor(max(dearer*tuning.AdvisedQueries, 2*float64(r.answers()))), result.CallsToCrawl))}}
	case survey.Groping() && tally.Total > tuning.LittleUnseen*float64(result.Seen):
		return []sampling.Warning{{Code: warning.RadiusHidesClusters, Message: "most answers stopped at the service's " + limit + ", and no prior explains where the records are. " +
			"A dense cluster between the queries would leave no trace, and the count would be too low. Give a prior, a smaller region or a larger budget"}}
	case survey.Peaked() && count.High > tuning.PeakedMargin*count.Value && !sum.lowerBound:
		return []sampling.Warning{{Code: warning.SteepPeaks, Message: "the records crowd into small places that the prior does not explain, and more of those may lie between the queries. " +
			"The interval allows for others like those met, but not for a far larger one. Give a prior that shows them, or a larger budget"}}
	case tally.Freedom < tuning.SteadyFreedom && tally.Total > tuning.LittleUnseen*float64(result.Seen):
		return []sampling.Warning{{Code: warning.FewDraws, Message: "a few draws found far more than was forecast, and carry most of the error, " +
			"so the interval is itself unsure. A larger budget, a larger k or a better prior steadies it"}}
	}
	return nil
}
