package cover

import (
	"math/bits"
	"slices"

	"github.com/nearcount/nearcount/estimator/internal/tuning"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/region"
)

// newTile returns the tile for a part of parent, or nil if it is closed from the start.
func (tree *Tree[T]) newTile(b Box, parent *Tile[T]) *Tile[T] {
	relation := region.Inside
	if parent.OnEdge {
		relation = tree.region.Relate(b.Bound())
	}
	if relation == region.Outside {
		return nil
	}
	var proofs []*Shape
	for _, proof := range parent.proofs {
		if proof.Touches(b) {
			if proof.covers(b) {
				return nil
			}
			proofs = append(proofs, proof)
		}
	}
	t := &Tile[T]{Box: b, proofs: proofs, Open: AllCells, OnEdge: relation == region.Partial, round: parent.round}
	if len(proofs) > 0 {
		g := b.CellGrid()
		for _, proof := range proofs {
			t.Open &^= proof.cellsIn(b, &g, t.Open)
		}
	}
	if t.OnEdge {
		for i := range Cells {
			if t.Open&(1<<i) != 0 && !tree.region.Contains(Wrapped(b.CellCentre(i))) {
				t.Open &^= 1 << i
			}
		}
	}
	tree.review(t)
	if t.closed {
		return nil
	}
	t.Data = tree.heir.Inherit(&parent.Data, b)
	return t
}

// review decides, after a leaf's cells have changed, whether it is still open.
func (tree *Tree[T]) review(t *Tile[T]) {
	later := perRound * float64(t.round)
	if t.Open != 0 {
		t.lowest = later + t.cellLat(bits.TrailingZeros16(t.Open)/Grid)
		return
	}
	var edge *region.Region
	if t.OnEdge {
		edge = tree.region
	}
	sliver, found := findSliver(t.Box, t.proofs, edge, max(t.Size()/tuning.SliverDepth, Finest))
	t.closed = !found
	if found {
		t.Sliver, t.lowest = &sliver, later+sliver.Centre().Lat()
	}
}

// findSliver is the proof of coverage. It returns false only if b can be cut into boxes that
// each lie outside the region or inside one proof. edge is the region, or nil if b lies inside it.
func findSliver(b Box, proofs []*Shape, edge *region.Region, finest sphere.Chord) (Box, bool) {
	if edge != nil {
		switch edge.Relate(b.Bound()) {
		case region.Outside:
			return Box{}, false
		case region.Inside:
			edge = nil
		}
	}
	var buffer [8]*Shape
	touching, centre, centreOpen := buffer[:0], sphere.Vector(b.Centre()), true
	for _, proof := range proofs {
		if proof.Holds(b.Centre(), centre) {
			if proof.covers(b) {
				return Box{}, false
			}
			centreOpen = false
		} else if !proof.Touches(b) {
			continue
		}
		touching = append(touching, proof)
	}
	cutter := slices.IndexFunc(touching, func(proof *Shape) bool { return proof.Box != nil && proof.Touches(b) })
	boxed := cutter >= 0
	if centreOpen && (edge == nil || edge.Contains(Wrapped(b.Centre()))) || b.Size() <= finest && !boxed {
		return b, true
	}
	parts, n := b.Parts()
	if boxed {
		// Halving would never part two boxes that just meet. Their own edges do so exactly.
		parts, n = b.cutBy(*touching[cutter].Box)
	}
	for _, part := range parts[:n] {
		if sliver, found := findSliver(part, touching, edge, finest); found {
			return sliver, true
		}
	}
	return Box{}, false
}
