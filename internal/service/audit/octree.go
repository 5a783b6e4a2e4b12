package audit

import "github.com/golang/geo/r3"

const (
	leafSize = 24
	// Cubes at maxDepth are 0.2 m across. Piles stay together in one of them.
	maxDepth = 26
	none     = -1
)

// An octree indexes a growing set of balls with centres on the unit sphere.
// A point is a ball of radius 0. Lengths are chords.
//
// The s2 indexes at hand are rebuilt after each insertion, and orb's quadtree
// is flat. Here the order of insertion cannot unbalance the tree either.
type octree struct {
	nodes   []node
	centres []r3.Vector
	next    []int32 // links the balls of one leaf
}

type node struct {
	children   int32 // the first of eight, or 0 in a leaf
	head, size int32
	// reach is at least the radius of every ball beneath the node.
	reach float32
}

// A cube is the space of one node.
type cube struct {
	middle r3.Vector
	half   float64
}

func newOctree() octree { return octree{nodes: []node{{head: none}}} }

func (c cube) octant(p r3.Vector) (octant int32) {
	if p.X >= c.middle.X {
		octant |= 1
	}
	if p.Y >= c.middle.Y {
		octant |= 2
	}
	if p.Z >= c.middle.Z {
		octant |= 4
	}
	return octant
}

func (c cube) child(octant int32) cube {
	quarter := c.half / 2
	step := func(bit int32) float64 { return float64(octant>>bit&1)*c.half - quarter }
	return cube{r3.Vector{X: c.middle.X + step(0), Y: c.middle.Y + step(1), Z: c.middle.Z + step(2)}, quarter}
}

// add inserts a ball and returns its index. Indexes count up from 0.
func (t *octree) add(centre r3.Vector, radius float64) int32 {
	index := int32(len(t.centres))
	t.centres, t.next = append(t.centres, centre), append(t.next, none)
	reach := float32(radius * (1 + 1e-6)) // Rounding must not make it smaller.
	for at, space, depth := int32(0), (cube{half: 1}), 0; ; depth++ {
		if n := t.nodes[at]; n.children == 0 && n.size >= leafSize && depth < maxDepth {
			t.split(at, space)
		}
		n := &t.nodes[at]
		if reach > n.reach {
			n.reach = reach
		}
		if n.children == 0 {
			t.link(n, index)
			return index
		}
		octant := space.octant(centre)
		at, space = n.children+octant, space.child(octant)
	}
}

func (t *octree) link(leaf *node, index int32) {
	t.next[index], leaf.head = leaf.head, index
	leaf.size++
}

func (t *octree) split(at int32, space cube) {
	leaf, children := t.nodes[at], int32(len(t.nodes))
	for range 8 {
		t.nodes = append(t.nodes, node{head: none})
	}
	t.nodes[at].children = children
	for index := leaf.head; index != none; {
		next, child := t.next[index], &t.nodes[children+space.octant(t.centres[index])]
		child.reach = leaf.reach
		t.link(child, index)
		index = next
	}
}

// A search calls visit for every ball that meets its own, and for some others nearby.
type search struct {
	centre r3.Vector
	// visit may make the radius smaller as it goes.
	radius float64
	visit  func(index int32)
}

func (t *octree) search(s *search) { t.descend(s, 0, cube{half: 1}) }

func (t *octree) descend(s *search, at int32, space cube) {
	n := &t.nodes[at]
	if n.children == 0 {
		for index := n.head; index != none; index = t.next[index] {
			s.visit(index)
		}
		return
	}
	// On each axis, the squared gaps to the half of the cube on the centre's side and to the other half.
	var gaps [3][2]float64
	offset := s.centre.Sub(space.middle).Abs()
	for axis, d := range [3]float64{offset.X, offset.Y, offset.Z} {
		if outside := d - space.half; outside > 0 {
			gaps[axis][0] = outside * outside
		}
		gaps[axis][1] = d * d
	}
	nearest := space.octant(s.centre)
	for flips := range int32(8) {
		octant := nearest ^ flips
		child := &t.nodes[n.children+octant]
		reach := s.radius + float64(child.reach)
		if child.size > 0 && gaps[0][flips&1]+gaps[1][flips>>1&1]+gaps[2][flips>>2] <= reach*reach {
			t.descend(s, n.children+octant, space.child(octant))
		}
	}
}
