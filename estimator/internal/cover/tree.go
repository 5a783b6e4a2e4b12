// Package cover keeps a tree of tiles over the open ground: the part of a region that no
// answer has proved. It holds the proof that a crawl is complete, and knows nothing of records.
package cover

import (
	"math"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/estimator/internal/tuning"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/region"
)

// A Tree divides a region into tiles, each of which carries a T.
type Tree[T any] struct {
	Root   *Tile[T]
	region *region.Region
	heir   Heir[T]
}

// An Heir hands a tile's data down when the tile is split.
type Heir[T any] interface {
	// Inherit returns the data for a part of the parent.
	Inherit(parent *T, part Box) T
	// Retire lets go of what only a leaf needs.
	Retire(parent *T)
}

// Whole returns the box round a region, which is the root tile's.
func Whole(r *region.Region) Box {
	bound := r.Bound()
	return Box{bound.Min[0], bound.Min[1], bound.Max[0], bound.Max[1]}
}

// New returns the tree of a region that is all open. The root inherits from data.
func New[T any](r *region.Region, data T, heir Heir[T]) *Tree[T] {
	tree := &Tree[T]{region: r, heir: heir}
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

// Unwrapped returns a point of the region in the root's coordinates.
func (tree *Tree[T]) Unwrapped(p orb.Point) orb.Point {
	root := tree.Root.Box
	if p[0] < (root.West+root.East)/2-180 {
		p[0] += 360
	}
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
	parts, n := t.Parts()
	for i, part := range parts[:n] {
		t.kids[i] = tree.newTile(part, t)
	}
	tree.heir.Retire(&t.Data)
	t.discs, t.Sliver = nil, nil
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

// Cover takes a disc out of the open ground. If taken is set, it first splits the tiles
// near the disc to its scale, and tells taken of the cells that each leaf is about to lose.
func (tree *Tree[T]) Cover(disc *Circle, taken func(leaf *Tile[T], cells uint16)) {
	tree.Walk(tree.Root, func(t *Tile[T]) bool {
		gap := disc.Gap(t.Box)
		switch {
		case taken != nil && t.tooCoarse(disc.Radius, gap):
			return true
		case gap > tuning.StaleGap*disc.Radius:
			return false
		case t.kids != nil:
			return true
		}
		t.Stale = true
		if disc.Touches(t.Box) {
			tree.coverLeaf(t, disc, taken)
		}
		return false
	})
}

func (tree *Tree[T]) coverLeaf(t *Tile[T], disc *Circle, taken func(*Tile[T], uint16)) {
	g := t.CellGrid()
	covered := disc.cellsIn(&g, t.Open)
	if taken != nil && covered != 0 {
		taken(t, covered)
	}
	t.closed = disc.covers(t.Box)
	if !t.closed {
		t.Open &^= covered
		t.discs = append(t.discs, disc)
		tree.review(t)
	}
}
