// Package cover keeps a tree of tiles over the open ground: the part of a region that no
// answer has proved. It holds the proof that a crawl is complete, and knows nothing of records.
package cover

import (
	"math"
	"math/bits"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/estimator/internal/tuning"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/region"
)

// A Tree divides a region into tiles, each of which carries a T.
type Tree[T any] struct {
	Root *Tile[T]
	// Closing, if set, is told of each shape before it leaves the open ground, and whether an answer proved it.
	Closing func(shape *Shape, proved bool)
	region  *region.Region
	heir    Heir[T]
	cut     Cut
}

// A Cut says how to split a tile: Box.Parts or Box.Halves.
type Cut func(Box) ([4]Box, int)

// An Heir hands a tile's data down when the tile is split.
type Heir[T any] interface {
	// Inherit returns the data for a part of the parent.
	Inherit(parent *T, part Box) T
	// Retire lets go of what only a leaf needs.
	Retire(parent *T)
}

// Whole returns the box round a region, which is the root tile's.
func Whole(r *region.Region) Box { return BoxOf(r.Bound()) }

// New returns the tree of a region that is all open. The root inherits from data.
func New[T any](r *region.Region, cut Cut, data T, heir Heir[T]) *Tree[T] {
	tree := &Tree[T]{region: r, heir: heir, cut: cut}
	tree.Root = tree.newTile(Whole(r), &Tile[T]{Data: data, OnEdge: true})
	if tree.Root == nil {
		tree.Root = &Tile[T]{closed: true}
	}
	side := sphere.Chord(math.Sqrt(r.Area()) / sphere.Radius)
	finest := max(side/tuning.EdgeTiles, tree.Root.Size()/tuning.ThinRegionTiles)
	tree.Walk(tree.Root, func(t *Tile[T]) bool { return t.OnEdge && t.Size() > finest && t.Open != AllCells })
	return tree
}

// Covered reports whether no ground is left open.
func (tree *Tree[T]) Covered() bool { return tree.Root.closed }

// Shifted returns a point in the root's coordinates, whose longitudes may pass 180.
func (tree *Tree[T]) Shifted(p orb.Point) orb.Point {
	if p[0] < tree.Root.Centre().Lon()-180 {
		p[0] += 360
	}
	return p
}

// ShiftedBox does the same for a box.
func (tree *Tree[T]) ShiftedBox(b Box) Box {
	if tree.Shifted(b.Centre()) != b.Centre() {
		b.West, b.East = b.West+360, b.East+360
	}
	return b
}

// Unwrapped is Shifted for a point of the region. It moves one that rounding has left outside the root onto its edge.
func (tree *Tree[T]) Unwrapped(p orb.Point) orb.Point {
	root, p := tree.Root.Box, tree.Shifted(p)
	return orb.Point{min(max(p[0], root.West), root.East), min(max(p[1], root.South), root.North)}
}

// Walk offers t and the open tiles beneath it to enter. Where that returns true it goes down, splitting a leaf to do so.
func (tree *Tree[T]) Walk(t *Tile[T], enter func(*Tile[T]) bool) {
	if t == nil || t.closed || !enter(t) {
		return
	}
	if t.kids == nil {
		tree.Split(t)
	}
	for _, kid := range t.kids {
		tree.Walk(kid, enter)
	}
	t.gather()
}

// Split turns a leaf into a parent. That can show it to be closed, which the tiles above learn on the next walk.
func (tree *Tree[T]) Split(t *Tile[T]) {
	t.kids = new([4]*Tile[T])
	parts, n := tree.cut(t.Box)
	for i, part := range parts[:n] {
		t.kids[i] = tree.newTile(part, t)
	}
	tree.heir.Retire(&t.Data)
	t.proofs, t.Sliver = nil, nil
	t.gather()
}

// Regather updates the tiles above one that was split.
func (tree *Tree[T]) Regather(changed *Tile[T]) {
	var visit func(t *Tile[T])
	visit = func(t *Tile[T]) {
		if t != nil && t != changed && t.kids != nil {
			visit(t.KidAt(changed.Centre()))
			t.gather()
		}
	}
	visit(tree.Root)
}

// Focus splits the tiles near a circle to its scale.
func (tree *Tree[T]) Focus(c *Circle) {
	tree.Walk(tree.Root, func(t *Tile[T]) bool { return t.tooCoarse(c.Radius, c.Gap(t.Box)) })
}

// Cover takes a proof out of the open ground. If taken is set, it first splits the tiles
// near the proof to its scale, and tells taken of the cells that each leaf is about to lose.
func (tree *Tree[T]) Cover(proof *Shape, taken func(leaf *Tile[T], cells uint16)) {
	if tree.Closing != nil {
		tree.Closing(proof, taken != nil)
	}
	tree.eachLeafIn(proof, taken != nil, func(t *Tile[T], cells uint16) {
		if taken != nil && cells != 0 {
			taken(t, cells)
		}
		t.closed = proof.covers(t.Box)
		if !t.closed {
			t.Open &^= cells
			t.proofs = append(t.proofs, proof)
			tree.review(t)
		}
	})
}

// Touch is Cover for a shape that proves nothing: the ground stays open.
func (tree *Tree[T]) Touch(shape *Shape, touched func(leaf *Tile[T], cells uint16)) {
	tree.eachLeafIn(shape, true, func(t *Tile[T], cells uint16) {
		if cells != 0 {
			touched(t, cells)
		}
	})
}

// eachLeafIn visits the leaves that a shape touches, with their open cells that lie in it, and marks those near it as stale.
func (tree *Tree[T]) eachLeafIn(shape *Shape, toScale bool, visit func(leaf *Tile[T], cells uint16)) {
	tree.Walk(tree.Root, func(t *Tile[T]) bool {
		gap := shape.gap(t.Box)
		switch {
		case toScale && t.tooCoarse(shape.Radius, gap):
			return true
		case gap > tuning.StaleGap*shape.Radius:
			return false
		case t.kids != nil:
			return true
		}
		t.Epoch = 0
		if shape.Touches(t.Box) {
			g := t.CellGrid()
			visit(t, shape.cellsIn(t.Box, &g, t.Open))
		}
		return false
	})
}

// OpenBelow reports whether open ground lies just south of a leaf's corner.
func (tree *Tree[T]) OpenBelow(leaf *Tile[T]) bool {
	cell := bits.TrailingZeros16(leaf.Open)
	if cell >= Grid {
		return false
	}
	const justPast = 1e-3 // of the leaf's height
	below := orb.Point{leaf.cellLon(cell), leaf.South - justPast*(leaf.North-leaf.South)}
	t := tree.Root
	for t != nil && t.kids != nil {
		t = t.KidAt(below)
	}
	return t != nil && !t.closed && t.Holds(below) && t.Open&(1<<t.CellAt(below)) != 0
}
