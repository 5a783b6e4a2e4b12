package oracle_test

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
)

func mustMemory(t *testing.T, records []oracle.Record, limits oracle.Limits) oracle.Oracle {
	t.Helper()
	o, err := oracle.NewMemory(records, limits)
	if err != nil {
		t.Fatal(err)
	}
	return o
}

func TestMemoryMatchesAFullSort(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	anywhere := func() orb.Point { return orb.Point{360*random.Float64() - 180, 180*random.Float64() - 90} }
	var records []oracle.Record
	for i := range 1500 {
		at := anywhere()
		if i%3 == 2 {
			at = records[random.IntN(min(i, 20))].Point // Piles test the rule for ties.
		}
		records = append(records, oracle.Record{ID: strconv.Itoa(i), Point: at})
	}
	for _, limits := range []oracle.Limits{{K: 1}, {K: 20}, {K: 20, Radius: 900e3}, {K: 2000}} {
		o := mustMemory(t, records, limits)
		for range 25 {
			at, distance := anywhere(), map[string]float64{}
			for _, r := range records {
				distance[r.ID] = sphere.Distance(at, r.Point)
			}
			want := slices.DeleteFunc(slices.Clone(records), func(r oracle.Record) bool { return distance[r.ID] > limits.Reach() })
			slices.SortStableFunc(want, func(a, b oracle.Record) int { return cmp.Compare(distance[a.ID], distance[b.ID]) })
			proved := limits.Reach()
			if len(want) >= limits.K {
				want, proved = want[:limits.K], distance[want[limits.K-1].ID]
			}
			got, err := o.Nearest(t.Context(), at)
			if err != nil || got.Proved != proved || !slices.EqualFunc(got.Records, want, func(a, b oracle.Record) bool { return a.ID == b.ID }) {
				t.Fatalf("%+v at %v: got %v, %v; want %v proving %v", limits, at, got, err, want, proved)
			}
		}
	}
}

func TestMemoryHidesCoordinatesIfRankOnly(t *testing.T) {
	records := []oracle.Record{{ID: "far", Point: orb.Point{3, 3}}, {ID: "near", Point: orb.Point{1, 1}}}
	got, err := mustMemory(t, records, oracle.Limits{K: 1, RankOnly: true}).Nearest(t.Context(), orb.Point{})
	if err != nil || got.Records[0].ID != "near" || got.Records[0].Point != (orb.Point{}) || got.Proved != 0 {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestMemoryRefusesBadInput(t *testing.T) {
	for name, c := range map[string]struct {
		at     orb.Point
		limits oracle.Limits
	}{
		"no k":            {limits: oracle.Limits{}},
		"negative radius": {limits: oracle.Limits{K: 1, Radius: -1}},
		"past the pole":   {orb.Point{0, 91}, oracle.Limits{K: 1}},
		"not a number":    {orb.Point{math.NaN(), 0}, oracle.Limits{K: 1}},
	} {
		if _, err := oracle.NewMemory([]oracle.Record{{Point: c.at}}, c.limits); err == nil {
			t.Errorf("%s: no error", name)
		}
	}
}

func TestToleranceShrinksTheDisc(t *testing.T) {
	limits := oracle.Limits{K: 2, Radius: 1000, Tolerance: 10}
	near := oracle.Record{Point: sphere.Move(orb.Point{}, 0, 4)}
	if short, full := limits.Proves(orb.Point{}, nil), limits.Proves(orb.Point{}, []oracle.Record{near, near}); short != 990 || full != 0 {
		t.Errorf("a short answer proves %v and a tight one %v, want 990 and 0", short, full)
	}
}
