package index

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/golang/geo/r3"
	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/sphere"
)

func TestBallsAgreeWithAScan(t *testing.T) {
	for _, land := range []struct {
		centre orb.Point
		metres float64
	}{{orb.Point{10, 50}, 40e3}, {orb.Point{0, 90}, 10}, {orb.Point{180, 0}, 20e6}, {orb.Point{}, 0}} {
		random := rand.New(rand.NewPCG(1, 2))
		anywhere := func() r3.Vector {
			return sphere.Vector(sphere.Move(land.centre, 2*math.Pi*random.Float64(), land.metres*random.Float64()))
		}
		var balls Balls
		var radii []sphere.Chord
		for range 500 {
			radii = append(radii, sphere.ChordOf(land.metres*random.ExpFloat64()/20*float64(random.IntN(2))))
			balls.Add(anywhere(), radii[len(radii)-1])

			visited := make([]bool, len(radii))
			s := Search{anywhere(), sphere.ChordOf(land.metres * random.Float64() / 5), func(i int32) { visited[i] = true }}
			balls.Search(&s)
			var gaps []sphere.Chord
			for i, radius := range radii {
				gaps = append(gaps, sphere.Span(balls.Centre(int32(i)), s.Centre)-radius)
				if meets := gaps[i] <= s.Radius; meets != visited[i] {
					t.Fatalf("%v: ball %d of %d meets the search: %v, and was visited: %v", land, i, len(radii), meets, visited[i])
				}
			}
			checkLooming(t, &balls, s.Centre, gaps, radii)
			slices.Sort(gaps)
			got := balls.Nearest(s.Centre, 2*sphere.Diameter, make([]Neighbour, 7))
			if !slices.EqualFunc(got, gaps[:min(7, len(gaps))], func(n Neighbour, gap sphere.Chord) bool { return n.Gap == gap }) {
				t.Fatalf("%v: the nearest of %d are %v, want %v", land, len(radii), got, gaps)
			}
		}
	}
}

func checkLooming(t *testing.T, balls *Balls, at r3.Vector, gaps, radii []sphere.Chord) {
	t.Helper()
	const plain = 3
	seeming := slices.Clone(gaps)
	for i, gap := range gaps {
		if gap > plain*radii[i] {
			seeming[i] = gap * gap / (plain * radii[i])
		}
	}
	slices.Sort(seeming)
	same := func(n Neighbour, gap sphere.Chord) bool { return n.Seeming == gap && n.Gap == gaps[n.Index] }
	empty := func() []Neighbour { return make([]Neighbour, 0, 7) }
	for _, earlier := range [][]Neighbour{empty(), balls.Looming(at, plain, empty()), balls.Looming(balls.Centre(0), plain, empty())} {
		if got := balls.Looming(at, plain, earlier); !slices.EqualFunc(got, seeming[:min(7, len(gaps))], same) {
			t.Fatalf("the most looming of %d are %v, want %v", len(gaps), got, seeming)
		}
	}
}

func TestBallsAddedInOrderLeaveTheTreeShallow(t *testing.T) {
	var balls Balls
	for i := range 50000 {
		balls.Add(sphere.Vector(orb.Point{float64(i) / 1000, 0}), 0)
	}
	var depth func(n *branch) int
	depth = func(n *branch) int {
		if n == nil {
			return 0
		}
		return 1 + max(depth(n.left), depth(n.right))
	}
	if got := depth(balls.root); got > 60 {
		t.Errorf("the tree is %d deep", got)
	}
}
