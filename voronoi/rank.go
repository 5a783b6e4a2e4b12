package voronoi

import (
	"errors"
	"math"
	"slices"

	"github.com/golang/geo/r3"
	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
)

// maxSightings ends the survey of a cell whose answers never settle. An Epsilon of 1e-7 takes under half of it.
const maxSightings = 800

// errUnwanted ends a survey early, once it is clear that the cell has no wanted record.
var errUnwanted = errors.New("no wanted record")

// rankings is all that the answers have shown to the rank method.
type rankings struct {
	answers map[orb.Point][]oracle.Record
	// cells are by the id that comes first in them.
	cells map[string]Cell
	// span is about the radius of the last cell surveyed.
	span sphere.Arc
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
// With e = Epsilon, it ends when the polygon shrunk by e about its middle is surrounded by places
// known to be in the cell, and no edge can be farther out than it is in the polygon grown by e.
// So the true area is between (1-e)² and (1+e)² of the polygon's.
type survey struct {
	*Finder
	chart
	ask Ask
	id  string
	// pile holds the record surveyed, then those that have always come straight after it.
	pile      []oracle.Record
	sightings []sighting
	// inside holds the places where the record came first.
	inside []r3.Vector
	edges  []*edge
	// crossings and rim are set once empty answers have shown that the cell reaches the oracle's radius.
	crossings []*crossing
	rim       *rim
	unproved  bool
}

func (f *Finder) findByRank(at orb.Point, ask Ask) (Cell, error) {
	// The survey must get this same answer at its origin.
	around := chartAt(sphere.Vector(at))
	records, err := f.ranks.at(sphere.Point(around.global(origin)), ask)
	if len(records) == 0 || err != nil {
		return Cell{}, err
	}
	id := records[0].ID
	if _, ok := f.ranks.cells[id]; !ok {
		s := &survey{Finder: f, chart: around, ask: ask, id: id, pile: slices.Clone(records)}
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
	if _, err := s.look(origin); err != nil {
		return Cell{}, err
	}
	// The record is in reach of the draw, so the cell is within twice the reach.
	plan, err := s.outline(s.domain.hull.moved(s.local).clip(fencesAround(2*s.reach, radiusSides)...))
	if err != nil {
		return Cell{}, err
	}
	area := s.areaOf(plan)
	s.ranks.span = plan.bounds.size() / 2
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

// look asks at v, and narrows the pile and the edges by the answer.
func (s *survey) look(v r3.Vector) (sighting, error) {
	records, err := s.ranks.at(sphere.Point(s.global(v)), s.ask)
	if err != nil {
		return sighting{}, err
	}
	seen := sighting{at: v, records: records}
	seen.own = seen.position(s.id)
	s.sightings = append(s.sightings, seen)
	if s.narrowPile(seen); !slices.ContainsFunc(s.pile, s.opts.Wanted) {
		return seen, errUnwanted
	}
	for _, e := range s.edges {
		s.unproved = !e.learn(seen) || s.unproved
	}
	switch {
	case seen.own == 0:
		s.inside = append(s.inside, v)
	case len(records) > 0 && !slices.ContainsFunc(s.edges, func(e *edge) bool { return e.id == records[0].ID }):
		e := &edge{id: records[0].ID, possible: wholeSphere()}
		for _, earlier := range s.sightings {
			s.unproved = !e.learn(earlier) || s.unproved
		}
		s.edges = append(s.edges, e)
	}
	return seen, nil
}

// narrowPile strikes out each record that an answer parts from the first. Records on one coordinate are never parted.
func (s *survey) narrowPile(seen sighting) {
	for i := 1; i < len(s.pile); i++ {
		want := seen.own + i
		if seen.own < 0 || want >= s.limits.K {
			want = -1
		}
		if seen.position(s.pile[i].ID) != want {
			s.pile = s.pile[:i]
		}
	}
}

// outline finds the part of the cell that is inside frame.
func (s *survey) outline(frame shape) (plan, error) {
	for {
		p := s.draft(frame)
		at, needed := s.nextProbe(p)
		if !needed {
			s.unproved = s.unproved || len(p.bounds) == 0
			return p, nil
		}
		// To want an answer twice is to have had one that fits no cell, as when a service shuffles ties.
		if len(s.sightings) >= maxSightings || slices.ContainsFunc(s.sightings, func(seen sighting) bool { return seen.at == at }) {
			s.unproved = true
			return p, nil
		}
		seen, err := s.look(at)
		if err == nil && len(seen.records) == 0 && s.reach < math.Pi/2 {
			err = s.findRim(p, at)
		}
		if err != nil {
			return p, err
		}
	}
}

// areaOf returns the square metres of a plan that are in the domain.
func (s *survey) areaOf(p plan) float64 {
	around, extent, radius := chartAt(p.middle), p.bounds.extent(p.middle), unbounded
	if s.rim != nil {
		around, extent, radius = chartAt(s.rim.centre), s.reach, s.reach
	}
	onEarth := chart{s.global(around.x), s.global(around.y), s.global(around.centre)}
	return squareMetres(s.domain.overlap(onEarth, polygon(s.normals()).moved(around.local), extent, radius))
}
