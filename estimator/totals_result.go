package estimator

import (
	"fmt"
	"math"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/estimator/internal/design"
	"github.com/nearcount/nearcount/estimator/internal/stated"
	"github.com/nearcount/nearcount/estimator/internal/tuning"
	"github.com/nearcount/nearcount/internal/service/audit"
	"github.com/nearcount/nearcount/internal/text/figure"
	"github.com/nearcount/nearcount/sampling"
	"github.com/nearcount/nearcount/warning"
)

// A descent needs steadyDraws for an interval that holds, unless it has seen over half of the records.
const steadyDraws = 10

// Stated says how the totals that a count rests on were checked.
type Stated struct {
	// Sums is the number of totals that equalled the sum of their box's parts.
	Sums int `json:"sums_checked"`
	// Lists is the number that equalled the length of an answer that listed every match.
	Lists int `json:"lists_checked"`
}

// String describes the checks for a reader.
func (s *Stated) String() string {
	return fmt.Sprintf("stated by the service, and checked against %s of parts and %s", figure.Plural(s.Sums, "sum"), figure.Plural(s.Lists, "complete answer"))
}

// countOf returns a pass's count, with room for the faults that the service showed after its totals had passed.
func (r *run) countOf(sample *stated.Sample) stated.Count {
	count, faults := sample.Count, r.checker.Allowance(false)
	count.Doubt += max(faults.Above, faults.Below) * max(count.Value/float64(max(len(sample.Weights), 1)), 1)
	return count
}

// totalsSummary prepares the estimates of a pass.
func (r *run) totalsSummary(survey *stated.Survey, sample *stated.Sample, book *ledger) *summary {
	count, seen := r.countOf(sample), float64(len(sample.Weights))
	sum := r.summary(book, &design.Tally{Weights: sample.Weights, Total: count.Value, Exact: sample.Listed, Draws: sample.Met(), Grain: sample.Grain})
	sum.spread, sum.evenDraws = sample.Spread, true
	sum.guessed = !sample.Listed && sample.Met() < 2 && count.Value-sample.Stranded > 2*seen
	// An allowance is in proportion to the records seen.
	doubt := (count.Doubt + sample.Stranded) / max(count.Value/max(seen, 1), 1)
	sum.allowance = audit.Allowance{Above: doubt, Below: doubt}
	r.compareTotals(sum, survey, sample)
	return sum
}

// statedCount returns the count of all records, which comes from the totals.
func (r *run) statedCount(sample *stated.Sample, sum *summary) sampling.Estimate {
	count := r.countOf(sample)
	all := exactEstimate(count.Value)
	if !count.Exact() {
		widening := 1.0
		if sum.stopsEarly {
			widening = tuning.StoppedWidening
		}
		all.Exact, all.StdErr = false, math.Hypot(math.Sqrt(count.Variance), count.Doubt/strayErrors)
		all.Low, all.High = count.Interval(r.options.Confidence, widening)
		all.Low = max(all.Low, float64(len(sample.Weights)))
	}
	return all
}

// totalsEstimates returns the estimates for the whole region.
func (r *run) totalsEstimates(sample *stated.Sample, sum *summary) []sampling.Estimate {
	estimates, all := sum.estimates(sum.book.matching), r.statedCount(sample, sum)
	if all.Name = estimates[0].Name; r.options.Where == "" {
		estimates[0] = all
	}
	estimates[0].High = max(min(estimates[0].High, all.High), estimates[0].Value)
	return estimates
}

// totalsExcess returns how many times wider than Options.Precision the widest interval is.
func (r *run) totalsExcess(sample *stated.Sample, sum *summary) float64 {
	precision := r.options.Precision
	return max(widestOverPrecision(r.measures.Measures(), r.totalsEstimates(sample, sum), precision), sum.overlap.excess(precision))
}

func (r *run) totalsResult(survey *stated.Survey, book *ledger) *Result {
	sample := survey.Sample()
	sum := r.totalsSummary(survey, sample, book)
	result := &Result{
		Estimates: r.totalsEstimates(sample, sum), Seen: int(book.found), Complete: sample.Listed && r.countOf(sample).Exact(),
		Stated: &Stated{Sums: r.totals.Sums, Lists: r.totals.Lists},
	}
	for i, members := range book.members {
		result.Groups = append(result.Groups, sampling.Group{Name: book.grouping.names[i], Estimates: sum.estimates(members)})
	}
	if len(sample.Piles) == 0 {
		result.CallsToCrawl = r.usage().Calls
	}
	if len(sample.Piles) == 0 && !sample.Listed {
		result.CallsToCrawl = r.callsFor(float64(r.answers() + survey.QueriesToList()))
	}
	if r.options.Where != "" && !sample.Listed {
		result.CallsToHalve = r.callsToShrink(2, result)
	} else if sample.Count.Draws > 0 {
		// The edge holds ever fewer records, so its error falls about as fast as the calls grow.
		result.CallsToHalve = r.callsToShrink(math.Sqrt2, result)
	}
	result.Warnings = r.descentWarnings(sample, sum, result)
	sum.overlap.addTo(result)

	if r.options.KeepRecords {
		result.Records = make([]WeightedRecord, len(book.records))
		for i, number := range book.matching {
			result.Records[i].Record = r.checker.AsShown(book.records[i])
			if r.wantsRecords() || sample.Listed {
				result.Records[i].Weight, result.Records[i].Cluster = sum.tally.Weights[number], sample.Draws[number]
			}
		}
		r.totalsBaseline(result, sum, survey, sample)
	}
	if r.options.KeepMap {
		result.Map = &Map{Uncovered: survey.Unlisted()}
		survey.Drawn(func(box orb.Bound, weight float64) { result.Map.Tiles = append(result.Map.Tiles, Tile{box, weight}) })
	}
	return result
}

// callsToShrink is about the budget at which a sample's error would be so many times smaller.
func (r *run) callsToShrink(times float64, result *Result) int {
	calls := r.callsFor(times * times * float64(r.answers()))
	if result.CallsToCrawl > 0 {
		return min(calls, result.CallsToCrawl)
	}
	return calls
}

func (r *run) descentWarnings(sample *stated.Sample, sum *summary, result *Result) (warnings []sampling.Warning) {
	if len(sample.Piles) > 0 && r.wantsRecords() {
		at := sample.Piles[0]
		warnings = append(warnings, sampling.Warning{Code: warning.PileExceedsK, Message: fmt.Sprintf(
			"%d place(s), such as %.6f,%.6f, hold more than %d records within the smallest box that the service takes. The count includes them, "+
				"but about %.0f cannot be listed, and those shown there stand for them. Raise k, or split the source with a filter and add the parts",
			len(sample.Piles), at.Lat(), at.Lon(), r.limits.K, sample.Stranded)})
	}
	if r.wantsRecords() && sample.Met() < steadyDraws && sample.Count.Value-sample.Stranded*float64(min(len(sample.Piles), 1)) > 2*float64(result.Seen) {
		warnings = append(warnings, sampling.Warning{Code: warning.BudgetTooSmall, Message: fmt.Sprintf(
			"%d random draws are too few for intervals that hold, but for that of the count of all records. Use %d calls or more",
			sample.Met(), r.callsFor(max(tuning.AdvisedQueries, 2*float64(r.answers()))))})
	}
	if r.options.Precision == 0 {
		return warnings
	}
	if excess := r.totalsExcess(sample, sum); excess > 1 {
		warnings = append(warnings, sampling.Warning{Code: warning.PrecisionNotMet, Message: fmt.Sprintf(
			"the run ended before the precision of %g%% was met. About %d calls would meet it", 100*r.options.Precision, r.callsToShrink(excess, result))})
	}
	return warnings
}
