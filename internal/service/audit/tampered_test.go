package audit_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/nearcount/nearcount/oracle"
)

// An edit changes the records of a sound answer. earlier holds those of all the queries before.
type edit func(random *rand.Rand, records []oracle.Record, earlier [][]oracle.Record) []oracle.Record

// edited returns the country's service with a flaw that the stand-in does not have.
func (c country) edited(limits oracle.Limits, change edit) oracle.Oracle {
	var mu sync.Mutex
	var earlier [][]oracle.Record
	sound := c.flawed(limits, 1)
	return oracle.Func(limits, func(ctx context.Context, query oracle.Shape) (oracle.Answer, error) {
		mu.Lock()
		defer mu.Unlock()
		answer, err := sound.Search(ctx, query)
		random := rand.New(rand.NewPCG(math.Float64bits(query.Centre[0]+query.Radius+query.Bound.Right()), math.Float64bits(query.Centre[1])))
		records := change(random, slices.Clone(answer.Records), earlier)
		earlier, answer.Records = append(earlier, answer.Records), records[:min(len(records), limits.K)]
		return answer, err
	})
}

func TestListingsThatAreNoRecordsAreLeftOutOfTheLowerEnd(t *testing.T) {
	c := newCountry(wessex, 600, 6)
	sponsored := func(from func([]oracle.Record) []oracle.Record, rank int) edit {
		return func(random *rand.Rand, records []oracle.Record, _ [][]oracle.Record) []oracle.Record {
			if len(records) <= rank || random.IntN(5) > 0 {
				return records
			}
			ad := pick(random, from(records)...)
			ad.ID = "ad-" + ad.ID
			return slices.Insert(records, rank, ad)
		}
	}
	listed, anywhere := slices.Clone[[]oracle.Record], func([]oracle.Record) []oracle.Record { return c.records }
	for name, test := range map[string]struct {
		edit
		bounded bool
	}{
		"a listed record leads again": {sponsored(listed, 0), true},
		"any record leads":            {sponsored(anywhere, 0), true},
		"a listed record comes again": {sponsored(listed, 4), false},
	} {
		for _, limits := range []oracle.Limits{twenty, boxes, radii} {
			r := must(c.study(t, c.edited(limits, test.edit), 0, 1))
			if count := r.Estimates[0]; count.Low > 600 || count.High < 600 || test.bounded && count.High-count.Low > 120 || len(r.Warnings) == 0 {
				t.Errorf("%s, %s: %+v of 600, with %v", name, limits.Search, count, codesOf(r))
			}
		}
	}
}

func TestAnswersToOtherQueriesAreABlock(t *testing.T) {
	const after = 30
	stale := func(random *rand.Rand, records []oracle.Record, earlier [][]oracle.Record) []oracle.Record {
		if len(earlier) < after {
			return records
		}
		return pick(random, earlier[:after]...)
	}
	for _, limits := range []oracle.Limits{twenty, boxes, radii} {
		if _, err := dense().study(t, dense().edited(limits, stale), 0, 1); !errors.Is(err, oracle.ErrOutage) {
			t.Errorf("%s: %v", limits.Search, err)
		}
	}
}

// Only short answers have gaps here, but nothing shows that full ones are spared.
func TestAGapInAShortAnswerIsAllowedForInFullOnes(t *testing.T) {
	gapped := func(random *rand.Rand, records []oracle.Record, _ [][]oracle.Record) []oracle.Record {
		if len(records) > 3 && len(records) < within10.K && random.IntN(10) == 0 {
			return slices.Delete(records, 1, 3)
		}
		return records
	}
	r := must(dense().study(t, dense().edited(within10, gapped), 0, 1))
	requireEnding(t, r, twoSided, 1500, 1500)
	if r.Estimates[0].Exact {
		t.Errorf("exact, with %v", r.Warnings)
	}
}

func TestAFirstAnswerThatEndsEarlyIsNoSignOfABlock(t *testing.T) {
	c := newCountry(wessex, 300, 8)
	cut := func(_ *rand.Rand, records []oracle.Record, earlier [][]oracle.Record) []oracle.Record {
		if len(earlier) == 0 {
			return records[:1]
		}
		return records[:6]
	}
	requireEnding(t, must(c.study(t, c.edited(oracle.Limits{K: 10}, cut), 0, 1)), exact, 300, 300)
}

func TestAFlakyServiceMayFailOneQuerySeveralTimesOver(t *testing.T) {
	const firstFailure, unlucky, times = 10, 60, 5
	var records []oracle.Record
	failed := 0
	flaky := func(_ *rand.Rand, answer []oracle.Record, earlier [][]oracle.Record) []oracle.Record {
		if len(earlier) == unlucky {
			records = answer
		}
		if failed < times && slices.EqualFunc(answer, records, func(a, b oracle.Record) bool { return a.ID == b.ID }) {
			failed++
			return nil
		}
		if len(earlier) == firstFailure {
			return nil
		}
		return answer
	}
	requireEnding(t, must(dense().study(t, dense().edited(twenty, flaky), 0, 1)), exact, 1500, 1500)
	if failed != times {
		t.Errorf("the query failed %d times", failed)
	}
}

func TestARadiusThatIsRoundedDownIsNamed(t *testing.T) {
	c := newCountry(wessex, 1000, 7)
	sound := c.flawed(radii, 1)
	r := must(c.study(t, oracle.Func(radii, func(ctx context.Context, query oracle.Shape) (oracle.Answer, error) {
		return sound.Search(ctx, oracle.DiscAt(query.Centre, 1000*math.Floor(query.Radius/1000)))
	}), 0, 1))
	if len(r.Warnings) == 0 || !strings.Contains(r.Warnings[0].Message, "radius_step: whole") {
		t.Errorf("warnings: %v", r.Warnings)
	}
	requireEnding(t, r, lowerBound, 1000, 1000)
}

func TestALowerBoundCountsOnlyWhatLasts(t *testing.T) {
	for seed := range uint64(4) {
		c := newCountry(montana, 100, seed)
		o := c.flawed(oracle.Limits{K: 10, Radius: 40e3}, seed, "popular", "churn=10")
		r := must(c.study(t, o, 0, seed))
		least, most := c.truth(o)
		requireEnding(t, r, lowerBound, least, most)
	}
}
