package index

import (
	"github.com/golang/geo/r3"

	"github.com/nearcount/nearcount/internal/geo/sphere"
)

// Balls indexes a growing set of balls with centres on the unit sphere. A point is
// a ball of radius 0. The zero value is empty, and one goroutine must own it.
//
// It is a tree of bounding boxes. A branch that grows lopsided is built again,
// so that a crawl, which adds its balls in order, cannot unbalance it.
type Balls struct {
	balls []ball
	root  *branch
}

type ball struct {
	centre r3.Vector
	radius float64
}

type branch struct {
	low, high   r3.Vector
	left, right *branch
	// members is set in a leaf.
	members []int32
	cut     float64
	// widest is the greatest radius among its balls.
	widest float64
	size   int32
	axis   uint8
}

// Len returns the number of balls.
func (b *Balls) Len() int { return len(b.balls) }

// Centre returns the centre of the ball with an index.
func (b *Balls) Centre(index int32) r3.Vector { return b.balls[index].centre }

// Add inserts a ball and returns its index. Indexes count up from 0.
func (b *Balls) Add(centre r3.Vector, radius sphere.Chord) int32 {
	index := int32(len(b.balls))
	b.balls = append(b.balls, ball{centre, float64(radius)})
	if b.root == nil {
		b.root = &branch{low: centre, high: centre}
	}
	n := b.root
	for n.left != nil && !n.lopsided() {
		n.include(b.balls[index])
		if coordinates(centre)[n.axis] < n.cut {
			n = n.left
		} else {
			n = n.right
		}
	}
	if n.left == nil && n.size < leafSize {
		n.include(b.balls[index])
		n.members = append(n.members, index)
		return index
	}
	items := append(make([]item, 0, n.size+1), item{at: coordinates(centre), index: index})
	*n = *b.build(b.collect(n, items))
	return index
}

func coordinates(v r3.Vector) [3]float64 { return [3]float64{v.X, v.Y, v.Z} }

func (n *branch) lopsided() bool { return max(n.left.size, n.right.size) > n.size-n.size/8+leafSize }

func (n *branch) include(b ball) {
	v, r := b.centre, b.radius
	n.low = r3.Vector{X: min(n.low.X, v.X-r), Y: min(n.low.Y, v.Y-r), Z: min(n.low.Z, v.Z-r)}
	n.high = r3.Vector{X: max(n.high.X, v.X+r), Y: max(n.high.Y, v.Y+r), Z: max(n.high.Z, v.Z+r)}
	n.size, n.widest = n.size+1, max(n.widest, r)
}

func (b *Balls) collect(n *branch, items []item) []item {
	if n.left != nil {
		return b.collect(n.right, b.collect(n.left, items))
	}
	for _, index := range n.members {
		items = append(items, item{at: coordinates(b.balls[index].centre), index: index})
	}
	return items
}

func (b *Balls) build(items []item) *branch {
	first := b.balls[items[0].index].centre
	n := &branch{low: first, high: first}
	if len(items) <= leafSize {
		n.members = make([]int32, len(items), leafSize)
		for i, it := range items {
			n.members[i] = it.index
			n.include(b.balls[it.index])
		}
		return n
	}
	half := len(items) / 2
	n.axis = widestAxis(items)
	partitionAt(items, half, n.axis)
	n.cut = items[half].at[n.axis]
	n.left, n.right = b.build(items[:half]), b.build(items[half:])
	for _, corner := range [...]r3.Vector{n.left.low, n.left.high, n.right.low, n.right.high} {
		n.include(ball{centre: corner})
	}
	n.size, n.widest = int32(len(items)), max(n.left.widest, n.right.widest)
	return n
}

// distance2 is at most the squared gap between v and any ball in the branch.
func (n *branch) distance2(v r3.Vector) float64 {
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

// A Search is a ball whose neighbours are wanted.
type Search struct {
	Centre r3.Vector
	// Visit may make Radius smaller as it goes.
	Radius sphere.Chord
	Visit  func(index int32)
}

// Search calls s.Visit for every ball that meets or touches s, the nearer branches first.
func (b *Balls) Search(s *Search) {
	if b.root != nil {
		b.descend(b.root, s)
	}
}

func (b *Balls) descend(n *branch, s *Search) {
	if n.left == nil {
		for _, index := range n.members {
			ball := &b.balls[index]
			if reach := float64(s.Radius) + ball.radius; ball.centre.Sub(s.Centre).Norm2() <= reach*reach {
				s.Visit(index)
			}
		}
		return
	}
	near, far := n.left, n.right
	toNear, toFar := near.distance2(s.Centre), far.distance2(s.Centre)
	if toFar < toNear {
		near, far, toNear, toFar = far, near, toFar, toNear
	}
	if toNear <= s.Radius.Squared() {
		b.descend(near, s)
	}
	if toFar <= s.Radius.Squared() {
		b.descend(far, s)
	}
}
