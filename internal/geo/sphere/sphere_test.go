package sphere

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/paulmach/orb"
)

func TestDistance(t *testing.T) {
	for _, c := range []struct {
		name    string
		a, b    orb.Point
		degrees float64
	}{
		{"across the antimeridian", orb.Point{179.5, 0}, orb.Point{-179.5, 0}, 1},
		{"over the pole", orb.Point{10, 89}, orb.Point{-170, 89}, 2},
		{"antipodes", orb.Point{20, 30}, orb.Point{-160, -30}, 180},
		{"a centimetre", orb.Point{5, 50}, orb.Point{5, 50.0000001}, 1e-7},
	} {
		if got, want := Distance(c.a, c.b), c.degrees*MetresPerDegree; !(math.Abs(got-want) < 1e-6) {
			t.Errorf("%s: %v m, want %v", c.name, got, want)
		}
	}
}

func TestMoveGoesTheDistance(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 1000 {
		from, metres := orb.Point{360*random.Float64() - 180, 180*random.Float64() - 90}, 2e7*random.Float64()
		to := Move(from, 7*random.Float64(), metres)
		if got := Distance(from, to); math.Abs(got-metres) > 1e-4 {
			t.Fatalf("moved %v m from %v, want %v", got, from, metres)
		}
		if got := Vector(from).Sub(Vector(to)).Norm2(); math.Abs(got-Chord2(metres)) > 1e-12 {
			t.Fatalf("squared chord of %v m is %v, want %v", metres, Chord2(metres), got)
		}
	}
	if east := Move(orb.Point{0, 0}, math.Pi/2, MetresPerDegree); Distance(east, orb.Point{1, 0}) > 1e-6 {
		t.Errorf("a degree east of the origin is %v", east)
	}
}

func TestDiscAreaEndsAtTheWholeSphere(t *testing.T) {
	whole := 4 * math.Pi * Radius * Radius
	if half := DiscArea(90 * MetresPerDegree); math.Abs(half/whole-0.5) > 1e-12 || math.Abs(DiscArea(math.Inf(1))/whole-1) > 1e-12 {
		t.Errorf("a hemisphere is %v of the sphere, and an endless disc %v", half/whole, DiscArea(math.Inf(1))/whole)
	}
}
