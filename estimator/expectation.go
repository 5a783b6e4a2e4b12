package estimator

import (
	"cmp"
	"slices"
	"sync"

	"github.com/golang/geo/r3"
	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/atlas"
	"github.com/nearcount/nearcount/internal/geo/index"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/internal/service/audit"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
)

// An expectation is the prior's places in a region, heaviest first. By it the checks tell which empty answers are unlikely.
type expectation struct {
	places []PriorPoint
	tree   *index.Points
}

// expectation returns a function that builds it when it is first needed, which for most runs is never.
func (o *Options) expectation(area *region.Region) func() *expectation {
	return sync.OnceValue(func() *expectation {
		e := &expectation{}
		add := func(p PriorPoint) {
			if p.Weight > 0 && area.Contains(p.Point) {
				e.places = append(e.places, p)
			}
		}
		for _, p := range o.Prior {
			add(p)
		}
		if len(o.Prior) == 0 && !o.NoPrior {
			for _, town := range atlas.Towns() {
				add(PriorPoint{town.Point, float64(town.Population)})
			}
		}
		slices.SortStableFunc(e.places, func(a, b PriorPoint) int { return cmp.Compare(b.Weight, a.Weight) })
		vectors := make([]r3.Vector, len(e.places))
		for i, p := range e.places {
			vectors[i] = sphere.Vector(p.Point)
		}
		e.tree = index.NewPoints(vectors)
		return e
	})
}

// in returns the prior's weight in a disc or a box.
func (e *expectation) in(shape oracle.Shape) (weight float64) {
	e.tree.Within(sphere.Vector(shape.Centre), sphere.Chord2(audit.Reach(shape)), func(i int) {
		if p := e.places[i]; shape.Form != oracle.Box || shape.Contains(p.Point) {
			weight += p.Weight
		}
	})
	return weight
}

func (e *expectation) heaviest(n int) (places []orb.Point) {
	for _, p := range e.places[:min(n, len(e.places))] {
		places = append(places, p.Point)
	}
	return places
}
