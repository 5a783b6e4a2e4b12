package voronoi

import (
	"cmp"
	"math"
	"slices"

	"github.com/golang/geo/r3"
	"github.com/golang/geo/s1"
	"github.com/golang/geo/s2"

	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
)

// inRegion reports which side of the region's edge the record is on.
//
// A record is in its own cell, which settles it unless the cell straddles the
// edge. Counting all such cells, or none, or each by its share inside, is biased
// either when the data stop at the edge or when they go on past it. So the side is
// worked out from the cell's corners. Only the yes or no leaves this file.
func (s *survey) inRegion(p plan) (bool, error) {
	extent := p.bounds.extent(p.middle)
	if relation := s.relate(p.middle, extent.Times(1+2*s.opts.Epsilon)); relation != region.Partial {
		return relation == region.Inside, nil
	}
	clues := clues{tried: map[[2]*edge]bool{}}
	// A record this near to the region's edge may be put on either side.
	sharpEnough := p.bounds.size().Times(20 * s.opts.Epsilon)
	for last := false; !s.unproved; {
		if err := s.gather(p, &clues); err != nil {
			return false, err
		}
		if v, doubt := s.bestGuess(p, clues.found); s.decides(v, doubt) || doubt < sharpEnough || s.rim != nil {
			return s.region.Contains(sphere.Point(s.global(v))), nil
		}
		if last {
			break
		}
		// The frame may have cut off the corners that would tell.
		extent *= 3
		before := p.bounds.area()
		var err error
		if p, err = s.outline(wholeSphere().clip(fencesAround(min(extent, 2*s.reach), 4)...)); err != nil {
			return false, err
		}
		last = extent > math.Pi/2 || p.bounds.area() < before*(1+8*s.opts.Epsilon)
	}
	// A cell with no corners near is where the data end, and data mostly end inside the region asked about.
	s.unproved = true
	return true, nil
}

func (s *survey) relate(centre r3.Vector, radius sphere.Arc) region.Relation {
	around := s2.CapFromCenterAngle(s2.Point{Vector: s.global(centre)}, s1.Angle(min(radius, math.Pi)))
	return relate(s.region, around.RectBound())
}

// decides reports whether a disc lies wholly on one side of the region's edge.
func (s *survey) decides(centre r3.Vector, radius sphere.Arc) bool {
	return s.relate(centre, radius) != region.Partial
}

// A clue is a place as near to the neighbour across one edge as to the one across another.
// Neighbours are the record's mirror images in their edges, so the record is as near to
// one mirror image of that place as to the other: it lies on a known great circle.
type clue struct {
	at   r3.Vector
	a, b *edge
	// blur is how far off at may be.
	blur sphere.Arc
}

// normal returns the circle's. The longer it is, the sharper the circle.
func (c clue) normal() r3.Vector {
	return c.a.normal.Mul(c.at.Dot(c.a.normal)).Sub(c.b.normal.Mul(c.at.Dot(c.b.normal)))
}

// play returns how far from 0 the product of v and the normal can be, if the record is at v.
func (c clue) play(v r3.Vector) float64 {
	play := float64(c.blur) * c.a.normal.Mul(v.Dot(c.a.normal)).Sub(c.b.normal.Mul(v.Dot(c.b.normal))).Norm()
	for _, e := range []*edge{c.a, c.b} {
		worst := 0.0
		for _, normal := range e.possible.corners() {
			worst = max(worst, math.Abs(v.Dot(normal)*c.at.Dot(normal)-v.Dot(e.normal)*c.at.Dot(e.normal)))
		}
		play += worst
	}
	return play
}

type clues struct {
	found []clue
	tried map[[2]*edge]bool
}

// bestGuess returns the rim's centre or the crossing of two clues, whichever is surest, and how far off it may be.
func (s *survey) bestGuess(p plan, found []clue) (v r3.Vector, doubt sphere.Arc) {
	v, doubt = origin, unbounded
	if s.rim != nil {
		v, doubt = s.rim.centre, s.reach.Times(2*s.opts.Epsilon)
	}
	for i, a := range found {
		for _, b := range found[:i] {
			crossing := a.normal().Cross(b.normal())
			at := crossing.Mul(math.Copysign(1, crossing.Dot(origin))).Normalize()
			outside := slices.ContainsFunc(s.edges, func(e *edge) bool { return e.play(at) < 0 && e.play(p.pulled(at, 0.1)) < 0 })
			// Two clues from one corner cross there, where they seem sharp, so their play is also taken at the draw.
			playA, playB := max(a.play(at), a.play(origin)), max(b.play(at), b.play(origin))
			off := sphere.Arc((playA*b.normal().Norm() + playB*a.normal().Norm()) / crossing.Norm())
			if off < doubt && !outside {
				v, doubt = at, off
			}
		}
	}
	return v, doubt
}

// gather takes a clue from one corner after another, nearest first, until they decide.
func (s *survey) gather(p plan, c *clues) error {
	corners := p.bounds.corners()
	slices.SortStableFunc(corners, func(a, b r3.Vector) int { return cmp.Compare(distance(origin, a), distance(origin, b)) })
	for _, v := range corners {
		edges := slices.DeleteFunc(slices.Clone(s.edges), func(e *edge) bool { return !p.on(v, e) })
		if len(edges) < 2 || c.tried[[2]*edge(edges)] {
			continue
		}
		if s.decides(s.bestGuess(p, c.found)) {
			return nil
		}
		c.tried[[2]*edge(edges)] = true
		found, ok, err := s.between(v, edges[0], edges[1], min(p.bounds.size()/2, s.reach/4, 0.5))
		if err != nil {
			return err
		}
		if ok {
			c.found = append(c.found, found)
		}
	}
	return nil
}

// between finds a clue on an arc that runs round the corner of two edges, outside the cell.
func (s *survey) between(corner r3.Vector, a, b *edge, radius sphere.Arc) (found clue, ok bool, err error) {
	around := chartAt(corner)
	outA, outB := around.local(a.normal).Mul(-1), around.local(b.normal).Mul(-1)
	bend := turn(outA, outB)
	quarter := math.Copysign(math.Pi/2, bend)
	// A smaller arc is tried when a third record hides both neighbours.
	for range 3 {
		nearA, nearB := bearingOf(outA)-quarter, bearingOf(outA)+bend+quarter
		seenA, seenB := false, false
		for ok = true; ok && math.Abs(nearA-nearB) > 2*s.opts.Epsilon; {
			middle := (nearA + nearB) / 2
			records, err := s.ranks.at(sphere.Point(s.global(around.global(polar(middle, radius)))), s.ask)
			if err != nil {
				return found, false, err
			}
			first := slices.IndexFunc(records, func(r oracle.Record) bool { return r.ID == a.id || r.ID == b.id })
			switch {
			case first < 0:
				ok = false
			case records[first].ID == a.id:
				nearA, seenA = middle, true
			default:
				nearB, seenB = middle, true
			}
		}
		if ok {
			return clue{around.global(polar((nearA+nearB)/2, radius)), a, b, radius.Times(s.opts.Epsilon)}, seenA && seenB, nil
		}
		radius /= 3
	}
	return found, false, nil
}
