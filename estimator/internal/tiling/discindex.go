package tiling

import (
	"math"
	"slices"

	"github.com/golang/geo/r3"
)

const bucketSize = 8

// A discIndex finds discs by the gap between a point and their edge. It is a
// tree of bounding boxes, rebuilt as it grows so that sweeps do not unbalance it.
type discIndex struct {
	all     []*disc
	root    *discNode
	builtAt int
}

type discNode struct {
	low, high   r3.Vector
	left, right *discNode
	axis        r3.Axis
	cut         float64
	discs       []*disc
}

// A neighbour is a disc and the distance from a point to its edge, negative inside it.
type neighbour struct {
	*disc
	gap float64
}

func (x *discIndex) add(d *disc) {
	x.all = append(x.all, d)
	if len(x.all) > x.builtAt+x.builtAt/4 {
		x.root, x.builtAt = buildDiscs(slices.Clone(x.all)), len(x.all)
		return
	}
	n := x.root
	for n.extend(d); n.left != nil; n.extend(d) {
		if along(d.vector, n.axis) < n.cut {
			n = n.left
		} else {
			n = n.right
		}
	}
	if n.discs = append(n.discs, d); len(n.discs) > bucketSize {
		*n = *buildDiscs(n.discs)
	}
}

func along(v r3.Vector, axis r3.Axis) float64 { return [3]float64{v.X, v.Y, v.Z}[axis] }

func (n *discNode) extend(d *disc) {
	v, r := d.vector, d.radius
	n.low = r3.Vector{X: min(n.low.X, v.X-r), Y: min(n.low.Y, v.Y-r), Z: min(n.low.Z, v.Z-r)}
	n.high = r3.Vector{X: max(n.high.X, v.X+r), Y: max(n.high.Y, v.Y+r), Z: max(n.high.Z, v.Z+r)}
}

func buildDiscs(discs []*disc) *discNode {
	n := &discNode{low: discs[0].vector, high: discs[0].vector}
	for _, d := range discs {
		n.extend(d)
	}
	if len(discs) <= bucketSize {
		n.discs = slices.Clip(discs)
		return n
	}
	n.axis = n.high.Sub(n.low).LargestComponent()
	slices.SortFunc(discs, func(a, b *disc) int { return compare(along(a.vector, n.axis), along(b.vector, n.axis)) })
	half := len(discs) / 2
	n.cut = along(discs[half].vector, n.axis)
	n.left, n.right = buildDiscs(discs[:half]), buildDiscs(discs[half:])
	return n
}

// compare is cmp.Compare without its costly care for NaN.
func compare(a, b float64) int {
	if a < b {
		return -1
	}
	if a > b {
		return 1
	}
	return 0
}

func (n *discNode) distance2(v r3.Vector) float64 {
	outside := func(x, low, high float64) float64 {
		if x < low {
			return (low - x) * (low - x)
		}
		if x > high {
			return (x - high) * (x - high)
		}
		return 0
	}
	return outside(v.X, n.low.X, n.high.X) + outside(v.Y, n.low.Y, n.high.Y) + outside(v.Z, n.low.Z, n.high.Z)
}

// nearest fills the capacity of buffer with the discs of least gap, in order. It leaves out gaps above within.
func (x *discIndex) nearest(v r3.Vector, within float64, buffer []neighbour) []neighbour {
	s := discSearch{v, within, buffer[:0]}
	if x.root != nil {
		s.visit(x.root)
	}
	return s.found
}

type discSearch struct {
	at     r3.Vector
	within float64
	found  []neighbour
}

func (s *discSearch) visit(n *discNode) {
	if n.left == nil {
		for _, d := range n.discs {
			s.offer(d)
		}
		return
	}
	near, far := n.left, n.right
	toNear, toFar := near.distance2(s.at), far.distance2(s.at)
	if toFar < toNear {
		near, far, toNear, toFar = far, near, toFar, toNear
	}
	if toNear <= s.within*s.within {
		s.visit(near)
	}
	if toFar <= s.within*s.within {
		s.visit(far)
	}
}

func (s *discSearch) offer(d *disc) {
	distance2 := d.vector.Sub(s.at).Norm2()
	if distance2 > square(s.within+d.radius) {
		return
	}
	gap, i := math.Sqrt(distance2)-d.radius, len(s.found)
	if i < cap(s.found) {
		s.found = s.found[:i+1]
	} else if i--; gap >= s.found[i].gap {
		return
	}
	for ; i > 0 && s.found[i-1].gap > gap; i-- {
		s.found[i] = s.found[i-1]
	}
	s.found[i] = neighbour{d, gap}
	if len(s.found) == cap(s.found) {
		s.within = max(s.found[len(s.found)-1].gap, 0)
	}
}
