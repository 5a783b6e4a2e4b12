// Package design is the adaptive method and the crawl. It divides the open ground into plots, and either
// draws from them and weighs what it finds, or sweeps them all. docs/adaptive.md has the statistics.
package design

import (
	"context"
	"math/rand/v2"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/estimator/internal/cover"
	"github.com/nearcount/nearcount/estimator/internal/forecast"
	"github.com/nearcount/nearcount/estimator/internal/tuning"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
)

// An Asker carries queries to an oracle within a budget. Answers come back settled, in the order asked.
type Asker interface {
	// CanSend reports whether the budget allows another query now.
	CanSend() bool
	SendQuery(ctx context.Context, query oracle.Shape) error
	Receive() (oracle.Answer, error)
	// QueriesLeft is about how many more the budget allows.
	QueriesLeft() int
}

// Config sets up a Survey.
type Config struct {
	Region *region.Region
	Limits oracle.Limits
	Random *rand.Rand
	// Prior may be nil.
	Prior *forecast.Prior
	// Found is called for each record of the region when it is first seen. Records are numbered in that order.
	Found func(oracle.Record) error
	// Marks may be nil.
	Marks *Marks
	// Texts is needed if Limits has a Gazetteer.
	Texts Texts
	// Crawl asks for a sweep from the start, with sampling only if the budget proves too small.
	Crawl bool
	// KeepFootprint allows a call of Survey.Footprint.
	KeepFootprint bool
	// Excess, if set, returns how many times wider than wanted a tally's intervals are.
	// The survey stops when it is at most 1.
	Excess func(*Tally) float64

	// Network replaces the trained one, and Watch is called before each pass, with the weights of the leaves just followed up. They serve training.
	Network *forecast.Network
	Watch   func(model *forecast.Model, queries int, followed map[*forecast.Tile]float64)
}

// A Survey is one run of the method.
type Survey struct {
	*ground
	search search
	sample *sample
	seen   idSet
	// tracker serves Footprint.
	tracker tracker

	// queries counts those sent. flying holds those not yet answered, oldest first.
	queries int
	flying  []query

	schedule
}

// A query is a question on its way to the oracle.
type query struct {
	oracle.Shape
	// reach is the radius expected of its answer, and clearance the ground to keep other queries off.
	reach     sphere.Chord
	clearance cover.Circle
	// draws are settled by its answer.
	draws []*draw
	// shared is true if it serves a draw that it was not placed for.
	shared bool
	// stale is the part of its answer that a crawl expects to have seen already.
	stale float64
	// climbsFrom is set if it serves no draw, and goes on up a peak that this one met.
	climbsFrom *draw
}

// New prepares a survey.
func New(config Config) (s *Survey, err error) {
	if config.Network == nil {
		config.Network, err = forecast.Trained(config.Limits.Search)
	}
	if err != nil {
		return nil, err
	}
	g := &ground{Config: config, model: forecast.New(config.Region, config.Limits, config.Prior, config.Network), piles: map[orb.Point]bool{}}
	s = &Survey{ground: g, sample: newSample(g.model, config.Random), seen: idSet{}, schedule: schedule{tries: map[cover.Box]int{}}}
	config.Marks.follow(s.sample)
	switch config.Limits.Search {
	case oracle.RadiusSearch:
		s.search = &cappedSearch{ground: g, form: &discForm{ground: g}, asked: map[oracle.Shape]bool{}}
	case oracle.BoxSearch:
		s.search = &cappedSearch{ground: g, form: &boxForm{ground: g}, asked: map[oracle.Shape]bool{}}
	default:
		s.search = &nearestSearch{ground: g, asked: map[orb.Point]bool{}}
		if config.Limits.Gazetteer != nil {
			s.search = newPlaceSearch(g, s.sample)
		}
	}
	return s, nil
}

// Run makes queries until the region is covered, the precision is met or the budget is spent.
func (s *Survey) Run(ctx context.Context, asker Asker) error {
	for {
		for len(s.flying) < s.window() && asker.CanSend() {
			q, ok := s.next(asker.QueriesLeft())
			if !ok {
				break
			}
			if err := asker.SendQuery(ctx, q.Shape); err != nil {
				return err
			}
			s.flying = append(s.flying, q)
			s.queries++
		}
		if len(s.flying) == 0 {
			s.conclude()
			return nil
		}
		answer, err := asker.Receive()
		if err != nil {
			return err
		}
		q := s.flying[0]
		s.flying = s.flying[1:]
		if err := s.absorb(q, answer); err != nil {
			return err
		}
		for _, d := range q.draws {
			d.settled = true
		}
		s.noteLead(q)
	}
}

// window is the number of queries to keep under way.
func (s *Survey) window() int {
	if s.Limits.Gazetteer != nil {
		return 1
	}
	return min(tuning.FirstWindow+s.queries/tuning.WindowGrowth, tuning.MostWindow)
}

// Take takes in an answer that the survey did not ask for. It may come before, during or after Run.
func (s *Survey) Take(answer oracle.Answer) error {
	if len(s.flying) == 0 && len(s.sample.passes) == 0 && answer.Searched.Form != 0 {
		s.queries++
	}
	return s.absorb(query{Shape: answer.Searched}, answer)
}

// absorb takes in an answer: first its new records, at the weights that hold now, then its proof, if it searched any ground.
func (s *Survey) absorb(q query, answer oracle.Answer) error {
	s.track(q, answer)
	seen := make([]forecast.Sighting, len(answer.Records))
	fresh := make([]forecast.Sighting, 0, len(answer.Records))
	for i, r := range answer.Records {
		number, isNew := s.seen.add(r.ID)
		seen[i] = forecast.Sighting{Number: number, Point: r.Point, InRegion: isNew && s.Region.Contains(r.Point)}
		if isNew {
			fresh = append(fresh, seen[i])
		}
		if !seen[i].InRegion {
			continue
		}
		s.sample.credit(r.Point)
		if err := s.Found(r); err != nil {
			return err
		}
	}
	s.search.learn(q, answer, seen, fresh)
	return nil
}

// Covered reports whether no ground is left open.
func (s *Survey) Covered() bool { return s.model.Tree.Covered() }
