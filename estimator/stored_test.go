package estimator_test

import (
	"context"
	"sync"
	"testing"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/estimator"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
	"github.com/nearcount/nearcount/warning"
)

// An archive keeps every answer that passes through it.
type archive struct {
	oracle.Oracle
	mu      sync.Mutex
	answers []oracle.Answer
}

func (a *archive) Nearest(ctx context.Context, at orb.Point) (oracle.Answer, error) {
	return a.Search(ctx, oracle.PointAt(at))
}

func (a *archive) Search(ctx context.Context, query oracle.Shape) (oracle.Answer, error) {
	answer, err := oracle.Ask(ctx, a.Oracle, query)
	a.mu.Lock()
	defer a.mu.Unlock()
	a.answers = append(a.answers, answer)
	return answer, err
}

func (a *archive) Retract([]oracle.Shape) error { return nil }

func (a *archive) Stored(visit func(oracle.Shape, oracle.Answer) error) error {
	for _, answer := range a.answers {
		if err := visit(answer.Searched, answer); err != nil {
			return err
		}
	}
	return nil
}

func TestStoredAnswersAloneGiveIntervalsThatHold(t *testing.T) {
	const runs = 30
	var missed [3]int
	for seed := range uint64(runs) {
		records, sum := towns(ocean, 12000, 100+seed), 0.0
		for _, r := range records {
			sum += r.Fields["size"].(float64)
		}
		kept := &archive{Oracle: memory(records)}
		options := estimator.Options{Budget: 250, Seed: seed, Sum: []string{"size"}, Avg: []string{"size"}}
		if seed%3 == 0 {
			options.Method = estimator.Voronoi
		}
		calls := estimate(t, kept, options).Calls
		r := must(estimator.FromStored(t.Context(), kept, ocean, options))
		if e := count(r); len(kept.answers) != calls || !warns(r, warning.FromStoredAnswers) || !(e.High < 4*e.Low) {
			t.Fatalf("seed %d: %+v after %d more calls, with %v", seed, e, len(kept.answers)-calls, r.Warnings)
		}
		for i, truth := range []float64{12000, sum, sum / 12000} {
			if e := r.Estimates[i]; truth < e.Low || truth > e.High {
				missed[i]++
			}
		}
	}
	if max(missed[0], missed[1], missed[2]) > 3 {
		t.Errorf("of %d intervals each, the count, sum and mean missed %v", runs, missed)
	}
}

func TestAStoredCrawlIsExactAndSaysNothingOfOtherRegions(t *testing.T) {
	kept := &archive{Oracle: memory(towns(ocean, 900, 1))}
	must(estimator.Crawl(t.Context(), kept, ocean, estimator.Options{}))
	r := must(estimator.FromStored(t.Context(), kept, ocean, estimator.Options{KeepRecords: true}))
	if e := count(r); !e.Exact || e.Value != 900 || len(r.Records) != 900 || len(r.Warnings) > 0 {
		t.Errorf("got %+v with %d records and %v", e, len(r.Records), r.Warnings)
	}
	if _, err := estimator.FromStored(t.Context(), kept, must(region.Parse("Belgium")), estimator.Options{}); err == nil {
		t.Error("answers from the Pacific gave an estimate for Belgium")
	}
}
