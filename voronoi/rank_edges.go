package voronoi

import (
	"math"
	"slices"

	"github.com/golang/geo/r3"

	"github.com/nearcount/nearcount/oracle"
)

// A sighting is one answer of a survey.
type sighting struct {
	at      r3.Vector
	records []oracle.Record
	// own is the position of the record surveyed, or -1.
	own int
}

func (s sighting) position(id string) int {
	return slices.IndexFunc(s.records, func(r oracle.Record) bool { return r.ID == id })
}

// An edge is the bisector between the record surveyed and a neighbour.
//
// Any answer that ranks the two puts its place on a known side of that line. The normals of the
// lines that fit all such answers form a convex shape, and each new answer clips it. A query on
// the line at its centroid clips off about half, which makes this a binary search in two dimensions.
type edge struct {
	id       string
	possible shape
	// normal is the centroid of possible. It points into the cell.
	normal r3.Vector
}

// learn reports false if the sighting contradicts the earlier ones.
func (e *edge) learn(s sighting) bool {
	side := s.at
	switch other := s.position(e.id); {
	case other >= 0 && (s.own < 0 || other < s.own):
		side = side.Mul(-1)
	case s.own < 0:
		return true
	}
	if !e.possible.cutBy(side) {
		return true
	}
	left := e.possible.clip(side)
	if len(left) > 0 {
		e.possible, e.normal = left, left.centroid()
	}
	return len(left) > 0
}

// play returns how far inside the true line v can be.
func (e *edge) play(v r3.Vector) float64 {
	farthest := math.Inf(-1)
	for _, p := range e.possible {
		for _, normal := range p {
			farthest = max(farthest, v.Dot(normal))
		}
	}
	return farthest
}

// A plan is the cell as the answers so far show it.
type plan struct {
	bounds shape
	middle r3.Vector
}

func (s *survey) draft(frame shape) plan {
	normals := s.normals()
	if s.rim != nil {
		normals = append(normals, s.rimFences()...)
	}
	bounds := frame.clip(normals...)
	if len(bounds) == 0 || len(bounds) > 1 && bounds.area() > 3*math.Pi {
		return plan{bounds, origin}
	}
	return plan{bounds, bounds.centroid()}
}

func (s *survey) normals() []r3.Vector {
	normals := make([]r3.Vector, len(s.edges))
	for i, e := range s.edges {
		normals[i] = e.normal
	}
	return normals
}

// pulled returns v moved some fraction of the way to the middle. A negative fraction moves it away.
func (p plan) pulled(v r3.Vector, fraction float64) r3.Vector {
	return v.Mul(1 - fraction).Add(p.middle.Mul(fraction)).Normalize()
}

// on reports whether a corner of the plan is on an edge's line.
func (p plan) on(corner r3.Vector, e *edge) bool {
	return math.Abs(corner.Dot(e.normal)) <= 1e-15+1e-9*corner.Sub(p.middle).Norm()
}

// looseness returns how many times its tolerance the cell may reach past a corner.
// It is 0 for a corner that is on no edge.
func (s *survey) looseness(p plan, corner r3.Vector) (times float64) {
	for _, e := range s.edges {
		if p.on(corner, e) {
			times = max(times, e.play(corner)/max(s.opts.Epsilon*p.middle.Dot(e.normal), finest))
		}
	}
	return times
}

// nextProbe returns where to ask next, or false if the plan is within its tolerance.
func (s *survey) nextProbe(p plan) (at r3.Vector, ok bool) {
	explored := s.ranks.span
	for _, v := range s.inside {
		explored = max(explored, distance(origin, v))
	}
	corners, loosest := p.bounds.corners(), 1.0
	for _, v := range corners {
		// Far outside the cell, answers name records that are no neighbours. So distant corners are approached in doubling steps.
		if explored > 0 && distance(origin, v) > 3*explored {
			return towards(origin, v, 2*explored), true
		}
		times := s.looseness(p, v)
		if times == 0 && s.doubtful(p, v) {
			return p.pulled(v, s.opts.Epsilon/2), true
		}
		if times > loosest {
			at, loosest, ok = v, times, true
		}
	}
	for _, v := range corners {
		if !ok && s.doubtful(p, v) {
			return p.pulled(v, s.opts.Epsilon/2), true
		}
	}
	return at, ok
}

// doubtful reports whether a corner may be farther than its tolerance outside the cell.
func (s *survey) doubtful(p plan, corner r3.Vector) bool {
	return !slices.Contains(s.inside, p.pulled(corner, s.opts.Epsilon/2)) && !surrounded(p.pulled(corner, s.opts.Epsilon), s.inside)
}

// surrounded reports whether v is in a triangle made of the origin and two of the known places.
func surrounded(v r3.Vector, known []r3.Vector) bool {
	for _, a := range known {
		if a.X*v.Y < a.Y*v.X {
			continue
		}
		for _, b := range known {
			if b.X*v.Y > b.Y*v.X {
				continue
			}
			if side := a.Cross(b.Sub(a)); side.Z > 0 && side.Dot(v.Sub(a)) >= 0 {
				return true
			}
		}
	}
	return false
}
