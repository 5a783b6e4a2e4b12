package voronoi

import (
	"cmp"
	"math"
	"slices"

	"github.com/golang/geo/r3"
	"github.com/golang/geo/s1"
	"github.com/golang/geo/s2"

	"github.com/nearcount/nearcount/internal/sphere"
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
	if relation := s.relate(p.middle, extent*(1+4*s.opts.Epsilon)); relation != region.Partial {
		return relation == region.Inside, nil
	}
	clues := clues{tried: map[[2]owner]bool{}}
	// A record this near to the region's edge may be put on either side.
	sharpEnough := 40 * s.opts.Epsilon * math.Sqrt(p.bounds.area())
	for last := false; !s.unproved; {
		if p.rim != nil {
			return s.region.Contains(sphere.Point(s.global(p.rim.centre))), nil
		}
		if err := s.gather(p, &clues); err != nil {
			return false, err
		}
		if v, doubt := clues.meet(p, s.opts.Epsilon); s.decides(v, doubt) || doubt < sharpEnough {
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

func (s *survey) relate(centre r3.Vector, radius float64) region.Relation {
	around := s2.CapFromCenterAngle(s2.Point{Vector: s.global(centre)}, s1.Angle(min(radius, math.Pi)))
	return relate(s.region, around.RectBound())
}

// decides reports whether a disc lies wholly on one side of the region's edge.
func (s *survey) decides(centre r3.Vector, radius float64) bool {
	return s.relate(centre, radius) != region.Partial
}

// A clue is a great circle through the record, taken at one corner. The longer its normal, the sharper it is.
type clue struct {
	normal, corner r3.Vector
	// size is that of the plan whose edges it rests on.
	size float64
}

// play times Epsilon, over the normal's length, is about how far the circle may be off at v.
func (c clue) play(v r3.Vector) float64 { return c.size * (distance(c.corner, v) + c.normal.Norm()) }

type clues struct {
	found []clue
	tried map[[2]owner]bool
}

// meet returns where the best two circles cross in the cell, and how far off that may be.
func (c *clues) meet(p plan, epsilon float64) (v r3.Vector, doubt float64) {
	v, doubt = origin, math.Inf(1)
	for i, a := range c.found {
		for _, b := range c.found[:i] {
			crossing := a.normal.Cross(b.normal)
			at := crossing.Mul(math.Copysign(1, crossing.Dot(p.middle))).Normalize()
			outside := slices.ContainsFunc(p.edges, func(e edge) bool { return p.pulled(at, 0.1).Dot(e.normal) < 0 })
			off := epsilon * (a.play(at)*b.normal.Norm() + b.play(at)*a.normal.Norm()) / crossing.Norm()
			if off < doubt && !outside {
				v, doubt = at, off
			}
		}
	}
	return v, doubt
}

// gather takes a clue from one corner after another, nearest first, until they decide.
func (s *survey) gather(p plan, c *clues) error {
	type corner struct {
		at   r3.Vector
		a, b edge
	}
	var corners []corner
	for i, a := range p.edges {
		for _, b := range p.edges[:i] {
			for _, v := range p.cornersOn(a) {
				if slices.Contains(p.cornersOn(b), v) {
					corners = append(corners, corner{v, a, b})
				}
			}
		}
	}
	slices.SortStableFunc(corners, func(a, b corner) int { return cmp.Compare(b.at.Z, a.at.Z) })
	size := math.Sqrt(p.bounds.area())
	for _, v := range corners {
		pair := [2]owner{v.a.a.beyond, v.b.a.beyond}
		if c.tried[pair] {
			continue
		}
		c.tried[pair] = true
		// Neighbours are the record's mirror images in their edges. So if x is as near to one
		// as to the other, the record is as near to one of x's mirror images as to the other.
		x, ok, err := s.between(v.at, v.a, v.b, min(size/2, s.reach/4, 0.5))
		if err != nil {
			return err
		}
		if ok {
			normal := v.a.normal.Mul(x.Dot(v.a.normal)).Sub(v.b.normal.Mul(x.Dot(v.b.normal)))
			c.found = append(c.found, clue{normal, v.at, size})
		}
		if s.decides(c.meet(p, s.opts.Epsilon)) {
			return nil
		}
	}
	return nil
}

// between finds a place that is as near to the neighbour across a as to the one across b.
// It searches an arc that runs round their common corner outside the cell, from a to b.
func (s *survey) between(corner r3.Vector, a, b edge, radius float64) (x r3.Vector, ok bool, err error) {
	around := chartAt(corner)
	outA, outB := around.local(a.normal).Mul(-1), around.local(b.normal).Mul(-1)
	bend := turn(outA, outB)
	quarter := math.Copysign(math.Pi/2, bend)
	// A smaller arc is tried when a third record hides both neighbours.
	for range 3 {
		nearA, nearB := bearingOf(outA)-quarter, bearingOf(outA)+bend+quarter
		for ok = true; ok && math.Abs(nearA-nearB) > 2*s.opts.Epsilon; {
			middle := (nearA + nearB) / 2
			records, err := s.ranking(around.global(polar(middle, radius)))
			if err != nil {
				return x, false, err
			}
			first := slices.IndexFunc(records, func(r oracle.Record) bool { return r.ID == a.a.beyond.id || r.ID == b.a.beyond.id })
			switch {
			case first < 0:
				ok = false
			case records[first].ID == a.a.beyond.id:
				nearA = middle
			default:
				nearB = middle
			}
		}
		if ok {
			return around.global(polar((nearA+nearB)/2, radius)), true, nil
		}
		radius /= 3
	}
	return x, false, nil
}
