package estimator

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/nearcount/nearcount/internal/measure"
	"github.com/nearcount/nearcount/sampling"
	"github.com/nearcount/nearcount/warning"
)

// errNoWeights means that a result's records cannot stand for its region, as when
// the count is a lower bound, or was corrected for a fault after they were weighed.
var errNoWeights = errors.New("the records' weights do not carry the result")

// weightSlack is the rounding allowed between a count and the sum of its records' weights.
const weightSlack = 1e-6

// mayWiden reports whether a warning may stand for an allowance in the intervals that the weights do not show.
func mayWiden(w sampling.Warning) bool {
	ofSampling := []string{warning.BudgetTooSmall, warning.FewDraws, warning.PrecisionNotMet, warning.CrawlIncomplete, warning.RadiusHidesClusters, warning.SteepPeaks}
	return !slices.Contains(ofSampling, w.Code)
}

// Remeasure works out other measures from the weights of a result's Records, with no call. Of the
// options it reads the measures, the groups and the confidence. Where narrows the records further.
//
// The intervals take each Cluster as an independent draw, so they differ from those of a run that was
// asked for the same measures. It fails for a lower bound, and for a result that warns of the service.
func (r *Result) Remeasure(options Options) (*Result, error) {
	sample, err := r.weightedSample()
	if err != nil {
		return nil, err
	}
	if options.Known != nil {
		return nil, fmt.Errorf("%w: a list of known places needs the proved areas too", errNoWeights)
	}
	measures, err := measure.Compile(options.spec())
	if err != nil {
		return nil, err
	}
	again := *r
	again.Records, again.Baseline, again.Overlap, again.Confidence = nil, nil, nil, cmp.Or(options.Confidence, r.Confidence)
	query := sampling.Query[int]{Measures: measures.Measures(), Filtered: true, Confidence: again.Confidence}
	groups, groupOf := newGrouping(&options), make([]int, len(r.Records))
	query.Terms = func(i int, terms []measure.Term) error {
		matches, err := measures.Eval(r.Records[i].Fields, terms)
		if err != nil || !matches {
			return err
		}
		again.Records = append(again.Records, r.Records[i])
		if groups.active() {
			groupOf[i], err = groups.of(r.Records[i].Record)
		}
		return err
	}
	if groups.active() {
		query.GroupBy = func(i int) string { return groups.names[groupOf[i]] }
	}
	if options.GroupBy != "" {
		measures.Need(options.GroupBy)
	}
	figures, err := sample.Estimate(query)
	if err := cmp.Or(err, measures.Check()); err != nil {
		return nil, err
	}
	if len(figures.Groups) < len(groups.names) {
		return nil, fmt.Errorf("%w: a zone has none of them", errNoWeights)
	}
	measures.Confine(figures.Estimates, figures.Groups...)
	again.Estimates, again.Groups, again.Blanks = figures.Estimates, figures.Groups, measures.Blanks()
	again.Warnings = append(append(figures.Warnings, r.Warnings...), measures.Warnings()...)
	if len(again.Records) == len(r.Records) && again.Confidence == r.Confidence {
		again.Estimates[0] = r.Estimates[0]
	}
	settleGroups(&again)
	return &again, nil
}

// weightedSample returns the indexes of the records as a sample.
func (r *Result) weightedSample() (*sampling.Sample[int], error) {
	sample, total := &sampling.Sample[int]{Design: sampling.Spatial}, 0.0
	for i, record := range r.Records {
		sample.Rows = append(sample.Rows, sampling.Row[int]{Data: i, Weight: record.Weight, Cluster: record.Cluster})
		sample.Clusters, total = max(sample.Clusters, record.Cluster), total+record.Weight
	}
	if len(r.Estimates) == 0 || r.Comparison != nil || slices.ContainsFunc(r.Warnings, mayWiden) || r.LowerBound || r.Complete != (sample.Clusters == 0) {
		return nil, errNoWeights
	}
	if count := r.Estimates[0]; math.IsInf(count.High, 1) || !(math.Abs(total-count.Value) <= weightSlack*count.Value) {
		return nil, errNoWeights
	}
	return sample, nil
}
