package region

import (
	"cmp"
	"math"
	"slices"

	"github.com/paulmach/orb"
)

const leafSize = 6

// An index is a tree of bounding boxes, stored in depth-first order so that a search needs no stack.
type index[T bounded] struct {
	nodes []node
	items []T
}

type bounded interface{ bound() orb.Bound }

// A node is a leaf with items[from:to], or, if that is empty, the parent of the nodes up to skip.
type node struct {
	bound          orb.Bound
	from, to, skip int32
}

type entry struct {
	bound orb.Bound
	item  int
}

func newIndex[T bounded](items []T) index[T] {
	entries := make([]entry, len(items))
	for i, item := range items {
		entries[i] = entry{item.bound(), i}
	}
	x := index[T]{items: make([]T, 0, len(items))}
	if len(items) > 0 {
		x.build(entries, items, -1)
	}
	return x
}

// build adds a subtree. sorted is the axis along which the entries are already in order, or -1.
func (x *index[T]) build(entries []entry, items []T, sorted int) {
	bound := entries[0].bound
	var sizes [2]float64
	for _, e := range entries {
		for axis := range sizes {
			bound.Min[axis], bound.Max[axis] = min(bound.Min[axis], e.bound.Min[axis]), max(bound.Max[axis], e.bound.Max[axis])
			sizes[axis] += e.bound.Max[axis] - e.bound.Min[axis]
		}
	}
	at := len(x.nodes)
	x.nodes = append(x.nodes, node{bound: bound.Pad(2 * hair)})
	if len(entries) <= leafSize {
		x.nodes[at].from = int32(len(x.items))
		for _, e := range entries {
			x.items = append(x.items, items[e.item])
		}
		x.nodes[at].to = int32(len(x.items))
	} else {
		// Split where the node is longest compared with its items, so that the halves overlap least.
		axis := 0
		if (bound.Max[1]-bound.Min[1])*math.Max(sizes[0], hair) > (bound.Max[0]-bound.Min[0])*math.Max(sizes[1], hair) {
			axis = 1
		}
		if axis != sorted {
			slices.SortFunc(entries, func(a, b entry) int {
				return cmp.Compare(a.bound.Min[axis]+a.bound.Max[axis], b.bound.Min[axis]+b.bound.Max[axis])
			})
		}
		x.build(entries[:len(entries)/2], items, axis)
		x.build(entries[len(entries)/2:], items, axis)
	}
	x.nodes[at].skip = int32(len(x.nodes))
}

// any reports whether match holds for an item in some leaf that meets a box.
func (x *index[T]) any(box orb.Bound, match func(*T) bool) bool {
	for at := 0; at < len(x.nodes); {
		n := &x.nodes[at]
		if n.bound.Min[1] > box.Max[1] || n.bound.Max[1] < box.Min[1] || n.bound.Min[0] > box.Max[0] || n.bound.Max[0] < box.Min[0] {
			at = int(n.skip)
			continue
		}
		for i := n.from; i < n.to; i++ {
			if match(&x.items[i]) {
				return true
			}
		}
		at++
	}
	return false
}
