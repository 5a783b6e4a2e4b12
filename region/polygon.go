package region

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/paulmach/orb"
)

// A polygon is any region with straight edges, held as trapezoids and as the segments round them.
// The trapezoids do not overlap, which gives an exact area and uniform random points.
type polygon struct {
	pieces index[trapezoid]
	rim    index[segment]
	// areaUpTo holds the running total of the pieces' areas.
	areaUpTo             []float64
	southPole, northPole bool
}

func fromAreas(areas []area) (*Region, error) {
	pieces, err := sweep(areas)
	if err != nil {
		return nil, err
	}
	p := &polygon{pieces: newIndex(pieces), rim: newIndex(boundary(pieces))}
	total := 0.0
	for _, t := range p.pieces.items {
		total += t.area()
		p.areaUpTo = append(p.areaUpTo, total)
	}
	if total == 0 {
		return nil, errNoArea
	}
	bound := narrowestBound(pieces)
	p.southPole, p.northPole = bound.Min[1] == -90, bound.Max[1] == 90
	return &Region{shape: p, area: total, bound: bound}, nil
}

// narrowestBound leaves out the widest gap in longitude between the pieces.
func narrowestBound(pieces []trapezoid) orb.Bound {
	bounds := make([]orb.Bound, len(pieces))
	all := pieces[0].bound()
	for i, t := range pieces {
		bounds[i] = t.bound()
		all = all.Extend(bounds[i].Min).Extend(bounds[i].Max)
	}
	slices.SortFunc(bounds, func(a, b orb.Bound) int { return cmp.Compare(a.Min[0], b.Min[0]) })
	widest, reached := all.Min[0]+360-all.Max[0]+hair, all.Min[0]
	for _, b := range bounds {
		if gap := b.Min[0] - reached; gap > widest {
			widest, all.Min[0], all.Max[0] = gap, b.Min[0], reached+360
		}
		reached = max(reached, b.Max[0])
	}
	return all
}

func (p *polygon) contains(at orb.Point) bool {
	switch {
	case math.Abs(at[1]) == 90:
		return at[1] > 0 && p.northPole || at[1] < 0 && p.southPole
	case math.Abs(at[0]) == 180 && p.covers(orb.Point{-at[0], at[1]}):
		return true
	}
	return p.covers(at)
}

// covers is contains on the flat map, where the antimeridian is two lines and each pole is one.
func (p *polygon) covers(at orb.Point) bool {
	return p.pieces.any(orb.Bound{Min: at, Max: at}, func(t *trapezoid) bool { return t.contains(at) })
}

func (p *polygon) relate(box orb.Bound) Relation {
	inside, outside := true, true
	for shift := -360.0; shift <= 720; shift += 360 {
		part := box
		part.Min[0], part.Max[0] = max(box.Min[0]-shift, -180), min(box.Max[0]-shift, 180)
		if part.Min[0] > part.Max[0] {
			continue
		}
		relation := p.relateFlat(part)
		outside = outside && relation == Outside
		// A side that lies on the antimeridian shows up again on the far side of the map, with no width.
		if part.Min[0] < part.Max[0] || box.Min[0] == box.Max[0] {
			inside = inside && relation == Inside
		}
	}
	atPole := p.northPole && box.Max[1] >= 90 || p.southPole && box.Min[1] <= -90
	switch {
	case outside && !atPole:
		return Outside
	case inside && !outside:
		return Inside
	}
	return Partial
}

// relateFlat uses that a box which the rim does not enter lies on the same side of it as its centre.
func (p *polygon) relateFlat(box orb.Bound) Relation {
	inner, outer := box.Pad(-hair/2), box.Pad(2*hair)
	thin := inner.Min[0] >= inner.Max[0] || inner.Min[1] >= inner.Max[1]
	// Only longitudes are given a hair's allowance by contains.
	inner.Min[1], inner.Max[1] = box.Min[1], box.Max[1]
	touched := false
	entered := p.rim.any(outer, func(s *segment) bool {
		if !s.enters(outer) {
			return false
		}
		touched = true
		return thin || s.enters(inner)
	})
	switch {
	case entered:
		return Partial
	case p.covers(box.Center()):
		return Inside
	case touched:
		return Partial
	}
	return Outside
}

func (p *polygon) randomPoint(rng *rand.Rand) orb.Point {
	i, _ := slices.BinarySearch(p.areaUpTo, (1-rng.Float64())*p.areaUpTo[len(p.areaUpTo)-1])
	return p.pieces.items[i].randomPoint(rng)
}

func (p *polygon) outline() orb.MultiPolygon { return trace(p.rim.items) }
