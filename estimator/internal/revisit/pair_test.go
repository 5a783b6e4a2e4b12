package revisit

import (
	"slices"
	"strconv"
	"testing"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
)

func TestPair(t *testing.T) {
	var shops []oracle.Record
	for i := range 41 {
		shops = append(shops, oracle.Record{ID: strconv.Itoa(i), Point: orb.Point{float64(i) / 10, 50}, Fields: map[string]any{"name": "shop " + strconv.Itoa(i)}})
	}
	// The first closes and the last opens. Each case then alters the record now at some row.
	for name, alter := range map[string]func(row int, r *oracle.Record){
		"nothing else":     func(int, *oracle.Record) {},
		"ids are rows":     func(row int, r *oracle.Record) { r.ID = strconv.Itoa(row) },
		"all ids are new":  func(_ int, r *oracle.Record) { r.ID += "b" },
		"some ids are new": func(row int, r *oracle.Record) { r.ID += []string{"b", "", "", ""}[row%4] },
		"some move far":    func(row int, r *oracle.Record) { r.Point = sphere.Move(r.Point, 0, []float64{9e3, 0, 0}[row%3]) },
		"new ids nearby":   func(_ int, r *oracle.Record) { r.ID, r.Point = r.ID+"b", sphere.Move(r.Point, 0, 40) },
		"another shop takes the place of the first": func(row int, r *oracle.Record) {
			if row == 39 {
				r.Point = shops[0].Point
			}
		},
	} {
		everywhere := func(orb.Point) bool { return true }
		old, now := Side{Records: shops[:40], ProvedByOther: everywhere}, Side{Records: slices.Clone(shops[1:]), ProvedByOther: everywhere}
		for row := range now.Records {
			alter(row, &now.Records[row])
		}
		Pair(&old, &now)
		for i, twin := range old.Twins {
			if twin != i-1 || old.Alone(i) != (i == 0) || now.Alone(i) != (i == 39) {
				t.Errorf("%s: the twins are %v", name, old.Twins)
				break
			}
		}
	}
}
