package voronoi

import (
	"cmp"
	"slices"

	"github.com/golang/geo/r3"
	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/index"
	"github.com/nearcount/nearcount/internal/geo/sphere"
)

const (
	// radiusSides is the number of sides of the polygon that stands in for the
	// oracle's radius while corners are checked. The area uses the true circle.
	radiusSides = 8
	// maxFarQueries gives up on a corner beyond the radius, when answers prove too little to cover its disc.
	maxFarQueries = 60
)

// A trace is the search for one site's cell. It works in a chart centred on the site.
type trace struct {
	*Finder
	chart
	site *site
	ask  Ask
	// bounds holds the cell: it is the domain's hull, clipped by the fences.
	bounds shape
	fences []r3.Vector
	// neighbours are the sites whose bisectors are among the fences.
	neighbours []*site
	// inradius is the distance to the nearest of those bisectors.
	inradius sphere.Arc
	// drawn is the distance to the draw that fell in the cell.
	drawn sphere.Arc
	// far is the last corner tried that is beyond the radius.
	far        r3.Vector
	farQueries int
	unproved   bool
}

func (f *Finder) newTrace(s *site, ask Ask) *trace {
	t := &trace{Finder: f, chart: chartAt(s.at), site: s, ask: ask, inradius: unbounded}
	t.bounds = f.domain.hull.moved(t.local).clip(fencesAround(f.reach, radiusSides)...)
	return t
}

func (t *trace) bisector(other *site) r3.Vector {
	return fence(bearingOf(t.local(other.at)), distance(t.site.at, other.at)/2)
}

func (t *trace) clipBy(other *site) {
	normal := t.bisector(other)
	t.bounds, t.fences = t.bounds.clip(normal), append(t.fences, normal)
	t.neighbours = append(t.neighbours, other)
	t.inradius = min(t.inradius, distance(t.site.at, other.at)/2)
}

// rival returns the site seen that is nearest to v, if that is nearer than the
// trace's own and is not yet a neighbour. A tie is no rival.
func (t *trace) rival(v r3.Vector) *site {
	other := t.atlas.nearest(t.global(v))
	if other == t.site || slices.Contains(t.neighbours, other) || v.Dot(t.bisector(other)) >= 0 {
		return nil
	}
	return other
}

// clipBySeen clips the bounds until no corner has a rival.
func (t *trace) clipBySeen() {
	// The nearest few sites do most of the clipping, and spare the search at any corner within half their range.
	var buffer [14]index.Neighbour
	nearest := t.atlas.nearestFew(t.site.at, buffer[:])
	for _, found := range nearest[1:] { // The first is the site itself.
		other := t.atlas.sites[found.Index]
		if !slices.Contains(t.neighbours, other) && t.bounds.cutBy(t.bisector(other)) {
			t.clipBy(other)
		}
	}
	if len(nearest) < len(buffer) {
		return // There is no other site.
	}
	safe := nearest[len(nearest)-1].Gap / 2
	for clipped := true; clipped; {
		clipped = false
		for _, v := range t.bounds.corners() {
			if sphere.Span(origin, v) < safe {
				continue
			}
			if other := t.rival(v); other != nil {
				t.clipBy(other)
				clipped = true
			}
		}
	}
}

// rivalsDisc returns the disc that would hold a rival at v. Its rim passes through the site,
// where answers' discs end too, so it is drawn a few micrometres short to let them cover it.
func (t *trace) rivalsDisc(v r3.Vector) disc {
	return disc{t.global(v), max(distance(origin, v)*(1-1e-10)-1e-12, 0)}
}

// nextQuery returns where to ask to learn whether v has an unseen rival, or false if it can have none.
func (t *trace) nextQuery(v r3.Vector) (at orb.Point, needed bool) {
	target := t.rivalsDisc(v)
	if distance(origin, v) < t.reach {
		if at = sphere.Point(target.centre); !t.atlas.asked[at] {
			_, needed = t.atlas.gap(target)
		}
		return at, needed
	}
	// From here the oracle cannot see as far as the site, so the disc is covered piecemeal.
	target.radius = max(target.radius-sphere.ArcOf(2*t.limits.Tolerance), 0)
	gap, needed := t.atlas.gap(target)
	if v != t.far {
		t.far, t.farQueries = v, 0
	}
	if t.farQueries++; needed && t.farQueries > maxFarQueries {
		t.unproved = true
	}
	return sphere.Point(gap), needed && !t.unproved
}

// prove is the vertex proof. A cell is convex, so it is exact once all its corners belong to it.
func (t *trace) prove() error {
	settled := map[r3.Vector]bool{}
	t.clipBySeen()
	for {
		corners := slices.DeleteFunc(t.bounds.corners(), func(v r3.Vector) bool { return settled[v] })
		if len(corners) == 0 {
			return nil
		}
		// The farthest corner's answer tends to cover the nearer ones.
		corner := slices.MaxFunc(corners, func(a, b r3.Vector) int {
			return cmp.Compare(a.Sub(origin).Norm2(), b.Sub(origin).Norm2())
		})
		at, needed := t.nextQuery(corner)
		if !needed {
			settled[corner] = true
			continue
		}
		if nearer, ok := t.onTheWay(corner); ok {
			at = nearer
		}
		if err := t.atlas.learn(at, t.ask); err != nil {
			return err
		}
		t.clipBySeen()
	}
}

// onTheWay returns a place short of a distant corner that is worth asking at first.
// A side that is still open has its corner at the hull, and an answer from there only halves the way.
func (t *trace) onTheWay(corner r3.Vector) (at orb.Point, ok bool) {
	for away := 2 * t.drawn; away > samePlace && 3*away < min(distance(origin, corner), t.reach); away *= 3 {
		if at, ok = t.nextQuery(towards(origin, corner, away)); ok {
			break
		}
	}
	return at, ok
}

// area returns the square metres of the bounds that are in the domain and in reach.
func (t *trace) area() float64 {
	return squareMetres(t.domain.overlap(t.chart, t.fences, t.bounds.extent(origin), t.reach))
}

func (t *trace) outline() (rings []orb.Ring) {
	const roundEnough = 32
	for _, p := range t.bounds.clip(fencesAround(t.reach, roundEnough)...) {
		ring := make(orb.Ring, 0, len(p)+1)
		for _, v := range p {
			ring = append(ring, sphere.Point(t.global(v)))
		}
		rings = append(rings, append(ring, ring[0]))
	}
	return rings
}
