package stated

import (
	"context"
	"iter"
	"math"
	"slices"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/estimator/internal/cover"
	"github.com/nearcount/nearcount/region"
)

const (
	// The first boxes may take up to one part in rootShare of the budget.
	rootShare = 2
	// mostTiles bounds the tiles that are laid over a region's bounds, before those outside it are dropped.
	mostTiles = 200_000
	// A rim of up to listedRim times k records is cheap to list. A heavier one is left in doubt if it is under slightRim of the total.
	listedRim, slightRim = 8, 1e-3
	// A total may differ from its expected value by edgeErrors standard errors of the records on its edges, and as many records more.
	edgeErrors = 4
)

// A node is a box and the number of records in it.
type node struct {
	box   orb.Bound
	total int
	// asked is true if the total is the service's own, and false if it is the parent's less the sibling's.
	asked bool
	// onEdges is about how many records lie on the cuts that the total was worked out from.
	onEdges float64
	// off is how many records the total had to be corrected by, because of those.
	off int
	// place is Inside or Outside only if that holds for every record that the total may count.
	place region.Relation
	// rim is how many records of an Inside root may yet lie just outside the region.
	rim int

	// parts are the boxes below and above the cut, or nil for a leaf.
	parts *[2]*node
	axis  int
	cut   float64

	// seen holds a leaf's sightings. Each of its unseen records stands for weight records,
	// and draw numbers the random choice that first gave it a weight above 1.
	seen   []int32
	weight float64
	draw   int
}

func (n *node) unseen() int { return max(n.total-len(n.seen), 0) }

// mass is the number of records that a leaf's unseen ones stand for.
func (n *node) mass() float64 { return n.weight * float64(n.unseen()) }

// side returns 0 for a point below the cut, and 1 for any other.
func (n *node) side(p orb.Point) int {
	if p[n.axis] < n.cut {
		return 0
	}
	return 1
}

// walk yields the nodes under some others at which stop is true, or else their leaves, in the tree's order.
func walk(nodes []*node, stop func(*node) bool) iter.Seq[*node] {
	return func(yield func(*node) bool) {
		stack := slices.Clone(nodes)
		slices.Reverse(stack)
		for len(stack) > 0 {
			n := stack[len(stack)-1]
			stack = stack[:len(stack)-1]
			if n.parts != nil && !stop(n) {
				stack = append(stack, n.parts[1], n.parts[0])
			} else if !yield(n) {
				return
			}
		}
	}
}

func leaves(nodes ...*node) iter.Seq[*node] { return walk(nodes, func(*node) bool { return false }) }

// pieces yields the boxes that the count is made of: the largest that are inside or outside, and the leaves on the edge.
func (s *Survey) pieces() iter.Seq[*node] {
	return walk(s.roots, func(n *node) bool { return n.place != region.Partial })
}

// file puts a sighting in its leaf, and gives it the leaf's weight.
func (s *Survey) file(index int32) {
	record := &s.sightings[index]
	if n := s.leafAt(record.at); n != nil {
		n.seen, record.weight, record.draw = append(n.seen, index), n.weight, n.draw
	}
}

// leafAt returns the leaf that holds a point, or nil.
func (s *Survey) leafAt(at orb.Point) *node {
	i := slices.IndexFunc(s.roots, func(n *node) bool { return n.box.Contains(at) })
	if i < 0 {
		return nil
	}
	n := s.roots[i]
	for n.parts != nil {
		n = n.parts[n.side(at)]
	}
	return n
}

func (s *Survey) placeOf(box orb.Bound) region.Relation {
	return s.Region.Relate(grown(box, s.grid.margin))
}

// firstBoxes covers the region, or returns nil if the service or the budget does not allow that.
func (s *Survey) firstBoxes() (boxes []orb.Bound) {
	for _, bound := range cover.BoxOf(s.Region.Bound()).CutAtAntimeridian() {
		tiles := s.grid.tiles(bound, mostTiles)
		if len(tiles) == 0 || slices.ContainsFunc(tiles, func(b orb.Bound) bool { return !s.grid.takes(b) }) {
			return nil
		}
		boxes = append(boxes, slices.DeleteFunc(tiles, func(b orb.Bound) bool { return s.placeOf(b) == region.Outside })...)
	}
	if s.Region.Bound().Right()-s.Region.Bound().Left() > 360-2*(s.grid.least+s.grid.margin) && s.Region.Bound().Right() > 180 {
		return nil // The two halves would overlap.
	}
	if rootShare*len(boxes) > s.Asker.QueriesLeft() {
		s.Evidence.tooCostly(rootShare * len(boxes))
		return nil
	}
	return boxes
}

// plant asks for the boxes that cover the region. The first answer shows how many decimals the service keeps.
func (s *Survey) plant(ctx context.Context) error {
	boxes := s.firstBoxes()
	if len(boxes) == 0 {
		return ErrUnusable
	}
	if err := s.ask(ctx, boxes[0]); err != nil {
		return err
	}
	if !s.knows(boxes[0]) {
		for searched := range s.replies { // There is only one.
			s.grid = newGrid(s.Limits, decimalsOf(searched))
		}
		if boxes = s.firstBoxes(); len(boxes) == 0 {
			return ErrUnusable
		}
	}
	for _, box := range boxes {
		s.roots = append(s.roots, &node{box: box, asked: true, place: s.placeOf(box), weight: 1})
	}
	s.edges = edges{}
	for i, record := range s.sightings {
		s.edges.note(s.grid, record.at)
		s.file(int32(i))
	}
	if err := s.ask(ctx, boxes...); err != nil {
		return err
	}
	for _, root := range s.roots {
		root.total = s.replies[root.box].total
	}
	return nil
}

// core returns what is left of a box on the edge of a rectangular region when a thin rim is taken off.
func (s *Survey) core(box orb.Bound) (core orb.Bound, ok bool) {
	for _, bound := range cover.BoxOf(s.Region.Bound()).CutAtAntimeridian() {
		inner := s.grid.fitted(bound, -2*s.grid.margin)
		for axis := range 2 {
			core.Min[axis], core.Max[axis] = max(box.Min[axis], inner.Min[axis]), min(box.Max[axis], inner.Max[axis])
		}
		if s.grid.takes(core) && s.placeOf(core) == region.Inside {
			return core, true
		}
	}
	return core, false
}

func (s *Survey) rectangular() bool {
	_, ok := s.core(s.largestRoot().box)
	return ok
}

// weighRims spares the work of following a rectangle's edge, where few records or none lie along it.
func (s *Survey) weighRims(ctx context.Context) error {
	for _, root := range s.roots {
		core, ok := s.core(root.box)
		if !ok || root.place != region.Partial || root.unseen() == 0 {
			continue
		}
		if err := s.ask(ctx, core); err != nil {
			return err
		}
		rim := root.total - s.replies[core].total
		if rim < 0 {
			return s.Evidence.refute(root.box, root.total, s.replies[core].total)
		}
		// A service that takes no thin boxes makes even a light rim dear.
		dear := rim > listedRim*s.Limits.K || s.Limits.MinSpan > max(s.grid.step, 2*s.grid.margin)
		if rim == 0 || dear && float64(rim) < slightRim*float64(root.total) {
			root.place, root.rim = region.Inside, rim
		}
	}
	return nil
}

// divide cuts a leaf in two. The service must have answered for the part that the plan asks.
func (s *Survey) divide(n *node, p plan) error {
	boxes, onCut := halves(n.box, p.axis, p.at), s.onCut(n, p.axis)
	n.axis, n.cut, n.parts = p.axis, p.at, &[2]*node{}
	for i, box := range boxes {
		n.parts[i] = &node{box: box, place: n.place, weight: n.weight, draw: n.draw, onEdges: n.onEdges + onCut}
		if n.place == region.Partial {
			n.parts[i].place = s.placeOf(box)
		}
	}
	for _, index := range n.seen {
		part := n.parts[n.side(s.sightings[index].at)]
		part.seen = append(part.seen, index)
	}
	n.seen = nil
	first, rest := n.parts[p.ask], n.parts[1-p.ask]
	s.takeReply(first)
	rest.total = n.total - first.total
	s.hints.learn(p, n)
	if lacking := len(rest.seen) - rest.total; lacking > 0 {
		if !rest.mayBeOffBy(lacking) {
			return s.Evidence.refute(n.box, n.total, first.total+len(rest.seen))
		}
		rest.total, rest.off = len(rest.seen), lacking
	}
	return nil
}

// takeReply gives a node the total of its reply. A short leaf is counted by its records' own coordinates.
func (s *Survey) takeReply(n *node) {
	r := s.replies[n.box]
	n.total, n.asked = max(r.total, len(n.seen)), true
	if r.short && n.parts == nil {
		n.total = len(n.seen)
	}
	n.off += max(n.total-r.total, r.total-n.total)
}

// mayBeOffBy reports whether records on the cuts could explain an error in a total.
func (n *node) mayBeOffBy(records int) bool {
	return n.onEdges > exactRisk/100 && math.Abs(float64(records)) <= n.onEdges+edgeErrors*(math.Sqrt(n.onEdges)+1)
}

// confirm gives a node the total that the service has stated for it, in place of the one worked out.
func (s *Survey) confirm(n *node) error {
	derived, untested := n.total, !n.asked
	s.takeReply(n)
	off := n.total - derived
	if off != 0 && !n.mayBeOffBy(off) {
		return s.Evidence.refute(n.box, n.total, derived)
	}
	if off == 0 && untested {
		s.Evidence.Sums++
	}
	n.off += max(off, -off)
	return nil
}
