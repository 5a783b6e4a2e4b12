// Package forecast says how many unseen records each piece of open ground is likely to hold,
// from a prior and from the answers so far. It only steers the calls: the estimate is
// unbiased whatever it says. Areas are steradians.
package forecast

import (
	"math"
	"math/bits"

	"github.com/golang/geo/r3"

	"github.com/nearcount/nearcount/estimator/internal/cover"
	"github.com/nearcount/nearcount/estimator/internal/tuning"
	"github.com/nearcount/nearcount/internal/geo/index"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
)

// A Tile is a tile of the cover, with its forecast.
type Tile = cover.Tile[Leaf]

// A Leaf is the forecast for a leaf's open ground. Model.Look brings it up to date.
// A long survey keeps millions, so the figures are stored as float32.
type Leaf struct {
	// Anchor is the middle of the open ground.
	Anchor                                   r3.Vector
	prior                                    *tilePrior
	extent, area, count, doubt, reach, known float32
}

// Count is μ, the expected number of unseen records.
func (l *Leaf) Count() float64 { return float64(l.count) }

// Doubt is s, the root mean square of the count's error.
func (l *Leaf) Doubt() float64 { return float64(l.doubt) }

// DoubtPerRecord is the doubt over the count.
func (l *Leaf) DoubtPerRecord() float64 { return float64(l.doubt / l.count) }

// Reach is the expected radius of the k records nearest to the anchor.
func (l *Leaf) Reach() sphere.Chord { return sphere.Chord(l.reach) }

// Extent is the distance from the anchor to the far end of the open ground.
func (l *Leaf) Extent() sphere.Chord { return sphere.Chord(l.extent) }

// Known is the number of records that a capped search has shown in the box round the open ground.
func (l *Leaf) Known() float64 { return float64(l.known) }

// Area is that of the open ground.
func (l *Leaf) Area() float64 { return float64(l.area) }

// A Model holds a run's open ground, and what its answers have shown.
type Model struct {
	Tree   *cover.Tree[Leaf]
	Limits oracle.Limits
	// Radius is the farthest that an answer can reach.
	Radius sphere.Chord
	// Search holds the constants for the kind of search.
	Search *tuning.Search

	network *Network
	prior   *priorMap
	mix     mixture
	// A nearest search has a relief, and a capped one has hints.
	relief *relief
	hints  *hints
	// discs runs beside discIndex.
	discs     []*disc
	discIndex index.Balls
	// records counts those seen in the region.
	records int
	// epoch goes up when the mixture is refitted, which outdates every forecast. A tile notes the one in which its own was made.
	epoch uint16

	scratch struct {
		patches           [cover.Cells]Patch
		neighbours, crowd []index.Neighbour
	}
}

// New returns the model of a region about which nothing has been asked. The prior may be nil.
func New(r *region.Region, limits oracle.Limits, prior *Prior, network *Network) *Model {
	m := &Model{
		Radius: sphere.ChordOf(max(limits.Reach()-limits.Tolerance, tuning.BlindSpot)),
		Limits: limits, network: network, epoch: 1,
	}
	m.scratch.neighbours = make([]index.Neighbour, 0, tuning.Neighbours+tuning.NeighbourRecords/limits.K)
	m.scratch.crowd = make([]index.Neighbour, tuning.SceneDiscs)
	m.Search = &tuning.Nearest
	cut := cover.Box.Parts
	switch limits.Search {
	case oracle.RadiusSearch:
		m.Search = &tuning.Radius
	case oracle.BoxSearch:
		// A tile is then itself a query, and halving leaves one nearer to the right size than quartering does.
		m.Search, m.Radius, cut = &tuning.Box, sphere.Diameter, cover.Box.Halves
		if limits.MaxSpan > 0 {
			m.Radius = cover.BoxShape(largestBox(cover.Whole(r), limits.MaxSpan)).Radius
		}
	}
	if m.Search == &tuning.Nearest {
		m.relief = &relief{district: make([]index.Neighbour, tuning.DistrictDiscs+tuning.DistrictRecords/limits.K)}
	} else {
		m.hints = &hints{nearest: make([]index.Neighbour, min(limits.K, tuning.HintNeighbours))}
	}

	var whole Leaf
	m.prior, whole.prior = prior.crop(cover.Whole(r))
	m.Tree = cover.New(r, cut, whole, m.prior)
	for _, t := range m.Tree.Root.Leaves(nil) {
		for _, p := range m.Patches(t, t.Open) {
			m.mix.total.add(&p)
		}
	}
	m.mix.start(float64(tuning.StartAnswers * limits.K))
	return m
}

// largestBox returns a box of the greatest span, at the middle latitude of another.
func largestBox(in cover.Box, span float64) cover.Box {
	lat := in.Centre().Lat()
	return cover.Box{South: max(lat-span/2, -90), East: min(span, 360), North: min(lat+span/2, 90)}
}

// Look brings a leaf's forecast up to date.
func (m *Model) Look(t *Tile) {
	l := &t.Data
	if t.Epoch == m.epoch {
		return
	}
	in, guess := m.Describe(t)
	out := m.network.Apply(&in)
	l.count = float32(guess.Count * math.Exp(float64(out[CountOutput])))
	l.doubt = float32(guess.Doubt * math.Exp(float64(out[DoubtOutput])))
	l.reach = float32(min(guess.Reach*sphere.Chord(math.Exp(float64(out[ReachOutput]))), m.Radius))
	t.Epoch = m.epoch
}

// Refit fits the mixture to the answers to some number of queries.
func (m *Model) Refit(queries int) {
	m.fit()
	m.epoch = m.epoch%math.MaxUint16 + 1
	useless := m.records > tuning.UselessRecords && queries > tuning.UselessQueries &&
		m.mix.townShare < tuning.UselessShare && m.mix.gain < tuning.UselessGain
	outdone := queries > tuning.OutdoneQueries && m.records > tuning.OutdoneRecords && m.mix.gain < tuning.OutdoneGain
	if m.prior.off || !useless && !outdone {
		return
	}
	m.prior.off = true
	for _, t := range m.Tree.Root.Leaves(nil) {
		t.Data.prior = nil
	}
	clear(m.mix.total[:layers])
	clear(m.mix.rate[:layers])
	m.fit()
}

func (m *Model) fit() {
	var fulls []*fullAnswer
	if m.hints != nil {
		fulls = m.hints.fulls
	}
	m.mix.fit(m.discs, fulls, m.Limits.K)
	if m.relief != nil {
		m.resurvey()
	}
}

// Clumping is the variance of counts on small pieces of ground, relative to Poisson's.
func (m *Model) Clumping() float64 { return m.mix.clumping }

// Groping reports whether the service's radius has kept most answers from seeing
// their surroundings, with no prior that shows where the records are.
func (m *Model) Groping() bool {
	short := 0
	for _, d := range m.discs {
		if m.hints == nil && !d.full || m.hints != nil && d.Radius > tuning.NearLimit*m.Radius {
			short++
		}
	}
	return 2*short > len(m.discs) && m.mix.gain < tuning.GropingGain
}

// A Patch is a cell of a leaf, or its sliver.
type Patch struct {
	At r3.Vector
	// Base is the count that the mixture expects there.
	Base float64
	Area float64
	// Cell is its number in the leaf.
	Cell int
	// density is the prior's, or nil if that is zero.
	density *cellDensity
}

// Patches returns the given cells of a leaf, or with no cells its sliver. The next call overwrites them.
func (m *Model) Patches(t *Tile, mask uint16) []Patch {
	g, densities := t.CellGrid(), m.prior.densities(t.Data.prior, t.Box)
	list := m.scratch.patches[:0]
	add := func(cell int, at r3.Vector, area float64) {
		list = list[:len(list)+1]
		p := &list[len(list)-1]
		p.At, p.Area, p.Cell, p.density = at, area, cell, nil
		rate := m.mix.rate[layers]
		if densities != nil {
			p.density = &densities[cell]
			for layer := range layers {
				rate += m.mix.rate[layer] * p.density.of(layer)
			}
		}
		p.Base = rate * area
	}
	if mask == 0 {
		centre := t.Sliver.Centre()
		cell := t.CellAt(centre)
		add(cell, sphere.Vector(centre), clamp(t.Sliver.Area(), tuning.LeastSliver*g.Area(cell), tuning.MostSliver*g.Area(cell)))
	}
	for ; mask != 0; mask &= mask - 1 {
		cell := bits.TrailingZeros16(mask)
		add(cell, g.Vector(cell), g.Area(cell))
	}
	return list
}

// measure sets a leaf's anchor, extent and area. It returns the mixture's count
// there, and how far that is bunched in a few cells: 1 if it is even.
func measure(t *Tile, patches []Patch) (base, peak float64) {
	l := &t.Data
	var sum r3.Vector
	var area, squares, extent2 float64
	for i := range patches {
		p := &patches[i]
		sum = sum.Add(p.At.Mul(p.Area))
		base, area, squares = base+p.Base, area+p.Area, squares+p.Base*p.Base/p.Area
	}
	l.Anchor = sum.Normalize()
	if l.Anchor.Norm2() == 0 {
		l.Anchor = patches[0].At
	}
	for i := range patches {
		if d2 := patches[i].At.Sub(l.Anchor).Norm2(); d2 > extent2 {
			extent2 = d2
		}
	}
	l.area, l.extent = float32(area), float32(sphere.Chord(math.Sqrt(extent2))+tuning.CellReach*t.Size()/cover.Grid)
	return base, squares * area / (base * base)
}
