package estimator_test

import (
	"context"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/estimator"
	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/service/standin"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
	"github.com/nearcount/nearcount/warning"
)

var withTotals = oracle.Limits{Search: oracle.BoxSearch, K: 20, Totals: true}

// wideOcean holds ocean, so that records lie on both sides of its edge.
var wideOcean = must(region.Box(-141, -51, -135, -46))

// kite is a polygon within ocean, with no side along a meridian or a parallel.
var kite = must(region.Parse("POLYGON((-139.8 -48.6,-138.1 -49.9,-136.2 -48.2,-137.9 -48.4,-138.4 -47.1,-139.8 -48.6))"))

func stating(records []oracle.Record) oracle.Oracle {
	return must(oracle.NewMemory(records, withTotals))
}

// westFirst is a hidden order that follows the map.
func westFirst(records []oracle.Record) []oracle.Record {
	return slices.SortedFunc(slices.Values(records), func(a, b oracle.Record) int { return slices.Compare(a.Point[:], b.Point[:]) })
}

func within(area *region.Region, records []oracle.Record) []oracle.Record {
	return slices.DeleteFunc(slices.Clone(records), func(r oracle.Record) bool { return !area.Contains(r.Point) })
}

// restating changes the totals of an oracle.
func restating(o oracle.Oracle, total func(matches, shown int) int) oracle.Oracle {
	return oracle.Func(o.Limits(), func(ctx context.Context, query oracle.Shape) (oracle.Answer, error) {
		answer, err := oracle.Ask(ctx, o, query)
		answer.Total = total(answer.Total, len(answer.Records))
		return answer, err
	})
}

// reshaping searches another box than the one asked. If it admits that, the answer says which.
func reshaping(o oracle.Oracle, limits oracle.Limits, admits bool, reshape func(orb.Bound) orb.Bound) oracle.Oracle {
	return oracle.Func(limits, func(ctx context.Context, query oracle.Shape) (oracle.Answer, error) {
		answer, err := oracle.Ask(ctx, o, oracle.BoxOf(reshape(query.Bound)))
		if !admits {
			answer.Searched = query
		}
		return answer, err
	})
}

// toDecimals rounds boxes outwards, as a source with `decimals` does.
func toDecimals(o oracle.Oracle, decimals int) oracle.Oracle {
	limits, scale := o.Limits(), math.Pow10(decimals)
	limits.MinSpan = math.Pow10(-decimals)
	return reshaping(o, limits, true, func(b orb.Bound) orb.Bound {
		for axis := range 2 {
			b.Min[axis], b.Max[axis] = math.Floor(b.Min[axis]*scale+1e-7)/scale, math.Ceil(b.Max[axis]*scale-1e-7)/scale
		}
		return b
	})
}

func halfOpen(o oracle.Oracle) oracle.Oracle {
	return reshaping(o, o.Limits(), false, func(b orb.Bound) orb.Bound {
		return orb.Bound{Min: b.Min, Max: orb.Point{math.Nextafter(b.Max[0], -180), math.Nextafter(b.Max[1], -90)}}
	})
}

// roundedTo moves records to a grid.
func roundedTo(decimals int, records []oracle.Record) []oracle.Record {
	records, scale := slices.Clone(records), math.Pow10(decimals)
	for i, r := range records {
		records[i].Point = orb.Point{math.Round(r.Point[0]*scale) / scale, math.Round(r.Point[1]*scale) / scale}
	}
	return records
}

func TestStatedCountsAreExact(t *testing.T) {
	t.Parallel()
	records := towns(wideOcean, 6000, 1)
	gridded := roundedTo(2, records)
	pacific := must(region.Box(178, -50, -177, -47))
	acrossLine := towns(must(region.Box(177, -51, -176, -46)), 6000, 2)
	small := withTotals
	small.MaxSpan = 1.5
	piled := slices.Clone(records)
	for i := range 500 {
		piled[i].Point = orb.Point{-138.5, -48.5}
	}
	for name, c := range map[string]struct {
		area      *region.Region
		records   []oracle.Record
		oracle    oracle.Oracle
		mostCalls int
	}{
		"a box":                     {ocean, records, stating(records), 60},
		"an order along the map":    {ocean, records, stating(westFirst(records)), 70},
		"the world":                 {must(region.Parse("world")), records, stating(records), 100},
		"records on closed edges":   {ocean, gridded, stating(gridded), 100},
		"records on half-open":      {ocean, gridded, halfOpen(stating(gridded)), 100},
		"six decimals":              {ocean, records, toDecimals(stating(records), 6), 60},
		"a pile":                    {ocean, piled, stating(piled), 100},
		"across the antimeridian":   {pacific, acrossLine, stating(acrossLine), 70},
		"under a largest box":       {ocean, records, must(oracle.NewMemory(records, small)), 80},
		"a polygon":                 {kite, records, stating(records), 400},
		"a circle":                  {must(region.Circle(orb.Point{-138, -48.5}, 90e3)), records, stating(records), 400},
		"no total in short replies": {ocean, records, restating(stating(records), func(n, _ int) int { return n * min(n/20, 1) }), 60},
	} {
		result := must(estimator.Estimate(t.Context(), c.oracle, c.area, estimator.Options{KeepRecords: true}))
		got, want := count(result), float64(len(within(c.area, c.records)))
		if got.Value != want || !got.Exact || result.Stated == nil || result.Method != estimator.Totals || result.Calls > c.mostCalls || len(result.Warnings) > 0 {
			t.Errorf("%s: %+v by %s in %d calls with %v; want exactly %g in %d", name, got, result.Method, result.Calls, result.Warnings, want, c.mostCalls)
		}
	}
}

// Where records lie on the only lines that a box can be cut at, or an index finds them outside it, the count may be in doubt, but never wrong.
func TestRecordsOnCutsAreCountedOnce(t *testing.T) {
	t.Parallel()
	town := must(region.Box(-138.02, -48.02, -137.98, -47.99))
	wedge := must(region.Parse("POLYGON((-138.02 -48.02,-137.98 -48.01,-138 -47.99,-138.02 -48.02))"))
	float32Index := func(b orb.Bound) orb.Bound { return b.Pad(1e-5) }
	for seed := range uint64(4) {
		gridded, dense := roundedTo(2, towns(wideOcean, 3000, seed)), towns(must(region.Box(-138.03, -48.03, -137.97, -47.98)), 4000, seed)
		for name, c := range map[string]struct {
			areas   []*region.Region
			records []oracle.Record
			oracle  oracle.Oracle
		}{
			"closed":    {[]*region.Region{ocean, kite}, gridded, toDecimals(stating(gridded), 2)},
			"half-open": {[]*region.Region{ocean, kite}, gridded, toDecimals(halfOpen(stating(gridded)), 2)},
			"fuzzy":     {[]*region.Region{town, wedge}, dense, reshaping(stating(dense), withTotals, false, float32Index)},
		} {
			for i, area := range c.areas {
				result := must(estimator.Estimate(t.Context(), c.oracle, area, estimator.Options{Seed: seed, Budget: 400, NoPrior: true}))
				got, want := count(result), float64(len(within(area, c.records)))
				if got.Low > want || got.High < want || got.High > 1.15*want || len(result.Warnings) > 0 {
					t.Errorf("%s, area %d, seed %d: %+v by %s with %v; want %g", name, i, seed, got, result.Method, result.Warnings, want)
				}
			}
		}
	}
}

func TestFalseTotalsAreNamedAndNotUsed(t *testing.T) {
	t.Parallel()
	roundFrom := func(from, unit int) func(n, _ int) int {
		return func(n, _ int) int {
			if n < from {
				return n
			}
			return (n + unit/2) / unit * unit
		}
	}
	faults := map[string]struct {
		total func(matches, shown int) int
		code  string
	}{
		"capped at 240":      {func(n, _ int) int { return min(n, 240) }, warning.TotalsCapped},
		"capped at k":        {func(n, _ int) int { return min(n, 20) }, warning.TotalsCapped},
		"capped at 1,000":    {func(n, _ int) int { return min(n, 1000) }, warning.TotalsCapped},
		"rounded":            {roundFrom(21, 10), warning.TotalsRounded},
		"rounded when large": {roundFrom(500, 100), warning.TotalsRounded},
		"inflated by 30%":    {func(n, _ int) int { return int(math.Round(1.3 * float64(n))) }, warning.TotalsInflated},
		"inflated by 2%":     {func(n, _ int) int { return int(math.Round(1.02 * float64(n))) }, ""},
		"doubled when full":  {func(n, shown int) int { return n + n*min(n-shown, 1) }, warning.TotalsInflated},
		"noisy when large":   {func(n, _ int) int { return n + n/300*(n*7919%23) }, ""},
		"constant":           {func(int, int) int { return 5000 }, warning.TotalsUnreliable},
		"absent when large":  {func(n, _ int) int { return n * (1 - min(n/500, 1)) }, warning.TotalsUnreliable},
	}
	for name, c := range faults {
		for seed := range uint64(2) {
			records := towns(ocean, 1203+37*int(seed), seed)
			result := estimate(t, restating(stating(records), c.total), estimator.Options{Seed: seed, Budget: 120, NoPrior: true})
			named := len(result.Warnings) > 0 && strings.HasPrefix(result.Warnings[0].Code, "totals-") && (c.code == "" || warns(result, c.code))
			if got := count(result); !named || result.Stated != nil || result.Method != estimator.Adaptive || got.Exact || result.Calls > 120 {
				t.Errorf("%s, seed %d: %+v by %s with %v; want %s", name, seed, got, result.Method, result.Warnings, c.code)
			}
		}
	}
	// With calls enough, the records alone give the count.
	result := estimate(t, restating(stating(towns(ocean, 700, 1)), faults["inflated by 30%"].total), estimator.Options{NoPrior: true})
	if got := count(result); got.Value != 700 || !got.Exact || !warns(result, warning.TotalsInflated) {
		t.Errorf("got %+v with %v; want exactly 700", got, result.Warnings)
	}
}

// Each of these changes only the totals of boxes that are nearly as large as the region's, and by little.
func TestSlightlyFalseTotalsAreNeverExact(t *testing.T) {
	t.Parallel()
	for seed := range uint64(8) {
		n := 1501 + 20*int(seed)
		o := stating(towns(ocean, n, seed))
		for name, total := range map[string]func(int, int) int{
			"capped one short":   func(matches, _ int) int { return min(matches, n-1) },
			"rounded from 1,000": func(matches, _ int) int { return matches - matches%10*min(matches/1000, 1) },
			"inflated by 1%":     func(matches, _ int) int { return int(math.Round(1.01 * float64(matches))) },
		} {
			if result := estimate(t, restating(o, total), estimator.Options{Seed: seed, Budget: 100, NoPrior: true}); result.Stated != nil {
				t.Errorf("%s, seed %d: took %g for %d", name, seed, count(result).Value, n)
			}
		}
	}
}

func TestTotalsOfAFlawedService(t *testing.T) {
	t.Parallel()
	records := towns(wideOcean, 1500, 4)
	want := float64(len(within(kite, records)))
	for name, flaws := range map[string]standin.Flaws{
		"a smaller k": {MaxK: 10}, "a smaller box": {MaxSpan: 1}, "flaky": {Empty: 0.1}, "blurred": {Blur: 300}, "advertisements": {Ads: 0.3},
	} {
		result := must(estimator.Estimate(t.Context(), must(standin.NewFlawed(records, withTotals, flaws)), kite, estimator.Options{NoPrior: true}))
		if got := count(result); got.Low > want || got.High < want {
			t.Errorf("%s: %+v by %s with %v; want %g", name, got, result.Method, result.Warnings, want)
		}
	}
	for _, after := range []int{1, 10, 30, 40} {
		blocking := must(standin.NewFlawed(records, withTotals, standin.Flaws{Block: standin.EmptyBlock, BlockAfter: after}))
		if result, err := estimator.Estimate(t.Context(), blocking, kite, estimator.Options{Avg: []string{"size"}, NoPrior: true}); !fault.IsOutage(err) {
			t.Errorf("blocked after %d: got %+v, %v; want an outage", after, result, err)
		}
	}
}

func TestTotalsKeepToAnyBudget(t *testing.T) {
	t.Parallel()
	records := towns(wideOcean, 3000, 5)
	o, want := stating(records), float64(len(within(ocean, records)))
	for _, budget := range []int{1, 2, 5, 12, 18, 22, 26, 30, 35, 40, 50, 70} {
		result := estimate(t, o, estimator.Options{Budget: budget, Sum: []string{"size"}, NoPrior: true})
		got := count(result)
		if result.Calls > budget || got.Exact && got.Value != want || result.Stated == nil && !warns(result, warning.TotalsUnchecked) || budget >= 40 && !got.Exact {
			t.Errorf("budget %d: %+v in %d calls with %v; want %g", budget, got, result.Calls, result.Warnings, want)
		}
	}
}

func TestTotalsThatFailLate(t *testing.T) {
	t.Parallel()
	records := towns(ocean, 8000, 6)
	o := stating(records)
	// Only short answers in one band are overstated, which the checks are unlikely to meet.
	for _, west := range []float64{-139.9, -136.4} {
		late := oracle.Func(withTotals, func(ctx context.Context, query oracle.Shape) (oracle.Answer, error) {
			answer, err := oracle.Ask(ctx, o, query)
			if lon := query.Centre.Lon(); len(answer.Records) < 20 && lon > west && lon < west+0.3 {
				answer.Total++
			}
			return answer, err
		})
		result := estimate(t, late, estimator.Options{Budget: 250, Avg: []string{"size"}, NoPrior: true})
		if got := count(result); result.Stated != nil || got.Low > 8000 || got.High < 8000 || !warns(result, warning.TotalsInflated) {
			t.Errorf("got %+v with %v; want an interval round 8000", got, result.Warnings)
		}
	}
}

func TestMethodsAndTotals(t *testing.T) {
	t.Parallel()
	records := towns(ocean, 600, 7)
	if result := estimate(t, stating(records), estimator.Options{Method: estimator.Adaptive, NoPrior: true}); result.Stated != nil || !result.Complete {
		t.Errorf("the adaptive method used the totals: %+v", result)
	}
	if result := must(estimator.Crawl(t.Context(), stating(records), ocean, estimator.Options{NoPrior: true})); len(result.Records) != 600 {
		t.Errorf("a crawl listed %d of 600", len(result.Records))
	}
	if _, err := estimator.Estimate(t.Context(), memory(records), ocean, estimator.Options{Method: estimator.Totals}); !fault.IsInput(err) {
		t.Errorf("a nearest search gave %v for method totals; want bad input", err)
	}
	if _, _, err := estimate(t, stating(records), estimator.Options{KeepRecords: true}).UniformSample(5); !fault.IsInput(err) {
		t.Errorf("a count alone gave %v for a sample; want bad input", err)
	}
	options := estimator.Options{Seed: 3, Budget: 70, Avg: []string{"size"}, KeepRecords: true, KeepMap: true}
	if first, second := estimate(t, stating(records), options), estimate(t, stating(records), options); !reflect.DeepEqual(first, second) {
		t.Error("one seed gave two results")
	}
}

func BenchmarkTotals(b *testing.B) {
	random, records := rand.New(rand.NewPCG(1, 1)), make([]oracle.Record, 200_000)
	for i := range records {
		records[i] = oracle.Record{ID: strconv.Itoa(i), Point: ocean.RandomPoint(random)}
	}
	o, calls := stating(records), 0
	for b.Loop() {
		calls += estimate(b, o, estimator.Options{Budget: 5000, ForSample: true}).Calls
	}
	b.ReportMetric(float64(b.Elapsed().Microseconds())/float64(calls), "µs/call")
}
