package audit

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/warning"
)

func TestEachRecordEndsUpWithOneID(t *testing.T) {
	token := func(rng *rand.Rand, _ int, r *oracle.Record) { r.ID = fmt.Sprint(rng.Uint64()) }
	for name, test := range map[string]struct {
		k    int
		want string
		edit func(rng *rand.Rand, rank int, r *oracle.Record)
	}{
		"a token each time":   {10, warning.IDsChange, token},
		"a token, with k = 1": {1, warning.IDsChange, token},
		"the row number":      {10, warning.IDAtTwoPlaces, func(_ *rand.Rand, rank int, r *oracle.Record) { r.ID = fmt.Sprint(rank) }},
		"the brand":           {10, warning.IDAtTwoPlaces, func(_ *rand.Rand, _ int, r *oracle.Record) { r.ID = r.ID[len(r.ID)-1:] }},
		"blurred places": {10, warning.BlurredPositions, func(rng *rand.Rand, _ int, r *oracle.Record) {
			r.Point = sphere.Move(r.Point, 2*math.Pi*rng.Float64(), 100)
		}},
	} {
		t.Run(name, func(t *testing.T) {
			rng := seeded(1)
			s := service{records: county.towns(rng, 150), k: test.k}
			for i := range s.records {
				s.records[i].Point, s.records[i].Fields = county.point(rng), map[string]any{"truth": i}
			}
			s.edit = func(rng *rand.Rand, records []oracle.Record) []oracle.Record {
				for i := range records {
					test.edit(rng, i, &records[i])
				}
				return records
			}
			a, exchanges := survey(rng, s, oracle.Limits{K: test.k}, county, 200)
			if !strings.Contains(codes(a), test.want) {
				t.Errorf("codes are %q, want %s among them", codes(a), test.want)
			}
			ids, records := map[string]bool{}, map[any]bool{}
			for _, e := range exchanges {
				for _, r := range e.Records {
					ids[r.ID], records[r.Fields["truth"]] = true, true
				}
			}
			if len(ids) != len(records) || len(ids) < 50 {
				t.Errorf("%d ids for %d records", len(ids), len(records))
			}
		})
	}
}

func TestRandomPicksFromAPileAreNotChangingIDs(t *testing.T) {
	for _, k := range []int{1, 2, 20} {
		rng, s := seeded(k), service{k: k}
		for i := range 300 {
			s.records = append(s.records, oracle.Record{ID: fmt.Sprint(i), Point: orb.Point{county.centre[0] + float64(i%2)/10, 53}})
		}
		a, _ := survey(rng, s, oracle.Limits{K: k}, county, 100)
		wantCodes(t, a, "")
	}
}

func TestOneIDAtTwoPlacesInOneAnswerIsTwoRecords(t *testing.T) {
	a := New(oracle.Limits{K: 2})
	for range 2 {
		got := tell(a, 0, east("chain", 0), oracle.Record{ID: "chain", Point: orb.Point{0.5, 0.25}})
		if len(got.Records) != 2 || got.Records[0].ID != "chain" || got.Records[1].ID != "chain@0.25,0.5" {
			t.Errorf("got %v", got.Records)
		}
	}
	wantCodes(t, a, warning.IDAtTwoPlaces)
}
