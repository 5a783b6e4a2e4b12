package voronoi

import (
	"cmp"
	"math"
	"slices"
	"testing"
)

func TestIndexAgreesWithScan(t *testing.T) {
	rng := seeded(1)
	random := func() disc { return disc{polar(2*math.Pi*rng.Float64(), 3*rng.Float64()), math.Pow(rng.Float64(), 8)} }
	var tree index[disc]
	var all []disc
	for range 300 {
		added, query := random(), random()
		tree.add(added.centre, added.radius, added)
		all = append(all, added)
		slices.SortFunc(all, func(a, b disc) int {
			return cmp.Compare(distance(a.centre, query.centre), distance(b.centre, query.centre))
		})
		var best [5]match[disc]
		tree.fillNearest(query.centre, best[:])
		touching := tree.touching(query.centre, query.radius)
		for i, d := range all {
			if i < len(best) && best[i].value != d {
				t.Fatalf("among %d, number %d is %v, want %v", len(all), i+1, best[i].value, d)
			}
			if distance(d.centre, query.centre) <= d.radius+query.radius && !slices.Contains(touching, d) {
				t.Fatalf("among %d, %v touches %v and was missed", len(all), d, query)
			}
		}
	}
}
