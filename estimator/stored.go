package estimator

import (
	"context"
	"fmt"

	"github.com/nearcount/nearcount/estimator/internal/design"
	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
	"github.com/nearcount/nearcount/sampling"
	"github.com/nearcount/nearcount/warning"
)

// FromStored estimates from the answers that o holds, and makes no call. o must be an oracle.Archive.
//
// The result is exact if the answers cover the area. Otherwise the rest is forecast and not sampled, so the
// interval is wider than Estimate's, and the result warns. Method, Budget and Precision play no part.
func FromStored(ctx context.Context, o oracle.Oracle, area *region.Region, options Options) (*Result, error) {
	archive, ok := o.(oracle.Archive)
	switch {
	case !ok:
		return nil, fault.Inputf("the oracle keeps no answers")
	case area == nil:
		return nil, fault.Inputf("no region is given")
	case o.Limits().RankOnly:
		return nil, fault.Inputf("stored answers without coordinates cannot be estimated from on their own")
	}
	options.Method, options.Budget, options.Precision = Adaptive, 0, 0
	options, err := options.settle(o.Limits())
	if err != nil {
		return nil, err
	}
	answers, calls, err := storedAbout(ctx, archive, area)
	if err != nil {
		return nil, err
	}
	if len(answers) == 0 {
		return nil, fault.Inputf("no stored answer concerns this region")
	}
	return newRun(ctx, o, area, options, false).fromAnswers(answers, oracle.Usage{Calls: calls, CacheHits: calls})
}

func (r *run) fromAnswers(answers []oracle.Answer, usage oracle.Usage) (*Result, error) {
	if err := r.begin(); err != nil {
		return nil, err
	}
	answers = r.checker.Recall(answers)
	r.limits, r.recalled = r.checker.Limits(), usage
	result, err := r.project(answers)
	if err != nil {
		return nil, err
	}
	return result, r.complete(result)
}

// project forecasts the ground between some answers, and asks nothing.
func (r *run) project(answers []oracle.Answer) (*Result, error) {
	book := newLedger(r)
	survey, err := design.New(r.surveyConfig(book))
	if err != nil {
		return nil, err
	}
	tally, err := survey.Project(answers)
	if err != nil {
		return nil, err
	}
	for _, answer := range answers {
		r.chart(answer)
	}
	result := r.tileResult(survey, tally, book, false)
	if !tally.Exact {
		result.CallsToHalve = min(r.usage().Calls, result.CallsToCrawl) // A sample of the same size does about that.
		result.Warnings = append(result.Warnings, sampling.Warning{Code: warning.FromStoredAnswers, Message: fmt.Sprintf(
			"this is estimated from %d stored answers alone. The area between them is forecast and not sampled, "+
				"so the interval is wider than a run's own, and less sure. A run with new calls gives a narrower one", len(answers))})
	}
	return result, nil
}
