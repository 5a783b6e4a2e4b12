package tiling

import (
	"math"

	"github.com/golang/geo/r3"
	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/sphere"
)

// A box is bounded by two meridians and two parallels, in degrees. East may pass 180.
type box struct{ west, south, east, north float64 }

func (b box) bound() orb.Bound {
	return orb.Bound{Min: orb.Point{b.west, b.south}, Max: orb.Point{b.east, b.north}}
}

func (b box) centre() orb.Point { return orb.Point{(b.west + b.east) / 2, (b.south + b.north) / 2} }

func (b box) holds(p orb.Point) bool {
	return p[0] >= b.west && p[0] <= b.east && p[1] >= b.south && p[1] <= b.north
}

// widest returns the greatest cosine of latitude in the box, and narrowest the least.
func (b box) widest() float64    { return cosDegrees(min(max(0, b.south), b.north)) }
func (b box) narrowest() float64 { return cosDegrees(max(-b.south, b.north)) }

// sides returns the greatest width and the height, in radians.
func (b box) sides() (width, height float64) {
	return (b.east - b.west) * sphere.Degree * b.widest(), (b.north - b.south) * sphere.Degree
}

func (b box) size() float64 { return max(b.sides()) }

// area is in steradians.
func (b box) area() float64 {
	return (b.east - b.west) * sphere.Degree * 2 * cosDegrees((b.south+b.north)/2) * sinDegrees((b.north-b.south)/2)
}

// parts cuts the box in four, or in two if that leaves squarer pieces.
func (b box) parts() (parts [4]box, n int) {
	width, height := b.sides()
	c := b.centre()
	switch {
	case width > math.Sqrt2*height:
		return [4]box{{b.west, b.south, c[0], b.north}, {c[0], b.south, b.east, b.north}}, 2
	case height > math.Sqrt2*width:
		return [4]box{{b.west, b.south, b.east, c[1]}, {b.west, c[1], b.east, b.north}}, 2
	}
	return [4]box{
		{b.west, b.south, c[0], c[1]}, {c[0], b.south, b.east, c[1]},
		{b.west, c[1], c[0], b.north}, {c[0], c[1], b.east, b.north},
	}, 4
}

// A box is sampled at the centres of a grid of cells. Cell i is in row i/grid from the south, and column i%grid.
const (
	grid     = 4
	cells    = grid * grid
	allCells = 1<<cells - 1
)

func (b box) cellLon(column int) float64 {
	return b.west + (b.east-b.west)*(float64(column)+0.5)/grid
}

func (b box) cellLat(row int) float64 {
	return b.south + (b.north-b.south)*(float64(row)+0.5)/grid
}

func (b box) cellCentre(i int) orb.Point { return orb.Point{b.cellLon(i % grid), b.cellLat(i / grid)} }

func (b box) cellAt(p orb.Point) int {
	column := int((p[0] - b.west) / (b.east - b.west) * grid)
	row := int((p[1] - b.south) / (b.north - b.south) * grid)
	return min(row, grid-1)*grid + min(column, grid-1)
}

// cellGrid holds the sines and cosines from which a box's cell centres are made.
type cellGrid struct {
	sinLat, cosLat, sinLon, cosLon [grid]float64
	areaAtEquator                  float64
}

func (b box) cellGrid() (g cellGrid) {
	fill := func(sin, cos *[grid]float64, first, step float64) {
		sin[0], cos[0] = math.Sincos(first * sphere.Degree)
		sinStep, cosStep := sinDegrees(step), cosDegrees(step)
		for i := 1; i < grid; i++ {
			sin[i], cos[i] = sin[i-1]*cosStep+cos[i-1]*sinStep, cos[i-1]*cosStep-sin[i-1]*sinStep
		}
	}
	width, height := (b.east-b.west)/grid, (b.north-b.south)/grid
	fill(&g.sinLat, &g.cosLat, b.cellLat(0), height)
	fill(&g.sinLon, &g.cosLon, b.cellLon(0), width)
	g.areaAtEquator = width * sphere.Degree * 2 * sinDegrees(height/2)
	return g
}

func (g *cellGrid) vector(i int) r3.Vector {
	row, column := i/grid, i%grid
	return r3.Vector{X: g.cosLat[row] * g.cosLon[column], Y: g.cosLat[row] * g.sinLon[column], Z: g.sinLat[row]}
}

func (g *cellGrid) area(i int) float64 { return g.areaAtEquator * g.cosLat[i/grid] }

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

// chordOf turns metres on the ground into a chord of the unit sphere, the length this package works in.
func chordOf(metres float64) float64 { return math.Sqrt(min(sphere.Chord2(metres), 4)) }

func square(x float64) float64 { return x * x }
