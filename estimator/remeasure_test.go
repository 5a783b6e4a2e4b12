package estimator_test

import (
	"testing"

	"github.com/nearcount/nearcount/estimator"
	"github.com/nearcount/nearcount/sampling"
	"github.com/nearcount/nearcount/warning"
)

func TestRemeasuredFiguresAreThoseOfARunAndCover(t *testing.T) {
	records := towns(ocean, 6000, 3)
	o, total, ofKindA := memory(records), 0.0, 0.0
	for _, r := range records {
		total += r.Fields["size"].(float64)
		if r.Fields["kind"] == "a" {
			ofKindA++
		}
	}
	asked := estimator.Options{Budget: 120, Sum: []string{"size"}, Avg: []string{"size"}, GroupBy: "kind", KeepRecords: true}
	var results []*estimator.Result
	for _, run := range overSeeds(t, 60, o, asked) {
		again, err := run.Remeasure(asked)
		if err != nil {
			t.Fatal(err)
		}
		if ratio := again.Estimates[1].Value / run.Estimates[1].Value; count(again) != count(run) || ratio < 1-1e-9 || ratio > 1+1e-9 {
			t.Errorf("seed %d: got %+v, and the run gave %+v", run.Seed, again.Estimates, run.Estimates)
		}
		results = append(results, again)
	}
	requireHonest(t, results, func(r *estimator.Result) sampling.Estimate { return r.Estimates[1] }, total, 4)
	requireHonest(t, results, func(r *estimator.Result) sampling.Estimate { return r.Estimates[2] }, total/float64(len(records)), 4)
	requireHonest(t, results, func(r *estimator.Result) sampling.Estimate { return r.Groups[0].Estimates[0] }, ofKindA, 4)
}

func TestRemeasuredCrawlIsExact(t *testing.T) {
	records, want := towns(ocean, 300, 3), 0
	for _, r := range records {
		if r.Fields["kind"] == "c" {
			want++
		}
	}
	crawl := must(estimator.Crawl(t.Context(), memory(records), ocean, estimator.Options{}))
	got := must(crawl.Remeasure(estimator.Options{Where: "kind == 'c'"}))
	if c := count(got); !c.Exact || c.Value != float64(want) || len(got.Records) != want {
		t.Errorf("got %+v and %d records, want exactly %d", c, len(got.Records), want)
	}
	warned := *crawl
	warned.Warnings = []sampling.Warning{{Code: warning.MissingRecord}}
	if _, err := warned.Remeasure(estimator.Options{}); err == nil {
		t.Error("the result of a faulty service was remeasured")
	}
	crawl.Records = crawl.Records[1:]
	if _, err := crawl.Remeasure(estimator.Options{}); err == nil {
		t.Error("records that do not add up to the count were remeasured")
	}
}
