package audit

import (
	"math"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/sphere"
)

// A grid is the points to which a service moves a query. The zero grid leaves it alone.
type grid struct {
	decimals int
	// cut is true if the later decimals are dropped, and not rounded.
	cut bool
}

// grids are those tried. Five decimals are within the slack.
var grids = []grid{{1, false}, {2, false}, {3, false}, {4, false}, {1, true}, {2, true}, {3, true}, {4, true}}

func (g grid) step() float64 { return math.Pow10(-g.decimals) }

func (g grid) snap(p orb.Point) orb.Point {
	if g.decimals == 0 {
		return p
	}
	scale, whole := math.Pow10(g.decimals), math.Round
	if g.cut {
		whole = math.Trunc
	}
	return orb.Point{whole(p[0]*scale) / scale, whole(p[1]*scale) / scale}
}

// slack is the tolerance that stating the grid's decimals gives a source: a cell's diagonal, and a hair.
func (g grid) slack() float64 {
	if g.decimals == 0 {
		return 0
	}
	return math.Sqrt2*g.step()*sphere.MetresPerDegree + noise
}

// cell returns the queries that are moved to the same point as p.
func (g grid) cell(p orb.Point) orb.Bound {
	middle := g.snap(p)
	if g.cut {
		middle = orb.Point{middle[0] + math.Copysign(g.step()/2, p[0]), middle[1] + math.Copysign(g.step()/2, p[1])}
	}
	return middle.Bound().Pad(g.step() / 2)
}

// reach returns the metres from a point of the grid that hold all of its cell.
func (g grid) reach(at orb.Point) float64 {
	side := g.step() * sphere.MetresPerDegree
	if !g.cut {
		side /= 2
	}
	const spare = 1.01
	return spare * side * math.Hypot(1, math.Cos(max(math.Abs(at.Lat())-g.step(), 0)*sphere.Degree))
}

// around returns a query in each of the eight cells round that of p.
func (g grid) around(p orb.Point) (queries []orb.Point) {
	middle := g.cell(p).Center()
	for _, north := range []float64{-1, 0, 1} {
		for _, east := range []float64{-1, 0, 1} {
			at := orb.Point{sphere.WrapLon(middle[0] + east*g.step()), middle[1] + north*g.step()}
			if (north != 0 || east != 0) && onEarth(at) {
				queries = append(queries, at)
			}
		}
	}
	return queries
}

// stretchOverCell returns the radius to hand on. Where a disc does not hold its own cell of the grid, no query could
// do better. So the cell is given up, and hiddenInCells estimates what it hides.
func (a *Auditor) stretchOverCell(r *reply, d *disc) float64 {
	g := a.reading.grid
	if g.decimals == 0 || r.void || d.believed >= g.reach(r.at) {
		return d.believed
	}
	r.assumed, d.assumed = true, true
	return g.reach(r.at)
}

// hiddenInCells estimates the records on the ground that was given up, at the density of each cell's own answer.
func (a *Auditor) hiddenInCells() (hidden float64, cells int) {
	const side = 8
	g, done := a.reading.grid, map[orb.Point]bool{}
	for i := range a.discs.all {
		d := &a.discs.all[i]
		if !d.assumed || done[d.shape.Centre] {
			continue
		}
		done[d.shape.Centre] = true
		cell, open := g.cell(d.shape.Centre), 0.0
		for spot := range side * side {
			east, north := (float64(spot%side)+0.5)/side, (float64(spot/side)+0.5)/side
			at := orb.Point{cell.Left() + east*g.step(), cell.Bottom() + north*g.step()}
			if a.inRegion(at) && !a.discs.hold(sphere.Vector(at)) {
				open++
			}
		}
		metres := g.step() * sphere.MetresPerDegree
		area := open / (side * side) * metres * metres * math.Cos(d.shape.Centre.Lat()*sphere.Degree)
		hidden += area * float64(d.length) / sphere.DiscArea(max(d.farthest, roundingSlack))
	}
	return hidden, len(done)
}
