package tiling

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/sphere"
)

// randomBox may be tiny or huge, reach a pole, or run past 180.
func randomBox(w *world) box {
	size := w.logBetween(1e-5, 200)
	west, south := w.between(-180, 180), w.between(-95, 89)
	return box{west, max(south, -90), west + size*w.between(0.3, 1.8), min(max(south, -90)+size, 90)}
}

func pointIn(w *world, b box) orb.Point {
	return orb.Point{w.between(b.west, b.east), w.between(b.south, b.north)}
}

func randomDisc(w *world, b box) *disc {
	metres := b.size() * sphere.Radius
	return &disc{circle: newCircle(w.scatter(pointIn(w, b), metres/5), sphere.Chord2(metres*w.between(0.15, 0.7)))}
}

func dice(seed uint64) *world { return &world{random: rand.New(rand.NewPCG(seed, 1))} }

func TestCircleBoundsHoldForEveryPointOfABox(t *testing.T) {
	w := dice(1)
	for range 2000 {
		b := randomBox(w)
		d := randomDisc(w, b)
		for range 20 {
			p := pointIn(w, b)
			if got := d.vector.Sub(sphere.Vector(p)).Norm2(); got < d.nearest2(b)*(1-1e-6) || got > d.farthest2(b)*(1+1e-6) {
				t.Fatalf("%v in %v is %v from %v, outside %v to %v", p, b, got, d.centre, d.nearest2(b), d.farthest2(b))
			}
		}
	}
}

func TestCellsMatchPlainTrigonometry(t *testing.T) {
	w := dice(2)
	for range 500 {
		b := randomBox(w)
		g, area := b.cellGrid(), 0.0
		for i := range cells {
			if area += g.area(i); g.vector(i).Sub(sphere.Vector(b.cellCentre(i))).Norm() > 1e-13 || b.cellAt(b.cellCentre(i)) != i {
				t.Fatalf("cell %d of %v is misplaced", i, b)
			}
		}
		if want := (b.east - b.west) * sphere.Degree * (math.Sin(b.north*sphere.Degree) - math.Sin(b.south*sphere.Degree)); math.Abs(area-want) > 1e-6*want+1e-20 {
			t.Fatalf("the cells of %v have area %v, want %v", b, area, want)
		}
	}
}

func TestCoverageIsProvedOnlyIfNoPointEscapes(t *testing.T) {
	w, proved, refuted := dice(3), 0, 0
	for range 400 {
		b := randomBox(w)
		var discs []*disc
		for range 12 {
			discs = append(discs, randomDisc(w, b))
		}
		escapes := func(p orb.Point) bool {
			v := sphere.Vector(p)
			return !slices.ContainsFunc(discs, func(d *disc) bool { return d.holds(v) })
		}
		finest := b.size() / 1024
		if sliver, found := new(Survey).findSliver(b, discs, false, finest); found {
			if refuted++; !escapes(sliver.centre()) && sliver.size() > finest {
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

func TestDiscIndexMatchesAFullSort(t *testing.T) {
	w, whole := dice(4), box{170, 50, 190, 70}
	var index discIndex
	for range 600 {
		index.add(&disc{circle: newCircle(pointIn(w, whole), sphere.Chord2(w.logBetween(100, 100e3)))})
		v := sphere.Vector(pointIn(w, whole))
		var want []float64
		for _, d := range index.all {
			want = append(want, d.vector.Sub(v).Norm()-d.radius)
		}
		slices.Sort(want)
		got := index.nearest(v, 4, make([]neighbour, 7))
		if !slices.EqualFunc(got, want[:min(7, len(want))], func(n neighbour, gap float64) bool { return n.gap == gap }) {
			t.Fatalf("with %d discs got %v, want %v", len(index.all), got, want)
		}
	}
}

func TestPriorKeepsItsMassAcrossTheAntimeridian(t *testing.T) {
	whole := box{178, -18, 182, -15}
	m, all := TownPrior([]Place{{orb.Point{179.999, -16.5}, 50000}, {orb.Point{-179, -17}, 20000}, {orb.Point{0, 0}, 1e6}}).crop(whole)
	var people func(b box, p *tilePrior, depth int) float64
	people = func(b box, p *tilePrior, depth int) (sum float64) {
		if parts, n := b.parts(); depth > 0 {
			for _, part := range parts[:n] {
				sum += people(part, m.narrow(p, part), depth-1)
			}
		} else if d, g := m.densities(&tile{box: b, prior: p}), b.cellGrid(); d != nil {
			for i := range cells {
				sum += d[i].of(1) * g.area(i)
			}
		}
		return sum
	}
	for _, depth := range []int{0, 3, 7} {
		if got := people(whole, all, depth); math.Abs(got/70000-1) > 0.01 {
			t.Errorf("at depth %d the tiles hold %v people, want 70000 within 1%%", depth, got)
		}
	}
}

func TestFastLog(t *testing.T) {
	for x := 1e-30; x < 1e30; x *= 1.37 {
		if math.Abs(fastLog(x)-math.Log(x)) > 0.001 {
			t.Fatalf("log %v is %v, want %v", x, fastLog(x), math.Log(x))
		}
	}
}
