package geofile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math"

	"github.com/paulmach/orb"
)

// The layout is that of the ESRI Shapefile Technical Description. Lengths and offsets count 16-bit words.
const (
	shapeMagic       = "\x00\x00\x27\x0a"
	shapeHeaderSize  = 100
	shapeLengthAt    = 24
	shapeTypeAt      = 32
	recordHeaderSize = 8
	indexEntrySize   = 8
	wordSize         = 2
	boxSize          = 32
	pointSize        = 16
)

var (
	le = binary.LittleEndian
	be = binary.BigEndian

	errCounts = errors.New("its geometry is corrupt: it states more than it holds")
)

// The shape types. Adding 10 gives the type with heights, and 20 that with measures, both of which follow the points.
const (
	nullShape       = 0
	pointShape      = 1
	lineShape       = 3
	polygonShape    = 5
	multiPointShape = 8
	lastFlatShape   = 28
)

func shapeKind(code uint32) Kind {
	switch code % 10 {
	case pointShape, multiPointShape:
		return Points
	case lineShape:
		return lines
	case polygonShape:
		return Polygons
	}
	return mixed
}

// A shapeReader steps through a .shp. It follows the index if there is one, since an
// editor may move a shape to the end of the file and leave the old copy in its place.
type shapeReader struct {
	data, index []byte
	indexed     bool
	// at is the end of the last record, and total the size of all so far.
	at, total int64
}

func newShapeReader(data, index []byte) (*shapeReader, error) {
	data, err := statedPart(data, ".shp")
	if err != nil {
		return nil, err
	}
	s := &shapeReader{data: data, at: shapeHeaderSize, indexed: len(index) > 0}
	if s.indexed {
		if index, err = statedPart(index, ".shx"); err != nil {
			return nil, err
		}
		s.index = index[shapeHeaderSize:]
	}
	return s, nil
}

// statedPart checks a file against the length in its header. Some writers leave that too small, so it only shows a cut.
func statedPart(data []byte, ending string) ([]byte, error) {
	if len(data) < shapeHeaderSize || !bytes.HasPrefix(data, []byte(shapeMagic)) {
		return nil, fmt.Errorf("the %s file does not start as one should", ending)
	}
	if stated := wordSize * int64(be.Uint32(data[shapeLengthAt:])); stated > int64(len(data)) {
		return nil, fmt.Errorf("the %s file is cut short: it holds %d of its %d bytes", ending, len(data), stated)
	}
	return data, nil
}

func (s *shapeReader) more() bool {
	if s.indexed {
		return len(s.index) >= indexEntrySize
	}
	return s.at+recordHeaderSize <= int64(len(s.data))
}

func (s *shapeReader) next() (Shape, error) {
	start, size := s.at, int64(len(s.data))
	if s.indexed {
		start, s.index = wordSize*int64(be.Uint32(s.index)), s.index[indexEntrySize:]
	}
	if start < shapeHeaderSize || start+recordHeaderSize > size {
		return Shape{}, errors.New("the .shx file places it outside the .shp")
	}
	length := wordSize * int64(be.Uint32(s.data[start+4:]))
	s.at, s.total = start+recordHeaderSize+length, s.total+recordHeaderSize+length
	// The total stops an index that lists one large record many times.
	if s.at > size || s.total > size {
		return Shape{}, errCounts
	}
	return decodeShape(s.data[start+recordHeaderSize : s.at])
}

func decodeShape(record []byte) (Shape, error) {
	c := cursor{data: record, order: le}
	var shape Shape
	code := c.uint32()
	switch flat := code % 10; {
	case code == nullShape:
	case code > lastFlatShape:
		return shape, fmt.Errorf("its shape is of type %d, such as a solid, and only points, lines and polygons can be read", code)
	case flat == pointShape:
		shape.Points = c.points(1, pointSize)
	case flat == multiPointShape:
		c.take(boxSize)
		shape.Points = c.points(c.uint32(), pointSize)
	case flat == lineShape:
		for _, line := range c.parts() {
			shape.AddLine(line)
		}
	case flat == polygonShape:
		shape.Polygons, shape.ByWinding = orb.MultiPolygon{c.parts()}, true
	default:
		return shape, fmt.Errorf("its geometry is corrupt: there is no shape of type %d", code)
	}
	return shape, c.err
}

// parts reads the rings or lines of a shape.
func (c *cursor) parts() []orb.Ring {
	c.take(boxSize)
	count, vertices := c.uint32(), c.uint32()
	starts := c.take(4 * int64(count))
	points := c.points(vertices, pointSize)
	if c.err == nil && (count > vertices+1 || count == 0 && vertices > 0) {
		c.err = errCounts
	}
	if c.err != nil {
		return nil
	}
	rings, end := make([]orb.Ring, count), vertices
	for i := len(rings) - 1; i >= 0; i-- {
		start := le.Uint32(starts[4*i:])
		if start > end || i == 0 && start != 0 {
			c.err = errors.New("its geometry is corrupt: its parts are out of order")
			return nil
		}
		rings[i], end = points[start:end:end], start
	}
	return rings
}

// A cursor reads numbers from a geometry. After a failure it gives zeros, and err says why.
type cursor struct {
	data     []byte
	order    binary.ByteOrder
	vertices int64
	err      error
}

func (c *cursor) take(n int64) []byte {
	if c.err == nil && n > int64(len(c.data)) {
		c.err = errCounts
	}
	if c.err != nil {
		return nil
	}
	taken := c.data[:n]
	c.data = c.data[n:]
	return taken
}

func (c *cursor) uint32() uint32 {
	if b := c.take(4); b != nil {
		return c.order.Uint32(b)
	}
	return 0
}

// points allocates only once the bytes are known to be there. Each point takes stride of them.
func (c *cursor) points(count uint32, stride int) []orb.Point {
	data := c.take(int64(count) * int64(stride))
	c.spend(int64(count))
	if c.err != nil {
		return nil
	}
	points := make([]orb.Point, count)
	for i := range points {
		at := data[i*stride:]
		points[i] = orb.Point{math.Float64frombits(c.order.Uint64(at)), math.Float64frombits(c.order.Uint64(at[8:]))}
	}
	return points
}

func (c *cursor) spend(vertices int64) {
	c.vertices += vertices
	if c.err == nil && c.vertices > MaxVertices {
		c.err = ErrTooManyVertices
	}
}
