package recrawl

import (
	"cmp"
	"math"
	"slices"

	"github.com/golang/geo/r3"

	"github.com/nearcount/nearcount/estimator/internal/cover"
	"github.com/nearcount/nearcount/estimator/internal/design"
	"github.com/nearcount/nearcount/estimator/internal/tuning"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
)

// A trial is a query's centre, the radius expected of it, and its worth.
type trial struct {
	at     r3.Vector
	radius sphere.Chord
	worth  float64
}

// bestMove returns the query of most worth that is likely to cover a corner, or false if there is none.
func (s *scene) bestMove(f *front, target corner) (move, bool) {
	if !s.gather(f, target.at) {
		return move{}, false
	}
	if s.Limits.Gazetteer != nil {
		return s.bestPlace(target)
	}
	trials := make([]trial, len(s.probes))
	for i, probe := range s.probes {
		trials[i] = s.try(s.corner.Add(probe.Vector.Sub(s.corner).Mul(tuning.FirstTrial)).Normalize())
	}
	byWorth := func(a, b trial) int { return cmp.Compare(b.worth, a.worth) }
	slices.SortStableFunc(trials, byWorth)
	trials = trials[:tuning.Climbs]
	for i := range trials {
		trials[i] = s.climb(trials[i])
	}
	best := slices.MinFunc(trials, byWorth)
	centre := sphere.Point(best.at)
	return move{target, design.DiscQuery(centre, best.radius.Metres(), s.Limits), cover.CircleRound(centre, best.radius)}, best.radius > 0
}

// bestPlace chooses among the place names that have not been sent.
func (s *scene) bestPlace(target corner) (m move, found bool) {
	best := math.Inf(-1)
	for _, place := range s.Limits.Gazetteer.Nearest(sphere.Point(s.corner), tuning.RecrawlPlaces) {
		if t := s.try(sphere.Vector(place.Point)); t.worth > best && !s.Texts.Sent(place.Point) {
			best, m, found = t.worth, move{target, oracle.PointAt(place.Point), cover.CircleRound(place.Point, t.radius)}, true
		}
	}
	return m, found
}

// climb moves a trial to better and better neighbours, in ever shorter steps.
func (s *scene) climb(best trial) trial {
	step, turn := tuning.FirstStep*best.radius, 0.0
	for range tuning.ClimbRounds {
		round, before := compassAt(best.at), best.worth
		for i := range tuning.ClimbDirections {
			if t := s.try(round.at(turn+fullTurn*float64(i)/tuning.ClimbDirections, step)); t.worth > best.worth {
				best = t
			}
		}
		if turn += goldenAngle; best.worth == before {
			step *= tuning.StepShrink
		}
	}
	return best
}

var goldenAngle = math.Pi * (3 - math.Sqrt(5))

// try values a query at a point. A nearest search proves each ring if the records within leave room. A radius search proves all its rings or none.
func (s *scene) try(at r3.Vector) trial {
	way := sphere.Span(at, s.corner)
	outer := min(way+s.reach*tuning.OuterReach, s.longest)
	perSquare := tuning.RecrawlRings / outer.Squared()
	ringOf := func(p r3.Vector, scale float64) int { return int(min(p.Sub(at).Norm2()*scale, tuning.RecrawlRings)) }
	toProve := perSquare * s.stretch * s.stretch
	clear(s.rings[:])
	for i := range s.spots {
		p := &s.spots[i]
		s.rings[ringOf(p.at, perSquare)].add(p.load)
		s.rings[ringOf(p.at, toProve)].worth += p.worth
	}
	for i := range s.edges {
		e := &s.edges[i]
		if from, to := ringOf(e.from, toProve), ringOf(e.to, toProve); from != to {
			flat := e.from.Sub(at).Normalize().Dot(e.outward)
			cost := tuning.CrossingCost + flat*(tuning.CrossingSlope+flat*tuning.CrossingCurve)
			s.rings[min(from, to)].worth -= cost
			s.rings[max(from, to)].worth += cost
		}
	}
	cornerRing := ringOf(s.corner, toProve)
	s.rings[cornerRing].worth += tuning.TargetWorth
	best, within, chance, chosen := trial{at: at, worth: math.Inf(-1)}, ring{}, 1.0, -1
	expected, isNearest := 0.0, s.Limits.Search.Form() == oracle.Point
	for i := 0; i < tuning.RecrawlRings && chance > 0; i++ {
		r := &s.rings[i]
		if r.load != (load{}) {
			within.add(r.load)
			chance = s.turnover.chanceOfRoom(within.load, s.Limits.K)
		}
		within.worth, expected = within.worth+r.worth, expected+chance*r.worth
		switch {
		case isNearest && chance > 0.5:
			chosen = i
		case !isNearest && i >= cornerRing && chance*within.worth >= best.worth && chance > 0:
			best.worth, chosen = chance*within.worth, i
		}
	}
	if isNearest && chosen >= cornerRing {
		best.worth = expected
	}
	if chosen >= cornerRing {
		best.radius = sphere.Chord(math.Sqrt(float64(chosen+1) / toProve))
	}
	return best
}
