package cover

import (
	"math"
	"slices"
	"testing"
)

func TestRimsAreTheEdgesThatNoOtherDiscHolds(t *testing.T) {
	w, onRims, shaded := dice(4), 0, 0
	for range 200 {
		b := randomBox(w)
		within, discs := &randomDisc(w, b).Circle, make([]*Circle, 6)
		for i := range discs {
			discs[i] = &randomDisc(w, b).Circle
		}
		rims := Rims(discs, within, nil)
		for range 200 {
			disc := discs[w.IntN(len(discs))]
			edge, angle := edgeOf(disc), w.between(0, 2*math.Pi)
			at := edge.At(angle)
			if edge.Girth() == 0 {
				continue
			}
			want := within.Holds(at) && !slices.ContainsFunc(discs, func(other *Circle) bool { return other != disc && other.Holds(at) })
			got := slices.ContainsFunc(rims, func(r Rim) bool {
				return r.Circle == disc && math.Mod(angle-r.From+4*math.Pi, 2*math.Pi) < r.To-r.From
			})
			if got != want {
				t.Fatalf("in %v, the edge of %v at %.3f is on a rim: %v, want %v", b, disc.Centre, angle, got, want)
			}
			if got {
				onRims++
			} else {
				shaded++
			}
		}
	}
	if onRims < 1000 || shaded < 1000 {
		t.Errorf("%d points on rims and %d off them: too few of one kind to test it", onRims, shaded)
	}
}
