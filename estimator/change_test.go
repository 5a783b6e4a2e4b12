package estimator_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/estimator"
	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/internal/stats"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
)

// busyYear has half of its openings in one corner, where a repeated query proves least.
var busyYear = year{closed: 0.06, opened: 0.1, hot: nearRecordsIn(orb.Bound{Min: orb.Point{-140, -50}, Max: orb.Point{-138, -48.5}})}

// A service hides records behind one kind of search.
type service func(t *testing.T, records []oracle.Record) oracle.Oracle

func limitedTo(limits oracle.Limits) service {
	return func(_ *testing.T, records []oracle.Record) oracle.Oracle {
		return must(oracle.NewMemory(records, limits))
	}
}

// everySearch returns a service of each kind. The postcodes lie among some records.
func everySearch(among []oracle.Record) map[string]service {
	places := postcodesOver(ocean, among, 2, len(among)/2)
	return map[string]service{
		"nearest": limitedTo(oracle.Limits{K: 20}),
		"box":     limitedTo(oracle.Limits{K: 20, Search: oracle.BoxSearch}),
		"radius":  limitedTo(oracle.Limits{K: 20, Search: oracle.RadiusSearch}),
		"totals":  limitedTo(oracle.Limits{K: 20, Search: oracle.BoxSearch, Totals: true}),
		"postcodes": func(t *testing.T, records []oracle.Record) oracle.Oracle {
			return locator{records: records, limits: oracle.Limits{K: 20}, places: places}.open(t)
		},
	}
}

// require wants a bias that passes Student's test at 99.9%, and no more misses than a coverage of 93% gives in one test of 200.
func (s *scorecard) require(t *testing.T) {
	t.Helper()
	n := float64(len(s.errors))
	report := t.Logf
	if _, _, z := s.moments(); math.Abs(z) > stats.Quantile(0.999, n-1) || s.coverage() < 0.93-2.6*math.Sqrt(0.93*0.07/n) {
		report = t.Errorf
	}
	report("%s", s)
}

func TestChangeIsUnbiasedAlongAChain(t *testing.T) {
	t.Parallel()
	records := townsOfWidth(ocean, 3000, 1, 0.6)
	var cards [2][4]scorecard
	var separate scorecard
	for seed := range uint64(30) {
		options := estimator.Options{Seed: seed, Budget: 80, KeepRecords: true}
		now, result := records, estimate(t, memory(records), options)
		separate.add(count(result), float64(len(records)), float64(len(records)))
		for step := range cards {
			var truth [4]float64
			now, truth = busyYear.pass(now, ocean, 10*seed+uint64(step))
			result = must(estimator.Change(t.Context(), memory(now), ocean, result, options))
			for i := range truth {
				cards[step][i].add(result.Estimates[i], truth[i], truth[0])
			}
		}
	}
	for step := range cards {
		for i := range cards[step] {
			cards[step][i].require(t)
		}
		if got, ofOneCount := cards[step][1].medianError(), separate.medianError(); got > math.Sqrt2*ofOneCount/2 {
			t.Errorf("the change has a median error of %.3f, where one count has %.3f", got, ofOneCount)
		}
	}
}

func TestChangeOfEverySearch(t *testing.T) {
	t.Parallel()
	records := townsOfWidth(ocean, 2500, 2, 0.6)
	searches := everySearch(records)
	for _, name := range []string{"box", "radius", "totals", "postcodes"} {
		t.Run(name, func(t *testing.T) {
			var cards [4]scorecard
			for seed := range uint64(12) {
				options := estimator.Options{Seed: seed, Budget: 100, KeepRecords: true, ForSample: true}
				before := estimate(t, searches[name](t, records), options)
				now, truth := busyYear.pass(records, ocean, seed)
				result := must(estimator.Change(t.Context(), searches[name](t, now), ocean, before, options))
				for i := range truth {
					cards[i].add(result.Estimates[i], truth[i], truth[0])
				}
				requireTrueEvents(t, result.Comparison, records, now)
			}
			for i := range cards {
				cards[i].require(t)
			}
		})
	}
}

// requireTrueEvents wants some openings and closings to be listed, and none that did not happen.
func requireTrueEvents(t *testing.T, c *estimator.Comparison, before, now []oracle.Record) {
	t.Helper()
	lacks := func(records []oracle.Record, events []estimator.WeightedRecord) bool {
		ids := map[string]bool{}
		for _, record := range records {
			ids[record.ID] = true
		}
		return len(events) > 0 && !slices.ContainsFunc(events, func(e estimator.WeightedRecord) bool { return ids[e.ID] })
	}
	if !lacks(before, c.Opened) || !lacks(now, c.Closed) {
		t.Errorf("of %d openings and %d closings, some did not happen or there are none", len(c.Opened), len(c.Closed))
	}
}

func TestChangeAfterACrawlOfEverySearch(t *testing.T) {
	t.Parallel()
	records := townsOfWidth(ocean, 1500, 3, 0.6)
	now, truth := year{closed: 0.03, opened: 0.05, moved: 0.02}.pass(records, ocean, 1)
	for name, hide := range everySearch(records) {
		before := must(estimator.Crawl(t.Context(), hide(t, records), ocean, estimator.Options{Seed: 1}))
		result := must(estimator.Change(t.Context(), hide(t, now), ocean, before, estimator.Options{Seed: 1}))
		t.Logf("%s: %d calls after a crawl of %d", name, result.Calls, before.Calls)
		for i, e := range result.Estimates {
			if e.Exact != before.Complete || e.Low > truth[i] || e.High < truth[i] {
				t.Errorf("%s: got %+v, want %v", name, e, truth[i])
			}
		}
		requireTrueEvents(t, result.Comparison, records, now)
		if name != "postcodes" && (!result.Complete || result.Calls >= before.Calls) {
			t.Errorf("%s: a crawl took %d calls, and the next %d", name, before.Calls, result.Calls)
		}
	}
}

// The earlier records are no guide to any of these, and must not keep the change from being exact.
func TestChangeAfterACrawlThatMisleads(t *testing.T) {
	t.Parallel()
	records, middle := townsOfWidth(ocean, 800, 4, 0.6), ocean.Bound().Center()
	part := must(region.Circle(middle, 100e3))
	others, _ := year{closed: 1, opened: 1, hot: evenlyIn(ocean)}.pass(records, ocean, 1)
	market, _ := year{opened: 1, hot: marketAt(middle, 2000)}.pass(records, ocean, 1)
	for name, c := range map[string]struct {
		area        *region.Region
		before, now []oracle.Record
	}{
		"all replaced": {ocean, records, others}, "a new market": {ocean, records, market}, "all gone": {ocean, records, records[:3]},
		"none before": {ocean, records[:1], records}, "records beyond the region": {part, records, records[40:]},
	} {
		for _, search := range []oracle.Search{oracle.NearestSearch, oracle.BoxSearch, oracle.RadiusSearch} {
			hide := limitedTo(oracle.Limits{K: 20, Search: search})
			before := must(estimator.Crawl(t.Context(), hide(t, c.before), c.area, estimator.Options{Seed: 1}))
			alone := must(estimator.Crawl(t.Context(), hide(t, c.now), c.area, estimator.Options{Seed: 1}))
			result := must(estimator.Change(t.Context(), hide(t, c.now), c.area, before, estimator.Options{Seed: 1}))
			if change := result.Estimates[1]; !change.Exact || change.Value != count(alone).Value-count(before).Value || result.Calls > 3*alone.Calls/2+before.Calls/4 {
				t.Errorf("%s, %v: got %+v in %d calls, where a crawl takes %d", name, search, change, result.Calls, alone.Calls)
			}
		}
	}
}

func TestChangeAfterACrawlWithTooFewCalls(t *testing.T) {
	t.Parallel()
	records := townsOfWidth(ocean, 2000, 5, 0.6)
	before := must(estimator.Crawl(t.Context(), memory(records), ocean, estimator.Options{Seed: 1}))
	now, truth := year{closed: 0.05, opened: 0.4}.pass(records, ocean, 1)
	for _, budget := range []int{before.Calls / 2, before.Calls * 9 / 10} {
		result := must(estimator.Change(t.Context(), memory(now), ocean, before, estimator.Options{Seed: 1, Budget: budget, Confidence: 0.999}))
		for i, e := range result.Estimates {
			if e.Exact || e.Low > truth[i] || e.High < truth[i] || e.High-e.Low > truth[0]/2 || result.Calls > budget {
				t.Errorf("with %d calls of %d, got %+v, want %v", result.Calls, budget, e, truth[i])
			}
		}
	}
}

func TestMovesAndNewIDsAreNoChange(t *testing.T) {
	t.Parallel()
	records, options := townsOfWidth(ocean, 3000, 6, 0.6), estimator.Options{Seed: 1, Budget: 80, KeepRecords: true, GroupBy: "kind"}
	before := estimate(t, memory(records), options)
	for _, y := range []year{{}, {moved: 0.1, renumbered: 0.1}, {renumbered: 1}} {
		now, _ := y.pass(records, ocean, 1)
		result := must(estimator.Change(t.Context(), memory(now), ocean, before, options))
		all := slices.Clone(result.Estimates[1:])
		for _, group := range result.Groups {
			all = append(all, group.Estimates[1:]...)
		}
		for _, e := range all {
			if e.Low > 0 || e.High <= 0 || math.Abs(e.Value) > 0.005*float64(len(records)) {
				t.Errorf("%+v: got %+v", y, e)
			}
		}
		if c := result.Comparison; len(result.Groups) != 3 || (c.Moved > 0) != (y.moved > 0) || (c.Renumbered > 0) != (y.renumbered > 0) {
			t.Errorf("%+v: got %d groups, %d moved and %d renumbered", y, len(result.Groups), c.Moved, c.Renumbered)
		}
	}
}

func TestChangeByGroup(t *testing.T) {
	t.Parallel()
	records := townsOfWidth(ocean, 3000, 7, 0.6)
	isOf := func(kind string) func(oracle.Record) bool {
		return func(r oracle.Record) bool { return r.Fields["kind"] == kind }
	}
	// Every record of kind c closes, and nothing else happens.
	now := slices.DeleteFunc(slices.Clone(records), isOf("c"))
	closed, options := float64(len(records)-len(now)), estimator.Options{Seed: 1, Budget: 100, KeepRecords: true, Confidence: 0.999}
	before := estimate(t, memory(records), options)
	options.GroupBy = "kind"
	groups := must(estimator.Change(t.Context(), memory(now), ocean, before, options)).Groups
	for _, group := range groups {
		if e := group.Estimates[1]; group.Name == "c" && (e.Low > -closed || e.High < -closed || e.High >= 0) || group.Name != "c" && e.Value != 0 {
			t.Errorf("%s: got %+v, and %v closed", group.Name, e, closed)
		}
	}
	options.GroupBy, options.Where = "", "kind = 'a'"
	if c := must(estimator.Change(t.Context(), memory(now), ocean, before, options)).Comparison; len(groups) != 3 || c.ClosingsSeen != 0 || c.Revisited == 0 {
		t.Errorf("got %d groups, and of kind a %+v", len(groups), c)
	}
}

// A market that one earlier answer touches is listed, though it keeps that answer's weight. The budget lets every answer be asked again.
func TestChangeFindsANewMarket(t *testing.T) {
	t.Parallel()
	records := townsOfWidth(ocean, 3000, 8, 0.6)
	for seed := range uint64(5) {
		options := estimator.Options{Seed: seed, Budget: 80, KeepRecords: true, Confidence: 0.999}
		before := estimate(t, memory(records), options)
		now, truth := year{opened: 0.2, hot: marketAt(before.Records[0].Point, 1500)}.pass(records, ocean, 1)
		options.Budget = 220
		result := must(estimator.Change(t.Context(), memory(now), ocean, before, options))
		listed := slices.DeleteFunc(result.Records, func(r estimator.WeightedRecord) bool {
			return !strings.Contains(r.ID, " of ") || sphere.Distance(r.Point, before.Records[0].Point) > 5000
		})
		if e := result.Estimates[2]; e.Exact || e.Low > truth[2] || e.High < truth[2] || float64(len(listed)) < 0.8*truth[2]/2 {
			t.Errorf("seed %d: got %+v with %d records of the market, which has half of %v", seed, e, len(listed), truth[2])
		}
	}
}

func TestChangeRefusesBeforeAnyCall(t *testing.T) {
	records := towns(ocean, 300, 1)
	good, o := estimate(t, memory(records), estimator.Options{Budget: 10, KeepRecords: true}), newSpy(memory(records))
	cut := *good
	cut.Records = cut.Records[1:]
	for want, c := range map[string]struct {
		before  *estimator.Result
		area    *region.Region
		options estimator.Options
	}{
		"has no baseline":   {estimate(t, memory(records), estimator.Options{Budget: 10}), ocean, estimator.Options{}},
		"it needs them all": {&cut, ocean, estimator.Options{}},
		"another region":    {good, must(region.Box(-140, -50, -137, -47)), estimator.Options{}},
		"takes no sum":      {good, ocean, estimator.Options{Sum: []string{"size"}}},
		"cannot use method": {good, ocean, estimator.Options{Method: estimator.Naive}},
		"colour":            {good, ocean, estimator.Options{GroupBy: "colour"}},
	} {
		if _, err := estimator.Change(t.Context(), o, c.area, c.before, c.options); !fault.IsInput(err) || !strings.Contains(err.Error(), want) || o.calls > 0 {
			t.Errorf("got %v after %d calls, want %q", err, o.calls, want)
		}
	}
}
