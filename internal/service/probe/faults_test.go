package probe

import (
	"context"
	"math"
	"net/http/httptest"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/nearcount/nearcount/adapters"
	"github.com/nearcount/nearcount/estimator"
	"github.com/nearcount/nearcount/internal/service/standin"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/warning"
)

func TestAnImperfectServiceGetsAWorkingFileAndItsCause(t *testing.T) {
	const radius = 30e3
	area := paris(t)
	sound, _ := oracle.NewMemory(shops, oracle.Limits{K: 20, Radius: radius})
	for flaw, cause := range map[string]string{
		"ads=25%": warning.PromotedRecords, "swapped=2%": warning.MisplacedRecords, "blur=200m": warning.BlurredPositions, "empty=15%": warning.FlakyAnswers,
	} {
		t.Run(flaw, func(t *testing.T) {
			var flaws standin.Flaws
			if err := flaws.Set(flaw); err != nil {
				t.Fatal(err)
			}
			flawed, err := standin.NewFlawed(shops, oracle.Limits{K: 20, Radius: radius}, flaws)
			if err != nil {
				t.Fatal(err)
			}
			// A fault that strikes by chance may spare all of one probe's calls.
			var struck atomic.Int64
			watched := oracle.Func(flawed.Limits(), func(ctx context.Context, query oracle.Shape) (oracle.Answer, error) {
				answer, err := flawed.Search(ctx, query)
				truth, _ := oracle.Ask(ctx, sound, query)
				if !slices.EqualFunc(answer.Records, truth.Records, func(a, b oracle.Record) bool { return a.Point == b.Point }) {
					struck.Add(1)
				}
				return answer, err
			})
			server := httptest.NewServer(standin.New(watched, standin.Options{}))
			defer server.Close()
			v := &visit{url: server.URL}
			var r *Report
			for seed := range uint64(seeds) {
				struck.Store(0)
				r = v.mustProbe(t, "curl 'SITE/near?lat=48.85&lon=2.35&limit=10'", seed)
				if r.Search != oracle.NearestSearch || r.K != 20 || r.Radius == nil || math.Abs(*r.Radius/radius-1) > 0.01 {
					t.Fatal(r)
				}
				if strings.Contains(r.codes(), cause) != (struck.Load() > 0) {
					t.Errorf("the fault struck %d answers: %v", struck.Load(), r)
				}
			}

			source, err := adapters.Parse([]byte(r.file()))
			if err != nil {
				t.Fatal(err)
			}
			result, err := estimator.Crawl(t.Context(), source, area, estimator.Options{Seed: 1})
			if err != nil {
				t.Fatal(err)
			}
			want := float64(len(slices.DeleteFunc(slices.Clone(shops), func(r oracle.Record) bool { return !area.Contains(r.Point) })))
			if count := result.Estimates[0]; result.LowerBound || count.Low > want || count.High < want || count.High-count.Low > want/10 {
				t.Errorf("the count is %+v and not %v, with %v", count, want, result.Warnings)
			}
		})
	}
}
