// Package tiling is the adaptive method and the crawl. It keeps a tree of tiles
// over the ground that no answer's disc has covered, forecasts the records on
// it, and either samples that ground or sweeps it. docs/adaptive.md has the statistics.
//
// Lengths are chords of the unit sphere and areas are steradians, unless they are said to be metres.
package tiling

import (
	"context"
	"math"
	"math/bits"
	"math/rand/v2"

	"github.com/golang/geo/r3"
	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
)

// An Asker carries queries to an oracle within a budget. Answers come back in the order asked.
type Asker interface {
	// CanSend reports whether the budget allows another query now.
	CanSend() bool
	Send(ctx context.Context, at orb.Point) error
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
	Prior *Prior
	// Found is called for each record of the region when it is first seen. Records are numbered in that order.
	Found func(oracle.Record) error
	// Crawl asks for a sweep from the start, with sampling only if the budget proves too small.
	Crawl bool
	// Excess, if set, returns how many times wider than wanted a tally's intervals are.
	// The survey stops when it is at most 1.
	Excess func(*Tally) float64
}

// A Survey is one run of the method.
type Survey struct {
	Config
	Blind Blind

	root    *tile
	radius  float64
	discs   discIndex
	prior   *priorMap
	mix     mixture
	network *network
	// epoch goes up when the mixture is refitted, which outdates every forecast.
	epoch int32

	seen    idSet
	piles   map[orb.Point]bool
	asked   map[orb.Point]bool
	records int

	// queries counts those sent. flying holds those not yet answered, oldest first.
	queries int
	flying  []query

	passes  []pass
	draws   []*draw
	credits []credit
	rounds  int32
	// open draws still hold ground, and those in queue await their query.
	open, queue []*draw
	schedule
	confirmation

	scratch struct {
		patches           [cells]patch
		neighbours, crowd []neighbour
		scene             scene
	}
	// onPlots lets training watch the forecasts.
	onPlots func([]plot)
}

// A query is a point to ask about.
type query struct {
	at orb.Point
	// reach is the radius expected of its answer, and clearance the ground to keep other queries off.
	reach     float64
	clearance circle
	draw      *draw
}

// New prepares a survey.
func New(config Config) (*Survey, error) {
	network, err := trainedNetwork()
	if err != nil {
		return nil, err
	}
	s := &Survey{
		Config: config, network: network, epoch: 1,
		radius: chordOf(max(config.Limits.Reach()-config.Limits.Tolerance, blindSpot)),
		seen:   idSet{}, piles: map[orb.Point]bool{}, asked: map[orb.Point]bool{},
	}
	// Small answers say little each, so a forecast takes more of them.
	s.scratch.neighbours = make([]neighbour, 7+12/config.Limits.K)
	s.scratch.crowd = make([]neighbour, 40)

	bound := config.Region.Bound()
	whole := box{bound.Min[0], bound.Min[1], bound.Max[0], bound.Max[1]}
	outside := &tile{onEdge: true}
	s.prior, outside.prior = config.Prior.crop(whole)
	if s.root = s.newTile(whole, outside); s.root == nil {
		s.root = &tile{closed: true}
	}
	s.traceEdge(s.root, math.Sqrt(config.Region.Area())/sphere.Radius/8)
	for _, t := range s.root.leaves(nil) {
		for _, p := range s.patches(t, t.open) {
			s.mix.total.add(&p)
		}
	}
	s.mix.start(float64(100 * config.Limits.K))
	s.mix.clumping = 2
	return s, nil
}

// traceEdge splits the large tiles that the region's edge crosses, so that their cells do not miss its islands.
func (s *Survey) traceEdge(t *tile, size float64) {
	// A long thin region has too little area to set the scale.
	if t == nil || t.closed || !t.onEdge || t.size() <= max(size, s.root.size()/1024) || bits.OnesCount16(t.open) == cells {
		return
	}
	s.split(t)
	for _, kid := range t.kids {
		s.traceEdge(kid, size)
	}
	t.gather()
}

// Run makes queries until the region is covered, the precision is met or the budget is spent.
func (s *Survey) Run(ctx context.Context, asker Asker) error {
	for {
		for len(s.flying) < s.window() && asker.CanSend() {
			q, ok := s.next(asker.QueriesLeft())
			if !ok {
				break
			}
			if err := asker.Send(ctx, q.at); err != nil {
				return err
			}
			s.flying, s.asked[q.at] = append(s.flying, q), true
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

// window is the number of queries to keep under way. It hides latency, and it depends
// only on the queries made, so that a result does not depend on the machine.
func (s *Survey) window() int { return min(7+s.queries/50, 32) }

// roundPoint keeps 7 decimals, about a centimetre.
func roundPoint(p orb.Point) orb.Point {
	const scale = 1e7
	return orb.Point{math.Round(p[0]*scale) / scale, math.Round(p[1]*scale) / scale}
}

// newQuery rounds a point, and moves it on if it has been asked before.
func (s *Survey) newQuery(v r3.Vector, reach float64) query {
	at := sphere.Point(v)
	for {
		if rounded := roundPoint(at); !s.asked[rounded] {
			return query{at: rounded, reach: reach, clearance: newCircle(rounded, square(2.5*reach))}
		}
		at = sphere.Move(at, 2*math.Pi*s.Random.Float64(), blindSpot/4)
	}
}

// Covered reports whether no ground is left open.
func (s *Survey) Covered() bool { return s.root.closed }
