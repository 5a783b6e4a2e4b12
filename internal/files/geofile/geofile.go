// Package geofile reads the features of a Shapefile, a GeoPackage, or a KML or KMZ file. It reads
// coordinates in degrees only, and drops heights and measures.
package geofile

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/sampling"
)

const (
	// MaxVertices is the most in one shape. A region of that many takes about a gigabyte.
	MaxVertices = 2_000_000
	// MaxNesting is the deepest that collections may lie within each other.
	MaxNesting = 16
	// MaxBytes is the most geometry or text in one file, once unpacked.
	MaxBytes = 256 << 20

	// sniffBytes holds a header, or an XML declaration and a licence in a comment.
	sniffBytes = 4096
)

var (
	// ErrTooManyVertices is the refusal past MaxVertices.
	ErrTooManyVertices = fmt.Errorf("there are more than %d vertices: simplify the polygons", MaxVertices)
	// ErrTooDeep is the refusal past MaxNesting.
	ErrTooDeep = fmt.Errorf("collections are nested more than %d deep", MaxNesting)
)

// A Shape is a feature's geometry, sorted by kind.
type Shape struct {
	Points   []orb.Point
	Polygons orb.MultiPolygon
	// Lines counts the lines, and ClosedLines those of them that end where they start.
	Lines, ClosedLines int
	// ByWinding means that a polygon may hold several outer rings, which run clockwise, as in a Shapefile.
	ByWinding bool
}

// AddLine counts a line.
func (s *Shape) AddLine(points []orb.Point) {
	if len(points) == 0 {
		return
	}
	s.Lines++
	if len(points) > 3 && points[0] == points[len(points)-1] {
		s.ClosedLines++
	}
}

// A Feature is a shape and its properties.
type Feature struct {
	Shape
	// Number is the feature's position in its layer, from 1.
	Number int
	ID     string
	// Columns may be shared between features. Values holds a nil, bool, int64, float64 or string for each.
	Columns []string
	Values  []any
}

// Remarks say what was assumed or passed over. A note has no likely effect on a result.
type Remarks struct {
	Notes    []string
	Warnings []sampling.Warning
}

// Note adds a note.
func (r *Remarks) Note(format string, args ...any) {
	r.Notes = append(r.Notes, fmt.Sprintf(format, args...))
}

// Warn adds a warning.
func (r *Remarks) Warn(code, format string, args ...any) {
	r.Warnings = append(r.Warnings, sampling.Warning{Code: code, Message: fmt.Sprintf(format, args...)})
}

// About returns the remarks with the name of their subject before each.
func (r Remarks) About(subject string) Remarks {
	var named Remarks
	for _, note := range r.Notes {
		named.Note("%s: %s", subject, note)
	}
	for _, w := range r.Warnings {
		named.Warn(w.Code, "%s: %s", subject, w.Message)
	}
	return named
}

// A Kind is what a layer holds.
type Kind string

// The kinds that a caller can ask for.
const (
	Points   Kind = "points"
	Polygons Kind = "polygons"
)

// A reading is one pass through a file.
type reading struct {
	ctx context.Context
	// path is the file, and layer the one that the user named, if any.
	path, layer string
	want        Kind
	visit       func(Feature) error
	Remarks
}

func (r *reading) emit(f Feature) error {
	if err := r.ctx.Err(); err != nil {
		return err
	}
	return r.visit(f)
}

// Read visits the features of a file that Is accepts. The location is FILE or FILE#LAYER. With no layer
// named it reads the only one that can hold the kind wanted, or else all of a KML file.
// Errors and remarks do not name the file.
func Read(ctx context.Context, location string, want Kind, visit func(Feature) error) (Remarks, error) {
	r := &reading{ctx: ctx, want: want, visit: visit}
	r.path, r.layer = Split(location)
	read := readerOf(r.path)
	if read == nil {
		return Remarks{}, errors.New("this is not a Shapefile, a GeoPackage or KML")
	}
	err := read(r)
	return r.Remarks, err
}

// Is reports whether a location is for Read, which may only be able to say how to convert it.
func Is(location string) bool {
	path, _ := Split(location)
	return readerOf(path) != nil
}

var (
	shapefileParts = []string{".shp", ".shx", ".dbf", ".prj", ".cpg"}
	extensions     = []string{".shp", ".shz", ".gpkg", ".kml", ".kmz", ".zip", ".topojson", ".parquet", ".geoparquet", ".fgb"}
	textExtensions = []string{".geojson", ".geojsonl", ".geojsons", ".json", ".wkt"}

	kmlStart      = regexp.MustCompile(`(?s)^(\x{feff})?\s*(<[?!].*)?<(\w+:)?kml[\s>]`)
	topologyStart = regexp.MustCompile(`^(\x{feff})?\s*\{\s*"type"\s*:\s*"Topology"`)
)

// NamesShapes reports whether a location ends as the name of such a file does, or of GeoJSON or WKT. The file need not exist.
func NamesShapes(location string) bool {
	path, _ := Split(location)
	return slices.Contains(slices.Concat(extensions, textExtensions, shapefileParts), extension(path))
}

// Split takes FILE#LAYER apart. A file whose own name holds a # is left whole.
func Split(location string) (path, layer string) {
	if _, err := os.Stat(location); err == nil {
		return location, ""
	}
	path = WithoutLayer(location)
	return path, strings.TrimPrefix(location[len(path):], "#")
}

// WithoutLayer returns the FILE of FILE#LAYER, going by the name alone.
func WithoutLayer(location string) string {
	for i, c := range location {
		if c == '#' && slices.Contains(extensions, extension(location[:i])) {
			return location[:i]
		}
	}
	return location
}

func extension(path string) string {
	return filepath.Ext(strings.TrimSuffix(strings.ToLower(path), ".gz"))
}

// readerOf goes by a file's content, and by its name where that leaves a doubt.
func readerOf(path string) func(*reading) error {
	head, ending := headOf(path), extension(path)
	starts := func(magic string) bool { return bytes.HasPrefix(head, []byte(magic)) }
	switch {
	case head == nil:
		return nil
	case starts("PK\x03\x04") && (ending == ".kmz" || holdsFeatures(path)):
		return (*reading).archive
	case starts(shapeMagic), ending == ".shp", slices.Contains(shapefileParts, ending) && sideFile(path, ".shp") != "":
		return (*reading).looseShapefile
	case isGeoPackage(head), ending == ".gpkg":
		return (*reading).geoPackage
	case kmlStart.Match(head), ending == ".kml", ending == ".kmz":
		return (*reading).looseKML
	case topologyStart.Match(head), ending == ".topojson":
		return refuse("TopoJSON")
	case starts("PAR1") && (ending == ".parquet" || ending == ".geoparquet"):
		return refuse("Parquet")
	case starts("fgb\x03"):
		return refuse("FlatGeobuf")
	}
	return nil
}

// headOf returns nil for what is not a regular file, since a pipe can be read only once.
func headOf(path string) []byte {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return nil
	}
	file, err := os.Open(path)
	if err != nil {
		return nil
	}
	defer func() { _ = file.Close() }()
	head, _ := io.ReadAll(io.LimitReader(file, sniffBytes))
	return head
}
