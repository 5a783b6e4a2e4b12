package tiling

import (
	"math"
	"math/bits"

	"github.com/golang/geo/r3"
	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/region"
)

// finestTile, 5 mm, is below the centimetre to which queries are rounded.
const finestTile = 0.005 / sphere.Radius

// A tile is a box in the tree that divides the region. It is open until discs
// are proved to cover its part of the region; then its parent lets go of it.
type tile struct {
	box
	// kids is nil for a leaf. A closed kid is nil.
	kids *[4]*tile
	// discs are those that touch a leaf.
	discs []*disc
	prior *tilePrior
	// claims are the open draws that hold this whole tile.
	claims *claim
	// sliver is set if a leaf has no open cell but is not proved covered. It is a box round such a spot.
	sliver *box
	forecast
	// lowest is the least latitude of open ground in the tile. A crawl sweeps by it.
	lowest float64
	// open has a bit for each cell whose centre is in the region and in no disc.
	open uint16
	// tries counts the queries aimed at this leaf.
	tries          uint8
	onEdge, closed bool
}

// newTile returns the tile for a part of parent, or nil if it is closed from the start.
func (s *Survey) newTile(b box, parent *tile) *tile {
	relation := region.Inside
	if parent.onEdge {
		if relation = s.Region.Relate(b.bound()); relation == region.Outside {
			return nil
		}
	}
	var discs []*disc
	for _, d := range parent.discs {
		if d.touches(b) {
			if d.covers(b) {
				return nil
			}
			discs = append(discs, d)
		}
	}
	t := &tile{box: b, discs: discs, open: allCells, onEdge: relation == region.Partial}
	if len(discs) > 0 {
		g := b.cellGrid()
		for _, d := range discs {
			t.open &^= d.cellsIn(&g, t.open)
		}
	}
	if t.onEdge {
		for i := range cells {
			if t.open&(1<<i) != 0 && !s.Region.Contains(wrapped(b.cellCentre(i))) {
				t.open &^= 1 << i
			}
		}
	}
	if s.review(t); t.closed {
		return nil
	}
	t.prior = s.prior.narrow(parent.prior, b)
	return t
}

func wrapped(p orb.Point) orb.Point { return orb.Point{sphere.WrapLon(p[0]), p[1]} }

// unwrapped returns a point of the region in the root's coordinates.
func (s *Survey) unwrapped(p orb.Point) orb.Point {
	if p[0] < (s.root.west+s.root.east)/2-180 {
		p[0] += 360
	}
	return orb.Point{clamp(p[0], s.root.west, s.root.east), clamp(p[1], s.root.south, s.root.north)}
}

// split turns a leaf into a parent. That can show it to be closed.
func (s *Survey) split(t *tile) {
	t.kids = new([4]*tile)
	parts, n := t.parts()
	for i, part := range parts[:n] {
		t.kids[i] = s.newTile(part, t)
	}
	t.discs, t.prior, t.sliver = nil, nil, nil
	t.gather()
}

// gather updates a parent from its kids.
func (t *tile) gather() {
	t.closed, t.lowest = true, math.Inf(1)
	for i, kid := range t.kids {
		if kid != nil && kid.closed {
			t.kids[i] = nil
		} else if kid != nil {
			t.closed, t.lowest = false, min(t.lowest, kid.lowest)
		}
	}
}

// review decides, after a leaf's cells have changed, whether it is still open.
func (s *Survey) review(t *tile) {
	t.epoch = 0
	if t.open != 0 {
		t.lowest = t.cellLat(bits.TrailingZeros16(t.open) / grid)
		return
	}
	// Stopping at a thousandth of the tile bounds the work. A query settles what is left in doubt.
	sliver, found := s.findSliver(t.box, t.discs, t.onEdge, max(t.size()/1024, finestTile))
	if t.closed = !found; found {
		t.sliver, t.lowest = &sliver, sliver.centre().Lat()
	}
}

// findSliver is the proof of coverage. It returns false only if b can be cut
// into boxes that each lie outside the region or inside one disc.
func (s *Survey) findSliver(b box, discs []*disc, onEdge bool, finest float64) (box, bool) {
	if onEdge {
		relation := s.Region.Relate(b.bound())
		if relation == region.Outside {
			return box{}, false
		}
		onEdge = relation == region.Partial
	}
	var buffer [8]*disc
	touching, centre, centreOpen := buffer[:0], sphere.Vector(b.centre()), true
	for _, d := range discs {
		if d.holds(centre) {
			if d.covers(b) {
				return box{}, false
			}
			centreOpen = false
		} else if !d.touches(b) {
			continue
		}
		touching = append(touching, d)
	}
	if centreOpen && (!onEdge || s.Region.Contains(wrapped(b.centre()))) || b.size() <= finest {
		return b, true
	}
	parts, n := b.parts()
	for _, part := range parts[:n] {
		if sliver, found := s.findSliver(part, touching, onEdge, finest); found {
			return sliver, true
		}
	}
	return box{}, false
}

// leaves appends the open leaves under t to list.
func (t *tile) leaves(list []*tile) []*tile {
	switch {
	case t == nil || t.closed:
	case t.kids == nil:
		list = append(list, t)
	default:
		for _, kid := range t.kids {
			list = kid.leaves(list)
		}
	}
	return list
}

// kidAt returns the open kid that holds p, or nil. A point on a cut goes east or north.
func (t *tile) kidAt(p orb.Point) *tile {
	if t.kids == nil {
		return nil
	}
	for _, kid := range t.kids {
		if kid != nil && kid.holds(p) && (p[0] < kid.east || kid.east == t.east) && (p[1] < kid.north || kid.north == t.north) {
			return kid
		}
	}
	return nil
}

// A patch is a cell of a leaf, or its sliver.
type patch struct {
	at r3.Vector
	// base is the count that the mixture expects there.
	area, base float64
	// density is the prior's, or nil if that is zero.
	density *cellDensity
}

// patches returns the given cells of a leaf, or with no cells its sliver. The next call overwrites them.
func (s *Survey) patches(t *tile, mask uint16) []patch {
	g, densities := t.cellGrid(), s.prior.densities(t)
	list := s.scratch.patches[:0]
	add := func(cell int, at r3.Vector, area float64) {
		list = list[:len(list)+1]
		p := &list[len(list)-1]
		p.at, p.area, p.density = at, area, nil
		rate := s.mix.rate[layers]
		if densities != nil {
			p.density = &densities[cell]
			for layer := range layers {
				rate += s.mix.rate[layer] * p.density.of(layer)
			}
		}
		p.base = rate * area
	}
	if mask == 0 {
		centre := t.sliver.centre()
		cell := t.cellAt(centre)
		add(cell, sphere.Vector(centre), clamp(t.sliver.area(), g.area(cell)/16, g.area(cell)/2))
	}
	for ; mask != 0; mask &= mask - 1 {
		cell := bits.TrailingZeros16(mask)
		add(cell, g.vector(cell), g.area(cell))
	}
	return list
}
