package design

import (
	"math"
	"slices"

	"github.com/golang/geo/r3"
	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/estimator/internal/cover"
	"github.com/nearcount/nearcount/estimator/internal/forecast"
	"github.com/nearcount/nearcount/estimator/internal/tuning"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
)

// boxForm places the queries of a box search. Their edges follow the cuts between
// tiles, so that boxes meet without slivers, and pass close by any pile.
type boxForm struct {
	*ground
	raster raster
	known  []orb.Point
}

func (f *boxForm) smallest() float64 { return f.Limits.MinSpan * sphere.MetresPerDegree / 2 }

func (f *boxForm) round(at orb.Point, metres float64) *cover.Shape {
	return cover.BoxShape(boxRound(f.model.Tree.Shifted(at), metres))
}

func (f *boxForm) queryRound(at orb.Point, metres float64) oracle.Shape {
	b := boxRound(at, metres)
	return f.query(cover.Box{West: max(b.West, -180), South: max(b.South, -90), East: min(b.East, 180), North: min(b.North, 90)}, f.Limits.Tolerance)
}

func boxRound(at orb.Point, metres float64) cover.Box {
	height := metres / sphere.MetresPerDegree
	width := height / cosOf(at.Lat())
	return cover.Box{West: at[0] - width, South: at[1] - height, East: at[0] + width, North: at[1] + height}
}

// cosOf is the cosine of a latitude, kept above zero at the poles.
func cosOf(lat float64) float64 { return max(math.Cos(lat*sphere.Degree), 1e-3) }

// grow moves the sides of a box within ±180° outwards by some metres. A side at the end of the map has
// nothing beyond it, so it stays there.
func grow(b cover.Box, metres float64) cover.Box {
	height := metres / sphere.MetresPerDegree
	width := height / cosOf(max(-b.South, b.North))
	move := func(side, by, end float64) float64 {
		if math.Abs(side) >= end {
			return side
		}
		return min(max(side+by, -end), end)
	}
	return cover.Box{West: move(b.West, -width, 180), South: move(b.South, -height, 90), East: move(b.East, width, 180), North: move(b.North, height, 90)}
}

func (f *boxForm) whole() (oracle.Shape, bool) {
	root := f.model.Tree.Root.Box
	if root.East > 180 {
		return oracle.Shape{}, false
	}
	b := grow(root, padding(f.Limits.Tolerance))
	return f.query(root, f.Limits.Tolerance), max(b.East-b.West, b.North-b.South) < f.widest()
}

// widest is the longest side that a query may have, in degrees.
func (f *boxForm) widest() float64 {
	if f.Limits.MaxSpan > 0 {
		return f.Limits.MaxSpan
	}
	return math.Inf(1)
}

// padding is how far to reach past a box, in metres, for all of it to be proved. A tenth
// more than the inset allows for a degree of longitude being shorter at the new edge.
func padding(inset float64) float64 { return 1.1*inset + 2*tuning.EdgeMargin }

// query returns the query that proves a box on one side of the antimeridian: padded, rounded outwards and within the service's limits.
func (f *boxForm) query(b cover.Box, inset float64) oracle.Shape {
	b = grow(cover.BoxOf(b.CutAtAntimeridian()[0]), padding(inset))
	side := func(low, high, end float64) (float64, float64) {
		const scale = tuning.QueryScale
		low, high = math.Floor(low*scale)/scale, math.Ceil(high*scale)/scale
		length := min(max(high-low, f.Limits.MinSpan), f.widest(), 2*end)
		if length == high-low {
			return low, high
		}
		low = min(max((low+high-length)/2, -end), end-length)
		return low, min(low+length, end)
	}
	b.West, b.East = side(b.West, b.East, 180)
	b.South, b.North = side(b.South, b.North, 90)
	return oracle.BoxOf(b.Bound())
}

func (f *boxForm) fit(a aim, ceiling sphere.Chord, inset float64) (oracle.Shape, float64) {
	root, at := f.model.Tree.Root.Box, f.model.Tree.Unwrapped(sphere.Point(a.spot))
	reach, most, pad := boxRound(orb.Point{0, at[1]}, a.reach.Metres()), boxRound(orb.Point{0, at[1]}, ceiling.Metres()), boxRound(orb.Point{0, at[1]}, padding(inset)+tuning.BlindSpot)
	across := f.newAxis(root.West, root.East, at[0], reach.East, a.roam, min(2*most.East, f.widest()-2*pad.East))
	up := f.newAxis(root.South, root.North, at[1], reach.North-at[1], a.roam, min(2*(most.North-at[1]), f.widest()-2*(pad.North-at[1])))
	across.stopAt(180, at[0])
	window := cover.BoxShape(cover.Box{West: across.first(), South: up.first(), East: across.last(), North: up.last()})

	f.known = f.known[:0]
	f.model.KnownIn(window, func(p orb.Point, _ r3.Vector) { f.known = append(f.known, p) })
	for _, pile := range heavyPoints(f.known, f.model.Room()/2) {
		clearance := boxRound(pile, tuning.PileClearance*f.pileRadius())
		across.flank(clearance.West, clearance.East)
		up.flank(clearance.South, clearance.North)
	}
	r := &f.raster
	r.reset(across, up)
	for _, p := range f.known {
		r.addKnown(p)
	}
	a.eachPatch(f.model, window, func(t *forecast.Tile, p *forecast.Patch, records, worth float64) {
		r.addGround(t.Ground(p.Cell), records, worth)
	})
	best, chance := r.best(at, f.model.Room(), sceneError(f.model))
	return f.query(best, inset), chance
}

// newAxis returns the cuts near a coordinate that divide the root tile's side into a power of two of steps, each a fraction of the reach.
func (f *boxForm) newAxis(low, high, at, reach, roam, longest float64) axis {
	longest = max(longest, f.Limits.MinSpan, 1/tuning.QueryScale)
	steps := math.Exp2(max(math.Ceil(math.Log2((high-low)/min(reach*tuning.RasterStep, longest/tuning.RasterLeastSteps))), 0))
	step := (high - low) / steps
	middle, each := math.Floor((at-low)/step), math.Ceil(min(roam*reach, longest)/step)
	x := axis{shortest: min(f.Limits.MinSpan-step, high-low), longest: longest}
	for i := max(middle-each, 0); i < min(middle+each+1, steps); i++ {
		x.cuts = append(x.cuts, low+i*step)
	}
	x.cuts = append(x.cuts, min(low+(middle+each+1)*step, high))
	if middle+each+1 >= steps {
		x.cuts[len(x.cuts)-1] = high
	}
	return x
}

// heavyPoints returns the points that come at least so many times, or the first few of them. It sorts the list.
func heavyPoints(points []orb.Point, times float64) (heavy []orb.Point) {
	slices.SortFunc(points, func(a, b orb.Point) int { return slices.Compare(a[:], b[:]) })
	run := 0.0
	for i, p := range points {
		if i > 0 && p != points[i-1] {
			run = 0
		}
		run++
		if run == math.Ceil(times) && len(heavy) < tuning.RasterPiles {
			heavy = append(heavy, p)
		}
	}
	return heavy
}
