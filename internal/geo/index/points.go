// Package index finds neighbours in space, among a fixed set of points or a growing set of balls.
// The libraries at hand are flat, or cannot grow, or lack the rule for ties that a repeatable oracle needs.
package index

import (
	"github.com/golang/geo/r3"
)

const leafSize = 12

// Points is a k-d tree that is safe for concurrent use. It is implicit: the middle of each range of items splits that range.
type Points struct{ items []item }

type item struct {
	at    [3]float64
	index int32
	axis  uint8
}

// A Match is a point's position in the slice given to NewPoints, and its squared distance from the query.
type Match struct {
	Index     int
	Distance2 float64
}

func (m Match) before(other Match) bool {
	return m.Distance2 < other.Distance2 || m.Distance2 == other.Distance2 && m.Index < other.Index
}

// NewPoints indexes points.
func NewPoints(points []r3.Vector) *Points {
	items := make([]item, len(points))
	for i, p := range points {
		items[i] = item{at: [3]float64{p.X, p.Y, p.Z}, index: int32(i)}
	}
	build(items)
	return &Points{items}
}

func build(items []item) {
	if len(items) <= leafSize {
		return
	}
	axis, middle := widestAxis(items), len(items)/2
	partitionAt(items, middle, axis)
	items[middle].axis = axis
	build(items[:middle])
	build(items[middle+1:])
}

func widestAxis(items []item) (widest uint8) {
	low, high := items[0].at, items[0].at
	for i := 0; i < len(items); i += 1 + len(items)/64 {
		for axis, x := range items[i].at {
			low[axis], high[axis] = min(low[axis], x), max(high[axis], x)
		}
	}
	for axis := range uint8(3) {
		if high[axis]-low[axis] > high[widest]-low[widest] {
			widest = axis
		}
	}
	return widest
}

// partitionAt is Hoare's selection: it puts the nth item along axis in its sorted place.
func partitionAt(items []item, nth int, axis uint8) {
	for low, high := 0, len(items)-1; low < high; {
		pivot, i, j := items[nth].at[axis], low, high
		for i <= j {
			for items[i].at[axis] < pivot {
				i++
			}
			for items[j].at[axis] > pivot {
				j--
			}
			if i <= j {
				items[i], items[j] = items[j], items[i]
				i, j = i+1, j-1
			}
		}
		if j < nth {
			low = i
		}
		if nth < i {
			high = j
		}
	}
}

// Nearest returns up to k points within a squared distance, nearest first, and lowest index first among ties.
func (t *Points) Nearest(at r3.Vector, k int, within2 float64) []Match {
	s := search{at: [3]float64{at.X, at.Y, at.Z}, k: k, within2: within2, best: make([]Match, 0, min(k, len(t.items)))}
	s.visit(t.items)
	return s.best
}

type search struct {
	at      [3]float64
	k       int
	within2 float64
	best    []Match
}

func (s *search) visit(items []item) {
	if len(items) <= leafSize {
		for i := range items {
			if distance2 := items[i].distance2(&s.at); distance2 <= s.within2 {
				s.offer(Match{int(items[i].index), distance2})
			}
		}
		return
	}
	middle := len(items) / 2
	split := &items[middle]
	near, far := items[:middle], items[middle+1:]
	gap := s.at[split.axis] - split.at[split.axis]
	if gap > 0 {
		near, far = far, near
	}
	s.visit(near)
	if gap*gap <= s.within2 {
		s.offer(Match{int(split.index), split.distance2(&s.at)})
		s.visit(far)
	}
}

func (s *search) offer(m Match) {
	if m.Distance2 > s.within2 {
		return
	}
	const stride = 32 // Long lists move in blocks.
	place := len(s.best)
	if place < s.k {
		s.best = append(s.best, m)
	} else if place--; !m.before(s.best[place]) {
		return
	}
	for ; place >= stride && m.before(s.best[place-stride]); place -= stride {
		copy(s.best[place-stride+1:place+1], s.best[place-stride:place])
	}
	for ; place > 0 && m.before(s.best[place-1]); place-- {
		s.best[place] = s.best[place-1]
	}
	s.best[place] = m
	if len(s.best) == s.k {
		s.within2 = s.best[s.k-1].Distance2
	}
}

// Within calls visit with the index of every point within a squared distance, in no order.
func (t *Points) Within(at r3.Vector, within2 float64, visit func(index int)) {
	centre := [3]float64{at.X, at.Y, at.Z}
	offer := func(it *item) {
		if it.distance2(&centre) <= within2 {
			visit(int(it.index))
		}
	}
	var descend func(items []item)
	descend = func(items []item) {
		if len(items) <= leafSize {
			for i := range items {
				offer(&items[i])
			}
			return
		}
		middle := len(items) / 2
		split := &items[middle]
		offer(split)
		gap := centre[split.axis] - split.at[split.axis]
		if gap <= 0 || gap*gap <= within2 {
			descend(items[:middle])
		}
		if gap >= 0 || gap*gap <= within2 {
			descend(items[middle+1:])
		}
	}
	descend(t.items)
}

func (it *item) distance2(at *[3]float64) float64 {
	dx, dy, dz := it.at[0]-at[0], it.at[1]-at[1], it.at[2]-at[2]
	return dx*dx + dy*dy + dz*dz
}
