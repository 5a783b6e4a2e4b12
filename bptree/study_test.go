package bptree_test

import (
	"cmp"
	"flag"
	"fmt"
	"maps"
	"math"
	"slices"
	"testing"

	"github.com/nearcount/nearcount/bptree"
	"github.com/nearcount/nearcount/sampling"
)

var (
	studyPages = flag.Int("pages", 2000, "budget of each run in TestStudy")
	studyRuns  = flag.Int("runs", 100, "seeds for each figure in TestStudy")
)

// A query is options, and the SQL that gives the truth of each estimate.
type query struct {
	options bptree.Options
	sql     string
}

var (
	countQuery = query{sql: "SELECT count(*) FROM t"}
	plainQuery = query{
		bptree.Options{Sum: []string{"amount", "skewed"}, Avg: []string{"amount"}},
		"SELECT count(*), sum(amount), sum(skewed), avg(amount) FROM t",
	}
	scatteredQuery = query{bptree.Options{Where: "noise < 10"}, "SELECT count(*) FROM t WHERE noise < 10"}
	clusteredQuery = query{
		bptree.Options{Where: "day >= 500 && day < 510", Avg: []string{"amount"}},
		"SELECT count(*), avg(amount) FROM t WHERE day >= 500 AND day < 510",
	}
)

func (q query) truth(t *testing.T, path string) []float64 {
	t.Helper()
	truth := make([]float64, 1+len(q.options.Sum)+len(q.options.Avg)+len(q.options.Share))
	into := make([]any, len(truth))
	for i := range truth {
		into[i] = &truth[i]
	}
	must(t, connect(t, path).QueryRow(q.sql).Scan(into...))
	return truth
}

// A score sums up many runs' estimates of one figure. Errors and widths are relative.
type score struct {
	name                        string
	runs, known, covered        float64
	errors, squares, halfWidths float64
}

func (s *score) add(e sampling.Estimate, truth float64) {
	s.name = e.Name
	s.runs++
	if slack := 1e-9 * math.Abs(truth); e.Low <= truth+slack && truth-slack <= e.High {
		s.covered++
	}
	if miss := e.Value/truth - 1; !math.IsNaN(miss) {
		s.known, s.errors, s.squares = s.known+1, s.errors+miss, s.squares+miss*miss
		s.halfWidths += (e.High - e.Low) / 2 / truth
	}
}

func (s *score) rmse() float64     { return math.Sqrt(s.squares / s.known) }
func (s *score) bias() float64     { return s.errors / s.known }
func (s *score) coverage() float64 { return s.covered / s.runs }

func (s *score) String() string {
	return fmt.Sprintf("RMSE %6.2f%%  bias %+6.2f%%  interval ±%6.2f%%  coverage %5.1f%%",
		100*s.rmse(), 100*s.bias(), 100*s.halfWidths/s.known, 100*s.coverage())
}

func open(tb testing.TB, location, table string, budget int) *bptree.File {
	tb.Helper()
	f, err := bptree.Open(tb.Context(), location, table, bptree.Access{Budget: budget})
	must(tb, err)
	return f
}

// measure scores a walk over the seeds from 1, and counts the runs that give each warning.
func measure(t *testing.T, location string, options bptree.Options, truth []float64, pages, runs int) ([]score, map[string]int) {
	t.Helper()
	scores, warned := make([]score, len(truth)), map[string]int{}
	for seed := range uint64(runs) {
		f := open(t, location, "t", pages)
		options.Seed = seed + 1
		result, err := bptree.Estimate(t.Context(), f.Reader, options)
		must(t, cmp.Or(err, f.Close()))
		if f.Reads() > pages {
			t.Fatalf("seed %d read %d pages of %d allowed", options.Seed, f.Reads(), pages)
		}
		for i, e := range result.Estimates {
			scores[i].add(e, truth[i])
		}
		for _, warning := range result.Warnings {
			warned[warning.Code]++
		}
	}
	return scores, warned
}

// TestStudy prints the figures of docs/measurements.md.
func TestStudy(t *testing.T) {
	queries := map[string]query{"count": countQuery, "sums": plainQuery, "scattered": scatteredQuery, "clustered": clusteredQuery}
	for _, name := range slices.Sorted(maps.Keys(queries)) {
		for _, s := range shapes {
			t.Run(name+"/"+s.name, func(t *testing.T) {
				path, q := s.fullSize(t), queries[name]
				truth := q.truth(t, path)
				ours, warned := measure(t, path, q.options, truth, *studyPages, *studyRuns)
				q.options.Walk = bptree.Weighted
				plain, _ := measure(t, path, q.options, truth, *studyPages, *studyRuns)
				for i := range ours {
					fmt.Printf("%-9s %-7s %-11s %v | weighted: %v\n", name, s.name, ours[i].name, &ours[i], &plain[i])
				}
				fmt.Printf("%-9s %-7s rows %.0f, warnings %v\n", name, s.name, truth[0], warned)
			})
		}
	}
}

func TestStudyOverHTTP(t *testing.T) {
	path := shapes[0].fullSize(t)
	truth := countQuery.truth(t, path)
	server := serve(t, path)
	scores, _ := measure(t, server.URL, bptree.Options{}, truth, *studyPages, *studyRuns)
	fmt.Printf("%v, %d requests and %d bytes a run\n", &scores[0], server.requests.Load()/int64(*studyRuns), server.bytes.Load()/int64(*studyRuns))
	if scores[0].rmse() > 0.02 || scores[0].coverage() < 0.92 {
		t.Error("want an RMSE of at most 2% and a coverage of at least 92%")
	}
}
