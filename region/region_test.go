package region

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/planar"

	"github.com/nearcount/nearcount/internal/geo/sphere"
)

func mustParse(t testing.TB, text string) *Region {
	t.Helper()
	r, err := Parse(text)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func boxArea(width, south, north float64) float64 {
	return sphere.Radius * sphere.Radius * width * sphere.Degree * (math.Sin(north*sphere.Degree) - math.Sin(south*sphere.Degree))
}

func box(west, south, east, north float64) orb.Bound {
	return orb.Bound{Min: orb.Point{west, south}, Max: orb.Point{east, north}}
}

// uniformIn draws a point of a box by area.
func uniformIn(b orb.Bound, rng *rand.Rand) orb.Point {
	low, high := math.Sin(b.Min[1]*sphere.Degree), math.Sin(b.Max[1]*sphere.Degree)
	return orb.Point{b.Min[0] + rng.Float64()*(b.Max[0]-b.Min[0]), math.Asin(low+rng.Float64()*(high-low)) / sphere.Degree}
}

var shapes = []struct {
	name, text string
	area       float64 // 0 if there is no simple formula
	bound      orb.Bound
	in, out    []orb.Point
}{
	{"box", "10,40,12,41", boxArea(2, 40, 41), box(10, 40, 12, 41), []orb.Point{{10, 40}, {12, 41}, {371, 40.5}}, []orb.Point{{12.000001, 41}, {math.NaN(), 40.5}}},
	{"world", "world", boxArea(360, -90, 90), box(-180, -90, 180, 90), []orb.Point{{0, -90}, {180, 0}, {-180, 90}}, []orb.Point{{0, 91}}},
	{"box across", "170,-20,-170,-10", boxArea(20, -20, -10), box(170, -20, 190, -10), []orb.Point{{180, -15}, {-180, -15}, {-175, -15}}, []orb.Point{{0, -15}}},
	{"box past 180", "170,-20,190,-10", boxArea(20, -20, -10), box(170, -20, 190, -10), []orb.Point{{-175, -15}}, []orb.Point{{0, -15}}},
	{"box up to 180", "170,0,180,10", boxArea(10, 0, 10), box(170, 0, 180, 10), []orb.Point{{-180, 5}}, []orb.Point{{-179.9, 5}}},
	{"box from 180", "180,0,-170,10", boxArea(10, 0, 10), box(-180, 0, -170, 10), []orb.Point{{180, 5}}, []orb.Point{{179.9, 5}}},
	{"wide box", "-170,0,170,10", boxArea(340, 0, 10), box(-170, 0, 170, 10), []orb.Point{{0, 5}}, []orb.Point{{180, 5}}},
	{"wedge at the pole", "0,80,10,90", boxArea(10, 80, 90), box(0, 80, 10, 90), []orb.Point{{-120, 90}}, []orb.Point{{-120, 89.9}}},
	{"circle", "circle:49.26,-123.11,25km", sphere.DiscArea(25e3), orb.Bound{}, []orb.Point{{-123.11, 49.48}}, []orb.Point{{-123.11, 49.49}}},
	{"small circle", "circle:70,20,1m", sphere.DiscArea(1), orb.Bound{}, []orb.Point{{20, 70}}, []orb.Point{{20, 70.00001}}},
	{"circle across", "circle:-17,-179.9,300km", sphere.DiscArea(3e5), orb.Bound{}, []orb.Point{{179, -17}}, []orb.Point{{0, -17}}},
	{"circle over a pole", "circle:85,40,1000km", sphere.DiscArea(1e6), orb.Bound{}, []orb.Point{{0, 90}, {-140, 87}}, []orb.Point{{-140, 85}}},
	{"circle on a pole", "circle:-90,0,1000km", sphere.DiscArea(1e6), orb.Bound{}, []orb.Point{{77, -82}}, []orb.Point{{77, -80}}},
	{"circle over both poles", "circle:10,100,15000km", sphere.DiscArea(15e6), box(-180, -90, 180, 90), []orb.Point{{0, 90}, {0, -90}}, []orb.Point{{-80, -10}}},
	{"ring that jumps", "POLYGON((170 -20,-170 -20,-170 -10,170 -10,170 -20))", boxArea(20, -20, -10), box(170, -20, 190, -10), []orb.Point{{180, -15}}, []orb.Point{{0, -15}}},
	{"clockwise ring that jumps", "POLYGON((-170 -20,170 -20,170 -10,-170 -10,-170 -20))", boxArea(20, -20, -10), box(170, -20, 190, -10), []orb.Point{{180, -15}}, []orb.Point{{0, -15}}},
	{"ring cut at 180", "MULTIPOLYGON(((170 0,180 0,180 9,170 9,170 0)),((-180 0,-170 0,-170 9,-180 9,-180 0)))", boxArea(20, 0, 9), box(170, 0, 190, 9), []orb.Point{{-180, 5}}, []orb.Point{{0, 5}}},
	{"hole across", "POLYGON((170 0,190 0,190 9,170 9,170 0),(-178 2,178 2,178 4,-178 4,-178 2))", boxArea(20, 0, 9) - boxArea(4, 2, 4), box(170, 0, 190, 9), []orb.Point{{180, 5}, {178, 3}}, []orb.Point{{180, 3}, {-179, 3}}},
	{"world ring", "POLYGON((-180 -90,180 -90,180 90,-180 90,-180 -90))", boxArea(360, -90, 90), box(-180, -90, 180, 90), []orb.Point{{0, 0}}, nil},
	{"band", "POLYGON((-180 60,0 60,180 60,180 70,-180 70,-180 60))", boxArea(360, 60, 70), box(-180, 60, 180, 70), []orb.Point{{90, 65}}, []orb.Point{{0, 80}}},
	{"ring round a pole", "POLYGON((10 -70,130 -70,-110 -70,10 -70))", boxArea(360, -90, -70), box(-180, -90, 180, -70), []orb.Point{{0, -90}, {10, -80}, {180, -80}}, []orb.Point{{0, 0}}},
	{"ring round a pole from -180", "POLYGON((-180 70,-60 70,60 70,180 70,-180 70))", boxArea(360, 70, 90), box(-180, 70, 180, 90), []orb.Point{{0, 80}}, []orb.Point{{0, 60}}},
	{"ring cut to a pole", "POLYGON((-180 -90,-180 -70,0 -70,180 -70,180 -90,-180 -90))", boxArea(360, -90, -70), box(-180, -90, 180, -70), []orb.Point{{0, -80}}, []orb.Point{{0, 0}}},
	{"polar ring with a polar hole", "POLYGON((0 -85,120 -85,-120 -85,0 -85),(0 -70,120 -70,-120 -70,0 -70))", boxArea(360, -85, -70), box(-180, -85, 180, -70), []orb.Point{{5, -80}}, []orb.Point{{0, -88}, {0, 0}}},
	{"polar ring that doubles back", "POLYGON((0 60,40 60,40 70,-20 70,-20 80,120 80,-120 60,0 60))", 0, box(-180, 60, 180, 90), []orb.Point{{10, 65}, {10, 85}}, []orb.Point{{10, 75}, {-10, 75}}},
	{"overlap", "MULTIPOLYGON(((0 0,2 0,2 2,0 2,0 0)),((1 1,3 1,3 3,1 3,1 1)))", boxArea(2, 0, 2) + boxArea(2, 1, 3) - boxArea(1, 1, 2), box(0, 0, 3, 3), []orb.Point{{1.5, 1.5}}, []orb.Point{{2.5, 0.5}}},
	{"shared slanted border", "MULTIPOLYGON(((0 50,7 50,7 63,0 50)),((0 50,7 63,0 63,0 50)))", boxArea(7, 50, 63), box(0, 50, 7, 63), []orb.Point{{3.5, 56.5}}, nil},
	{"bow tie", "POLYGON((0 0,4 4,4 0,0 4,0 0))", 0, box(0, 0, 4, 4), []orb.Point{{0.5, 2}, {3.5, 2}}, []orb.Point{{2, 0.5}}},
	{"tall triangle", "POLYGON((-130 0,130 0,0 88,-130 0))", 0, box(-130, 0, 130, 88), []orb.Point{{0, 10}}, []orb.Point{{180, 10}}},
	{"wide ring", "POLYGON((-25 35,180 35,180 80,-25 80,-25 35))", boxArea(205, 35, 80), box(-25, 35, 180, 80), []orb.Point{{0, 50}}, []orb.Point{{-100, 50}}},
	{"ring that hops to and fro", "POLYGON((170 0,180 0,180 2,-180 4,180 4,170 4,170 0))", boxArea(10, 0, 4), box(170, 0, 180, 4), nil, []orb.Point{{0, 3}}},
}

func TestShapes(t *testing.T) {
	for _, s := range shapes {
		t.Run(s.name, func(t *testing.T) {
			r := mustParse(t, s.text)
			if s.area != 0 && math.Abs(r.Area()/s.area-1) > 1e-9 {
				t.Errorf("area is %v, want %v", r.Area(), s.area)
			}
			if s.bound != (orb.Bound{}) && r.Bound() != s.bound {
				t.Errorf("bound is %v, want %v", r.Bound(), s.bound)
			}
			for _, p := range s.in {
				if !r.Contains(p) {
					t.Errorf("%v should be inside", p)
				}
			}
			for _, p := range s.out {
				if r.Contains(p) {
					t.Errorf("%v should be outside", p)
				}
			}
			checkConsistent(t, r)
		})
	}
}

// checkConsistent checks every method of a region against Contains.
func checkConsistent(t *testing.T, r *Region) {
	t.Helper()
	checkAreaAndDraws(t, r)
	checkRelate(t, r)
	checkOutline(t, r)
}

// checkAreaAndDraws compares Area and RandomPoint with rejection from the bound, on a 6 by 6 grid.
func checkAreaAndDraws(t *testing.T, r *Region) {
	t.Helper()
	const n, side = 20000, 6
	rng, b := rand.New(rand.NewPCG(1, 2)), r.Bound()
	cell := func(p orb.Point) int {
		x, y := math.Mod(p[0]-b.Min[0]+360, 360)/(b.Max[0]-b.Min[0]), (p[1]-b.Min[1])/(b.Max[1]-b.Min[1])
		if x > 1+1e-6 || y < -1e-6 || y > 1+1e-6 {
			t.Fatalf("%v is outside the bound %v", p, b)
		}
		return min(int(x*side), side-1)*side + min(int(y*side), side-1)
	}
	var kept, drawn [side * side]float64
	hits := 0.0
	for range n {
		if p := uniformIn(b, rng); r.Contains(p) {
			q := r.RandomPoint(rng)
			if !r.Contains(q) || math.Abs(q[0]) > 180 {
				t.Fatalf("drew %v, which is outside", q)
			}
			hits++
			kept[cell(p)]++
			drawn[cell(q)]++
		}
	}
	share := r.Area() / boxArea(b.Max[0]-b.Min[0], b.Min[1], b.Max[1])
	if math.Abs(hits/n-share) > 4.5*math.Sqrt(math.Abs(share*(1-share))/n)+1e-6 {
		t.Errorf("Area says that the region fills %v of its bound, and Contains says %v", share, hits/n)
	}
	chi2 := 0.0
	for i := range kept {
		chi2 += (kept[i] - drawn[i]) * (kept[i] - drawn[i]) / max(kept[i]+drawn[i], 1)
	}
	if chi2 > 83 { // p = 1e-5 with 35 degrees of freedom
		t.Errorf("draws are not uniform: chi-squared is %.0f", chi2)
	}
}

// checkRelate quarters a box round the region. Each verdict must hold at the corners and at random
// points, and the undecided area must shrink.
func checkRelate(t *testing.T, r *Region) {
	t.Helper()
	const levels = 7
	rng := rand.New(rand.NewPCG(3, 4))
	var partial [levels + 1]float64
	var visit func(b orb.Bound, level int)
	visit = func(b orb.Bound, level int) {
		relation := r.Relate(b)
		if relation != Partial {
			for _, p := range append(b.ToRing(), uniformIn(b, rng), uniformIn(b, rng), uniformIn(b, rng)) {
				if r.Contains(p) != (relation == Inside) {
					t.Fatalf("Relate(%v) is %v, which is wrong at %v", b, relation, p)
				}
			}
			return
		}
		if partial[level] += math.Pow(0.25, float64(level)); level < levels {
			for _, corner := range b.ToRing()[:4] {
				visit(corner.Bound().Extend(b.Center()), level+1)
			}
		}
	}
	b := r.Bound()
	visit(b, 0)
	if partial[levels] > 0.6*partial[levels-2] {
		t.Errorf("the undecided share does not shrink: %v", partial)
	}
	b.Max[0] += (b.Max[0] - b.Min[0]) / 7
	b.Max[0] = min(b.Max[0], 540)
	visit(b, 2)
	visit(box(-180, -90, 180, 90), 2)
	visit(box(180, -90, 540, 90), 2)
}

func checkOutline(t *testing.T, r *Region) {
	t.Helper()
	outline := r.Outline()
	for _, polygon := range outline {
		for i, ring := range polygon {
			if b := ring.Bound(); ring[0] != ring[len(ring)-1] || (signedArea(ring) > 0) != (i == 0) || b.Min[0] < -180 || b.Max[0] > 180 {
				t.Fatalf("ring %d is open, off the map or wound the wrong way: %v", i, ring)
			}
		}
	}
	if again, err := FromGeometry(outline); err != nil || math.Abs(again.Area()/r.Area()-1) > 1e-4 {
		t.Errorf("the outline does not read back as the same region: %v", err)
	}
	rng, wrong := rand.New(rand.NewPCG(5, 6)), 0
	for range 500 {
		p := uniformIn(r.Bound(), rng)
		if p[0] = sphere.WrapLon(p[0]); planar.MultiPolygonContains(outline, p) != r.Contains(p) {
			wrong++
		}
	}
	if _, isCircle := r.shape.(*circle); wrong > 1 || wrong > 0 && !isCircle {
		t.Errorf("the outline is wrong at %d of 500 points", wrong)
	}
}

func TestRelateKnowsABoxIsInsideItself(t *testing.T) {
	for _, text := range []string{"-123.23,49.2,-123.02,49.3", "170.1,-20,-170.3,-10", "world", "170,0,180,10"} {
		if r := mustParse(t, text); r.Relate(r.Bound()) != Inside {
			t.Errorf("%s is not inside itself", text)
		}
	}
}

func TestQueriesDoNotAllocate(t *testing.T) {
	for _, s := range shapes {
		r := mustParse(t, s.text)
		if n := testing.AllocsPerRun(5, func() { r.Relate(r.Bound()); r.Contains(r.Bound().Center()) }); n > 0 {
			t.Errorf("%s: %v allocations", s.name, n)
		}
	}
}
