package region

import (
	"cmp"
	"math"
	"slices"

	"github.com/paulmach/orb"
)

const (
	// hair, in degrees, is about 0.01 mm: a thousand times the rounding error of a longitude.
	// Edges closer than this are one edge, so that polygons that share a border merge.
	hair = 1e-10
	// maxSteps bounds a sweep to some seconds. A step is one edge in one slab.
	maxSteps = 1_000_000_000
	// maxPieces bounds the memory taken by rings that cross each other very often.
	maxPieces = 2 * maxVertices
)

// An edge is a side of a ring that is not level, from its southern end to its northern one.
type edge struct {
	south, north orb.Point
	slope        float64
	area, loop   int32
	hole         bool
	// open is 1 more than the index of the last trapezoid with this edge as its west side.
	open int32
}

// lonAt is exact at both ends, so that edges which share a vertex meet there.
func (e *edge) lonAt(lat float64) float64 {
	if lat == e.north[1] {
		return e.north[0]
	}
	// The conversion forbids a fused multiply-add, which would round differently on some processors.
	return e.south[0] + float64((lat-e.south[1])*e.slope)
}

// A crossing is an edge's longitudes at the bottom and the top of a slab.
type crossing struct {
	*edge
	bottom, top float64
}

// A sweeper moves north in slabs within which no edge starts, ends or crosses another.
type sweeper struct {
	active []crossing
	inLoop []bool
	// depth is 1 for an area's outer loop, less 1 for each of its holes, that the walk along a slab is in.
	depth  []int32
	pieces []trapezoid
	steps  int
}

// sweep cuts the union of some areas into trapezoids that do not overlap.
func sweep(areas []area) ([]trapezoid, error) {
	edges, loops := edgesOf(areas)
	stops := make([]float64, 0, 2*len(edges))
	for i := range edges {
		stops = append(stops, edges[i].south[1], edges[i].north[1])
	}
	slices.Sort(stops)
	stops = slices.Compact(stops)
	slices.SortFunc(edges, func(a, b edge) int { return cmp.Compare(a.south[1], b.south[1]) })

	s := sweeper{inLoop: make([]bool, loops), depth: make([]int32, len(areas))}
	// Counting the certain steps first refuses most hopeless input at once.
	for i := 0; i < len(edges) && s.steps <= maxSteps; i++ {
		first, _ := slices.BinarySearch(stops, edges[i].south[1])
		last, _ := slices.BinarySearch(stops, edges[i].north[1])
		s.steps += last - first
	}
	next := 0
	for i := 1; i < len(stops); i++ {
		lat := stops[i-1]
		s.active = slices.DeleteFunc(s.active, func(c crossing) bool { return c.north[1] <= lat })
		for ; next < len(edges) && edges[next].south[1] <= lat; next++ {
			s.active = append(s.active, crossing{edge: &edges[next]})
		}
		for lat < stops[i] {
			top := s.order(lat, stops[i])
			if s.steps > maxSteps || len(s.pieces) > maxPieces {
				return nil, errTooIntricate
			}
			s.fill(lat, top)
			lat = top
		}
	}
	return s.pieces, nil
}

func edgesOf(areas []area) (edges []edge, loops int32) {
	for i, a := range areas {
		for j, pieces := range a {
			for _, ring := range pieces {
				for k := range ring {
					south, north := ring[k], ring[(k+1)%len(ring)]
					south[1], north[1] = flushTiny(south[1]), flushTiny(north[1])
					if south[1] > north[1] {
						south, north = north, south
					}
					if south[1] < north[1] {
						slope := (north[0] - south[0]) / (north[1] - south[1])
						edges = append(edges, edge{south: south, north: north, slope: slope, area: int32(i), loop: loops, hole: j > 0})
					}
				}
			}
			loops++
		}
	}
	return edges, loops
}

// flushTiny keeps slopes finite.
func flushTiny(lat float64) float64 {
	if math.Abs(lat) < 1e-100 {
		return 0
	}
	return lat
}

// order sorts the active edges from west to east. It lowers top until none of them cross below it, and returns it.
func (s *sweeper) order(bottom, top float64) float64 {
	for {
		for i := range s.active {
			c := &s.active[i]
			c.bottom, c.top = c.lonAt(bottom), c.lonAt(top)
		}
		s.sort()
		lowest := top
		for i := 1; i < len(s.active); i++ {
			below, above := s.active[i].bottom-s.active[i-1].bottom, s.active[i].top-s.active[i-1].top
			if below < -hair || above < -hair {
				// A crossing that rounds onto the slab's limit is too thin to matter.
				if lat := bottom + float64((top-bottom)*(below/(below-above))); lat > bottom {
					lowest = min(lowest, lat)
				}
			}
		}
		if lowest == top || s.steps > maxSteps {
			return top
		}
		// A crossing is charged several times its cost, so that a scribble is refused soon.
		top, s.steps = lowest, s.steps+16*len(s.active)
	}
}

// sort is an insertion sort, because the order seldom changes between slabs. It gives way to a general one if it does.
func (s *sweeper) sort() {
	active, moves := s.active, 0
	for i := 1; i < len(active); i++ {
		c, j := active[i], i
		for ; j > 0 && active[j-1].bottom+active[j-1].top > c.bottom+c.top; j-- {
			active[j] = active[j-1]
		}
		active[j] = c
		if moves += i - j; moves > 16*len(active) {
			slices.SortStableFunc(active, func(a, b crossing) int { return cmp.Compare(a.bottom+a.top, b.bottom+b.top) })
			moves *= 4
			break
		}
	}
	s.steps += moves / 4
}

// fill walks a slab from west to east and keeps the stretches that some area covers.
func (s *sweeper) fill(bottom, top float64) {
	var west crossing
	covering := 0
	for i, c := range s.active {
		s.inLoop[c.loop] = !s.inLoop[c.loop]
		if s.depth[c.area] == 1 {
			covering--
		}
		if s.inLoop[c.loop] != c.hole {
			s.depth[c.area]++
		} else {
			s.depth[c.area]--
		}
		if s.depth[c.area] == 1 {
			covering++
		}
		if i+1 < len(s.active) && s.active[i+1].bottom-c.bottom <= hair && s.active[i+1].top-c.top <= hair {
			continue
		}
		if covering > 0 && west.edge == nil {
			west = c
		} else if covering == 0 && west.edge != nil {
			s.keep(west.edge, c.edge, bottom, top)
			west.edge = nil
		}
	}
}

// keep adds a trapezoid, or makes the one below it taller if that has the same sides.
func (s *sweeper) keep(west, east *edge, bottom, top float64) {
	if west.open > 0 {
		if t := &s.pieces[west.open-1]; t.east == east && t.north == bottom {
			t.north = top
			return
		}
	}
	s.pieces = append(s.pieces, trapezoid{west: west, east: east, south: bottom, north: top})
	west.open = int32(len(s.pieces))
}
