package region

import (
	"cmp"
	"math"
	"slices"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/planar"
)

// A segment is a stretch of a region's edge, with the region on its left.
type segment struct{ from, to orb.Point }

func (s segment) bound() orb.Bound {
	return orb.Bound{
		Min: orb.Point{min(s.from[0], s.to[0]), min(s.from[1], s.to[1])},
		Max: orb.Point{max(s.from[0], s.to[0]), max(s.from[1], s.to[1])},
	}
}

// enters reports whether the segment passes through a box, not counting the box's own sides.
func (s segment) enters(box orb.Bound) bool {
	b := s.bound()
	if b.Min[0] >= box.Max[0] || b.Max[0] <= box.Min[0] || b.Min[1] >= box.Max[1] || b.Max[1] <= box.Min[1] {
		return false
	}
	// The line must leave corners on both of its sides.
	dx, dy := s.to[0]-s.from[0], s.to[1]-s.from[1]
	south, north := dx*(box.Min[1]-s.from[1]), dx*(box.Max[1]-s.from[1])
	west, east := dy*(box.Min[0]-s.from[0]), dy*(box.Max[0]-s.from[0])
	return max(south, north) > min(west, east) && min(south, north) < max(west, east)
}

// boundary returns the sides of the trapezoids, less the parts where one stands on another.
// As many segments leave each point as arrive at it.
func boundary(pieces []trapezoid) []segment {
	// Going east along a parallel, a corner changes by step the number of level sides that head east.
	type corner struct {
		at   orb.Point
		step int
	}
	corners := make([]corner, 0, 4*len(pieces))
	var rim []segment
	// The pieces come from south to north, so the last segment along an edge is the one to prolong.
	lastWest, lastEast := map[*edge]int{}, map[*edge]int{}
	for _, t := range pieces {
		sw, nw := orb.Point{t.west.lonAt(t.south), t.south}, orb.Point{t.west.lonAt(t.north), t.north}
		se, ne := orb.Point{t.east.lonAt(t.south), t.south}, orb.Point{t.east.lonAt(t.north), t.north}
		corners = append(corners, corner{sw, 1}, corner{se, -1}, corner{nw, -1}, corner{ne, 1})
		if i, ok := lastWest[t.west]; ok && rim[i].from == sw {
			rim[i].from = nw
		} else {
			lastWest[t.west], rim = len(rim), append(rim, segment{nw, sw})
		}
		if i, ok := lastEast[t.east]; ok && rim[i].to == se {
			rim[i].to = ne
		} else {
			lastEast[t.east], rim = len(rim), append(rim, segment{se, ne})
		}
	}
	slices.SortFunc(corners, func(a, b corner) int {
		if a.at[1] != b.at[1] {
			return cmp.Compare(a.at[1], b.at[1])
		}
		return cmp.Compare(a.at[0], b.at[0])
	})
	eastward := 0
	for i, c := range corners {
		if i > 0 && c.at != corners[i-1].at {
			for range eastward {
				rim = append(rim, segment{corners[i-1].at, c.at})
			}
			for range -eastward {
				rim = append(rim, segment{c.at, corners[i-1].at})
			}
		}
		eastward += c.step
	}
	return rim
}

// trace joins segments into rings, and puts each hole in the smallest outer ring round it.
func trace(rim []segment) orb.MultiPolygon {
	var shells []shell
	var holes []orb.Ring
	for _, ring := range joinRings(rim) {
		ring = halveLongEdges(ring)
		if size := signedArea(ring); size > 0 {
			shells = append(shells, shell{len(shells), ring, ring.Bound(), size})
		} else if size < 0 {
			holes = append(holes, ring)
		}
	}
	polygons := make(orb.MultiPolygon, len(shells))
	for i, s := range shells {
		polygons[i] = orb.Polygon{s.ring}
	}
	byPlace := newIndex(shells)
	for _, hole := range holes {
		// A hole may touch its outer ring at a vertex, but not along a side.
		probe := orb.Point{(hole[0][0] + hole[1][0]) / 2, (hole[0][1] + hole[1][1]) / 2}
		var around []*shell
		byPlace.any(probe.Bound(), func(s *shell) bool {
			if s.box.Contains(probe) {
				around = append(around, s)
			}
			return false
		})
		slices.SortFunc(around, func(a, b *shell) int { return cmp.Compare(a.size, b.size) })
		for i, s := range around {
			if i == len(around)-1 || s.size > -signedArea(hole) && planar.RingContains(s.ring, probe) {
				polygons[s.polygon] = append(polygons[s.polygon], hole)
				break
			}
		}
	}
	return polygons
}

// halveLongEdges keeps a reader from taking an edge the short way round.
func halveLongEdges(ring orb.Ring) orb.Ring {
	for i := 1; i < len(ring); i++ {
		if a, b := ring[i-1], ring[i]; math.Abs(b[0]-a[0]) > 180 {
			ring = slices.Insert(ring, i, orb.Point{(a[0] + b[0]) / 2, (a[1] + b[1]) / 2})
		}
	}
	return ring
}

type shell struct {
	polygon int
	ring    orb.Ring
	box     orb.Bound
	size    float64
}

func (s shell) bound() orb.Bound { return s.box }

// joinRings follows the segments, and splits off a ring whenever the path meets itself.
func joinRings(rim []segment) []orb.Ring {
	exits := make(map[orb.Point][]orb.Point, len(rim))
	for _, s := range rim {
		exits[s.from] = append(exits[s.from], s.to)
	}
	var rings []orb.Ring
	for _, s := range rim {
		if len(exits[s.from]) == 0 {
			continue
		}
		path, place := orb.Ring{s.from}, map[orb.Point]int{s.from: 0}
		for at := s.from; len(exits[at]) > 0; at = path[len(path)-1] {
			next := takeExit(exits, path)
			i, seen := place[next]
			if !seen {
				place[next], path = len(path), append(path, next)
				continue
			}
			rings = append(rings, append(path[i:].Clone(), next))
			for _, p := range path[i+1:] {
				delete(place, p)
			}
			path = path[:i+1]
		}
	}
	return rings
}

// takeExit removes and returns the sharpest left turn from a path's end, which keeps apart two parts that touch there.
func takeExit(exits map[orb.Point][]orb.Point, path orb.Ring) orb.Point {
	at := path[len(path)-1]
	options, best := exits[at], 0
	if len(options) > 1 && len(path) > 1 {
		dx, dy := at[0]-path[len(path)-2][0], at[1]-path[len(path)-2][1]
		turn := func(p orb.Point) float64 {
			return math.Atan2(dx*(p[1]-at[1])-dy*(p[0]-at[0]), dx*(p[0]-at[0])+dy*(p[1]-at[1]))
		}
		for i, p := range options {
			if turn(p) > turn(options[best]) {
				best = i
			}
		}
	}
	next := options[best]
	exits[at] = slices.Delete(options, best, best+1)
	return next
}

// signedArea is twice a ring's area on the flat map, positive if it runs anticlockwise.
func signedArea(ring orb.Ring) float64 {
	sum, origin := 0.0, ring[0]
	for i := 2; i < len(ring); i++ {
		sum += (ring[i-1][0]-origin[0])*(ring[i][1]-origin[1]) - (ring[i][0]-origin[0])*(ring[i-1][1]-origin[1])
	}
	return sum
}
