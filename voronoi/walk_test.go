package voronoi

import (
	"math"
	"testing"

	"github.com/paulmach/orb"
	"gonum.org/v1/gonum/stat"

	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
)

// ringed returns a record at 23°E 70°N with others on a circle around it, so that its cell is a regular polygon.
func ringed(t *testing.T, edges int, metres float64) scene {
	s := newScene(t, boxes["70N"], [][2]float64{{0.5, 0.5}})
	for i := range edges {
		at := sphere.Move(s.records[0].Point, 0.1+2*math.Pi*float64(i)/float64(edges), metres)
		s.records = append(s.records, oracle.Record{ID: string(rune('a' + i)), Point: at})
	}
	return s
}

func TestWalkCallsGrowAsEdgesTimesLog(t *testing.T) {
	var predicted, calls []float64
	for _, edges := range []int{3, 6, 12, 24} {
		for _, epsilon := range []float64{1e-2, 1e-4, 1e-6} {
			s := ringed(t, edges, 2000)
			r := s.rig(t, oracle.Limits{K: 2}, Options{Method: Walk, Epsilon: epsilon})
			cell := r.mustFind(t, s.records[0].Point)
			if off := cell.Area/referenceArea(r.domain, s.records, s.records[0].Point, 0) - 1; math.Abs(off) > 2*epsilon {
				t.Errorf("%d edges, epsilon %g: the area is off by %g", edges, epsilon, off)
			}
			// An edge is 2·tan(π/K) inradii long, and eps is epsilon inradii.
			law := float64(edges) * math.Log2(2*math.Tan(math.Pi/float64(edges))/epsilon)
			predicted, calls = append(predicted, law), append(calls, float64(len(r.asked)))
			t.Logf("K %2d, epsilon %g: %3d calls, K log2(L/eps) = %.0f", edges, epsilon, len(r.asked), law)
		}
	}
	intercept, slope := stat.LinearRegression(predicted, calls, nil, false)
	fit := stat.RSquared(predicted, calls, nil, intercept, slope)
	t.Logf("calls = %.0f + %.2f K log2(L/eps), R² %.3f", intercept, slope, fit)
	if slope < 0.8 || slope > 1.5 || fit < 0.95 {
		t.Error("want a slope from 0.8 to 1.5, and R² of 0.95 or more")
	}
}

func TestWalkCostDoesNotDependOnScale(t *testing.T) {
	var calls []int
	for _, metres := range []float64{0.5, 20000} {
		r := ringed(t, 6, metres).rig(t, oracle.Limits{K: 2}, Options{Method: Walk})
		r.mustFind(t, orb.Point{23, 70})
		calls = append(calls, len(r.asked))
	}
	if math.Abs(float64(calls[0]-calls[1])) > 8 {
		t.Errorf("a cell 0.5 m wide took %d calls, and one 20 km wide %d", calls[0], calls[1])
	}
}
