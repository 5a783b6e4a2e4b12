package recrawl

import (
	"cmp"
	"math"
	"slices"

	"github.com/golang/geo/r3"

	"github.com/nearcount/nearcount/estimator/internal/cover"
	"github.com/nearcount/nearcount/estimator/internal/design"
	"github.com/nearcount/nearcount/estimator/internal/tuning"
	"github.com/nearcount/nearcount/internal/geo/index"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
)

// A scene is what lies round a corner: all that the worth of a query there depends on. Worth is in calls saved.
type scene struct {
	*front
	corner   r3.Vector
	turnover turnover
	// reach is the radius that holds k records at the corner, and longest the most that a query may have.
	reach, longest sphere.Chord
	// stretch is the radius that a query must fill for each unit that it proves.
	stretch float64
	// probes are the widest discs through the corner that have room, one in each direction.
	probes []cover.Circle
	nearby []*rim

	records []int32
	spots   []spot
	edges   []edge
	buffer  []index.Neighbour
	rings   [tuning.RecrawlRings + 1]ring
}

// A spot is a point that holds records, or that it is worth something to prove.
type spot struct {
	at r3.Vector
	load
	worth float64
}

// An edge is a short piece of an open arc. A rim that crosses it makes a new corner.
type edge struct{ from, to, outward r3.Vector }

// A ring sums the spots at one distance from a query.
type ring struct {
	load
	worth float64
}

// gather sets the scene round a corner. It returns false at one so crowded that it is better left to the crawl, which knows of piles.
func (s *scene) gather(f *front, at r3.Vector) bool {
	s.front, s.corner, s.turnover = f, at, f.known.turnoverAt(at)
	s.longest = min(sphere.ChordOf(s.Limits.Reach()), 2*cover.BoxShape(cover.Whole(s.Region)).Span(), tuning.LongestRecrawl)
	s.records, s.spots, s.edges, s.probes, s.nearby = s.records[:0], s.spots[:0], s.edges[:0], s.probes[:0], s.nearby[:0]
	s.reach = s.reachAt(at)
	metres := s.reach.Metres()
	if metres < tuning.Crowded*max(s.Limits.Tolerance, s.Limits.MinRadius, tuning.SamePlace) {
		return false
	}
	s.stretch = 1 + s.Limits.Tolerance/metres
	if s.Limits.Search == oracle.RadiusSearch {
		unlimited := s.Limits
		unlimited.Radius = 0
		s.stretch = design.DiscQuery(sphere.Point(at), metres, unlimited).Radius / metres
	}
	for i := range tuning.Probes {
		s.probes = append(s.probes, s.probe(fullTurn*float64(i)/tuning.Probes))
	}
	slices.SortStableFunc(s.probes, func(a, b cover.Circle) int { return cmp.Compare(a.Radius, b.Radius) })
	for _, probe := range s.probes {
		s.near(probe.Vector, tuning.OuterReach*probe.Radius, func(r *rim) {
			if !slices.Contains(s.nearby, r) {
				s.nearby = append(s.nearby, r)
			}
		})
	}
	s.addRecords()
	s.addArea()
	s.addArcs()
	return true
}

// reachAt returns the radius that holds k known records, and adds those and a few more to the scene.
func (s *scene) reachAt(at r3.Vector) sphere.Chord {
	k := s.Limits.K
	if size := k + k/2 + tuning.SpareRecords; len(s.buffer) != size {
		s.buffer = make([]index.Neighbour, size)
	}
	nearest := s.known.nearest(at, s.buffer)
	for _, n := range nearest {
		s.records = append(s.records, n.Index)
	}
	if len(nearest) < k {
		return s.longest
	}
	return min(nearest[k-1].Gap, s.longest)
}

// probe returns about the widest disc through the corner, on one side of it, that holds fewer than k known records.
func (s *scene) probe(angle float64) cover.Circle {
	round := compassAt(s.corner)
	fits := func(way sphere.Chord) bool {
		at := round.at(angle, way)
		return way <= s.longest && s.reachAt(at) >= way && (!s.turnover.beyond || s.Region.Contains(sphere.Point(at)))
	}
	low, high := s.reach/2, s.reach
	for fits(high) {
		low, high = high, 2*high
	}
	for range tuning.ProbeHalvings {
		if middle := (low + high) / 2; fits(middle) {
			low = middle
		} else {
			high = middle
		}
	}
	return cover.CircleRound(sphere.Point(round.at(angle, low)), low)
}

func (s *scene) addRecords() {
	slices.Sort(s.records)
	for _, i := range slices.Compact(s.records) {
		p := spot{at: s.known.places.Centre(i), load: s.known.loadOf(i)}
		p.worth = p.remembered * tuning.RecordsWorth / float64(s.Limits.K)
		s.spots = append(s.spots, p)
	}
}

// addArea scatters spots over the open part of the probes. Each takes its scale from the smallest probe that holds it.
func (s *scene) addArea() {
	for i, probe := range s.probes {
		round := compassAt(probe.Vector)
		for j := range tuning.ProbeSpots {
			at := round.at(goldenAngle*float64(j), tuning.OuterReach*probe.Radius*sphere.Chord(math.Sqrt((float64(j)+0.5)/tuning.ProbeSpots)))
			const share = tuning.OuterReach * tuning.OuterReach / tuning.ProbeSpots
			switch {
			case slices.ContainsFunc(s.probes[:i], func(c cover.Circle) bool { return sphere.Span(c.Vector, at) < tuning.OuterReach*c.Radius }):
			case slices.ContainsFunc(s.nearby, func(r *rim) bool { return r.Holds(at) }):
			case s.Region.Contains(sphere.Point(at)):
				s.spots = append(s.spots, spot{at: at, worth: tuning.AreaWorth * share})
			case s.turnover.beyond:
				s.spots = append(s.spots, spot{at: at, load: load{unknown: share * float64(s.Limits.K)}})
			}
		}
	}
}

// addArcs adds the edge of the open area: its corners, which are worth closing, and its arcs, which cost a corner to cross.
func (s *scene) addArcs() {
	for _, r := range s.nearby {
		for _, a := range r.open {
			for _, angle := range []float64{a.from, a.to} {
				flat := s.flatness(r, r.point(angle))
				// Each corner is the end of two arcs.
				s.spots = append(s.spots, spot{at: r.point(angle), worth: tuning.CornerWorth * (1 - flat) / 2})
			}
			pieces := min(math.Ceil((a.to-a.from)*max(float64(r.Radius/s.reach), 1)/tuning.EdgeAngle), tuning.MostEdges)
			from := r.point(a.from)
			for i := 1.0; i <= pieces; i++ {
				to := r.point(a.from + (a.to-a.from)*i/pieces)
				s.edges = append(s.edges, edge{from, to, from.Sub(r.Vector).Normalize()})
				s.spots = append(s.spots, spot{at: from.Add(to).Mul(0.5), worth: tuning.ArcWorth * (a.to - a.from) / pieces})
				from = to
			}
		}
	}
}
