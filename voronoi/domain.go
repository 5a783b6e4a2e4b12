package voronoi

import (
	"math"
	"math/rand/v2"
	"slices"
	"sort"

	"github.com/golang/geo/r3"
	"github.com/golang/geo/s2"
	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/region"
)

// maxPieces keeps the domain of a box or a country within about a tenth of its area.
const maxPieces = 600

// A domain is the area that draws come from: S2 cells that cover the region.
// Like a Voronoi cell they are convex and have great-circle edges, so overlaps are exact.
type domain struct {
	pieces []piece
	// upTo holds the running total of the pieces' areas.
	upTo []float64
	// hull is a convex shape around the pieces. Cells are traced inside it, because it has far fewer corners.
	hull shape
}

type piece struct {
	cell    s2.Cell
	outline polygon
	centre  r3.Vector
	radius  sphere.Arc
}

func pieceOf(cell s2.Cell) piece {
	bound := cell.CapBound()
	p := piece{cell: cell, centre: bound.Center().Vector, radius: sphere.Arc(bound.Radius())}
	for i := range 4 {
		p.outline = append(p.outline, cell.Vertex(i).Vector)
	}
	return p
}

func faces() (cells []s2.Cell) {
	for face := range 6 {
		cells = append(cells, s2.CellFromCellID(s2.CellIDFromFace(face)))
	}
	return cells
}

func wholeSphere() (whole shape) {
	for _, face := range faces() {
		whole = append(whole, pieceOf(face).outline)
	}
	return whole
}

func newDomain(r *region.Region) *domain {
	d, total := new(domain), 0.0
	for _, cell := range cover(r) {
		p := pieceOf(cell)
		total += p.outline.area()
		d.pieces, d.upTo = append(d.pieces, p), append(d.upTo, total)
	}
	d.hull = hullOf(d.pieces)
	return d
}

// cover splits the cells on the region's edge, largest first, for as long as maxPieces allows.
func cover(r *region.Region) []s2.Cell {
	var done, edge []s2.Cell
	sortIn := func(cells []s2.Cell) {
		for _, cell := range cells {
			switch relation := relate(r, cell.RectBound()); {
			case relation == region.Outside:
			case relation == region.Inside || cell.IsLeaf():
				done = append(done, cell)
			default:
				edge = append(edge, cell)
			}
		}
	}
	for sortIn(faces()); len(edge) > 0 && len(done)+len(edge)+3 <= maxPieces; {
		children, _ := edge[0].Children()
		edge = edge[1:]
		sortIn(children[:])
	}
	return append(done, edge...)
}

func relate(r *region.Region, rect s2.Rect) region.Relation {
	west := rect.Lng.Lo / sphere.Degree
	return r.Relate(orb.Bound{
		Min: orb.Point{west, rect.Lat.Lo / sphere.Degree},
		Max: orb.Point{west + rect.Lng.Length()/sphere.Degree, rect.Lat.Hi / sphere.Degree},
	})
}

func hullOf(pieces []piece) shape {
	// A vertex that pieces of one face share is no corner of the hull, and rows of them make its search slow.
	type vertex struct {
		at   r3.Vector
		face int
	}
	uses := map[vertex]int{}
	for _, p := range pieces {
		for _, v := range p.outline {
			uses[vertex{v, p.cell.Face()}]++
		}
	}
	query := s2.NewConvexHullQuery()
	for _, p := range pieces {
		for _, v := range p.outline {
			if uses[vertex{v, p.cell.Face()}] == 1 {
				query.AddPoint(s2.Point{Vector: v})
			}
		}
	}
	// Near a hemisphere the hull's edges approach half a turn, and lose their direction.
	if bound := query.CapBound(); bound.IsEmpty() || bound.Radius().Degrees() > 80 {
		return wholeSphere()
	}
	var hull polygon
	for _, v := range query.ConvexHull().Vertices() {
		hull = append(hull, v.Vector)
	}
	// Rounding leaves corners along straight sides, and each would cost a call.
	for i := len(hull) - 1; i >= 0 && len(hull) > 3; i-- {
		before, after := hull[(i+len(hull)-1)%len(hull)], hull[(i+1)%len(hull)]
		if math.Abs(through(before, after).Dot(hull[i].Sub(before))) < 1e-15 {
			hull = slices.Delete(hull, i, i+1)
		}
	}
	return shape{hull}
}

func (d *domain) area() float64 { return d.upTo[len(d.upTo)-1] }

func (d *domain) randomPoint(rng *rand.Rand) r3.Vector {
	p := d.pieces[sort.SearchFloat64s(d.upTo, rng.Float64()*d.area())]
	around := chartAt(p.centre)
	for {
		away := sphere.Arc(2 * math.Asin((p.radius/2).Sin()*math.Sqrt(rng.Float64())))
		v := around.global(polar(2*math.Pi*rng.Float64(), away))
		if p.cell.ContainsPoint(s2.Point{Vector: v}) {
			return v
		}
	}
}

// overlap returns the area of the domain that is inside all the fences and within radius
// of the chart's centre. No such place may be farther than extent from that centre.
func (d *domain) overlap(c chart, fences []r3.Vector, extent, radius sphere.Arc) (area float64) {
	for _, p := range d.pieces {
		if fartherThan(p.centre, c.centre, p.radius+extent) {
			continue
		}
		outline := p.outline.moved(c.local)
		for _, normal := range fences {
			outline = outline.clip(normal)
		}
		area += outline.areaWithin(radius)
	}
	return area
}
