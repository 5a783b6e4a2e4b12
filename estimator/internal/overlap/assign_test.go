package overlap

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/sphere"
)

// best tries every pairing of the rows with the columns that are not taken.
func best(rows [][]edge, taken uint) (pairs int, cost float64) {
	if len(rows) == 0 {
		return 0, 0
	}
	pairs, cost = best(rows[1:], taken)
	for _, e := range rows[0] {
		if taken&(1<<e.column) != 0 {
			continue
		}
		n, c := best(rows[1:], taken|1<<e.column)
		if n+1 > pairs || n+1 == pairs && c+float64(e.cost) < cost {
			pairs, cost = n+1, c+float64(e.cost)
		}
	}
	return pairs, cost
}

func TestAssignMatchesTryingEveryPairing(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for trial := range 1000 {
		columns, rows := 1+random.IntN(7), make([][]edge, 1+random.IntN(7))
		for row := range rows {
			for column := range columns {
				cost := mostCost * random.Float32()
				if trial%2 == 0 {
					cost = float32(random.IntN(3)) // Ties, as in a pile.
				}
				if random.Float64() < 0.45 {
					rows[row] = append(rows[row], edge{int32(column), cost})
				}
			}
		}
		pairs, cost, taken := 0, 0.0, map[int32]bool{}
		for row, column := range assign(rows, columns) {
			for _, e := range rows[row] {
				if e.column == column && !taken[column] {
					pairs, cost, taken[column] = pairs+1, cost+float64(e.cost), true
				}
			}
		}
		if wantPairs, wantCost := best(rows, 0); pairs != wantPairs || math.Abs(cost-wantCost) > 1e-9 {
			t.Fatalf("%v: got %d pairs for %g, want %d for %g", rows, pairs, cost, wantPairs, wantCost)
		}
	}
}

func TestNamesAgree(t *testing.T) {
	n := newNamer()
	for pair, want := range map[[2]string]bool{
		{"The King's Head", "THE KINGS HEAD"}: true, {"Café Müller", "cafe-muller"}: true, {"Cafe\u0301", "CAFÉ"}: true,
		{"Łódź Straße", "LODZ STRASSE"}: true, {"Søren’s", "Sorens"}: true, {"Joeʼs", "Joe's"}: true, {"ΟΔΌΣ", "οδος"}: true, {"ＡＢＣ", "abc"}: true,
		{"İstanbul", "istanbul"}: true, {"Rose & Crown", "Rose and Crown"}: true, {"Rose & Crown", "rose crown"}: true, {"B.&Q.", "b & q"}: true,
		{"Store 1", "Store 2"}: false, {"Crown", "The Crown"}: false, {"東京", "京都"}: false, {"Мир", "Пир"}: false,
	} {
		if got := n.read(pair[0]).agrees(n.read(pair[1])); got != want {
			t.Errorf("%q: got %v", pair, got)
		}
	}
	if !n.read(" - ").blank() {
		t.Error("a dash is a name")
	}
}

// Records about 8 m apart are matched within 30 m, so the candidates join up into one web.
func BenchmarkCrowdedMatch(b *testing.B) {
	random := rand.New(rand.NewPCG(1, 1))
	var records, places []Place
	for range 100_000 {
		at := orb.Point{0.023 * random.Float64(), 0.023 * random.Float64()}
		records = append(records, Place{Point: at})
		if random.Float64() < 0.8 {
			places = append(places, Place{Point: sphere.Move(at, 2*math.Pi*random.Float64(), 5*random.Float64())})
		}
	}
	list := NewList(places, 30)
	for _, record := range records {
		list.Add(record)
	}
	for b.Loop() {
		list.match(list.rule, make([]bool, len(places)))
	}
}
