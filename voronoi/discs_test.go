package voronoi

import (
	"math"
	"slices"
	"testing"

	"github.com/golang/geo/r3"

	"github.com/nearcount/nearcount/internal/geo/sphere"
)

func TestGapAgreesWithDarts(t *testing.T) {
	rng, covered, trials := seeded(1), 0, 600
	for trial := range trials {
		scale := []sphere.Arc{1e-7, 1e-2, 2}[trial%3]
		dart := func(radius sphere.Arc) r3.Vector {
			return polar(2*math.Pi*rng.Float64(), radius.Times(math.Sqrt(rng.Float64())))
		}
		var p proved
		var discs []disc
		for range 5 + rng.IntN(25) {
			discs = append(discs, disc{dart(1.2 * scale), scale.Times(0.3 + 0.5*rng.Float64())})
			p.add(discs[len(discs)-1])
		}
		hidden := func(v r3.Vector) bool {
			return slices.ContainsFunc(discs, func(d disc) bool { return distance(d.centre, v) < d.radius-1e-12 })
		}
		if at, open := p.gap(disc{origin, scale}); open {
			if hidden(at) || distance(origin, at) > scale*(1+1e-7) {
				t.Errorf("trial %d: the gap is covered, or outside the target", trial)
			}
			continue
		}
		covered++
		for range 500 {
			if !hidden(dart(scale)) {
				t.Fatalf("trial %d: a dart found a gap in a disc said to be covered", trial)
			}
		}
	}
	if covered < trials/20 || covered > trials*19/20 {
		t.Errorf("%d of %d targets were covered, so one outcome is hardly tested", covered, trials)
	}
}

func TestDiscsThatOnlyTouchLeaveAGap(t *testing.T) {
	var p proved
	for i := range 4 {
		p.add(disc{polar(float64(i)*math.Pi/2, 0.01), 0.01})
	}
	if at, open := p.gap(disc{polar(1, 1e-4), 0.001}); !open || distance(origin, at) > 1e-9 {
		t.Errorf("gap %v at %v, want one where the four rims meet", open, at)
	}
}
