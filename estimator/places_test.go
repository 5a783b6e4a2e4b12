package estimator_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/estimator"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
	"github.com/nearcount/nearcount/sampling"
	"github.com/nearcount/nearcount/warning"
)

// A locator takes only postcodes, and puts each up to 400 m off. It fails a test that sends it another point, or one twice.
type locator struct {
	records []oracle.Record
	limits  oracle.Limits
	places  []oracle.Place
	// unknown and elsewhere are the shares of texts for which it lists nothing, and lists another's records.
	unknown, elsewhere float64
	// blockAfter, if not 0, is the number of calls after which it lists nothing.
	blockAfter int
}

// postcodesOver puts a postcode near one record in every so many, and others at random.
func postcodesOver(area *region.Region, records []oracle.Record, every, atRandom int) (places []oracle.Place) {
	random := rand.New(rand.NewPCG(1, 2))
	add := func(at orb.Point) {
		places = append(places, oracle.Place{Text: fmt.Sprintf("%05d", len(places)), Point: at})
	}
	for i := 0; i < len(records); i += every {
		add(sphere.Move(records[i].Point, 2*math.Pi*random.Float64(), 1000*random.Float64()))
	}
	for range atRandom {
		add(area.RandomPoint(random))
	}
	return places
}

func (l locator) open(t *testing.T) oracle.Oracle {
	hidden, limits := must(oracle.NewMemory(l.records, l.limits)), l.limits
	limits.Gazetteer = must(oracle.NewGazetteer(l.places, 1000))
	var mu sync.Mutex
	sent := map[orb.Point]bool{}
	return oracle.Func(limits, func(ctx context.Context, query oracle.Shape) (oracle.Answer, error) {
		mu.Lock()
		defer mu.Unlock()
		at := query.Centre
		if sent[at] || limits.Gazetteer.Nearest(at, 1)[0].Point != at {
			t.Errorf("%s is no postcode, or was sent before", query)
		}
		sent[at] = true
		random := rand.New(rand.NewPCG(math.Float64bits(at[0]), math.Float64bits(at[1])))
		switch fate := random.Float64(); {
		case fate < l.unknown || l.blockAfter > 0 && len(sent) > l.blockAfter:
			return oracle.Answer{}, nil
		case fate < l.unknown+l.elsewhere:
			// A point within 25 km would rightly be taken for a rough position of the right town.
			for sphere.Distance(at, query.Centre) < 30e3 {
				at = l.places[random.IntN(len(l.places))].Point
			}
		}
		answer, err := hidden.Nearest(ctx, sphere.Move(at, 2*math.Pi*random.Float64(), 400*random.Float64()))
		return oracle.Answer{Records: answer.Records}, err
	})
}

func (l locator) crawl(t *testing.T, seed uint64) *estimator.Result {
	t.Helper()
	result, err := estimator.Crawl(t.Context(), l.open(t), ocean, estimator.Options{Seed: seed, KeepMap: true})
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func codesOf(r *estimator.Result) (codes []string) {
	for _, w := range r.Warnings {
		codes = append(codes, w.Code)
	}
	return codes
}

func TestCrawlByPostcodeIsExact(t *testing.T) {
	records := towns(ocean, 1000, 1)
	places := postcodesOver(ocean, records, 1, 2000)
	for name, c := range map[string]struct {
		locator
		warnings []string
	}{
		"sound":          {locator{limits: oracle.Limits{K: 20}}, nil},
		"under a radius": {locator{limits: oracle.Limits{K: 20, Radius: 60e3}}, nil},
		"one answer":     {locator{limits: oracle.Limits{K: 2000}}, nil},
		"unknown texts":  {locator{limits: oracle.Limits{K: 20}, unknown: 0.15}, []string{warning.UnknownPlaces}},
		"wrong towns":    {locator{limits: oracle.Limits{K: 20}, elsewhere: 0.15}, []string{warning.PlacesElsewhere}},
	} {
		c.records, c.places = records, places
		r := c.crawl(t, 1)
		if e := count(r); !e.Exact || !r.Complete || len(r.Records) != len(records) || r.OutOfReach != nil || !slices.Equal(codesOf(r), c.warnings) {
			t.Errorf("%s: %d records in %d calls, %+v, %v", name, len(r.Records), r.Calls, e, r.Warnings)
		}
	}
}

func TestCrawlByPostcodeNeverClaimsTooMuch(t *testing.T) {
	for seed := range uint64(12) {
		random, records := rand.New(rand.NewPCG(seed, 3)), towns(ocean, 400, seed)
		l := locator{
			records: records, places: postcodesOver(ocean, records, 1+random.IntN(3), 600),
			limits:  oracle.Limits{K: []int{3, 5, 10, 30}[seed%4], Radius: []float64{0, 15e3, 40e3}[seed%3]},
			unknown: 0.1 * float64(random.IntN(2)), elsewhere: 0.1 * float64(random.IntN(2)),
		}
		r := l.crawl(t, seed)
		if e := count(r); e.Exact && len(r.Records) != len(records) || e.Low > 400 || e.High < 400 || math.IsInf(e.High, 1) {
			t.Errorf("seed %d, %+v: %d records, %+v, %v", seed, l.limits, len(r.Records), e, r.Warnings)
		}
	}
}

func TestGroundOutOfReachIsMeasuredAndDrawn(t *testing.T) {
	records, random := towns(ocean, 2000, 2), rand.New(rand.NewPCG(4, 4))
	for _, limits := range []oracle.Limits{{K: 20}, {K: 200, Radius: 12e3}} {
		r := locator{records: records, places: postcodesOver(ocean, records, 15, 40), limits: limits}.crawl(t, 1)
		e := count(r)
		if r.OutOfReach == nil || e.Exact || r.Complete || r.LowerBound || !warns(r, warning.OutOfReach) || e.Low != float64(r.Seen) || e.High < 2000 {
			t.Fatalf("%+v: %+v, %v", limits, e, r.Warnings)
		}
		const points = 4000
		open := 0.0
		for range points {
			at := ocean.RandomPoint(random)
			if !slices.ContainsFunc(r.Map.Discs, func(d estimator.Disc) bool { return sphere.Distance(d.Centre, at) < d.Radius }) {
				open += 1.0 / points
			}
		}
		// Ground taken as empty has no disc either, and is a few hundredths here.
		if math.Abs(r.OutOfReach.Share-open) > 0.04 {
			t.Errorf("%+v: %.3f of the region is said to be out of reach, and %.3f is in no disc", limits, r.OutOfReach.Share, open)
		}
		for _, record := range records {
			listed := slices.ContainsFunc(r.Records, func(w estimator.WeightedRecord) bool { return w.ID == record.ID })
			if !listed && !slices.ContainsFunc(r.Map.Uncovered, func(b orb.Bound) bool { return b.Contains(record.Point) }) {
				t.Fatalf("%+v: record %s was missed, and is not on uncovered ground", limits, record.ID)
			}
		}
	}
}

func TestEstimateByPostcodeCovers(t *testing.T) {
	const seeds = 40
	records := townsOfWidth(ocean, 6000, 3, 0.6)
	run := func(l locator, seed uint64) *estimator.Result {
		return estimate(t, l.open(t), estimator.Options{Budget: 150, Seed: seed})
	}
	fine := locator{records: records, places: postcodesOver(ocean, records, 1, 6000), limits: oracle.Limits{K: 20}, unknown: 0.05}
	coarse := locator{records: records, places: postcodesOver(ocean, records, 20, 100), limits: oracle.Limits{K: 20}}
	var results []*estimator.Result
	covered := 0
	for seed := range uint64(seeds) {
		results = append(results, run(fine, seed))

		if e := count(run(coarse, seed)); e.Low <= 6000 && 6000 <= e.High && e.High < 3*6000 {
			covered++
		}
	}
	requireHonest(t, results, func(r *estimator.Result) sampling.Estimate { return count(r) }, 6000, 3.5)
	if covered < 0.9*seeds {
		t.Errorf("with ground out of reach, %d of %d intervals were two-sided and covered", covered, seeds)
	}
	if again := run(fine, 0); !reflect.DeepEqual(again, results[0]) {
		t.Errorf("one seed gave %+v and %+v", count(results[0]), count(again))
	}
}

func TestRunByPostcodeStopsOnlyForCause(t *testing.T) {
	records := towns(ocean, 3000, 4)
	sound := locator{records: records, places: postcodesOver(ocean, records, 2, 1000), limits: oracle.Limits{K: 20, Radius: 50e3}}
	blocked, ignorant := sound, sound
	blocked.blockAfter, ignorant.unknown, ignorant.limits.Radius = 60, 1, 0
	if _, err := estimator.Crawl(t.Context(), blocked.open(t), ocean, estimator.Options{}); !errors.Is(err, oracle.ErrOutage) {
		t.Errorf("a block gave %v", err)
	}
	if _, err := estimator.Crawl(t.Context(), ignorant.open(t), ocean, estimator.Options{}); err == nil || !strings.Contains(err.Error(), "found nothing for any of 40 place names") {
		t.Errorf("a service that knows no text gave %v", err)
	}
	if _, err := estimator.Estimate(t.Context(), sound.open(t), ocean, estimator.Options{Method: estimator.Voronoi}); !errors.Is(err, oracle.ErrInput) {
		t.Errorf("a method that asks anywhere gave %v", err)
	}
}
