package voronoi

import (
	"errors"
	"math"
	"slices"

	"github.com/golang/geo/r3"
	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/sphere"
	"github.com/nearcount/nearcount/oracle"
)

// maxSurveySteps ends the survey of a cell whose answers fit no convex shape,
// as when a service shuffles ties.
const maxSurveySteps = 800

// errUnwanted ends a survey early, once it is clear that the cell has no wanted record.
var errUnwanted = errors.New("no wanted record")

// rankings is all that the answers have shown to the rank method.
type rankings struct {
	answers map[orb.Point][]oracle.Record
	// cells are by the id that comes first in them.
	cells map[string]Cell
	// span is about the radius of the last cell surveyed.
	span float64
}

func (r *rankings) at(at orb.Point, ask Ask) ([]oracle.Record, error) {
	if records, ok := r.answers[at]; ok {
		return records, nil
	}
	answer, err := ask(at)
	if err != nil {
		return nil, err
	}
	r.answers[at] = answer.Records
	return answer.Records, nil
}

// A survey is the search for one cell by the order of ids. It works in a chart centred on the draw.
//
// With e = Epsilon, it ends when the polygon shrunk by 2e about its middle is
// surrounded by places known to be in the cell, and no edge can be farther out than
// it is in the polygon grown by e. So the true area is between (1-2e)² and (1+e)² of the polygon's.
type survey struct {
	*Finder
	chart
	ask Ask
	id  string
	// pile holds the records that have always come straight after id, and id's own first.
	pile []oracle.Record
	// crossings are the known places on the cell's edge.
	crossings []*crossing
	// probes are places near corners that were found to be in the cell.
	probes   []r3.Vector
	steps    int
	unproved bool
}

func (f *Finder) findByRank(at orb.Point, ask Ask) (Cell, error) {
	records, err := f.ranks.at(at, ask)
	if len(records) == 0 || err != nil {
		return Cell{}, err
	}
	id := records[0].ID
	if _, ok := f.ranks.cells[id]; !ok {
		s := &survey{Finder: f, chart: chartAt(sphere.Vector(at)), ask: ask, id: id, pile: slices.Clone(records)}
		cell, err := s.run()
		if err != nil && !errors.Is(err, errUnwanted) {
			return Cell{}, err
		}
		if _, ok := f.ranks.cells[id]; !ok {
			f.ranks.cells[id] = cell
		}
	}
	return f.ranks.cells[id], nil
}

func (s *survey) run() (Cell, error) {
	if !slices.ContainsFunc(s.pile, s.opts.Wanted) {
		return Cell{}, errUnwanted
	}
	// The record is in reach of the draw, so the cell is within twice the reach.
	plan, err := s.outline(s.domain.hull.moved(s.local).clip(fencesAround(2*s.reach, radiusSides)...))
	if err != nil {
		return Cell{}, err
	}
	area := s.areaOf(plan)
	s.ranks.span = math.Sqrt(plan.bounds.area()) / 2
	inside, err := s.inRegion(plan)
	if err != nil || !inside || area <= 0 {
		return Cell{Unproved: s.unproved}, err
	}
	cell := Cell{Area: area, Overfull: s.overfull(s.pile), Unproved: s.unproved}
	for _, r := range s.pile {
		if s.opts.Wanted(r) {
			cell.Records = append(cell.Records, r)
		}
	}
	return cell, nil
}

// ranking returns the answer at v, and strikes from the pile each record that
// it parts from the first. Records on one coordinate are never parted.
func (s *survey) ranking(v r3.Vector) ([]oracle.Record, error) {
	records, err := s.ranks.at(sphere.Point(s.global(v)), s.ask)
	if err != nil {
		return nil, err
	}
	position := func(id string) int {
		return slices.IndexFunc(records, func(r oracle.Record) bool { return r.ID == id })
	}
	own := position(s.id)
	s.pile = slices.DeleteFunc(s.pile, func(r oracle.Record) bool {
		other := position(r.ID)
		return own == 0 && other < 0 || other >= 0 && (own < 0 || other < own)
	})
	for i := 1; own >= 0 && i < len(s.pile) && own+i < len(records); i++ {
		if records[own+i].ID != s.pile[i].ID {
			s.pile = s.pile[:i]
		}
	}
	if !slices.ContainsFunc(s.pile, s.opts.Wanted) {
		return nil, errUnwanted
	}
	return records, nil
}

// An owner is whatever comes first in an answer: a record, or nothing beyond the radius.
type owner struct {
	id    string
	empty bool
}

// ownerOf returns the owner of v, and whether that is the record surveyed.
func (s *survey) ownerOf(v r3.Vector) (o owner, own bool, err error) {
	records, err := s.ranking(v)
	if len(records) == 0 {
		return owner{empty: true}, false, err
	}
	return owner{id: records[0].ID}, records[0].ID == s.id, nil
}

// outline finds the part of the cell that is inside frame.
func (s *survey) outline(frame shape) (plan, error) {
	for ; ; s.steps++ {
		p := s.draft(frame)
		if s.steps >= maxSurveySteps || len(p.bounds) == 0 {
			s.unproved = true
			return p, nil
		}
		var err error
		if lone := s.loneCrossing(p); lone != nil {
			err = s.sidestep(lone)
		} else if loose := s.looseCrossing(p); loose != nil {
			err = s.cut(loose, loose.middle())
		} else if corner, ok := s.doubtfulCorner(p); ok {
			err = s.check(p, corner)
		} else {
			return p, nil
		}
		if err != nil {
			return p, err
		}
	}
}

// hub returns a place that is in the cell, and as a rule well inside it.
func (s *survey) hub() r3.Vector {
	sum := origin
	for _, c := range s.crossings {
		sum = sum.Add(c.in)
	}
	return sum.Normalize()
}

// span guesses how far from the hub the next edge is, or returns 0.
func (s *survey) span() float64 {
	hub, span := s.hub(), s.ranks.span
	for _, c := range s.crossings {
		span = max(span, distance(hub, c.in))
	}
	return span
}

// doubtfulCorner returns the farthest corner that is not known to be within tolerance of the cell.
func (s *survey) doubtfulCorner(p plan) (corner r3.Vector, ok bool) {
	known := slices.Clone(s.probes)
	for _, c := range s.crossings {
		known = append(known, c.in)
	}
	hub, farthest := s.hub(), -1.0
	for _, v := range p.bounds.corners() {
		away := distance(p.middle, v)
		if away > farthest && !slices.Contains(s.probes, p.pulled(v, s.opts.Epsilon)) && !surrounded(p.pulled(v, 2*s.opts.Epsilon), hub, known) {
			corner, farthest, ok = v, away, true
		}
	}
	return corner, ok
}

// surrounded reports whether v is in a triangle made of hub and two of the known places.
func surrounded(v, hub r3.Vector, known []r3.Vector) bool {
	ray := through(hub, v)
	for _, a := range known {
		if a.Sub(hub).Dot(ray) > 0 {
			continue
		}
		for _, b := range known {
			if b.Sub(hub).Dot(ray) < 0 {
				continue
			}
			if side := through(a, b); side.Dot(hub.Sub(a)) > 0 && side.Dot(v.Sub(a)) >= 0 {
				return true
			}
		}
	}
	return false
}

// check asks just inside a corner. If that is outside the cell, it finds where the way there leaves it.
func (s *survey) check(p plan, corner r3.Vector) error {
	probe := p.pulled(corner, s.opts.Epsilon)
	beyond, own, err := s.ownerOf(probe)
	if err != nil {
		return err
	}
	if own {
		s.probes = append(s.probes, probe)
		return nil
	}
	return s.cross(&crossing{in: s.hub(), out: probe, beyond: beyond}, s.span())
}

// areaOf returns the square metres of a plan that are in the domain.
func (s *survey) areaOf(p plan) float64 {
	around, radius := chartAt(p.middle), math.Inf(1)
	if p.rim != nil {
		around, radius = chartAt(p.rim.centre), s.reach
	}
	fences := make([]r3.Vector, len(p.edges))
	for i, e := range p.edges {
		fences[i] = around.local(e.normal)
	}
	onEarth := chart{s.global(around.x), s.global(around.y), s.global(around.centre)}
	extent := p.bounds.extent(around.centre)
	if p.rim != nil {
		extent = s.reach
	}
	return squareMetres(s.domain.overlap(onEarth, fences, extent, radius))
}
