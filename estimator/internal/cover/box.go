package cover

import (
	"math"

	"github.com/golang/geo/r3"
	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/sphere"
)

// A Box is bounded by two meridians and two parallels, in degrees. East may pass 180.
type Box struct{ West, South, East, North float64 }

// BoxOf converts from orb's form.
func BoxOf(bound orb.Bound) Box { return Box{bound.Min[0], bound.Min[1], bound.Max[0], bound.Max[1]} }

// Bound returns the box in orb's form.
func (b Box) Bound() orb.Bound {
	return orb.Bound{Min: orb.Point{b.West, b.South}, Max: orb.Point{b.East, b.North}}
}

// Centre returns the middle in longitude and latitude.
func (b Box) Centre() orb.Point { return orb.Point{(b.West + b.East) / 2, (b.South + b.North) / 2} }

// Holds reports whether p lies in the box or on its edge.
func (b Box) Holds(p orb.Point) bool {
	return p[0] >= b.West && p[0] <= b.East && p[1] >= b.South && p[1] <= b.North
}

// widest returns the greatest cosine of latitude in the box, and narrowest the least.
func (b Box) widest() float64    { return cosDegrees(min(max(0, b.South), b.North)) }
func (b Box) narrowest() float64 { return cosDegrees(max(-b.South, b.North)) }

// sides returns the greatest width and the height, in radians.
func (b Box) sides() (width, height float64) {
	return (b.East - b.West) * sphere.Degree * b.widest(), (b.North - b.South) * sphere.Degree
}

// Size is the longer side laid straight, so that it can be set beside other chords.
func (b Box) Size() sphere.Chord { return sphere.Chord(max(b.sides())) }

// Area is in steradians.
func (b Box) Area() float64 {
	return (b.East - b.West) * sphere.Degree * 2 * cosDegrees((b.South+b.North)/2) * sinDegrees((b.North-b.South)/2)
}

// Halves cuts the box across its longer side.
func (b Box) Halves() (parts [4]Box, n int) {
	width, height := b.sides()
	c := b.Centre()
	if width > height {
		return [4]Box{{b.West, b.South, c[0], b.North}, {c[0], b.South, b.East, b.North}}, 2
	}
	return [4]Box{{b.West, b.South, b.East, c[1]}, {b.West, c[1], b.East, b.North}}, 2
}

// Parts cuts the box in four, or in two if that leaves squarer pieces.
func (b Box) Parts() (parts [4]Box, n int) {
	width, height := b.sides()
	if width > math.Sqrt2*height || height > math.Sqrt2*width {
		return b.Halves()
	}
	c := b.Centre()
	return [4]Box{
		{b.West, b.South, c[0], c[1]}, {c[0], b.South, b.East, c[1]},
		{b.West, c[1], c[0], b.North}, {c[0], c[1], b.East, b.North},
	}, 4
}

// A box is sampled at the centres of a grid of cells. Cell i is in row i/Grid from the south, and column i%Grid.
const (
	Grid     = 4
	Cells    = Grid * Grid
	AllCells = 1<<Cells - 1
)

func (b Box) cellLon(column int) float64 {
	return b.West + (b.East-b.West)*(float64(column)+0.5)/Grid
}

func (b Box) cellLat(row int) float64 {
	return b.South + (b.North-b.South)*(float64(row)+0.5)/Grid
}

// CellCentre returns the middle of a cell.
func (b Box) CellCentre(i int) orb.Point { return orb.Point{b.cellLon(i % Grid), b.cellLat(i / Grid)} }

// CellAt returns the cell that holds a point of the box.
func (b Box) CellAt(p orb.Point) int {
	column := int((p[0] - b.West) / (b.East - b.West) * Grid)
	row := int((p[1] - b.South) / (b.North - b.South) * Grid)
	return min(row, Grid-1)*Grid + min(column, Grid-1)
}

// A CellGrid holds the sines and cosines from which a box's cell centres are made.
type CellGrid struct {
	sinLat, cosLat, sinLon, cosLon [Grid]float64
	areaAtEquator                  float64
}

// CellGrid prepares for many calls about the box's cells.
func (b Box) CellGrid() (g CellGrid) {
	fill := func(sin, cos *[Grid]float64, first, step float64) {
		sin[0], cos[0] = math.Sincos(first * sphere.Degree)
		sinStep, cosStep := sinDegrees(step), cosDegrees(step)
		for i := 1; i < Grid; i++ {
			sin[i], cos[i] = sin[i-1]*cosStep+cos[i-1]*sinStep, cos[i-1]*cosStep-sin[i-1]*sinStep
		}
	}
	width, height := (b.East-b.West)/Grid, (b.North-b.South)/Grid
	fill(&g.sinLat, &g.cosLat, b.cellLat(0), height)
	fill(&g.sinLon, &g.cosLon, b.cellLon(0), width)
	g.areaAtEquator = width * sphere.Degree * 2 * sinDegrees(height/2)
	return g
}

// Vector returns the middle of a cell.
func (g *CellGrid) Vector(i int) r3.Vector {
	row, column := i/Grid, i%Grid
	return r3.Vector{X: g.cosLat[row] * g.cosLon[column], Y: g.cosLat[row] * g.sinLon[column], Z: g.sinLat[row]}
}

// Area returns a cell's area in steradians.
func (g *CellGrid) Area(i int) float64 { return g.areaAtEquator * g.cosLat[i/Grid] }

// sinDegrees uses the series for small angles, where its first dropped term is below rounding error.
func sinDegrees(degrees float64) float64 {
	x := degrees * sphere.Degree
	if xx := x * x; xx < 1e-3 {
		return x * (1 - xx*(1.0/6)*(1-xx*(1.0/20)*(1-xx*(1.0/42))))
	}
	return math.Sin(x)
}

func cosDegrees(degrees float64) float64 { return math.Cos(degrees * sphere.Degree) }

// chord2 returns the squared chord of an angle in degrees.
func chord2(degrees float64) float64 {
	s := sinDegrees(degrees / 2)
	return 4 * s * s
}

// Union returns the box round two boxes.
func (b Box) Union(other Box) Box {
	return Box{min(b.West, other.West), min(b.South, other.South), max(b.East, other.East), max(b.North, other.North)}
}

// CutAtAntimeridian returns the box as one or two that lie within ±180°.
func (b Box) CutAtAntimeridian() []orb.Bound {
	switch {
	case b.East <= 180:
		return []orb.Bound{b.Bound()}
	case b.West >= 180:
		return []orb.Bound{Box{b.West - 360, b.South, b.East - 360, b.North}.Bound()}
	}
	return []orb.Bound{Box{b.West, b.South, 180, b.North}.Bound(), Box{-180, b.South, b.East - 360, b.North}.Bound()}
}

// Wrapped brings a point of a box back within ±180°.
func Wrapped(p orb.Point) orb.Point { return orb.Point{sphere.WrapLon(p[0]), p[1]} }
