package region

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/planar"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/geo/sphere"
)

// Random rings cross themselves and each other. On a grid they also share vertices and run along each other.
func TestUnionMatchesRayCasting(t *testing.T) {
	for seed := range uint64(60) {
		rng := rand.New(rand.NewPCG(seed, 0))
		coordinate := func() float64 { return 6 * rng.Float64() }
		if seed%2 == 0 {
			coordinate = func() float64 { return float64(rng.IntN(7)) }
		}
		corner := []orb.Point{{-3, -3}, {177, 50}, {20.1, 84}}[seed%3]
		polygons := make(orb.MultiPolygon, 2+rng.IntN(4))
		for i := range polygons {
			for range 1 + rng.IntN(2) {
				ring := make(orb.Ring, 4+rng.IntN(8))
				for j := range ring {
					ring[j] = orb.Point{corner[0] + coordinate(), corner[1] + coordinate()}
				}
				polygons[i] = append(polygons[i], append(ring, ring[0]))
			}
		}
		jumping := polygons.Clone()
		for _, ring := range slices.Concat(jumping...) {
			for j := range ring {
				ring[j][0] = sphere.WrapLon(ring[j][0])
			}
		}
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			r, err := FromGeometry(jumping)
			if err != nil {
				t.Fatal(err)
			}
			for range 2000 {
				if p := (orb.Point{corner[0] + 6*rng.Float64(), corner[1] + 6*rng.Float64()}); r.Contains(p) != planar.MultiPolygonContains(polygons, p) {
					t.Fatalf("Contains is wrong at %v", p)
				}
			}
			checkConsistent(t, r)
		})
	}
}

func TestScribbleIsRefused(t *testing.T) {
	rng, ring := rand.New(rand.NewPCG(1, 1)), make(orb.Ring, 60_000)
	for i := range ring {
		ring[i] = orb.Point{rng.Float64(), rng.Float64()}
	}
	if _, err := FromGeometry(ring); !fault.IsInput(err) {
		t.Error(err)
	}
}

func TestTriangleAreaMatchesQuadrature(t *testing.T) {
	for _, height := range []float64{1e-4, 1.1, 1.2, 40} {
		const south, steps = 45, 20000
		want := 0.0
		for i := range steps {
			want += boxArea(3*(float64(i)+0.5)/steps, south+height*float64(i)/steps, south+height*float64(i+1)/steps)
		}
		r, err := FromGeometry(orb.Ring{{0, south}, {3, south + height}, {0, south + height}})
		if err != nil || math.Abs(r.Area()/want-1) > 1e-7 {
			t.Errorf("height %v: got %v, %v, want %v", height, r.Area(), err, want)
		}
	}
}

func TestOutlineDissolvesAGridOfCells(t *testing.T) {
	var cells orb.MultiPolygon
	for i := range 25 {
		if x, y := float64(i%5), float64(i/5); i != 12 {
			cells = append(cells, box(x, y, x+1, y+1).ToPolygon())
		}
	}
	r, err := FromGeometry(cells)
	if err != nil {
		t.Fatal(err)
	}
	if outline := r.Outline(); len(outline) != 1 || len(outline[0]) != 2 || r.Relate(box(0.5, 0.5, 4.5, 1.5)) != Inside {
		t.Errorf("the cells are not one polygon with one hole: %v", outline)
	}
}

// island returns a ring with a ragged shore.
func island(vertices int) orb.Ring {
	rng, ring := rand.New(rand.NewPCG(1, 1)), make(orb.Ring, vertices)
	var phases [12]float64
	for i := range phases {
		phases[i] = 2 * math.Pi * rng.Float64()
	}
	for i := range ring {
		angle, radius := 2*math.Pi*float64(i)/float64(vertices), 10.0
		for octave, phase := range phases {
			waves := math.Exp2(float64(octave + 2))
			radius += 4 * math.Sin(waves*angle+phase) / math.Pow(waves, 0.8)
		}
		ring[i] = orb.Point{radius * math.Cos(angle), 40 + radius*math.Sin(angle)}
	}
	return ring
}

func BenchmarkFromGeometry(b *testing.B) {
	for _, vertices := range []int{10_000, 1_000_000} {
		ring := island(vertices)
		b.Run(fmt.Sprint(vertices), func(b *testing.B) {
			for b.Loop() {
				if _, err := FromGeometry(ring); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

func BenchmarkQueries(b *testing.B) {
	large, err := FromGeometry(island(1_000_000))
	if err != nil {
		b.Fatal(err)
	}
	for name, r := range map[string]*Region{
		"box": mustParse(b, "-125,24,-66,50"), "circle": mustParse(b, "circle:50,10,500km"), "Canada": mustParse(b, "Canada"), "million": large,
	} {
		rng, points := rand.New(rand.NewPCG(1, 1)), make([]orb.Point, 1<<14)
		for i := range points {
			points[i] = uniformIn(r.Bound(), rng)
		}
		b.Run(name+"/Contains", func(b *testing.B) {
			for i := 0; b.Loop(); i++ {
				r.Contains(points[i%len(points)])
			}
		})
		b.Run(name+"/Relate", func(b *testing.B) {
			for i := 0; b.Loop(); i++ {
				r.Relate(points[i%len(points)].Bound().Pad(0.05))
			}
		})
	}
}
