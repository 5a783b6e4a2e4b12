package estimator_test

import (
	"context"
	"flag"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"testing"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/cache"
	"github.com/nearcount/nearcount/estimator"
	"github.com/nearcount/nearcount/internal/files/points"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
)

var (
	changeData  = flag.String("change-data", "", "the `folder` of the benchmark data, for the figures of docs/measurements.md")
	changeSeeds = flag.Int("change-seeds", 200, "the `number` of seeds for those figures")
	changeFirst = flag.Uint64("change-first", 500000, "the first `seed` for them")
	changeCases = flag.String("change-cases", "", "a `pattern` that picks their cases")
)

var (
	britain   = must(region.Box(-8.2, 49.8, 1.8, 60.9))
	southWest = orb.Bound{Min: orb.Point{-6, 49.8}, Max: orb.Point{-2.5, 51.5}}
	usualYear = year{closed: 0.03, opened: 0.05, hot: nearRecordsIn(southWest)}
)

// A changeCase is a chain of changes after a first study. Only the last is scored.
type changeCase struct {
	name   string
	first  firstStudy
	year   year
	chain  int
	budget int
}

// A firstStudy is shared by the cases that begin with it.
type firstStudy struct {
	search oracle.Search
	totals bool
	// kind is estimate, sample, crawl, or answers for an estimate of which only those were kept.
	kind string
}

func changeStudyCases() []changeCase {
	plain := firstStudy{kind: "estimate"}
	with := func(hot year) year { hot.closed, hot.opened = usualYear.closed, usualYear.opened; return hot }
	return []changeCase{
		{"usual", plain, usualYear, 1, 1000},
		{"fourth-study", plain, usualYear, 3, 1000},
		{"no-change", plain, year{}, 1, 1000},
		{"even-in-wales", plain, with(year{hot: evenlyIn(must(region.Box(-4.5, 51.7, -3, 53)))}), 1, 1000},
		{"market-at-sea", plain, with(year{hot: marketAt(orb.Point{0.5, 56.5}, 10e3)}), 1, 1000},
		{"market-on-land", plain, with(year{hot: marketAt(orb.Point{-3.7, 52.3}, 5e3)}), 1, 1000},
		{"wide-market", plain, with(year{hot: evenlyIn(must(region.Box(-0.5, 55.5, 1.8, 59)))}), 1, 1000},
		{"moves-only", plain, year{moved: 0.05, renumbered: 0.05}, 1, 1000},
		{"small-budget", plain, usualYear, 1, 250},
		{"after-answers", firstStudy{kind: "answers"}, usualYear, 1, 1000},
		{"after-crawl", firstStudy{kind: "crawl"}, usualYear, 1, 1000},
		{"box", firstStudy{search: oracle.BoxSearch, kind: "estimate"}, usualYear, 1, 1000},
		{"radius", firstStudy{search: oracle.RadiusSearch, kind: "estimate"}, usualYear, 1, 1000},
		{"totals-count", firstStudy{search: oracle.BoxSearch, totals: true, kind: "estimate"}, usualYear, 1, 1000},
		{"totals-sample", firstStudy{search: oracle.BoxSearch, totals: true, kind: "sample"}, usualYear, 1, 1000},
	}
}

func (f firstStudy) hide(records []oracle.Record) oracle.Oracle {
	return must(oracle.NewMemory(records, oracle.Limits{K: 20, Search: f.search, Totals: f.totals}))
}

func (f firstStudy) run(t *testing.T, records []oracle.Record, seed uint64) *estimator.Result {
	ctx, o, options := context.Background(), f.hide(records), estimator.Options{Seed: seed, KeepRecords: true, ForSample: f.kind == "sample"}
	switch f.kind {
	case "crawl":
		return must(estimator.Crawl(ctx, o, britain, options))
	case "answers":
		o = cached(t, o)
		must(estimator.Estimate(ctx, o, britain, options))
		return must(estimator.FromStored(ctx, o, britain, options))
	}
	return must(estimator.Estimate(ctx, o, britain, options))
}

func cached(t *testing.T, o oracle.Oracle) oracle.Oracle {
	store := must(cache.Open(filepath.Join(t.TempDir(), "cache.db")))
	t.Cleanup(func() { _ = store.Close() })
	return store.Wrap(o, cache.Options{Source: "test"})
}

// pubs returns the benchmark's records in a random order.
func pubs(t *testing.T) []oracle.Record {
	if *changeData == "" {
		t.Skip("it needs -change-data")
	}
	set := must(points.ReadContext(t.Context(), filepath.Join(*changeData, "uk_pubs.csv.gz"), points.Options{}))
	records, _ := year{}.pass(slices.DeleteFunc(set.Records, func(r oracle.Record) bool { return !britain.Contains(r.Point) }), britain, 0)
	return records
}

// TestChangeStudy prints the table of docs/measurements.md. Each seed has its own openings and closings.
func TestChangeStudy(t *testing.T) {
	records, pattern := pubs(t), regexp.MustCompile(*changeCases)
	cases := slices.DeleteFunc(changeStudyCases(), func(c changeCase) bool { return !pattern.MatchString(c.name) })
	cards, warned := make([][4]scorecard, len(cases)), make([]map[string]int, len(cases))
	var crawled *estimator.Result // A crawl differs little by its seed.
	for n := range *changeSeeds {
		seed := *changeFirst + uint64(n)
		type link struct {
			result  *estimator.Result
			records []oracle.Record
			truth   [4]float64
		}
		firsts, usual := map[firstStudy]*estimator.Result{{kind: "crawl"}: crawled}, link{}
		for i, c := range cases {
			if firsts[c.first] == nil {
				firsts[c.first] = c.first.run(t, records, seed)
			}
			last, step := link{result: firsts[c.first], records: records}, 0
			if c.chain > 1 && usual.result != nil {
				last, step = usual, 1
			}
			for ; step < c.chain; step++ {
				last.records, last.truth = c.year.pass(last.records, britain, 10*seed+uint64(step))
				last.result = must(estimator.Change(t.Context(), c.first.hide(last.records), britain, last.result, estimator.Options{Seed: seed, Budget: c.budget}))
			}
			if c.name == "usual" {
				usual = last
			}
			for j, truth := range last.truth {
				cards[i][j].add(last.result.Estimates[j], truth, last.truth[0])
			}
			if warned[i] == nil {
				warned[i] = map[string]int{}
			}
			for _, w := range last.result.Warnings {
				warned[i][w.Code]++
			}
		}
		crawled = firsts[firstStudy{kind: "crawl"}]
		if done := n + 1; done%50 != 0 && done != *changeSeeds {
			continue
		}
		for i, c := range cases {
			fmt.Println(c.name, "after", n+1, "seeds, warned", warned[i])
			for j := range cards[i] {
				fmt.Println("  ", &cards[i][j])
			}
		}
	}
}

// TestCrawlAgainStudy prints what a crawl costs alone, after an estimate, and a year after a crawl. Each seed has its own year.
func TestCrawlAgainStudy(t *testing.T) {
	records, pattern := pubs(t), regexp.MustCompile(*changeCases)
	for _, search := range []oracle.Search{oracle.NearestSearch, oracle.BoxSearch, oracle.RadiusSearch} {
		for n := 0; n < *changeSeeds && pattern.MatchString(string(search)); n++ {
			first, options := firstStudy{search: search, kind: "crawl"}, estimator.Options{Seed: *changeFirst + uint64(n)}
			alone := first.run(t, records, options.Seed)
			now, truth := usualYear.pass(records, britain, options.Seed)
			again := must(estimator.Change(t.Context(), first.hide(now), britain, alone, options))
			for i, e := range again.Estimates[1:] {
				if !e.Exact || e.Value != truth[i+1] {
					t.Errorf("%v, seed %d: got %+v, want exactly %v", search, options.Seed, e, truth[i+1])
				}
			}
			o := cached(t, first.hide(records))
			estimated := must(estimator.Estimate(t.Context(), o, britain, options))
			options.Reuse = true
			reusing := must(estimator.Crawl(t.Context(), o, britain, options))
			if reusing.Seen != alone.Seen || reusing.Complete != alone.Complete {
				t.Errorf("%v, seed %d: a crawl lists %d records, and %d with reuse", search, options.Seed, alone.Seen, reusing.Seen)
			}
			perNK := func(r *estimator.Result) float64 { return float64(20*r.Calls) / float64(r.Seen) }
			fmt.Printf("%v, seed %d: crawl %d (%.3f N/k), again %d (%.3f N/k), estimate %d and crawl with reuse %d (%.3f times a crawl)\n",
				search, options.Seed, alone.Calls, perNK(alone), again.Calls, perNK(again),
				estimated.Calls, reusing.Calls, float64(estimated.Calls+reusing.Calls)/float64(alone.Calls))
		}
	}
}
