package voronoi

import (
	"slices"

	"github.com/golang/geo/r3"

	"github.com/nearcount/nearcount/internal/geo/index"
	"github.com/nearcount/nearcount/internal/geo/sphere"
)

// finest is the shortest stretch that a binary search will halve: six micrometres.
const finest = 1e-12

// A walker follows a cell's edges. It clips by exact bisectors, so its polygon
// always holds the cell, and it accepts a corner within eps of a place known to
// be in the cell. The excess is then at most eps times the perimeter. A convex
// area is at least half its inradius times its perimeter, so with
// eps = Epsilon · inradius the excess is at most 2·Epsilon of the area.
type walker struct {
	*trace
	// inside holds places known to be in the cell.
	inside []r3.Vector
}

func (t *trace) walk() error {
	w := walker{trace: t}
	if err := w.start(); err != nil {
		return err
	}
	for {
		from, corner, ok := w.nextEdge()
		if !ok {
			return nil
		}
		if err := w.follow(from, corner); err != nil {
			return err
		}
	}
}

// start finds the nearest neighbour, because the midpoint between the two is on the cell's edge.
// A pile or the radius can hide it, and then the walk sets out from the site itself.
func (w *walker) start() error {
	if err := w.atlas.learn(w.site.records[0].Point, w.ask); err != nil {
		return err
	}
	var buffer [2]index.Neighbour
	nearest := w.atlas.nearestFew(w.site.at, buffer[:])
	if len(nearest) < len(buffer) {
		return nil
	}
	first := w.atlas.sites[nearest[1].Index]
	half := distance(w.site.at, first.at) / 2
	middle := polar(bearingOf(w.local(first.at)), half)
	if _, open := w.atlas.gap(w.rivalsDisc(middle)); !open {
		w.clipBy(first)
		w.inside = append(w.inside, middle)
	}
	return nil
}

func (w *walker) eps() sphere.Arc {
	return max(min(w.inradius, w.reach, w.bounds.extent(origin)).Times(w.opts.Epsilon), finest)
}

// nextEdge returns a corner that is still in doubt, and the place from which to approach it.
func (w *walker) nextEdge() (from, corner r3.Vector, ok bool) {
	eps := w.eps()
	accepted := func(v r3.Vector) bool {
		return slices.ContainsFunc(w.inside, func(in r3.Vector) bool { return distance(in, v) <= eps })
	}
	for _, p := range w.bounds {
		for i, v := range p {
			if accepted(v) {
				continue
			}
			before := p[(i+len(p)-1)%len(p)]
			if accepted(before) {
				return before, v, true
			}
			for _, in := range w.inside {
				if distance(before, in)+distance(in, v) <= distance(before, v)*(1+1e-12) {
					return in, v, true
				}
			}
			from, corner, ok = origin, v, true
		}
	}
	return from, corner, ok
}

// follow goes from a place in the cell towards a corner of the bounds. Either it gets
// there, or it finds the last place in the cell and clips by the neighbour just beyond.
func (w *walker) follow(in, corner r3.Vector) error {
	eps := w.eps()
	var out r3.Vector
	var beyond *site
	advanced := false
	visit := func(v r3.Vector) error {
		other, err := w.rivalAt(v)
		if other != nil {
			out, beyond = v, other
		} else {
			in, advanced = v, true
		}
		return err
	}
	// Doubling the step makes the cost depend on the edge's length, and not on the region's.
	for step := 2 * max(w.inradius, eps); beyond == nil; step *= 2 {
		next := corner
		if step < distance(in, corner) {
			next = towards(in, corner, step)
		}
		if err := visit(next); err != nil {
			return err
		}
		if in == corner && advanced {
			break
		}
	}
	for beyond != nil && distance(in, out) > max(min(eps, distance(w.site.at, beyond.at).Times(w.opts.Epsilon)/2), finest) {
		if err := visit(midpoint(in, out)); err != nil {
			return err
		}
	}
	if advanced {
		w.inside = append(w.inside, in)
	}
	if beyond != nil {
		w.clipBy(beyond)
	}
	return nil
}

// rivalAt asks whether the site is still the nearest at v, and if not returns the one that is.
func (w *walker) rivalAt(v r3.Vector) (*site, error) {
	if distance(origin, v) < w.reach {
		err := w.atlas.learn(sphere.Point(w.global(v)), w.ask)
		return w.rival(v), err
	}
	for {
		if other := w.rival(v); other != nil {
			return other, nil
		}
		at, needed := w.nextQuery(v)
		if !needed {
			return nil, nil
		}
		if err := w.atlas.learn(at, w.ask); err != nil {
			return nil, err
		}
	}
}
