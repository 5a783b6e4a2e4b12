package probe

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
)

const seeds = 4

var (
	centre     = orb.Point{2.35, 48.85}
	errTooMany = errors.New("k is too large")
)

// shops lie in and around Paris, thinning out over some 200 km.
var shops = func() []oracle.Record {
	rng, records := rand.New(rand.NewPCG(1, 1)), make([]oracle.Record, 1500)
	for i := range records {
		records[i] = oracle.Record{ID: strconv.Itoa(rng.Int()), Point: sphere.Move(centre, 2*math.Pi*rng.Float64(), 30e3*rng.ExpFloat64())}
	}
	return records
}()

func paris(t *testing.T) *region.Region {
	area, err := region.Circle(centre, 100e3)
	if err != nil {
		t.Fatal(err)
	}
	return area
}

// A service has its real habits, and the limits that it is asked with.
type service struct {
	asked  oracle.Limits
	radius float64
	// grant returns the k applied to a request for k, or 0 to refuse it.
	grant func(k int) int
	// pick chooses among all the records in reach. By default it takes the nearest.
	pick  func(inReach []oracle.Record, k int) []oracle.Record
	total func(inReach, sent int) int
	calls *int
}

func upTo(most int) func(int) int { return func(k int) int { return min(k, most) } }

func (s service) Limits() oracle.Limits { return s.asked }

var everything, _ = oracle.NewMemory(shops, oracle.Limits{K: len(shops)})

func (s service) Nearest(ctx context.Context, at orb.Point) (oracle.Answer, error) {
	*s.calls++
	k := s.grant(s.asked.K)
	if k == 0 {
		return oracle.Answer{}, errTooMany
	}
	all, err := everything.Nearest(ctx, at)
	end, _ := slices.BinarySearchFunc(all.Records, cmp.Or(s.radius, math.Inf(1)), func(r oracle.Record, radius float64) int {
		return cmp.Compare(sphere.Distance(at, r.Point), radius)
	})
	answer := oracle.Answer{Records: all.Records[:min(k, end)]}
	if s.pick != nil {
		answer.Records = s.pick(all.Records[:end], min(k, end))
	}
	if s.total != nil {
		answer.Total = s.total(end, len(answer.Records))
	}
	answer.Proved = s.asked.Proves(at, answer.Records)
	return answer, err
}

func (s service) probe(t *testing.T, seed uint64) *Report {
	t.Helper()
	s.calls = new(int)
	with := func(k int, _ float64) oracle.Oracle {
		variant := s
		variant.asked.K = k
		return variant
	}
	refused := func(err error) bool { return errors.Is(err, errTooMany) }
	r, err := Run(t.Context(), Target{Oracle: s, With: with, SendsK: true, Refused: refused}, paris(t), Options{Seed: seed})
	if err != nil {
		t.Fatal(err)
	}
	if r.Calls != *s.calls || r.Calls > MaxCalls {
		t.Errorf("seed %d: %d calls were reported and %d made", seed, r.Calls, *s.calls)
	}
	return r
}

func (r *Report) codes() string {
	var codes []string
	for _, w := range r.Warnings {
		codes = append(codes, w.Code)
	}
	slices.Sort(codes)
	return strings.Join(codes, " ")
}

func TestTheRealLimitsAreFound(t *testing.T) {
	type limits = oracle.Limits
	above := func(most, otherwise int) func(int) int {
		return func(k int) int {
			if k > most {
				return otherwise
			}
			return k
		}
	}
	for name, test := range map[string]struct {
		service
		lines, codes string
	}{
		"as stated":               {service{asked: limits{K: 20}, grant: upTo(20)}, "k: 20", ""},
		"as stated, with radius":  {service{asked: limits{K: 20, Radius: 40e3}, grant: upTo(20), radius: 40e3}, "k: 20, radius: 40km", ""},
		"k of one":                {service{asked: limits{K: 1}, grant: upTo(1), radius: 10e3}, "k: 1, radius: 10km", "radius-clamped"},
		"more on offer":           {service{asked: limits{K: 20}, grant: upTo(60)}, "k: 60", ""},
		"clamped k":               {service{asked: limits{K: 100}, grant: upTo(15)}, "k: 15", "k-clamped"},
		"refused k":               {service{asked: limits{K: 100}, grant: above(20, 0)}, "k: 20", "k-clamped"},
		"a default above the cap": {service{asked: limits{K: 101}, grant: above(100, 25)}, "k: 100", "k-clamped"},
		"clamped radius":          {service{asked: limits{K: 20, Radius: 500e3}, grant: upTo(20), radius: 25 * mile}, "k: 20, radius: 25mi", "radius-clamped"},
		"Redis's sphere":          {service{asked: limits{K: 20}, grant: upTo(20), radius: 40e3 / 1.00028}, "k: 20, radius: 40km", "radius-clamped"},
		"a short radius":          {service{asked: limits{K: 5}, grant: upTo(5), radius: 2500}, "k: 5, radius: 2.5km", "radius-clamped"},
		"both clamped":            {service{asked: limits{K: 50, Radius: 50e3}, grant: upTo(10), radius: 5e3}, "k: 10, radius: 5km", "k-clamped radius-clamped"},
		"a longer radius":         {service{asked: limits{K: 20, Radius: 10e3}, grant: upTo(20), radius: 80e3}, "k: 20, radius: 80km", ""},
		"no radius after all":     {service{asked: limits{K: 20, Radius: 10e3}, grant: upTo(20)}, "k: 20, # Take out the radius.", ""},
	} {
		t.Run(name, func(t *testing.T) {
			for seed := range uint64(seeds) {
				r := test.probe(t, seed)
				if got := strings.Join(r.Lines, ", "); got != test.lines || r.codes() != test.codes || r.TrueKNN == nil || !*r.TrueKNN {
					t.Errorf("seed %d: %+v", seed, *r)
				}
			}
		})
	}
}

func TestWhatIsNotANearestSearchIsCaught(t *testing.T) {
	byID := func(a, b oracle.Record) int { return strings.Compare(a.ID, b.ID) }
	popular := func(pool int) func([]oracle.Record, int) []oracle.Record {
		return func(inReach []oracle.Record, k int) []oracle.Record {
			inReach = inReach[:min(pool*k, len(inReach))]
			ranked := slices.SortedFunc(slices.Values(inReach), byID)
			return slices.DeleteFunc(inReach, func(r oracle.Record) bool { return r.ID > ranked[k-1].ID })
		}
	}
	for name, s := range map[string]service{
		"popular among the near":    {pick: popular(2)},
		"popular within the radius": {pick: popular(100), radius: 30e3},
		"popular everywhere":        {pick: popular(100)},
		"sorted by name":            {pick: func(r []oracle.Record, k int) []oracle.Record { return slices.SortedFunc(slices.Values(r[:k]), byID) }},
	} {
		s.asked, s.grant = oracle.Limits{K: 20, Radius: s.radius}, upTo(20)
		for seed := range uint64(seeds) {
			if r := s.probe(t, seed); r.TrueKNN == nil || *r.TrueKNN || len(r.Warnings) == 0 {
				t.Errorf("%s, seed %d: %+v", name, seed, *r)
			}
		}
	}
}

func TestTotalsAreJudged(t *testing.T) {
	for i, test := range []struct {
		radius float64
		total  func(inReach, sent int) int
		want   string
	}{
		{20e3, nil, totalNone},
		{20e3, func(n, _ int) int { return n }, totalBelievable},
		{20e3, func(n, _ int) int { return min(n, 240) }, totalCapped},
		{20e3, func(n, _ int) int { return 3 * n }, totalFalse},
		{20e3, func(_, sent int) int { return sent }, totalFalse},
		{20e3, func(int, int) int { return 1503 }, totalUnverified},
		{0, func(int, int) int { return 1503 }, totalUnverified},
		{0, func(_, sent int) int { return sent }, totalFalse},
		{0, func(int, int) int { return 1000 }, totalCapped},
	} {
		s := service{asked: oracle.Limits{K: 20, Radius: test.radius}, grant: upTo(20), radius: test.radius, total: test.total}
		for seed := range uint64(seeds) {
			if r := s.probe(t, seed); r.Total != test.want {
				t.Errorf("case %d, seed %d: %s (%s), want %s", i, seed, r.Total, r.Evidence.Total, test.want)
			}
		}
	}
}

func TestWithoutCoordinatesOnlyKIsMeasured(t *testing.T) {
	limits := oracle.Limits{K: 10, RankOnly: true}
	o, _ := oracle.NewMemory(shops, limits)
	r, err := Run(t.Context(), Target{Oracle: o}, paris(t), Options{})
	if err != nil || r.K != 10 || r.Radius != nil || r.TrueKNN != nil || r.codes() != "" {
		t.Errorf("%+v, %v", r, err)
	}
}

func TestAProbeThatLearnsNothingFails(t *testing.T) {
	empty, _ := oracle.NewMemory(nil, oracle.Limits{K: 10})
	refusing := service{asked: oracle.Limits{K: 10}, grant: upTo(0), calls: new(int)}
	for want, o := range map[error]oracle.Oracle{ErrNoRecords: empty, errTooMany: refusing} {
		if _, err := Run(t.Context(), Target{Oracle: o, Refused: func(error) bool { return true }}, paris(t), Options{}); !errors.Is(err, want) {
			t.Errorf("got %v, want %v", err, want)
		}
	}
}

func TestRoundest(t *testing.T) {
	for b, want := range map[bracket]string{
		{low: 39950, high: 40060}: "40km", {low: 40150, high: 40260}: "25mi", {low: 499, high: 501}: "500m",
		{low: 50150, high: 50250}: "50km", {low: 30000, high: 45000}: "29.9km",
	} {
		if _, got := roundest(b); got != want {
			t.Errorf("%v to %v: %s, want %s", b.low, b.high, got, want)
		}
	}
}
