package region

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/files/geofile"
)

var wktStart = regexp.MustCompile(`(?i)^(SRID=|((MULTI)?(POLYGON|POINT|LINESTRING)|GEOMETRYCOLLECTION)\s*(ZM?|M)?\s*(\(|EMPTY))`)

// A wktReader reads well-known text. orb's reader is not used, because it takes no heights,
// SRIDs or series of geometries, all of which PostGIS and QGIS write, and its errors give no place.
type wktReader struct {
	data  []byte
	at    int
	items int
}

// decodeWKT returns a feature for each geometry in a series.
func decodeWKT(data []byte) ([]feature, error) {
	r := wktReader{data: data}
	var features []feature
	for r.peek() != "" {
		f := feature{number: len(features) + 1}
		if err := r.geometry(&f.Shape, 0); err != nil {
			return nil, fmt.Errorf("line %d: %w", lineAt(data, r.at), err)
		}
		features = append(features, f)
		if len(features) > maxFeatures {
			return nil, errTooManyFeatures
		}
		r.accept(";")
	}
	return features, nil
}

// peek skips white space and returns the next bracket, separator or word, or "" at the end.
func (r *wktReader) peek() string {
	const space, marks = " \t\r\n", "(),;"
	for r.at < len(r.data) && strings.IndexByte(space, r.data[r.at]) >= 0 {
		r.at++
	}
	end := r.at
	for end < len(r.data) && strings.IndexByte(space+marks, r.data[end]) < 0 {
		end++
	}
	return string(r.data[r.at:min(max(end, r.at+1), len(r.data))])
}

func (r *wktReader) accept(token string) bool {
	if !strings.EqualFold(r.peek(), token) {
		return false
	}
	r.at += len(r.peek())
	return true
}

func (r *wktReader) expected(what string) error {
	if r.peek() == "" {
		return fmt.Errorf("the WKT ends where it needs %s", what)
	}
	return fmt.Errorf("the WKT has %s where it needs %s", quote(r.peek()), what)
}

// list reads EMPTY, or items in brackets with commas between them.
func (r *wktReader) list(item func() error) error {
	if r.accept("EMPTY") {
		return r.count()
	}
	if !r.accept("(") {
		return r.expected(`"("`)
	}
	for more := true; more; more = r.accept(",") {
		if err := cmp.Or(r.count(), item()); err != nil {
			return err
		}
	}
	if !r.accept(")") {
		return r.expected(`"," or ")"`)
	}
	return nil
}

// count bounds the items of all lists, empty ones too. A ring has at least three vertices to itself and its polygon.
func (r *wktReader) count() error {
	r.items++
	if r.items > 2*maxVertices {
		return errTooManyVertices
	}
	return nil
}

func (r *wktReader) geometry(shape *geofile.Shape, depth int) error {
	if depth > geofile.MaxNesting {
		return geofile.ErrTooDeep
	}
	if word := r.peek(); strings.HasPrefix(strings.ToUpper(word), "SRID=") {
		if !geofile.IsDegreeCode(word) {
			return &foreignSystem{word}
		}
		r.accept(word)
		r.accept(";")
	}
	point := func() error {
		points, err := r.positions()
		shape.Points = append(shape.Points, points...)
		return err
	}
	line := func() error {
		points, err := r.positions()
		shape.AddLine(points)
		return err
	}
	polygon := func() error {
		rings, err := r.polygon()
		shape.Polygons = append(shape.Polygons, rings)
		return err
	}
	word := r.peek()
	kind, several := strings.CutPrefix(strings.TrimRight(strings.ToUpper(word), "ZM"), "MULTI")
	var member func() error
	switch kind {
	case "POINT":
		member = point
	case "LINESTRING":
		member = line
	case "POLYGON":
		member = polygon
	case "GEOMETRYCOLLECTION":
		member, several = func() error { return r.geometry(shape, depth+1) }, true
	default:
		return r.expected("POLYGON or MULTIPOLYGON")
	}
	r.accept(word)
	_ = r.accept("ZM") || r.accept("Z") || r.accept("M")
	if several && (kind != "POINT" || r.bracketsPoints()) {
		return r.list(member)
	}
	return member()
}

// bracketsPoints looks ahead, to tell a MULTIPOINT's ((1 2),(3 4)) from its (1 2,3 4).
func (r *wktReader) bracketsPoints() bool {
	ahead := *r
	return ahead.accept("(") && ahead.peek() == "("
}

func (r *wktReader) polygon() (orb.Polygon, error) {
	var polygon orb.Polygon
	err := r.list(func() error {
		ring, err := r.positions()
		polygon = append(polygon, ring)
		return err
	})
	return polygon, err
}

// positions reads a list of them. PostGIS writes a height and a measure with no tag to announce them.
func (r *wktReader) positions() ([]orb.Point, error) {
	var points []orb.Point
	long := 0
	err := r.list(func() error {
		p, numbers, err := r.position()
		points = append(points, p)
		if numbers == mostNumbers {
			long++
		}
		return err
	})
	if err == nil && long > 0 && long < len(points) {
		err = errors.New("some positions have four numbers and others do not: a comma may be missing")
	}
	return points, err
}

// mostNumbers is a longitude, a latitude, a height and a measure.
const mostNumbers = 4

func (r *wktReader) position() (p orb.Point, numbers int, err error) {
	for ; numbers < mostNumbers; numbers++ {
		word := r.peek()
		n, err := strconv.ParseFloat(word, 64)
		if err != nil {
			break
		}
		r.at += len(word)
		if numbers < len(p) {
			p[numbers] = n
		}
	}
	if numbers < len(p) {
		return p, numbers, r.expected("a number")
	}
	return p, numbers, checkPoint(p)
}
