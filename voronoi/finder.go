// Package voronoi measures the Voronoi cell of a hidden record, by asking an
// oracle which records are nearest to chosen points.
//
// A uniform random point falls in a record's cell with a probability equal to
// the cell's share of the area drawn from. So the mean over draws of a value
// divided by that probability is unbiased for the value's total (Dalvi, Kumar,
// Machanavajjhala and Rastogi, KDD 2011; Liu, Rahman, Thirumuruganathan, Zhang
// and Das, VLDB 2015). Package estimator does that sum; this one finds the cells.
//
// All geometry is on the sphere.
package voronoi

import (
	"math"
	"math/rand/v2"

	"github.com/golang/geo/s2"
	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
)

// A Method is a way to find a cell's edges.
type Method int

const (
	// Proof clips the cell by every record seen, and asks at its corners until none
	// has a nearer record. It is exact, works for any k, and takes a few calls a cell.
	Proof Method = iota
	// Walk follows the cell's edges and finds each corner by binary search. It needs k of 2 or more.
	// K edges no longer than L take O(K log(L/eps)) calls. The area is too large by at most 2·Epsilon.
	Walk
	// Rank uses only the order of ids. It narrows each edge by binary search at its two ends,
	// and then checks the corners. The true area is between (1-Epsilon)² and (1+Epsilon)² of the one found.
	Rank
)

// defaultEpsilon is the Epsilon of Options that state none.
const defaultEpsilon = 0.01

// Options say how to find cells. The zero value asks for Proof.
type Options struct {
	Method Method
	// Epsilon is where a binary search stops, as a fraction of the cell's size.
	// It must be between 1e-7 and 0.1, and zero means 0.01. Proof ignores it.
	Epsilon float64
	// Wanted, if set, saves the calls for a cell none of whose records it accepts.
	Wanted func(oracle.Record) bool
}

// Ask puts one query to the oracle. A Finder does not ask again where it has had an answer.
type Ask func(at orb.Point) (oracle.Answer, error)

// A Cell is the part of the domain in which one place is the nearest that has records,
// and is within the oracle's radius. It is zero if there is nothing to count:
// no record is in reach, or the nearest is outside the region or is not wanted.
type Cell struct {
	// Records are the wanted records at that place.
	Records []oracle.Record
	// Area is in square metres.
	Area float64
	// Outline is for drawing, in one convex part or more. It may pass a little
	// outside the domain. Rank leaves it empty, because it would give away a position.
	Outline []orb.Ring
	// Overfull is true if the place fills a whole answer, so that it may have more records.
	Overfull bool
	// Unproved is true if the answers could not settle the area or, for Rank, whether the place is in the region.
	Unproved bool
}

// A Finder finds cells in one region, and remembers every answer to save calls on the next.
//
// It is not safe for concurrent use, but while one Find waits in its Ask, another may run.
// So coroutines can keep several queries under way.
type Finder struct {
	region *region.Region
	domain *domain
	opts   Options
	limits oracle.Limits
	// reach is the oracle's radius.
	reach sphere.Arc
	atlas atlas
	ranks rankings
	// unseen covers all of the region that Complete has not found to be proved.
	unseen []s2.Cell
}

// New returns a Finder for an oracle with the given limits.
func New(r *region.Region, limits oracle.Limits, opts Options) (*Finder, error) {
	if opts.Epsilon == 0 {
		opts.Epsilon = defaultEpsilon
	}
	if opts.Wanted == nil {
		opts.Wanted = func(oracle.Record) bool { return true }
	}
	switch {
	case r == nil:
		return nil, fault.Inputf("no region was given")
	case opts.Method < Proof || opts.Method > Rank:
		return nil, fault.Inputf("there is no method %d", opts.Method)
	case !(opts.Epsilon >= 1e-7 && opts.Epsilon <= 0.1):
		return nil, fault.Inputf("epsilon is %v: it must be between 1e-7 and 0.1", opts.Epsilon)
	case limits.K < 1:
		return nil, fault.Inputf("k is %d: it must be at least 1", limits.K)
	case limits.RankOnly && opts.Method != Rank:
		return nil, fault.Inputf("the source gives no coordinates, so only the rank method can find its cells")
	case limits.K < 2 && opts.Method == Walk:
		return nil, fault.Inputf("the walk needs k of 2 or more; the vertex proof works with k = 1")
	}
	f := &Finder{region: r, domain: newDomain(r), opts: opts, limits: limits, reach: sphere.ArcOf(limits.Reach())}
	if len(f.domain.pieces) == 0 {
		return nil, fault.Inputf("the region has no area")
	}
	f.atlas = atlas{asked: map[orb.Point]bool{}, ids: map[string]bool{}}
	f.ranks = rankings{answers: map[orb.Point][]oracle.Record{}, cells: map[string]Cell{}}
	for _, p := range f.domain.pieces {
		f.unseen = append(f.unseen, p.cell)
	}
	return f, nil
}

// Area returns the square metres of the domain: an area that holds the region, and is a little larger.
func (f *Finder) Area() float64 { return squareMetres(f.domain.area()) }

// RandomPoint draws uniformly from the domain. It falls in a cell with probability cell.Area / f.Area().
func (f *Finder) RandomPoint(rng *rand.Rand) orb.Point {
	return sphere.Point(f.domain.randomPoint(rng))
}

// Find returns the cell that holds a point of the domain. Its only errors are those of ask.
func (f *Finder) Find(at orb.Point, ask Ask) (Cell, error) {
	if f.opts.Method == Rank {
		return f.findByRank(at, ask)
	}
	s, err := f.nearestSite(at, ask)
	if s == nil || err != nil {
		return Cell{}, err
	}
	var records []oracle.Record
	for _, r := range s.records {
		if f.region.Contains(r.Point) && f.opts.Wanted(r) {
			records = append(records, r)
		}
	}
	if len(records) == 0 {
		return Cell{Overfull: f.overfull(s.records) && f.region.Contains(s.records[0].Point)}, nil
	}
	if s.cell == nil {
		t := f.newTrace(s, ask)
		t.drawn = distance(s.at, sphere.Vector(at))
		search := t.prove
		if f.opts.Method == Walk {
			search = t.walk
		}
		if err := search(); err != nil {
			return Cell{}, err
		}
		s.cell = &Cell{Area: t.area(), Outline: t.outline(), Unproved: t.unproved}
	}
	if s.cell.Area <= 0 {
		return Cell{Unproved: true}, nil
	}
	cell := *s.cell
	cell.Records, cell.Overfull = records, f.overfull(s.records)
	return cell, nil
}

// overfull cannot tell a pile from a lone record when k is 1, unless answers differ on which comes first.
func (f *Finder) overfull(pile []oracle.Record) bool { return len(pile) >= max(f.limits.K, 2) }

// AreaAtMost returns an upper bound in square metres on the cell of the record seen at a
// place, from the other records seen. It makes no call. If none was seen there, it is +Inf.
func (f *Finder) AreaAtMost(at orb.Point) float64 {
	s := f.atlas.siteAt(sphere.Vector(at))
	if s == nil {
		return math.Inf(1)
	}
	t := f.newTrace(s, nil)
	t.clipBySeen()
	return t.area()
}

func squareMetres(steradians float64) float64 { return steradians * sphere.Radius * sphere.Radius }
