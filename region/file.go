package region

import (
	"bytes"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/files/textfile"
)

const (
	maxFileBytes = 256 << 20
	// maxNesting is the deepest that collections may lie within each other.
	maxNesting = 16
)

// A Zone is a region with a name.
type Zone struct {
	Name   string
	Region *Region
}

// ReadZones returns a zone for each feature of a GeoJSON file, in the file's order.
//
// The names come from a property that every feature has: "name" in any case, else one with "name"
// in its key, else the features' ids, else the first text property that tells them all apart.
// Failing those they are "zone 1", "zone 2" and so on. Features with the same name make one zone.
func ReadZones(path string) ([]Zone, error) {
	zones, err := readZones(path)
	if err != nil {
		return nil, fault.Inputf("zones %s: %w", quote(path), err)
	}
	return zones, nil
}

func readZones(path string) ([]Zone, error) {
	data, err := readFile(path)
	if err != nil {
		return nil, err
	}
	features, err := decode(data)
	if err != nil {
		return nil, err
	}
	var zones []Zone
	parts := map[string]orb.Collection{}
	for i, name := range zoneNames(features) {
		if parts[name] == nil {
			zones = append(zones, Zone{Name: name})
		}
		parts[name] = append(parts[name], features[i].polygons)
	}
	for i, zone := range zones {
		if zones[i].Region, err = FromGeometry(parts[zone.Name]); err != nil {
			return nil, fmt.Errorf("zone %s: %w", quote(zone.Name), err)
		}
	}
	return zones, nil
}

func readRegion(path string) (*Region, error) {
	data, err := readFile(path)
	if err != nil {
		return nil, err
	}
	return decodeRegion(data)
}

func readFile(path string) ([]byte, error) {
	if slices.Contains([]string{".shp", ".kml", ".kmz", ".gpkg", ".zip"}, strings.ToLower(filepath.Ext(path))) {
		return nil, errors.New("only GeoJSON and WKT can be read: convert it, as with ogr2ogr -t_srs EPSG:4326 out.geojson FILE")
	}
	return textfile.ReadAll(path, maxFileBytes)
}

func decodeRegion(data []byte) (*Region, error) {
	features, err := decode(data)
	if err != nil {
		return nil, err
	}
	var all orb.MultiPolygon
	for _, f := range features {
		all = append(all, f.polygons...)
	}
	return FromGeometry(all)
}

// decode returns at least one feature, or an error.
func decode(data []byte) (features []feature, err error) {
	switch start := bytes.TrimSpace(data); {
	case len(start) == 0:
		return nil, errors.New("the file is empty")
	case start[0] == '{':
		features, err = decodeGeoJSON(data)
	case wktStart.Match(start):
		features, err = decodeWKT(data)
	default:
		return nil, errors.New(`this is neither GeoJSON, which starts with "{", nor WKT, which starts with POLYGON or MULTIPOLYGON`)
	}
	if err == nil && len(features) == 0 {
		err = errNoPolygon
	}
	return features, err
}

func lineAt(data []byte, offset int) int {
	return 1 + bytes.Count(data[:min(offset, len(data))], []byte("\n"))
}
