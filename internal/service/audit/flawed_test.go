package audit_test

import (
	"cmp"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/estimator"
	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
)

// An ending is what a crawl of a flawed service must come to.
type ending int

const (
	exact ending = iota
	// twoSided holds the truth, within a tenth of it. It may be exact.
	twoSided
	lowerBound
)

var (
	twenty     = oracle.Limits{K: 20}
	within10   = oracle.Limits{K: 20, Radius: 10e3}
	takesDiscs = oracle.Limits{K: 20, Radius: 10e3, TakesDiscs: true}
	locator    = oracle.Limits{K: 50, Radius: 40e3}
	boxes      = oracle.Limits{Search: oracle.BoxSearch, K: 20}
	radii      = oracle.Limits{Search: oracle.RadiusSearch, K: 20, Radius: 300e3}
)

func requireEnding(t *testing.T, r *estimator.Result, want ending, least, most float64) {
	t.Helper()
	count := r.Estimates[0]
	right := count.Low <= most && least <= count.High && r.LowerBound == (want == lowerBound)
	switch want {
	case exact:
		right = right && count.Exact && r.Complete && len(r.Records) == int(most)
	case twoSided:
		right = right && count.High-count.Low < most/5
	case lowerBound:
		right = right && math.IsInf(count.High, 1) && r.CallsToCrawl == 0 && len(r.Visible) == len(r.Estimates)
	}
	if !right {
		t.Errorf("%+v of %v to %v, in %d calls, with %v", count, least, most, r.Calls, r.Warnings)
	}
}

func TestEachFlawIsNamedAndAllowedFor(t *testing.T) {
	islands := newCountry(dateLine, 300, 1)
	for _, test := range []struct {
		country
		limits   oracle.Limits
		settings string
		// code is "" where there must be no warning at all.
		code string
		ending
	}{
		{dense(), within10, "empty=5%", "flaky-answers", exact},
		{dense(), twenty, "short=5%", "flaky-answers", exact},
		{dense(), twenty, "swapped=2%", "misplaced-records", twoSided},
		{dense(), twenty, "misplaced=2%", "misplaced-records", twoSided},
		{dense(), twenty, "ads=10%", "promoted-records", exact},
		{dense(), twenty, "blur=150m", "blurred-positions", twoSided},
		{dense(), twenty, "jitter=150m", "blurred-positions", twoSided},
		{dense(), twenty, "decimals=2", "query-rounded", twoSided},
		{dense(), twenty, "decimals=3", "query-rounded", exact},
		{dense(), twenty, "skip=10%", "missing-record", twoSided},
		{dense(), takesDiscs, "buckets=3.2km", "not-nearest", exact},
		{dense(), takesDiscs, "popular", "not-nearest", exact},
		{dense(), within10, "popular", "missing-record", lowerBound},
		{dense(), twenty, "replicas=2", "ids-change", exact},
		{dense(), twenty, "area", "empty-outside-region", exact},
		{dense(), within10, "area", "", exact},
		{dense(), twenty, "states=1", "split-by-area", lowerBound},
		{islands, twenty, "no-wrap", "no-wrap", exact},
		{dense(), within10, "square", "beyond-radius", exact},
		{dense(), oracle.Limits{K: 1000, Radius: 20e3}, "uncapped", "", exact},
		{dense(), oracle.Limits{K: 50}, "unplaced=25", "off-earth", exact},
		{sparse(), locator, "block-after=0", "no-records", -1},

		{dense(), boxes, "max-k=12", "k-clamped", exact},
		{dense(), radii, "max-k=12", "k-clamped", exact},
		{sparse(), boxes, "max-span=2", "span-clamped", exact},
		{sparse(), radii, "max-radius=80km", "radius-clamped", exact},
		{dense(), boxes, "short=10%", "flaky-answers", exact},
		{dense(), boxes, "empty=5%", "flaky-answers", exact},
		{dense(), boxes, "ads=10%", "outside-shape", twoSided},
		{dense(), radii, "blur=150m", "blurred-positions", twoSided},
	} {
		t.Run(string(test.limits.Search)+" "+test.settings, func(t *testing.T) {
			o := test.flawed(test.limits, 1, strings.Fields(test.settings)...)
			r := must(test.study(t, o, 0, 1))
			if codes := codesOf(r); !slices.Contains(codes, test.code) && (test.code != "" || len(codes) > 0) || r.Calls != o.Requests() {
				t.Errorf("%d calls for %d requests, with %v", r.Calls, o.Requests(), r.Warnings)
			}
			if count := r.Estimates[0]; test.code == "no-records" {
				if count.Exact || count.Low != 0 || !r.LowerBound {
					t.Errorf("got %+v", count)
				}
				return
			}
			least, most := test.truth(o)
			requireEnding(t, r, test.ending, least, most)
		})
	}
}

// Churn goes by the order in which requests arrive, so one seed gives several crawls. The one of median width is judged.
func TestChangingDataIsNamedAndAllowedFor(t *testing.T) {
	type crawl struct {
		*estimator.Result
		least, most float64
	}
	crawls := make([]crawl, 11)
	for i := range crawls {
		o := dense().flawed(twenty, 1, "churn=2")
		r := must(dense().study(t, o, 0, 1))
		if !slices.Contains(codesOf(r), "data-changing") || r.Calls != o.Requests() {
			t.Errorf("%d calls for %d requests, with %v", r.Calls, o.Requests(), r.Warnings)
		}
		least, most := dense().truth(o)
		crawls[i] = crawl{r, least, most}
	}
	width := func(c crawl) float64 { return c.Estimates[0].High - c.Estimates[0].Low }
	slices.SortFunc(crawls, func(a, b crawl) int { return cmp.Compare(width(a), width(b)) })
	median := crawls[len(crawls)/2]
	requireEnding(t, median.Result, twoSided, median.least, median.most)
}

// Each setting that a warning gives is put into the limits, as the source file would put it, and the crawl is made again.
func TestFollowingTheAdviceGivesTheRightCount(t *testing.T) {
	advice := regexp.MustCompile(`'(\w+): ([\w.]+)'`)
	for _, test := range []struct {
		limits  oracle.Limits
		setting string
		ending
	}{
		{twenty, "blur=150m", twoSided}, {twenty, "decimals=2", twoSided}, {twenty, "decimals=3", exact}, {twenty, "max-k=12", exact},
		{takesDiscs, "popular", exact}, {within10, "popular", exact}, {boxes, "max-span=0.2", exact},
	} {
		t.Run(test.setting, func(t *testing.T) {
			c, limits, setting := dense(), test.limits, test.setting
			first := must(c.study(t, c.flawed(limits, 2, setting), 0, 2))
			match := advice.FindStringSubmatch(first.Warnings[0].Message)
			if match == nil {
				t.Fatalf("no advice in %v", first.Warnings)
			}
			number, _ := strconv.ParseFloat(strings.TrimSuffix(match[2], "m"), 64)
			switch match[1] {
			case "tolerance":
				limits.Tolerance = number
			case "decimals":
				limits.Tolerance = math.Sqrt2 * sphere.MetresPerDegree / math.Pow(10, number)
			case "k":
				limits.K = int(number)
			case "max_span":
				limits.MaxSpan = number
			case "search":
				limits.Search, setting = oracle.Search(match[2]), "ads=0%" // A radius search's order is by popularity already.
			}
			o := c.flawed(limits, 2, setting)
			second := must(c.study(t, o, 0, 3))
			least, most := c.truth(o)
			requireEnding(t, second, test.ending, least, most)
			if codes := codesOf(second); slices.Contains(codes, "pile-exceeds-k") || len(codes) > 0 && advice.MatchString(second.Warnings[0].Message) {
				t.Errorf("after %s: %v", match[0], second.Warnings)
			}
		})
	}
}

func TestGivingUpTheOrderLeavesNoWarningOfTheFirstAttempt(t *testing.T) {
	for seed := range uint64(8) {
		c := newCountry(dateLine, 300, seed)
		r := must(c.study(t, c.flawed(oracle.Limits{K: 20, Radius: 400e3, TakesDiscs: true}, seed, "popular"), 0, seed))
		if codes := codesOf(r); !slices.Equal(codes, []string{"not-nearest"}) {
			t.Errorf("seed %d: %v", seed, r.Warnings)
		}
		requireEnding(t, r, exact, 300, 300)
	}
}

func TestAStatesOwnRegionGivesItsCount(t *testing.T) {
	c := newCountry("-3,51,-2,52", 300, 3)
	o := c.flawed(twenty, 1, "states=1")
	// Near its edge the nearest record can be another state's, and then the crawl says so.
	if count := must(c.study(t, o, 0, 1)).Estimates[0]; count.Low > 300 || count.High < 300 {
		t.Errorf("got %+v", count)
	}
}

func TestRowsWithNoPlaceThatFillEveryAnswerStopTheRun(t *testing.T) {
	o := dense().flawed(twenty, 1, "unplaced=25")
	if _, err := dense().study(t, o, 0, 1); !fault.IsInput(err) || !strings.Contains(err.Error(), "Raise k") || o.Requests() > 12 {
		t.Errorf("after %d requests: %v", o.Requests(), err)
	}
}

func TestABlankFieldFailsWithinAFewCalls(t *testing.T) {
	c := newCountry(wessex, 3000, 4)
	for _, record := range c.records {
		record.Fields["rating"] = ""
	}
	o := c.flawed(twenty, 1)
	if _, err := estimator.Estimate(t.Context(), o, c.area, estimator.Options{Avg: []string{"rating"}}); !fault.IsInput(err) || o.Requests() > 25 {
		t.Errorf("after %d requests: %v", o.Requests(), err)
	}
}

func TestAPileLeavesAnIntervalForWhatCanBeShown(t *testing.T) {
	c := newCountry(wessex, 4000, 5)
	for i := range 100 {
		c.records = append(c.records, oracle.Record{ID: "pile" + strconv.Itoa(i), Point: orb.Point{-3.53, 50.72}})
	}
	r := must(estimator.Crawl(t.Context(), c.flawed(twenty, 1), c.area, estimator.Options{Budget: 350, Seed: 1}))
	if count := r.Estimates[0]; !r.LowerBound || count.Low != float64(r.Seen) || r.CallsToCrawl != 0 {
		t.Fatalf("%+v with %d seen, %v", count, r.Seen, r.Warnings)
	}
	if visible := r.Visible[0]; visible.Low > 4020 || visible.High < 4020 || math.IsInf(visible.High, 1) {
		t.Errorf("%+v can be shown, of 4020", visible)
	}
}

func TestSumsMeansAndGroupsShareTheAllowance(t *testing.T) {
	c := dense()
	options := estimator.Options{Sum: []string{"staff"}, Avg: []string{"staff"}, GroupBy: "staff", Seed: 1}
	sound := must(estimator.Crawl(t.Context(), c.flawed(twenty, 1), c.area, options))
	flawed := must(estimator.Crawl(t.Context(), c.flawed(twenty, 1, "skip=30%"), c.area, options))
	truths := map[string]float64{}
	for _, e := range sound.Estimates {
		truths[e.Name] = e.Value
	}
	for _, g := range sound.Groups {
		truths[g.Name] = g.Estimates[0].Value
	}
	estimates := flawed.Estimates
	for _, g := range flawed.Groups {
		g.Estimates[0].Name = g.Name
		estimates = append(estimates, g.Estimates[0])
	}
	for _, e := range estimates {
		if truth := truths[e.Name]; e.Exact || e.Low > truth || e.High < truth || e.High-e.Low > truth/5 {
			t.Errorf("%+v of %v", e, truth)
		}
	}
}

func TestChecksOnASoundServiceAreFewAndSilent(t *testing.T) {
	for _, c := range []country{sparse(), dense()} {
		for _, limits := range []oracle.Limits{twenty, locator, boxes, radii} {
			for _, budget := range []int{0, 100} {
				r := must(c.study(t, c.flawed(limits, 1), budget, uint64(*firstTrial)+4))
				t.Logf("%s, k %d, %d records: %d of %d calls were checks", limits.Search, limits.K, r.Seen, r.Checks, r.Calls)
				if r.Checks > max(r.Calls/50, 3) || slices.ContainsFunc(codesOf(r), func(code string) bool { return slices.Contains(checks, code) }) {
					t.Errorf("%+v: %d of %d calls were checks, with %v", limits, r.Checks, r.Calls, r.Warnings)
				}
			}
		}
	}
}
