package cover

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/sphere"
)

// randomBox may be tiny or huge, reach a pole, or run past 180.
func randomBox(w die) Box {
	size := 1e-5 * math.Pow(2e7, w.Float64())
	west, south := w.between(-180, 180), w.between(-95, 89)
	return Box{west, max(south, -90), west + size*w.between(0.3, 1.8), min(max(south, -90)+size, 90)}
}

func pointIn(w die, b Box) orb.Point {
	return orb.Point{w.between(b.West, b.East), w.between(b.South, b.North)}
}

func randomDisc(w die, b Box) *Shape {
	metres := float64(b.Size()) * sphere.Radius
	disc := CircleOf(sphere.Move(pointIn(w, b), w.between(0, 2*math.Pi), metres/5*math.Sqrt(2*w.ExpFloat64())), metres*w.between(0.15, 0.7))
	return DiscShape(disc)
}

type die struct{ *rand.Rand }

func dice(seed uint64) die { return die{rand.New(rand.NewPCG(seed, 1))} }

func (w die) between(low, high float64) float64 { return low + (high-low)*w.Float64() }

func TestCircleBoundsHoldForEveryPointOfABox(t *testing.T) {
	w := dice(1)
	for range 2000 {
		b := randomBox(w)
		d := randomDisc(w, b)
		for range 20 {
			p := pointIn(w, b)
			if got := d.Vector.Sub(sphere.Vector(p)).Norm2(); got < d.nearest2(b)*(1-1e-6) || got > d.farthest2(b)*(1+1e-6) {
				t.Fatalf("%v in %v is %v from %v, outside %v to %v", p, b, got, d.Centre, d.nearest2(b), d.farthest2(b))
			}
		}
	}
}

func TestCellsMatchPlainTrigonometry(t *testing.T) {
	w := dice(2)
	for range 500 {
		b := randomBox(w)
		g, area := b.CellGrid(), 0.0
		for i := range Cells {
			if area += g.Area(i); g.Vector(i).Sub(sphere.Vector(b.CellCentre(i))).Norm() > 1e-13 || b.CellAt(b.CellCentre(i)) != i {
				t.Fatalf("cell %d of %v is misplaced", i, b)
			}
		}
		if want := (b.East - b.West) * sphere.Degree * (math.Sin(b.North*sphere.Degree) - math.Sin(b.South*sphere.Degree)); math.Abs(area-want) > 1e-6*want+1e-20 {
			t.Fatalf("the cells of %v have area %v, want %v", b, area, want)
		}
	}
}

func TestCoverageIsProvedOnlyIfNoPointEscapes(t *testing.T) {
	w, proved, refuted := dice(3), 0, 0
	for range 400 {
		b := randomBox(w)
		var discs []*Shape
		for range 12 {
			discs = append(discs, randomDisc(w, b))
		}
		escapes := func(p orb.Point) bool {
			v := sphere.Vector(p)
			return !slices.ContainsFunc(discs, func(d *Shape) bool { return d.Holds(p, v) })
		}
		finest := b.Size() / 1024
		if sliver, found := findSliver(b, discs, nil, finest); found {
			if refuted++; !escapes(sliver.Centre()) && sliver.Size() > finest {
				t.Fatalf("the sliver %v is covered", sliver)
			}
			continue
		}
		proved++
		for range 1000 {
			if p := pointIn(w, b); escapes(p) {
				t.Fatalf("%v was proved covered, but %v is not", b, p)
			}
		}
	}
	if proved < 50 || refuted < 50 {
		t.Errorf("%d proofs and %d slivers: too few of one kind to test it", proved, refuted)
	}
}
