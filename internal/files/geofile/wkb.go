package geofile

import (
	"errors"
	"fmt"
	"math"

	"github.com/paulmach/orb"
)

// The types of well-known binary. ISO adds 1000 for heights, 2000 for measures and 3000 for both.
// orb's reader is not used, because it takes none of those.
const (
	wkbPoint = 1 + iota
	wkbLine
	wkbPolygon
	wkbMultiPoint
	wkbMultiLine
	wkbMultiPolygon
	wkbCollection
	wkbArc
	wkbCompoundCurve
	wkbCurvePolygon
	wkbMultiCurve
	wkbMultiSurface
	_
	_
	wkbPolyhedralSurface
	wkbTIN
	wkbTriangle

	// Older writers mark heights and measures with these bits.
	wkbHeightBit  = 1 << 31
	wkbMeasureBit = 1 << 30
)

var errArcs = errors.New("its geometry has circular arcs")

// decodeBlob reads a GeoPackage's geometry: "GP", a version, flags, a system's id, an envelope, and well-known binary.
func decodeBlob(blob []byte) (Shape, error) {
	const flagsAt, headerSize, extended = 3, 8, 1 << 5
	envelopeSizes := []int64{0, 32, 48, 48, 64}
	var shape Shape
	if len(blob) < headerSize || string(blob[:2]) != "GP" {
		return shape, errors.New("its geometry is corrupt: it lacks a GeoPackage's header")
	}
	envelope := int(blob[flagsAt] >> 1 & 7)
	if envelope >= len(envelopeSizes) || blob[flagsAt]&extended != 0 {
		return shape, errors.New("its geometry is corrupt, or of a kind outside the standard")
	}
	c := cursor{data: blob}
	c.take(headerSize + envelopeSizes[envelope])
	c.geometry(&shape, 0)
	return shape, c.err
}

// header reads the start of a geometry, and returns its flat type and the size of its points.
func (c *cursor) header() (kind uint32, stride int) {
	c.spend(1) // Empty members take memory too.
	c.order = le
	if mark := c.take(1); mark != nil && mark[0] == 0 {
		c.order = be
	}
	code := c.uint32()
	iso := code &^ (wkbHeightBit | wkbMeasureBit)
	stride = pointSize
	if code&wkbHeightBit != 0 || iso/1000 == 1 || iso/1000 == 3 {
		stride += 8
	}
	if code&wkbMeasureBit != 0 || iso/1000 == 2 || iso/1000 == 3 {
		stride += 8
	}
	if iso >= 4000 {
		return iso, stride
	}
	return iso % 1000, stride
}

// each reads a count, and calls item that many times or until it fails.
func (c *cursor) each(item func()) {
	for left := c.uint32(); left > 0 && c.err == nil; left-- {
		item()
	}
}

func (c *cursor) fail(err error) {
	if c.err == nil {
		c.err = err
	}
}

func (c *cursor) geometry(shape *Shape, depth int) {
	if depth > MaxNesting {
		c.fail(ErrTooDeep)
	}
	kind, stride := c.header()
	var polygon orb.Polygon
	switch kind {
	case wkbPoint:
		// An empty point is written as NaN.
		if p := c.points(1, stride); p != nil && !math.IsNaN(p[0][0]) {
			shape.Points = append(shape.Points, p[0])
		}
	case wkbLine, wkbArc, wkbCompoundCurve:
		points, _ := c.curve(kind, stride)
		shape.AddLine(points)
	case wkbPolygon, wkbTriangle:
		c.each(func() {
			c.spend(1)
			polygon = append(polygon, c.points(c.uint32(), stride))
		})
	case wkbCurvePolygon:
		c.each(func() {
			ring, curved := c.curve(c.header())
			if curved {
				c.fail(errArcs)
			}
			polygon = append(polygon, ring)
		})
	case wkbMultiPoint, wkbMultiLine, wkbMultiPolygon, wkbCollection, wkbMultiCurve, wkbMultiSurface, wkbPolyhedralSurface, wkbTIN:
		c.each(func() { c.geometry(shape, depth+1) })
	default:
		c.fail(fmt.Errorf("its geometry is corrupt: there is none of type %d", kind))
	}
	if polygon != nil {
		shape.Polygons = append(shape.Polygons, polygon)
	}
}

// curve reads a line, a string of arcs or a chain of those, after its header.
func (c *cursor) curve(kind uint32, stride int) (points []orb.Point, curved bool) {
	link := func(kind uint32, stride int) {
		if kind != wkbLine && kind != wkbArc {
			c.fail(fmt.Errorf("its geometry is corrupt: a curve has a part of type %d", kind))
		}
		points, curved = append(points, c.points(c.uint32(), stride)...), curved || kind == wkbArc
	}
	if kind == wkbCompoundCurve {
		c.each(func() { link(c.header()) })
	} else {
		link(kind, stride)
	}
	return points, curved
}
