// Package design is the adaptive method and the crawl. It divides the open ground into plots, and either
// draws from them and weighs what it finds, or sweeps them all. docs/adaptive.md has the statistics.
package design

import (
	"context"
	"math"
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
	// Crawl asks for a sweep from the start, with sampling only if the budget proves too small.
	Crawl bool
	// Excess, if set, returns how many times wider than wanted a tally's intervals are.
	// The survey stops when it is at most 1.
	Excess func(*Tally) float64

	// Network replaces the trained one, and Watch is called before each pass. They serve training.
	Network *forecast.Network
	Watch   func(model *forecast.Model, queries int)
}

// A Survey is one run of the method.
type Survey struct {
	Config
	Blind Blind

	model  *forecast.Model
	sample *sample
	aim    *nearestAim

	seen  idSet
	piles map[orb.Point]bool
	asked map[orb.Point]bool

	// queries counts those sent. flying holds those not yet answered, oldest first.
	queries int
	flying  []query

	schedule
	confirmation
}

// A query is a question on its way to the oracle.
type query struct {
	oracle.Shape
	// reach is the radius expected of its answer, and clearance the ground to keep other queries off.
	reach     sphere.Chord
	clearance cover.Circle
	draw      *draw
}

// New prepares a survey.
func New(config Config) (s *Survey, err error) {
	if config.Network == nil {
		config.Network, err = forecast.Trained()
	}
	if err != nil {
		return nil, err
	}
	model := forecast.New(config.Region, config.Limits, config.Prior, config.Network)
	return &Survey{
		Config: config, model: model, sample: newSample(model, config.Random), aim: &nearestAim{model: model, k: config.Limits.K},
		seen: idSet{}, piles: map[orb.Point]bool{}, asked: map[orb.Point]bool{}, schedule: schedule{tries: map[cover.Box]int{}},
	}, nil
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
			s.flying, s.asked[q.Centre] = append(s.flying, q), true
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
		if q.draw != nil {
			q.draw.settled = true
		}
	}
}

// window is the number of queries to keep under way.
func (s *Survey) window() int {
	return min(tuning.FirstWindow+s.queries/tuning.WindowGrowth, tuning.MostWindow)
}

func roundPoint(p orb.Point) orb.Point {
	const scale = tuning.QueryScale
	return orb.Point{math.Round(p[0]*scale) / scale, math.Round(p[1]*scale) / scale}
}

// newQuery rounds a point, and moves it on by about a centimetre if it has been asked before.
func (s *Survey) newQuery(to target) query {
	at := sphere.Point(to.at)
	for s.asked[roundPoint(at)] {
		at = sphere.Move(at, 2*math.Pi*s.Random.Float64(), tuning.BlindSpot/4)
	}
	at = roundPoint(at)
	return query{Shape: oracle.PointAt(at), reach: to.reach, clearance: cover.CircleRound(at, tuning.Clearance*to.reach)}
}

// Covered reports whether no ground is left open.
func (s *Survey) Covered() bool { return s.model.Tree.Covered() }
