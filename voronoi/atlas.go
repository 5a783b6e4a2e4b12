package voronoi

import (
	"math"

	"github.com/golang/geo/r3"
	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/index"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
)

// samePlace is a tenth of a millimetre. Records closer than that share a cell,
// because rounding would decide the direction of their bisector.
const samePlace sphere.Arc = 1e-4 / sphere.Radius

// A site is a place that has records.
type site struct {
	at      r3.Vector
	records []oracle.Record
	// cell is set once it has been measured.
	cell *Cell
}

// An atlas is all that the answers with coordinates have shown.
type atlas struct {
	proved
	// sites are in the order of places, which finds them.
	sites  []*site
	places index.Balls
	ids    map[string]bool
	asked  map[orb.Point]bool
}

// nearest returns the site nearest to v, or nil if there is none.
func (a *atlas) nearest(v r3.Vector) *site {
	var buffer [1]index.Neighbour
	if found := a.nearestFew(v, buffer[:]); len(found) > 0 {
		return a.sites[found[0].Index]
	}
	return nil
}

// nearestFew fills buffer with the sites nearest to v, in order, as far as there are any.
func (a *atlas) nearestFew(v r3.Vector, buffer []index.Neighbour) []index.Neighbour {
	return a.places.Nearest(v, sphere.Chord(math.Inf(1)), buffer)
}

func (a *atlas) siteAt(v r3.Vector) *site {
	if s := a.nearest(v); s != nil && distance(s.at, v) <= samePlace {
		return s
	}
	return nil
}

// learn asks at a point, unless that has been done, and keeps the answer.
func (a *atlas) learn(at orb.Point, ask Ask) error {
	if a.asked[at] {
		return nil
	}
	answer, err := ask(at)
	// Another search may have brought the same answer while this one waited.
	if err != nil || a.asked[at] {
		return err
	}
	a.asked[at] = true
	a.add(disc{sphere.Vector(at), sphere.ArcOf(answer.Proved)})
	for _, r := range answer.Records {
		if a.ids[r.ID] {
			continue
		}
		a.ids[r.ID] = true
		v := sphere.Vector(r.Point)
		s := a.siteAt(v)
		if s == nil {
			s = &site{at: v}
			a.sites = append(a.sites, s)
			a.places.Add(v, 0)
		}
		s.records = append(s.records, r)
	}
	return nil
}

// holds reports whether every record in a disc has been seen, those on its rim too.
func (a *atlas) holds(d disc) bool {
	_, open := a.gap(disc{d.centre, d.radius + 2*samePlace})
	return !open
}

// nearestSite returns the site that the oracle puts first at a point, or nil if none is in reach.
func (f *Finder) nearestSite(at orb.Point, ask Ask) (*site, error) {
	v := sphere.Vector(at)
	nearestSeen := func() (*site, sphere.Arc) {
		if s := f.atlas.nearest(v); s != nil && distance(s.at, v) <= f.reach {
			return s, distance(s.at, v)
		}
		return nil, f.reach
	}
	s, away := nearestSeen()
	if s != nil && s.cell != nil || f.atlas.holds(disc{v, away}) {
		return s, nil
	}
	if err := f.atlas.learn(at, ask); err != nil {
		return nil, err
	}
	s, _ = nearestSeen()
	return s, nil
}

// Complete reports whether the answers so far are known to have shown every record in the region.
// It makes no call. It is always false for Rank.
func (f *Finder) Complete() bool {
	for len(f.unseen) > 0 {
		last := len(f.unseen) - 1
		cell := f.unseen[last]
		if relate(f.region, cell.RectBound()) == region.Outside {
			f.unseen = f.unseen[:last]
			continue
		}
		p := pieceOf(cell)
		gap, open := f.atlas.gap(disc{p.centre, p.radius + 2*samePlace})
		if !open {
			f.unseen = f.unseen[:last]
			continue
		}
		// The gap may be outside the region, or only seem one because too many discs were needed.
		children, ok := cell.Children()
		if !ok || f.region.Contains(sphere.Point(gap)) && !f.atlas.holds(disc{centre: gap}) {
			return false
		}
		f.unseen = append(f.unseen[:last], children[:]...)
	}
	return true
}
