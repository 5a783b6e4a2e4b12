package audit_test

import (
	"cmp"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/service/standin"
	"github.com/nearcount/nearcount/oracle"
)

var (
	trials     = flag.Int("trials", 30, "the number of random flawed services")
	firstTrial = flag.Int("first-trial", 0, "the first seed of each study")
	withFlaw   = flag.String("with-flaw", "", "pass over the services that lack this flaw")
	repeats    = flag.Int("repeats", 3, "the number of runs under each single flaw")
)

// seeds returns those of a study of n runs.
func seeds(n int) (all []uint64) {
	for i := range n {
		all = append(all, uint64(*firstTrial+i))
	}
	return all
}

// A trial is a random service with one to three flaws, and a budget or 0 for a crawl.
type trial struct {
	country
	box      string
	limits   oracle.Limits
	settings []string
	budget   int
}

func pick[T any](random *rand.Rand, choices ...T) T { return choices[random.IntN(len(choices))] }

func newTrial(seed uint64) trial {
	random := rand.New(rand.NewPCG(seed, 12))
	t := trial{box: pick(random, wessex, bavaria), limits: oracle.Limits{K: pick(random, 10, 20, 20, 50), Radius: pick(random, 0, 0, 15e3, 50e3)}}
	n := 50 * t.limits.K
	switch random.IntN(10) {
	case 0, 1, 2:
		t.box, n, t.limits.Radius = montana, 30+random.IntN(100), pick(random, 0, 40e3, 40e3, 80e3)
	case 3:
		t.box, n, t.limits.Radius = dateLine, 300, 0
	case 4, 5, 6:
		n, t.budget = 400*t.limits.K, pick(random, 200, 400)
	}
	t.country = newCountry(t.box, n, seed)
	if t.limits.Search = pick(random, "", "", "", "", oracle.BoxSearch, oracle.RadiusSearch); t.limits.Search == oracle.BoxSearch {
		t.limits.Radius = 0
	} else if t.limits.Search == oracle.RadiusSearch {
		t.limits.Radius = 300e3
	}
	t.limits.TakesDiscs = t.limits.Search == "" && t.limits.Radius > 0 && random.IntN(2) == 0

	percent := func(name string, least, most int) string {
		return fmt.Sprintf("%s=%d%%", name, least+random.IntN(most-least+1))
	}
	kinds := [][]string{
		{"block=" + string(pick(random, standin.AllBlocks...)), fmt.Sprint("block-after=", random.IntN(150))},
		{percent("empty", 2, 10)}, {percent("short", 2, 10)}, {percent("skip", 3, 20)}, {percent("ads", 5, 25)},
		{percent("swapped", 1, 4)}, {percent("misplaced", 1, 4)},
		{fmt.Sprintf("%s=%dm", pick(random, "blur", "blur", "jitter"), 30+random.IntN(250))},
		{"replicas=2"}, {fmt.Sprint("churn=", pick(random, 5, 10, 20))}, {fmt.Sprint("max-k=", t.limits.K*3/5)},
	}
	switch t.limits.Search {
	case oracle.BoxSearch:
		kinds = append(kinds, []string{"max-span=1"})
	case oracle.RadiusSearch:
		kinds = append(kinds, []string{"max-radius=60km"})
	default:
		kinds = append(kinds, []string{fmt.Sprint("decimals=", pick(random, 2, 3))}, []string{"buckets=3.2km"}, []string{"area"}, []string{"states=2"})
		if t.limits.Radius > 0 {
			kinds = append(kinds, []string{pick(random, "popular", "square")})
		}
	}
	for _, i := range random.Perm(len(kinds))[:pick(random, 1, 1, 2, 2, 3)] {
		t.settings = append(t.settings, kinds[i]...)
	}
	if t.box == dateLine && t.limits.Search == "" {
		t.settings = append(t.settings, "no-wrap")
	}
	return t
}

// A record's place is where the service ranks it. Where only the place shown could be known, a count by that is right too.
func TestRandomFlawedServicesNeverGiveAWrongExactCount(t *testing.T) {
	outcomes := map[string]int{}
	for _, seed := range seeds(*trials) {
		trial := newTrial(seed)
		if !strings.Contains(strings.Join(trial.settings, " "), *withFlaw) {
			continue
		}
		o := trial.flawed(trial.limits, seed, trial.settings...)
		result, err := trial.study(t, o, trial.budget, seed)
		about := fmt.Sprintf("seed %d, %s, %s k %d radius %g discs %v, budget %d, %v", seed, trial.box, trial.limits.Search,
			trial.limits.K, trial.limits.Radius, trial.limits.TakesDiscs, trial.budget, trial.settings)
		if err != nil {
			blocks := slices.ContainsFunc(standin.AllBlocks, func(b standin.Block) bool { return slices.Contains(trial.settings, "block="+string(b)) })
			if outcomes["stopped as blocked"]++; !blocks || !fault.IsOutage(err) {
				t.Errorf("%s: %v", about, err)
			}
			continue
		}
		least, most := trial.truth(o)
		_, shown := o.Places(0)
		count := result.Estimates[0]
		about += fmt.Sprintf(": %.0f (%.0f to %.0f) of %.0f to %.0f, in %d calls, %v", count.Value, count.Low, count.High, least, most, result.Calls, codesOf(result))
		holds := count.Low <= most && least <= count.High
		switch {
		case count.Exact && !holds && count.Value != trial.count(shown):
			outcomes["wrong and exact"]++
			t.Errorf("wrong and exact: %s", about)
		case count.Exact:
			outcomes["exact"]++
		case math.IsInf(count.High, 1) && !holds:
			outcomes["a lower bound above the truth"]++
			t.Errorf("above the truth: %s", about)
		case math.IsInf(count.High, 1):
			outcomes["a lower bound"]++
			t.Logf("a lower bound: %s", about)
		case holds:
			outcomes["two-sided, holding"]++
		case len(result.Warnings) > 0:
			outcomes["two-sided, missing with a warning"]++
			t.Logf("missed: %s", about)
		default:
			outcomes["two-sided, missing with no warning"]++
			t.Logf("missed silently: %s", about)
		}
	}
	t.Log(outcomes)
	if silent := outcomes["two-sided, missing with no warning"]; 20*silent > *trials {
		t.Errorf("%d of %d intervals missed with no warning", silent, *trials)
	}
}

// An estimate passes if its interval holds the truth and is at most twice as wide as the mean one of the sound service.
func TestOneFlawAtMostDoublesAnInterval(t *testing.T) {
	const records, budget = 10000, 400
	c, limits := newCountry(bavaria, records, 2), oracle.Limits{K: 20}
	sound := 0.0
	for _, seed := range seeds(*repeats) {
		count := must(c.study(t, c.flawed(limits, seed), budget, seed)).Estimates[0]
		sound += (count.High - count.Low) / float64(*repeats)
	}
	for _, setting := range []string{"ads=12.5%", "blur=200m", "misplaced=2%", "empty=4%"} {
		var passed, held int
		var width, bias float64
		for _, seed := range seeds(*repeats) {
			count := must(c.study(t, c.flawed(limits, seed, setting), budget, seed)).Estimates[0]
			width, bias = width+(count.High-count.Low)/sound/float64(*repeats), bias+(count.Value/records-1)/float64(*repeats)
			if count.Low <= records && records <= count.High {
				held++
				if count.High-count.Low <= 2*sound {
					passed++
				}
			}
		}
		t.Logf("%s: %d of %d held, and %d passed; %.2f times as wide as %.0f; bias %+.1f%%", setting, held, *repeats, passed, width, sound, 100*bias)
		if failed := *repeats - passed; failed > max(*repeats/10, 1) {
			t.Errorf("%s: %d of %d estimates failed", setting, failed, *repeats)
		}
	}
}

// These flaws can pass with no sign. The test measures how often.
func TestRareFlawsSeldomPassForExact(t *testing.T) {
	if *repeats < 20 {
		t.Skip("it needs -repeats of 20 or more")
	}
	for _, setting := range []string{"short=5%", "short=2%", "churn=10", "churn=20"} {
		for _, limits := range []oracle.Limits{twenty, radii, boxes} {
			unseen, wrong := 0, 0
			for _, seed := range seeds(*repeats) {
				c := newCountry(wessex, 1000, 5000+seed)
				o := c.flawed(limits, seed, setting)
				r := must(c.study(t, o, 0, seed))
				least, most := c.truth(o)
				if count := r.Estimates[0]; count.Exact && (count.Value < least || count.Value > most) {
					wrong++
				} else if r.LowerBound && count.Low > most {
					t.Errorf("%s, %s, seed %d: at least %.0f, of %.0f", setting, limits.Search, seed, count.Low, most)
				}
				if len(r.Warnings) == 0 {
					unseen++
				}
			}
			t.Logf("%s, %s: of %d crawls, %d had no warning and %d were wrong and exact", setting, cmp.Or(limits.Search, oracle.NearestSearch), *repeats, unseen, wrong)
			if wrong > *repeats/4 {
				t.Errorf("%s, %s: %d of %d were wrong and exact", setting, limits.Search, wrong, *repeats)
			}
		}
	}
}
