// Package packed is the format of the atlas's data files: varints, with each point stored as its
// step from the one before on a grid. It reads only data that it wrote, so it checks nothing.
package packed

import (
	"encoding/binary"
	"math"

	"github.com/paulmach/orb"
)

// The grids, in steps to a degree.
const (
	TownGrid  = 1000
	PlaceGrid = 2000
	LandGrid  = 500
)

// A Writer builds a data file.
type Writer struct {
	Bytes []byte
	Grid  float64
	last  [2]int64
}

// Count writes a number that is not negative.
func (w *Writer) Count(n int) { w.Bytes = binary.AppendUvarint(w.Bytes, uint64(n)) }

// Text writes a string.
func (w *Writer) Text(s string) {
	w.Count(len(s))
	w.Bytes = append(w.Bytes, s...)
}

// Point writes the grid point nearest to p.
func (w *Writer) Point(p orb.Point) {
	for axis, degrees := range p {
		at := int64(math.Round(degrees * w.Grid))
		w.Bytes = binary.AppendVarint(w.Bytes, at-w.last[axis])
		w.last[axis] = at
	}
}

// Line writes a list of points.
func (w *Writer) Line(points []orb.Point) {
	w.Count(len(points))
	for _, p := range points {
		w.Point(p)
	}
}

// Polygons writes polygons with closed rings.
func (w *Writer) Polygons(polygons orb.MultiPolygon) {
	w.Count(len(polygons))
	for _, polygon := range polygons {
		w.Count(len(polygon))
		for _, ring := range polygon {
			w.Line(ring[:len(ring)-1])
		}
	}
}

// A Reader reads what a Writer wrote, with the same calls in the same order.
type Reader struct {
	data []byte
	grid float64
	last [2]int64
}

// NewReader returns a reader of data that was written on the given grid.
func NewReader(data []byte, grid float64) *Reader { return &Reader{data: data, grid: grid} }

// More reports whether anything is left.
func (r *Reader) More() bool { return len(r.data) > 0 }

// Count reads a number.
func (r *Reader) Count() int {
	n, size := binary.Uvarint(r.data)
	r.data = r.data[size:]
	return int(n)
}

// Bytes reads a string without copying it.
func (r *Reader) Bytes() []byte {
	n := r.Count()
	b := r.data[:n]
	r.data = r.data[n:]
	return b
}

// Text reads a string.
func (r *Reader) Text() string { return string(r.Bytes()) }

// Point reads a point.
func (r *Reader) Point() (p orb.Point) {
	for axis := range p {
		step, size := binary.Varint(r.data)
		r.data = r.data[size:]
		r.last[axis] += step
		p[axis] = float64(r.last[axis]) / r.grid
	}
	return p
}

// Line reads a list of points.
func (r *Reader) Line() []orb.Point {
	n := r.Count()
	points := make([]orb.Point, n, n+1) // with room to close a ring
	for i := range points {
		points[i] = r.Point()
	}
	return points
}

// Polygons reads polygons.
func (r *Reader) Polygons() orb.MultiPolygon {
	polygons := make(orb.MultiPolygon, r.Count())
	for i := range polygons {
		polygons[i] = make(orb.Polygon, r.Count())
		for j := range polygons[i] {
			ring := r.Line()
			polygons[i][j] = append(ring, ring[0])
		}
	}
	return polygons
}
