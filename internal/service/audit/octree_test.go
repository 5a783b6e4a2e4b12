package audit

import (
	"testing"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/sphere"
)

func TestSearchFindsEveryBallThatAScanFinds(t *testing.T) {
	for seed, l := range []land{county, {orb.Point{0, 90}, 10}, {orb.Point{180, 0}, 20e6}, {orb.Point{0, 0}, 0}} {
		rng, tree := seeded(seed), newOctree()
		var radii []float64
		for _, r := range l.towns(rng, 600) {
			radii = append(radii, chord(l.metres*rng.ExpFloat64()/20)*float64(rng.IntN(2)))
			tree.add(sphere.Vector(r.Point), radii[len(radii)-1])

			visited := make([]bool, len(radii))
			s := search{sphere.Vector(l.point(rng)), chord(l.metres * rng.Float64() / 5), func(i int32) { visited[i] = true }}
			tree.search(&s)
			for i, centre := range tree.centres {
				if centre.Distance(s.centre) <= s.radius+radii[i] && !visited[i] {
					t.Fatalf("land %d: ball %d of %d was missed", seed, i, len(radii))
				}
			}
		}
	}
}
