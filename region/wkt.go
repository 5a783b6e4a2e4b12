package region

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/paulmach/orb"
)

var wktStart = regexp.MustCompile(`(?i)^(SRID=|((MULTI)?(POLYGON|POINT|LINESTRING)|GEOMETRYCOLLECTION)\s*(ZM?|M)?\s*(\(|EMPTY))`)

// A wktReader reads well-known text. orb's reader is not used, because it takes no heights,
// SRIDs or series of geometries, all of which PostGIS and QGIS write, and its errors give no place.
type wktReader struct {
	data     []byte
	at       int
	vertices int
}

// decodeWKT returns a feature for each geometry in a series.
func decodeWKT(data []byte) ([]feature, error) {
	r := wktReader{data: data}
	var features []feature
	for r.peek() != "" {
		polygons, err := r.geometry(0)
		if err != nil {
			return nil, fmt.Errorf("line %d: %w", lineAt(data, r.at), err)
		}
		features = append(features, feature{polygons: polygons})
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
		return nil
	}
	if !r.accept("(") {
		return r.expected(`"("`)
	}
	for more := true; more; more = r.accept(",") {
		if err := item(); err != nil {
			return err
		}
	}
	if !r.accept(")") {
		return r.expected(`"," or ")"`)
	}
	return nil
}

func (r *wktReader) geometry(depth int) (orb.MultiPolygon, error) {
	if depth > maxNesting {
		return nil, fmt.Errorf("collections are nested more than %d deep", maxNesting)
	}
	if word := r.peek(); strings.HasPrefix(strings.ToUpper(word), "SRID=") {
		if !degreeSystems.MatchString(word) {
			return nil, fmt.Errorf("its coordinates are projected or in another datum, %s: convert them to WGS 84 (EPSG:4326)", quote(word))
		}
		r.accept(word)
		r.accept(";")
	}
	word := r.peek()
	kind := strings.TrimRight(strings.ToUpper(word), "ZM")
	switch kind {
	case "POLYGON", "MULTIPOLYGON", "GEOMETRYCOLLECTION":
	case "POINT", "MULTIPOINT", "LINESTRING", "MULTILINESTRING":
		return nil, fmt.Errorf("a %s has no area: a region is made of polygons", kind)
	default:
		return nil, r.expected("POLYGON or MULTIPOLYGON")
	}
	r.accept(word)
	// A position has 2 numbers, or 3 or 4 with a height and a measure. Without a tag PostGIS may still write 3.
	numbers := 3
	if r.accept("ZM") || strings.HasSuffix(strings.ToUpper(word), "ZM") {
		numbers = 4
	} else if !r.accept("Z") {
		r.accept("M")
	}

	var all orb.MultiPolygon
	member := func() error {
		if kind == "GEOMETRYCOLLECTION" {
			polygons, err := r.geometry(depth + 1)
			all = append(all, polygons...)
			return err
		}
		polygon, err := r.polygon(numbers)
		all = append(all, polygon)
		return err
	}
	var err error
	if kind == "POLYGON" {
		err = member()
	} else {
		err = r.list(member)
	}
	return all, err
}

func (r *wktReader) polygon(numbers int) (orb.Polygon, error) {
	var polygon orb.Polygon
	err := r.list(func() error {
		var ring orb.Ring
		err := r.list(func() error {
			p, err := r.position(numbers)
			ring = append(ring, p)
			return err
		})
		polygon = append(polygon, ring)
		return err
	})
	return polygon, err
}

func (r *wktReader) position(numbers int) (orb.Point, error) {
	var p orb.Point
	if r.vertices++; r.vertices > maxVertices {
		return p, errTooManyVertices
	}
	for i := range numbers {
		word := r.peek()
		n, err := strconv.ParseFloat(word, 64)
		if err != nil && i < 2 {
			return p, r.expected("a number")
		} else if err != nil {
			break
		}
		if r.at += len(word); i < 2 {
			p[i] = n
		}
	}
	return p, checkPoint(p)
}
