package voronoi

import (
	"math"
	"testing"

	"github.com/nearcount/nearcount/oracle"
)

// Every record is visited once, so the count found has no sampling error: only wrong sides can move it.
func TestRankTellsInsideFromOutside(t *testing.T) {
	for _, c := range []struct {
		name   string
		margin float64
	}{{"data stop at the edge", 0}, {"data go on", 0.2}} {
		for _, k := range []int{1, 10} {
			wrong, unproved, inside, calls := 0, 0, 0, 0
			for seed := range uint64(*rounds) {
				s := newScene(t, boxes["70N"], evenPoints(seed, 200, c.margin))
				r := s.rig(t, oracle.Limits{K: k}, Options{Method: Rank})
				for _, record := range s.records {
					if !inDomain(r.domain, record.Point) {
						continue
					}
					cell := r.mustFind(t, record.Point)
					if s.region.Contains(record.Point) {
						inside++
					}
					if cell.Unproved {
						unproved++
					}
					if s.region.Contains(record.Point) != (len(cell.Records) > 0) {
						wrong++
					}
				}
				calls += len(r.asked)
			}
			t.Logf("%s, k %d: of %d records inside, %d on the wrong side and %d unproved; %d calls each", c.name, k, inside, wrong, unproved, calls/inside)
			if 100*wrong > 2*inside || 100*unproved > 3*inside {
				t.Errorf("%s, k %d: want at most 2%% on the wrong side and 3%% unproved", c.name, k)
			}
		}
	}
}

// evenPoints spreads about n points over the unit square, and more at that density over a margin around it.
func evenPoints(seed uint64, n int, margin float64) (points [][2]float64) {
	rng, side := seeded(seed), 1+2*margin
	for range int(float64(n) * side * side) {
		points = append(points, [2]float64{side*rng.Float64() - margin, side*rng.Float64() - margin})
	}
	return points
}

func TestRankWithinEachEpsilon(t *testing.T) {
	s := newScene(t, boxes["antimeridian"], evenPoints(1, 400, 0.2))
	for _, epsilon := range []float64{0.05, defaultEpsilon, 1e-4, 1e-6} {
		r, rng, worst := s.rig(t, oracle.Limits{K: 1}, Options{Method: Rank, Epsilon: epsilon}), seeded(2), 0.0
		for range 25 {
			at := r.RandomPoint(rng)
			cell := r.mustFind(t, at)
			if cell.Outline != nil {
				t.Fatal("an outline gives away a position")
			}
			if len(cell.Records) > 0 {
				worst = max(worst, math.Abs(cell.Area/referenceArea(r.domain, s.records, s.pileNearest(at, 0)[0].Point, 0)-1))
			}
		}
		t.Logf("epsilon %g: worst error %.2g, %d calls a cell", epsilon, worst, len(r.asked)/25)
		if worst == 0 || worst > 2*epsilon {
			t.Errorf("epsilon %g: worst error %g", epsilon, worst)
		}
	}
}
