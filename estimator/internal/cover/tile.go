package cover

import (
	"math"
	"math/bits"

	"github.com/golang/geo/r3"
	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/estimator/internal/tuning"
	"github.com/nearcount/nearcount/internal/geo/sphere"
)

// Finest is the size below which no tile is split.
const Finest sphere.Chord = tuning.FinestTile / sphere.Radius

// A Tile is a box in the tree that divides the region. It is open until
// proofs cover its part of the region; then its parent lets go of it.
type Tile[T any] struct {
	Box
	// Data belongs to the tree's user.
	Data T
	// kids is nil for a leaf. A closed kid is nil.
	kids *[4]*Tile[T]
	// proofs are those that touch a leaf.
	proofs []*Shape
	// Sliver is set if a leaf has no open cell but is not proved covered. It is a box round such a spot.
	Sliver *Box
	// lowest is the least latitude of open ground in the tile, plus perRound for each round. A crawl sweeps by it.
	lowest float64
	// Open has a bit for each cell whose centre is in the region and in no proof.
	Open uint16
	// Epoch belongs to the user, but is set to 0 when an answer lands on a leaf or beside it.
	Epoch uint16
	// OnEdge is true if the region's edge may cross the tile.
	OnEdge bool
	// round counts the times that a crawl has put the tile off.
	round  uint8
	closed bool
}

// IsLeaf reports whether the tile has not been split.
func (t *Tile[T]) IsLeaf() bool { return t.kids == nil }

// gather updates a parent from its kids.
func (t *Tile[T]) gather() {
	t.closed, t.lowest = true, math.Inf(1)
	for i, kid := range t.kids {
		if kid != nil && kid.closed {
			t.kids[i] = nil
		} else if kid != nil {
			t.closed, t.lowest = false, min(t.lowest, kid.lowest)
		}
	}
}

// Leaves appends the open leaves under t to list.
func (t *Tile[T]) Leaves(list []*Tile[T]) []*Tile[T] {
	switch {
	case t == nil || t.closed:
	case t.kids == nil:
		list = append(list, t)
	default:
		for _, kid := range t.kids {
			list = kid.Leaves(list)
		}
	}
	return list
}

// KidAt returns the open kid that holds p, or nil. A point on a cut goes east or north.
func (t *Tile[T]) KidAt(p orb.Point) *Tile[T] {
	if t.kids == nil {
		return nil
	}
	for _, kid := range t.kids {
		if kid != nil && kid.Holds(p) && (p[0] < kid.East || kid.East == t.East) && (p[1] < kid.North || kid.North == t.North) {
			return kid
		}
	}
	return nil
}

// Ground returns a cell of a leaf, or its sliver if it has no open cell.
func (t *Tile[T]) Ground(cell int) Box {
	if t.Open == 0 {
		return *t.Sliver
	}
	centre, width, height := t.CellCentre(cell), (t.East-t.West)/Grid/2, (t.North-t.South)/Grid/2
	return Box{centre[0] - width, centre[1] - height, centre[0] + width, centre[1] + height}
}

// OpenBox returns the box round a leaf's open cells, or its sliver.
func (t *Tile[T]) OpenBox() Box {
	if t.Open == AllCells {
		return t.Box
	}
	b := t.Ground(bits.TrailingZeros16(t.Open))
	for cells := t.Open; cells != 0; cells &= cells - 1 {
		b = b.Union(t.Ground(bits.TrailingZeros16(cells)))
	}
	return b
}

// Corner returns a leaf's southernmost open spot.
func (t *Tile[T]) Corner() r3.Vector {
	if t.Open == 0 {
		return sphere.Vector(t.Sliver.Centre())
	}
	return sphere.Vector(t.CellCentre(bits.TrailingZeros16(t.Open)))
}

// tooCoarse reports whether a tile is large beside a circle that lies a gap away.
func (t *Tile[T]) tooCoarse(radius, gap sphere.Chord) bool {
	return t.Size() > max(tuning.TilePerRadius*radius+tuning.TilePerGap*max(gap, 0), Finest)
}
