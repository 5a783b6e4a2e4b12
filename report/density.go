package report

import (
	"math"
	"slices"

	"github.com/golang/geo/r3"
	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/estimator"
	"github.com/nearcount/nearcount/internal/geo/index"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/region"
)

const (
	// The grid has about one square across for the root of the records seen, within these bounds. With under fewestMapped there is no map.
	fewestAcross, mostAcross, fewestMapped = 16, 120, 50
	// A draw's unseen records are spread as far as the drawReach-th nearest other draw, so that every square rests on several.
	drawReach = 12
	// A square on the region's edge is measured at probesAcross² points.
	probesAcross = 4
)

// A densityGrid deals the estimated records out among squares. They add up to the records' weights.
type densityGrid struct {
	bound         orb.Bound
	columns, rows int
	squares       []square
}

// A square's area is its part in the region, and open that which no answer covers. Both are square metres.
type square struct {
	bound               orb.Bound
	area, open, records float64
}

func (s square) perKm2() float64 { return s.records / s.area * 1e6 }

// newDensityGrid returns nil if the records have no weights, or are too few.
//
// A record seen counts once, where it lies. The unseen ones that a draw stands for
// are spread over the uncovered area round it. Then each square shares with its neighbours.
func newDensityGrid(in Input) *densityGrid {
	records := in.Result.Records
	weight, beyond := 0.0, 0.0
	for _, r := range records {
		weight, beyond = weight+r.Weight, beyond+max(r.Weight-1, 0)
	}
	if len(records) < fewestMapped || weight == 0 || !in.located(records[0]) {
		return nil
	}
	g := layGrid(in.Region, min(max(int(math.Sqrt(float64(len(records)))), fewestAcross), mostAcross))
	g.findOpen(in.geometry().Uncovered)
	seen := float64(len(records))
	for _, r := range records {
		g.squares[g.indexOf(r.Point)].records += min(weight/seen, 1)
	}
	if weight > seen {
		g.spreadDraws(g.drawsOf(records, (weight-seen)/beyond))
	}
	g.blur()
	return g
}

func layGrid(area *region.Region, across int) *densityGrid {
	bound := area.Bound()
	width, height := bound.Right()-bound.Left(), bound.Top()-bound.Bottom()
	// Near a pole the squares are left narrow, or a cap would have one column.
	const leastCosine = 0.25
	flat := width * max(math.Cos(bound.Center().Lat()*sphere.Degree), leastCosine)
	side := max(flat, height) / float64(across)
	g := &densityGrid{bound: bound, columns: max(int(math.Round(flat/side)), 1), rows: max(int(math.Round(height/side)), 1)}
	corner := func(column, row int) orb.Point {
		return orb.Point{bound.Left() + width*float64(column)/float64(g.columns), bound.Bottom() + height*float64(row)/float64(g.rows)}
	}
	for row := range g.rows {
		for column := range g.columns {
			box := orb.Bound{Min: corner(column, row), Max: corner(column+1, row+1)}
			g.squares = append(g.squares, square{bound: box, area: areaOf(box) * shareInside(area, box)})
		}
	}
	return g
}

func areaOf(box orb.Bound) float64 {
	return (box.Right() - box.Left()) * sphere.Degree * (math.Sin(box.Top()*sphere.Degree) - math.Sin(box.Bottom()*sphere.Degree)) * sphere.Radius * sphere.Radius
}

func shareInside(area *region.Region, box orb.Bound) (share float64) {
	for i := range probesAcross * probesAcross {
		east, north := (float64(i%probesAcross)+0.5)/probesAcross, (float64(i/probesAcross)+0.5)/probesAcross
		if area.Contains(orb.Point{sphere.WrapLon(box.Left() + east*(box.Right()-box.Left())), box.Bottom() + north*(box.Top()-box.Bottom())}) {
			share += 1.0 / (probesAcross * probesAcross)
		}
	}
	return share
}

// cellOf returns the column and row of a point. The grid's longitudes may pass 180.
func (g *densityGrid) cellOf(p orb.Point) (column, row int) {
	across, up := (p.Lon()-g.bound.Left())/(g.bound.Right()-g.bound.Left()), (p.Lat()-g.bound.Bottom())/(g.bound.Top()-g.bound.Bottom())
	return min(max(int(across*float64(g.columns)), 0), g.columns-1), min(max(int(up*float64(g.rows)), 0), g.rows-1)
}

// turn returns the degrees that take a longitude into the grid's.
func (g *densityGrid) turn(lon float64) float64 {
	if lon < g.bound.Center().Lon()-180 {
		return 360
	}
	return 0
}

// indexOf returns the square of a record, and makes sure that it has some area, as one round a small island may not.
func (g *densityGrid) indexOf(p orb.Point) int {
	column, row := g.cellOf(orb.Point{p.Lon() + g.turn(p.Lon()), p.Lat()})
	s := &g.squares[row*g.columns+column]
	s.area = max(s.area, areaOf(s.bound)/(probesAcross*probesAcross))
	return row*g.columns + column
}

// findOpen measures the uncovered area. A result that does not list it is taken to have proved nothing.
func (g *densityGrid) findOpen(uncovered []orb.Bound) {
	for _, box := range uncovered {
		turn := g.turn(box.Center().Lon())
		box.Min[0], box.Max[0] = box.Min[0]+turn, box.Max[0]+turn
		west, south := g.cellOf(box.Min)
		east, north := g.cellOf(box.Max)
		for row := south; row <= north; row++ {
			for column := west; column <= east; column++ {
				s := &g.squares[row*g.columns+column]
				shared := orb.Bound{
					Min: orb.Point{max(box.Left(), s.bound.Left()), max(box.Bottom(), s.bound.Bottom())},
					Max: orb.Point{min(box.Right(), s.bound.Right()), min(box.Top(), s.bound.Top())},
				}
				if !shared.IsEmpty() {
					s.open = min(s.open+areaOf(shared), s.area)
				}
			}
		}
	}
	for i := range g.squares {
		if len(uncovered) == 0 {
			g.squares[i].open = g.squares[i].area
		}
	}
}

// A drawMass is the unseen records that one draw stands for, and the middle of those that it saw.
type drawMass struct {
	centre  r3.Vector
	records float64
	square  int
}

// drawsOf gathers the weights beyond 1, times a scale, by draw. Those that no draw explains are gathered by square.
func (g *densityGrid) drawsOf(records []estimator.WeightedRecord, scale float64) (draws []drawMass) {
	numbers := map[int]int{}
	for _, r := range records {
		if r.Weight <= 1 {
			continue
		}
		key := r.Cluster
		if key == 0 {
			key = -1 - g.indexOf(r.Point)
		}
		if _, met := numbers[key]; !met {
			numbers[key], draws = len(draws), append(draws, drawMass{square: g.indexOf(r.Point)})
		}
		d := &draws[numbers[key]]
		d.centre, d.records = d.centre.Add(sphere.Vector(r.Point)), d.records+scale*(r.Weight-1)
	}
	return draws
}

// spreadDraws deals each draw's records out by a biweight kernel, in proportion to the squares' uncovered area.
func (g *densityGrid) spreadDraws(draws []drawMass) {
	centres, middles := make([]r3.Vector, len(draws)), make([]r3.Vector, len(g.squares))
	for i, d := range draws {
		centres[i] = d.centre.Normalize()
	}
	for i, s := range g.squares {
		middles[i] = sphere.Vector(s.bound.Center())
	}
	others, squares := index.NewPoints(centres), index.NewPoints(middles)
	shares := make([]float64, len(g.squares))
	for i, d := range draws {
		near := others.Nearest(centres[i], 1+drawReach, math.Inf(1))
		reach2, sum := near[len(near)-1].Distance2, 0.0
		if len(near) <= drawReach {
			reach2 = 2 * sphere.Diameter.Squared()
		}
		var reached []int
		squares.Within(centres[i], reach2, func(square int) {
			kernel := max(1-middles[square].Sub(centres[i]).Norm2()/reach2, 0)
			shares[square] = kernel * kernel * g.squares[square].open
			reached, sum = append(reached, square), sum+shares[square]
		})
		if !(sum > 0) {
			g.squares[d.square].records += d.records
			continue
		}
		for _, square := range reached {
			g.squares[square].records += d.records * shares[square] / sum
		}
	}
}

// blur has each square share its records with its neighbours in the region, by the weights 1, 4, 1 each way.
func (g *densityGrid) blur() {
	before := slices.Clone(g.squares)
	for i := range g.squares {
		g.squares[i].records = 0
	}
	around := func(i int, visit func(neighbour int, share float64)) {
		weights := [3]float64{1, 4, 1}
		for step := range 9 {
			column, row := i%g.columns+step%3-1, i/g.columns+step/3-1
			if column >= 0 && column < g.columns && row >= 0 && row < g.rows {
				visit(row*g.columns+column, weights[step%3]*weights[step/3]*before[row*g.columns+column].area)
			}
		}
	}
	for i, s := range before {
		if s.records == 0 {
			continue
		}
		sum := 0.0
		around(i, func(_ int, share float64) { sum += share })
		around(i, func(neighbour int, share float64) { g.squares[neighbour].records += s.records * share / sum })
	}
}

// filled returns the squares that hold anything. g may be nil.
func (g *densityGrid) filled() []square {
	if g == nil {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(g.squares), func(s square) bool { return s.records == 0 })
}

// side returns the height of a square in metres.
func (g *densityGrid) side() float64 {
	return (g.bound.Top() - g.bound.Bottom()) / float64(g.rows) * sphere.MetresPerDegree
}
