package voronoi

import (
	"math"

	"github.com/golang/geo/r3"
)

// An index is a k-d tree of balls that grows one ball at a time. It is never
// rebalanced: draws arrive in random order, which keeps it shallow.
type index[T any] struct{ root *node[T] }

type node[T any] struct {
	centre r3.Vector
	radius float64
	value  T
	// low and high bound the centres in this subtree, and largest bounds its radii.
	low, high r3.Vector
	largest   float64
	children  [2]*node[T]
}

func (n *node[T]) side(v r3.Vector, depth int) int {
	offset := v.Sub(n.centre)
	if [3]float64{offset.X, offset.Y, offset.Z}[depth%3] < 0 {
		return 0
	}
	return 1
}

// gap2 is at most the squared chord from v to any centre in the subtree.
func (n *node[T]) gap2(v r3.Vector) float64 {
	return outside2(v.X, n.low.X, n.high.X) + outside2(v.Y, n.low.Y, n.high.Y) + outside2(v.Z, n.low.Z, n.high.Z)
}

func outside2(x, low, high float64) float64 {
	if x < low {
		return (low - x) * (low - x)
	}
	if x > high {
		return (x - high) * (x - high)
	}
	return 0
}

func (t *index[T]) add(centre r3.Vector, radius float64, value T) {
	link := &t.root
	for depth := 0; *link != nil; depth++ {
		n := *link
		n.low = r3.Vector{X: min(n.low.X, centre.X), Y: min(n.low.Y, centre.Y), Z: min(n.low.Z, centre.Z)}
		n.high = r3.Vector{X: max(n.high.X, centre.X), Y: max(n.high.Y, centre.Y), Z: max(n.high.Z, centre.Z)}
		n.largest = max(n.largest, radius)
		link = &n.children[n.side(centre, depth)]
	}
	*link = &node[T]{centre: centre, radius: radius, value: value, low: centre, high: centre, largest: radius}
}

// nearest returns the value whose centre is nearest to v, or the zero value if there is none.
func (t *index[T]) nearest(v r3.Vector) (value T) {
	var one [1]match[T]
	t.fillNearest(v, one[:])
	return one[0].value
}

type match[T any] struct {
	value  T
	chord2 float64
}

// fillNearest fills best with the values nearest to v, in order. If there are too few, the rest are zero and infinitely far.
func (t *index[T]) fillNearest(v r3.Vector, best []match[T]) {
	for i := range best {
		best[i] = match[T]{chord2: math.Inf(1)}
	}
	t.root.search(v, 0, best)
}

func (n *node[T]) search(v r3.Vector, depth int, best []match[T]) {
	last := len(best) - 1
	if n == nil || n.gap2(v) >= best[last].chord2 {
		return
	}
	if chord2 := n.centre.Sub(v).Norm2(); chord2 < best[last].chord2 {
		for ; last > 0 && best[last-1].chord2 > chord2; last-- {
			best[last] = best[last-1]
		}
		best[last] = match[T]{n.value, chord2}
	}
	side := n.side(v, depth)
	n.children[side].search(v, depth+1, best)
	n.children[1-side].search(v, depth+1, best)
}

// touching returns the values of all balls that meet the one given, and perhaps
// of a few more: it compares chords, which are shorter than arcs.
func (t *index[T]) touching(centre r3.Vector, radius float64) (values []T) {
	var visit func(n *node[T])
	visit = func(n *node[T]) {
		if n == nil || n.gap2(centre) > (radius+n.largest)*(radius+n.largest) {
			return
		}
		if n.centre.Sub(centre).Norm2() <= (radius+n.radius)*(radius+n.radius) {
			values = append(values, n.value)
		}
		visit(n.children[0])
		visit(n.children[1])
	}
	visit(t.root)
	return values
}
