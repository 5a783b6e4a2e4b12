package design

import (
	"context"
	"fmt"
	"math"
	"testing"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/estimator/internal/forecast"
	"github.com/nearcount/nearcount/estimator/internal/worlds"
	"github.com/nearcount/nearcount/oracle"
)

var cappedSearches = []oracle.Search{oracle.BoxSearch, oracle.RadiusSearch}

func crawl(t *testing.T, w *worlds.World, o oracle.Oracle) *Survey {
	t.Helper()
	s := mustSurvey(t, w, 1, nil)
	s.Crawl = true
	mustRun(t, s, o, 20000)
	return s
}

func TestACappedSweepFindsEveryRecord(t *testing.T) {
	for _, c := range []struct {
		name, area string
		limits     oracle.Limits
	}{
		{"k of 1", "10,45,11,46", oracle.Limits{K: 1}},
		{"k of 3", "10,45,11,46", oracle.Limits{K: 3}},
		{"the globe", "-180,-90,180,90", oracle.Limits{K: 10}},
		{"round the pole", "circle:89,40,500km", oracle.Limits{K: 10}},
		{"across the antimeridian", "179.3,-17,-179,-16", oracle.Limits{K: 10}},
		{"islands", "Indonesia", oracle.Limits{K: 20}},
		{"a largest query", "10,45,11,46", oracle.Limits{K: 50, Radius: 8e3, MaxSpan: 0.15}},
		{"a smallest query", "10,45,11,46", oracle.Limits{K: 50, MinRadius: 900, MinSpan: 0.015}},
		{"one size of query", "10,45,11,46", oracle.Limits{K: 200, MinRadius: 8e3, Radius: 8e3, MinSpan: 0.15, MaxSpan: 0.15}},
		{"a tolerance", "10,45,11,46", oracle.Limits{K: 20, Tolerance: 30}},
		{"a courtyard", "10,45,10.001,45.001", oracle.Limits{K: 10}},
		{"a strip", "0,45,20,45.0001", oracle.Limits{K: 10}},
	} {
		for _, search := range cappedSearches {
			t.Run(fmt.Sprint(c.name, " by ", search), func(t *testing.T) {
				c.limits.Search = search
				w := smallWorld(t, c.area, c.limits)
				w.AddEven(min(30*c.limits.K, 100))
				w.AddClusters(min(30*c.limits.K, 300))
				w.Points = append(w.Points, orb.Point{0, -90}, orb.Point{180, -16.5}, orb.Point{-180, -16.25}, orb.Point{10, 45}, orb.Point{11, 45.5})
				if s := crawl(t, w, mustOracle(t, w)); !s.Covered() || s.sample.records != w.Truth() || s.Blind != (Blind{}) {
					t.Errorf("covered %v with %d of %d records in %d queries, %+v", s.Covered(), s.sample.records, w.Truth(), s.queries, s.Blind)
				}
			})
		}
	}
}

// Every record lies on a cut between tiles, and the service leaves out those on a box's edge.
func TestRecordsOnSharedEdgesAreFoundOnce(t *testing.T) {
	w := smallWorld(t, "0,0,1,1", oracle.Limits{K: 10, Search: oracle.BoxSearch})
	for i := range 17 * 17 {
		w.Points = append(w.Points, orb.Point{float64(i%17) / 16, float64(i/17) / 16})
	}
	closed := mustOracle(t, w)
	open := oracle.Func(w.Limits, func(ctx context.Context, query oracle.Shape) (oracle.Answer, error) {
		answer, err := oracle.Ask(ctx, closed, oracle.BoxOf(query.Bound.Pad(-1e-10)))
		return oracle.Answer{Records: answer.Records}, err
	})
	if s := crawl(t, w, open); !s.Covered() || s.sample.records != 17*17 {
		t.Errorf("covered %v with %d records", s.Covered(), s.sample.records)
	}
}

func TestAPileIsNamedAndAllRoundItIsFound(t *testing.T) {
	for _, search := range cappedSearches {
		w := smallWorld(t, "10,45,11,46", oracle.Limits{K: 10, Search: search})
		w.AddEven(300)
		calls := crawl(t, w, mustOracle(t, w)).queries
		pile := orb.Point{10.5, 45.3}
		for range 200 {
			w.Points = append(w.Points, pile)
		}
		w.Points = append(w.Points, orb.Point{10.5, 45.30001}, orb.Point{10.49999, 45.3})
		w.Shuffle()
		s := crawl(t, w, mustOracle(t, w))
		if !s.Covered() || s.sample.records != 312 || s.Blind != (Blind{Piles: 1, FirstPile: pile}) || s.queries > calls+100 {
			t.Errorf("%s: covered %v with %d records in %d queries (%d with no pile), %+v", search, s.Covered(), s.sample.records, s.queries, calls, s.Blind)
		}
	}
}

func TestACrawlEndsWhereTheServiceCannotBeNarrowed(t *testing.T) {
	for _, search := range cappedSearches {
		w := smallWorld(t, "10,45,10.2,45.2", oracle.Limits{K: 10, Search: search, MinRadius: 2000, MinSpan: 0.04})
		w.AddEven(2000)
		stuck := oracle.Func(w.Limits, func(context.Context, oracle.Shape) (oracle.Answer, error) {
			return oracle.Answer{Records: w.Records()[:10]}, nil
		})
		for name, o := range map[string]oracle.Oracle{"crowded": mustOracle(t, w), "stuck": stuck} {
			if s := crawl(t, w, o); !s.Covered() || s.Blind == (Blind{}) || s.queries > 600 {
				t.Errorf("%s, %s: covered %v in %d queries, %+v", search, name, s.Covered(), s.queries, s.Blind)
			}
		}
	}
}

// The records are listed from south to north, so every full answer points the wrong way.
func TestACappedCountIsUnbiasedWhenTheOrderFollowsTheMap(t *testing.T) {
	const runs = 100
	for _, search := range cappedSearches {
		w := smallWorld(t, "10,45,11,46", oracle.Limits{K: 10, Search: search})
		w.AddClusters(3000)
		w.OrderBy(orb.Point.Lat)
		o := mustOracle(t, w)
		var errors forecast.Moments
		for seed := range uint64(runs) {
			s := mustSurvey(t, w, seed, nil)
			mustRun(t, s, o, 150)
			errors.Add(s.Tally().Total/float64(w.Truth())-1, 1)
		}
		if limit := 3 * errors.Deviation() / math.Sqrt(runs); math.Abs(errors.Mean()) > limit {
			t.Errorf("%s: relative bias %.4f, over three standard errors (%.4f)", search, errors.Mean(), limit)
		}
	}
}

func TestPassesWaitForAQueryThatTakesInAllTheirDraws(t *testing.T) {
	// The small boxes keep a crawl out of reach.
	w := smallWorld(t, "10,45,11,46", oracle.Limits{K: 20, Search: oracle.BoxSearch, MaxSpan: 0.02})
	s, passes := mustSurvey(t, w, 1, nil), 0
	s.queries, s.sample.rounds, s.flying = 5, 1, []query{{Shape: oracle.BoxOf(w.Region.Bound())}}
	s.Watch = func(*forecast.Model, int, map[*forecast.Tile]float64) {
		passes++
		if passes > 1 {
			t.Fatal("a second pass began with no query sent")
		}
	}
	if q, ok := s.next(100); ok || len(s.flying[0].draws) == 0 {
		t.Errorf("the next query is %v, and the one under way serves %d draws", q.Shape, len(s.flying[0].draws))
	}
}
