package region

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/nearcount/nearcount/internal/files/geofile"
	"github.com/nearcount/nearcount/internal/files/textfile"
	"github.com/nearcount/nearcount/internal/text/field"
	"github.com/nearcount/nearcount/internal/text/figure"
)

const (
	// maxFeatures is as many triangles as maxVertices allows.
	maxFeatures = maxVertices / 4
	// propertyBytes is about what a property takes in memory, beside its text.
	propertyBytes = 64
)

var errTooManyFeatures = fmt.Errorf("there are more than %d features: dissolve them, or keep only those that you need", maxFeatures)

// A feature is one part of a region file.
type feature struct {
	geofile.Shape
	// number is its position in the file, from 1.
	number     int
	id         any
	properties map[string]any
}

// A foreignSystem is the error for GeoJSON or WKT that names a coordinate system other than WGS 84.
type foreignSystem struct{ name string }

func (e *foreignSystem) Error() string {
	return "its coordinates are projected or in another datum, " + quote(e.name) + ", and must be in WGS 84 (EPSG:4326)"
}

func readRegion(location string) (*Region, error) {
	features, remarks, err := readFeatures(location, false)
	if err != nil {
		return nil, advise(err, location)
	}
	r, err := join(features, remarks, " of "+filepath.Base(location))
	return r, advise(err, location)
}

func inlineRegion(text string) (*Region, error) {
	features, err := decode([]byte(text))
	if err != nil {
		return nil, err
	}
	return join(features, geofile.Remarks{}, "")
}

// join makes one region of all the features. origin follows their number in its name.
func join(features []feature, remarks geofile.Remarks, origin string) (*Region, error) {
	s := survey{remarks: remarks}
	features, err := s.withPolygons(features)
	if err != nil {
		return nil, err
	}
	areas, err := s.areas(features)
	if err != nil {
		return nil, err
	}
	r, err := fromAreas(areas)
	if err != nil {
		return nil, err
	}
	r.remarks = s.report()
	return called(r, figure.Plural(len(areas), "polygon")+origin+", "+extent(r.bound)), nil
}

// readFeatures keeps the properties, and the doubts of their encoding, only if they are to name zones.
func readFeatures(location string, named bool) ([]feature, geofile.Remarks, error) {
	if geofile.Is(location) {
		return readLayer(location, named)
	}
	var remarks geofile.Remarks
	path, _ := geofile.Split(location)
	file, err := os.Open(path)
	if err != nil {
		return nil, remarks, err
	}
	defer func() { _ = file.Close() }()
	size, err := measureText(file, path)
	if err != nil {
		return nil, remarks, err
	}
	text, err := textfile.NewReader(file, path, "")
	if err != nil {
		return nil, remarks, err
	}
	held := bytes.NewBuffer(make([]byte, 0, size+bytes.MinRead))
	if _, err := copyText(held, text); err != nil {
		return nil, remarks, err
	}
	data := held.Bytes()
	western, doubtful := text.Guessed()
	if named {
		remarks.Guessed(western, doubtful, "save it as UTF-8")
	}
	features, err := decode(textfile.Unfence(data))
	// In Shift JIS and Big5 a letter may end in the byte of a backslash.
	if _, isSyntax := errors.AsType[*json.SyntaxError](err); isSyntax && western {
		err = fmt.Errorf("%w; the file is not UTF-8, which may be the cause: save it as UTF-8", err)
	}
	return features, remarks, err
}

func readLayer(location string, named bool) ([]feature, geofile.Remarks, error) {
	var features []feature
	vertices, size := 0, 0
	remarks, err := geofile.Read(context.Background(), location, geofile.Polygons, func(read geofile.Feature) error {
		f := feature{Shape: read.Shape, number: read.Number, id: read.ID}
		if named {
			f.properties = make(map[string]any, len(read.Columns))
			for i, name := range read.Columns {
				text, _ := read.Values[i].(string)
				f.properties[name], size = read.Values[i], size+propertyBytes+len(text)
			}
		}
		features, vertices = append(features, f), vertices+f.vertices()
		switch {
		case vertices > maxVertices:
			return errTooManyVertices
		case len(features) > maxFeatures:
			return errTooManyFeatures
		case size > geofile.MaxBytes:
			return fmt.Errorf("the features' properties are larger than the limit of %d MiB: keep only those that name them", geofile.MaxBytes>>20)
		}
		return nil
	})
	return features, remarks, err
}

func (f *feature) vertices() int {
	n := len(f.Points)
	for _, polygon := range f.Polygons {
		for _, ring := range polygon {
			n += max(len(ring), 1)
		}
	}
	return n
}

var errUnknownFormat = errors.New("this is neither GeoJSON nor WKT, a Shapefile, a GeoPackage or KML")

func decode(data []byte) ([]feature, error) {
	switch start := bytes.TrimSpace(data); {
	case len(start) == 0:
		return nil, errors.New("the file is empty")
	case start[0] == '{' || start[0] == '[' || start[0] == recordSeparator:
		return decodeGeoJSON(data)
	case wktStart.Match(start):
		return decodeWKT(data)
	}
	return nil, errUnknownFormat
}

var epsgCode = regexp.MustCompile(`\d+$`)

// advise adds the command that converts the file, if that would mend the error.
func advise(err error, location string) error {
	path, _ := geofile.Split(location)
	system, isForeign := errors.AsType[*foreignSystem](err)
	switch {
	case isForeign && strings.HasPrefix(strings.ToUpper(system.name), "SRID="):
		return fmt.Errorf("%w: export them through ST_Transform(geometry, 4326)", err)
	case isForeign:
		// GDAL reads a crs only at the top of a file.
		from := system.name
		if code := epsgCode.FindString(from); code != "" && !strings.Contains(from, "ESRI") {
			from = "EPSG:" + code
		}
		return fmt.Errorf("%w: convert them with: %s", err, geofile.Convert(path, "", "-s_srs", field.Shell(field.Shorten(from, 60)), "-t_srs", "EPSG:4326"))
	case errors.Is(err, errProjected) && !strings.EqualFold(filepath.Ext(path), ".wkt"):
		return fmt.Errorf("%w: %s", err, geofile.Unstated(location))
	case errors.Is(err, errTopoJSON):
		return geofile.Unreadable("TopoJSON", path)
	case errors.Is(err, errUnknownFormat), errors.Is(err, errNotGeoJSON):
		return fmt.Errorf("%w; if it holds polygons in another format, try: %s", err, geofile.ToDegrees(path, ""))
	}
	return err
}

func lineAt(data []byte, offset int) int {
	return 1 + bytes.Count(data[:min(offset, len(data))], []byte("\n"))
}

// measureText returns the length of a file's text, so that a gzip that swells past the limit is refused before any is held.
// It leaves the file at its start. A pipe can be read only once, so its length is given as 0.
func measureText(file *os.File, path string) (int64, error) {
	if info, err := file.Stat(); err != nil || !info.Mode().IsRegular() {
		return 0, err
	}
	text, err := textfile.NewReader(io.NewSectionReader(file, 0, math.MaxInt64), path, "")
	if err != nil {
		return 0, err
	}
	return copyText(io.Discard, text)
}

func copyText(to io.Writer, text io.Reader) (int64, error) {
	size, err := io.Copy(to, io.LimitReader(text, geofile.MaxBytes+1))
	if size > geofile.MaxBytes {
		return 0, fmt.Errorf("the text is longer than the limit of %d MiB", geofile.MaxBytes>>20)
	}
	return size, err
}
