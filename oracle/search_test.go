package oracle_test

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/oracle"
)

func TestACappedSearchInMemoryAgreesWithAScan(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	anywhere := func() orb.Point { return orb.Point{360*random.Float64() - 180, 180*random.Float64() - 90} }
	records := make([]oracle.Record, 3000)
	for i := range records {
		records[i] = oracle.Record{ID: strconv.Itoa(i), Point: anywhere()}
	}
	const k = 7
	for search, draw := range map[oracle.Search]func() oracle.Shape{
		oracle.RadiusSearch: func() oracle.Shape { return oracle.DiscAt(anywhere(), math.Pow(10, 4+3.5*random.Float64())) },
		// A box spanned by two records has one on each edge.
		oracle.BoxSearch: func() oracle.Shape {
			return oracle.BoxOf(records[random.IntN(3000)].Point.Bound().Extend(records[random.IntN(3000)].Point))
		},
	} {
		o, err := oracle.NewMemory(records, oracle.Limits{Search: search, K: k, Totals: true})
		if err != nil {
			t.Fatal(err)
		}
		for range 300 {
			query := draw()
			matches := slices.DeleteFunc(slices.Clone(records), func(r oracle.Record) bool { return !query.Contains(r.Point) })
			answer, err := oracle.Ask(t.Context(), o, query)
			same := slices.EqualFunc(answer.Records, matches[:min(k, len(matches))], func(a, b oracle.Record) bool { return a.ID == b.ID })
			if err != nil || !same || answer.Total != len(matches) {
				t.Fatalf("%s: got %d of %d (%v), and the scan finds %d", query, len(answer.Records), answer.Total, err, len(matches))
			}
			if proved := answer.Proof() == query; proved != (len(matches) < k) {
				t.Fatalf("%s holds %d records and proves %s", query, len(matches), answer.Proof())
			}
		}
	}
}

func TestAnAnswerThatGivesOnlyRecordsProvesWhatTheLimitsImply(t *testing.T) {
	here, north := orb.Point{0, 0}, []oracle.Record{{ID: "a", Point: orb.Point{0, 1}}}
	for name, c := range map[string]struct {
		k      int
		answer oracle.Answer
		metres float64
	}{
		"full":     {1, oracle.Answer{Records: north}, 111195},
		"short":    {2, oracle.Answer{Records: north}, 200e3},
		"stated":   {2, oracle.Answer{Records: north, Proved: 50}, 50},
		"nothing":  {2, oracle.Answer{Records: north, Proved: oracle.ProvesNothing}, 0},
		"doubtful": {2, oracle.Answer{Records: north, Doubts: []oracle.Doubt{{}}}, 0},
	} {
		o := oracle.Func(oracle.Limits{K: c.k, Radius: 200e3}, func(context.Context, oracle.Shape) (oracle.Answer, error) { return c.answer, nil })
		answer, err := o.Nearest(t.Context(), here)
		if got := answer.Proof().Radius; err != nil || math.Abs(got-c.metres) > 1 {
			t.Errorf("%s: it proves %v m (%v), want %v", name, got, err, c.metres)
		}
	}
}

func TestAQueryOfTheWrongFormOrSizeIsRefused(t *testing.T) {
	o, err := oracle.NewMemory(nil, oracle.Limits{Search: oracle.BoxSearch, K: 1, MinSpan: 0.1, MaxSpan: 2})
	if err != nil {
		t.Fatal(err)
	}
	box := func(side float64) oracle.Shape { return oracle.BoxOf(orb.Bound{Max: orb.Point{side, side}}) }
	for query, taken := range map[oracle.Shape]bool{box(1): true, box(3): false, box(0.01): false, box(-1): false, oracle.PointAt(orb.Point{}): false} {
		if _, err := oracle.Ask(t.Context(), o, query); (err == nil) != taken {
			t.Errorf("%s: the error is %v", query, err)
		}
	}
}

type filtered struct{ oracle.Searcher }

func (filtered) Nearest(context.Context, orb.Point) (oracle.Answer, error) {
	return oracle.Answer{Total: 7}, nil
}

func TestAWrapperThatReplacesOnlyNearestIsAsked(t *testing.T) {
	inner := oracle.Func(oracle.Limits{K: 1}, func(context.Context, oracle.Shape) (oracle.Answer, error) { return oracle.Answer{}, nil })
	if answer, err := oracle.Ask(t.Context(), filtered{inner}, oracle.PointAt(orb.Point{})); err != nil || answer.Total != 7 {
		t.Errorf("got %+v, %v", answer, err)
	}
}
