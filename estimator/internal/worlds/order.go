package worlds

import (
	"cmp"
	"math"
	"slices"

	"github.com/golang/geo/r3"
	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/index"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
)

// Cap turns the world's service into a box or radius search, with a hidden order of a random kind.
func (w *World) Cap() {
	// A capped search of one or two records can do little but find empty ground, and real ones have more.
	w.Limits.K = max(w.Limits.K, 5)
	w.Limits.Search = oracle.RadiusSearch
	if w.Sometimes(0.6) {
		w.Limits.Search, w.Limits.MaxSpan, w.Limits.Radius = oracle.BoxSearch, 3*w.Limits.Radius/sphere.MetresPerDegree, 0
	}
	switch kind := w.Random.Float64(); {
	case kind < 0.45:
		w.Shuffle()
	case kind < 0.8:
		w.orderByDistrict()
	case kind < 0.87:
		w.OrderBy(orb.Point.Lat)
	default:
		// They stay as they were made, town by town or street by street.
	}
}

// Shuffle puts the records in a random order.
func (w *World) Shuffle() {
	w.Random.Shuffle(len(w.Points), func(i, j int) { w.Points[i], w.Points[j] = w.Points[j], w.Points[i] })
}

// orderByDistrict lists the records district by district, as files often do. Within
// one they are shuffled or stay as they were made, and some are added out of turn.
func (w *World) orderByDistrict() {
	if w.Sometimes(0.6) {
		w.Shuffle()
	}
	seats := make([]r3.Vector, int(math.Ceil(float64(len(w.Points))/w.LogBetween(float64(w.Limits.K)/4, 50*float64(w.Limits.K)))))
	for i := range seats {
		seats[i] = sphere.Vector(w.Points[w.Random.IntN(len(w.Points))])
	}
	tree, stray := index.NewPoints(seats), max(w.Between(-0.3, 0.5), 0)
	w.OrderBy(func(p orb.Point) float64 {
		if w.Sometimes(stray) {
			return float64(w.Random.IntN(len(seats)))
		}
		return float64(tree.Nearest(sphere.Vector(p), 1, math.Inf(1))[0].Index)
	})
}

// OrderBy sorts the records by a key.
func (w *World) OrderBy(key func(orb.Point) float64) {
	type keyed struct {
		orb.Point
		key float64
	}
	all := make([]keyed, len(w.Points))
	for i, p := range w.Points {
		all[i] = keyed{p, key(p)}
	}
	slices.SortStableFunc(all, func(a, b keyed) int { return cmp.Compare(a.key, b.key) })
	for i := range all {
		w.Points[i] = all[i].Point
	}
}
