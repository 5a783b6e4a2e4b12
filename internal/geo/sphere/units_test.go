package sphere

import (
	"math"
	"testing"

	"github.com/paulmach/orb"
)

func TestTheThreeLengthsAgree(t *testing.T) {
	from := orb.Point{10, 50}
	for _, metres := range []float64{0.01, 250, 40e3, 9000e3, 20000e3} {
		span := Span(Vector(from), Vector(Move(from, 1, metres)))
		for i, got := range []float64{span.Metres(), ChordOf(metres).Metres(), ArcOf(metres).Metres(), ArcOf(metres).Chord().Metres()} {
			if math.Abs(got/metres-1) > 1e-6 {
				t.Errorf("way %d turns %v m into %v m", i, metres, got)
			}
		}
	}
	if ChordOf(30000e3) != Diameter || ArcOf(30000e3).Chord() != Diameter {
		t.Error("a length past the antipode should span the diameter")
	}
}
