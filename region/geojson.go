package region

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/paulmach/orb"
)

// A feature is one named part of a region file.
type feature struct {
	polygons   orb.MultiPolygon
	id         any
	properties map[string]any
}

// An object is any GeoJSON object. orb's decoder is not used, because it reads a short or
// null position as zeros, which would move a vertex to the equator without a word.
type object struct {
	Type        string
	ID          any
	Properties  any
	CRS         struct{ Properties struct{ Name string } }
	Features    []object
	Geometry    *object
	Geometries  []object
	Coordinates json.RawMessage
}

// degreeSystems matches the names of WGS 84, and of the datums that lie within a few metres of it.
var degreeSystems = regexp.MustCompile(`(?i)(CRS:?8[34]h?|WGS ?84|\b(4326|4979|4269|4258|4283|7844|4167|4617|4674|4612|6668|4490|4171))$`)

// decodeGeoJSON reads one object, or several in a row as in GeoJSON Lines.
func decodeGeoJSON(data []byte) ([]feature, error) {
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.UseNumber()
	var features []feature
	for read := 0; ; {
		var top object
		var syntax *json.SyntaxError
		var mistyped *json.UnmarshalTypeError
		switch err := decoder.Decode(&top); {
		case errors.Is(err, io.EOF):
			return features, nil
		case errors.As(err, &syntax):
			return nil, fmt.Errorf("line %d: %w", lineAt(data, int(syntax.Offset)), err)
		case errors.As(err, &mistyped):
			return nil, fmt.Errorf("this is not GeoJSON: %q cannot be a JSON %s", strings.ToLower(mistyped.Field), mistyped.Value)
		case err != nil:
			return nil, fmt.Errorf("the JSON is cut off: %w", err)
		}
		if name := top.CRS.Properties.Name; name != "" && !degreeSystems.MatchString(name) {
			return nil, fmt.Errorf("its coordinates are projected or in another datum, %s: convert them to WGS 84 (EPSG:4326)", quote(name))
		}
		members := []object{top}
		if top.Type == "FeatureCollection" {
			members = top.Features
		}
		for _, member := range members {
			read++
			polygons, err := member.polygons(0)
			if err != nil && (member.Type == "Feature" || len(members) > 1) {
				err = fmt.Errorf("feature %d: %w", read, err)
			}
			if err != nil {
				return nil, err
			}
			if properties, _ := member.Properties.(map[string]any); len(polygons) > 0 {
				features = append(features, feature{polygons, member.ID, properties})
			}
		}
	}
}

func (o *object) polygons(depth int) (orb.MultiPolygon, error) {
	if depth > maxNesting {
		return nil, fmt.Errorf("collections are nested more than %d deep", maxNesting)
	}
	switch o.Type {
	case "Feature":
		if o.Geometry == nil {
			return nil, errors.New("it has no geometry")
		}
		return o.Geometry.polygons(depth + 1)
	case "GeometryCollection":
		var all orb.MultiPolygon
		for _, member := range o.Geometries {
			polygons, err := member.polygons(depth + 1)
			if err != nil {
				return nil, err
			}
			all = append(all, polygons...)
		}
		return all, nil
	case "Polygon":
		if o.Coordinates == nil {
			return nil, errors.New(`it has no "coordinates"`)
		}
		return decodeCoordinates(slices.Concat([]byte("["), o.Coordinates, []byte("]")))
	case "MultiPolygon":
		return decodeCoordinates(o.Coordinates)
	case "Point", "MultiPoint":
		return nil, nil // exports from OpenStreetMap put a label's point beside a boundary
	case "LineString", "MultiLineString":
		return nil, fmt.Errorf("a %s has no area: a region is made of polygons", o.Type)
	case "Topology":
		return nil, errors.New("this is TopoJSON: convert it to GeoJSON")
	}
	return nil, fmt.Errorf(`this is not GeoJSON: its "type" is %s`, quote(o.Type))
}

func decodeCoordinates(data []byte) (orb.MultiPolygon, error) {
	// Counting commas refuses an oversized geometry before it takes memory. A position has up to 4 numbers.
	if bytes.Count(data, []byte(",")) > 4*maxVertices {
		return nil, errTooManyVertices
	}
	var lists [][][][]float64
	if bytes.Contains(data, []byte("null")) || json.Unmarshal(data, &lists) != nil {
		return nil, errors.New(`a Polygon's "coordinates" must be a list of rings, each a list of [longitude, latitude], and a MultiPolygon's a list of those`)
	}
	polygons := make(orb.MultiPolygon, len(lists))
	for i, rings := range lists {
		polygons[i] = make(orb.Polygon, len(rings))
		for j, positions := range rings {
			polygons[i][j] = make(orb.Ring, len(positions))
			for k, position := range positions {
				if len(position) < 2 {
					return nil, fmt.Errorf("ring %d, position %d: it needs a longitude and a latitude", j+1, k+1)
				}
				polygons[i][j][k] = orb.Point(position[:2])
				if err := checkPoint(polygons[i][j][k]); err != nil {
					return nil, fmt.Errorf("ring %d, position %d: %w", j+1, k+1, err)
				}
			}
		}
	}
	return polygons, nil
}

// zoneNames names the features as ReadZones describes.
func zoneNames(features []feature) []string {
	// column returns a value of every feature as text, or nil if one has none.
	column := func(value func(feature) any) []string {
		names := make([]string, len(features))
		for i, f := range features {
			switch v := value(f).(type) {
			case string:
				names[i] = strings.TrimSpace(v)
			case json.Number:
				names[i] = v.String()
			}
			if names[i] == "" {
				return nil
			}
		}
		return names
	}
	distinct := func(names []string) bool {
		return len(slices.Compact(slices.Sorted(slices.Values(names)))) == len(features)
	}

	var nameLike, other []string
	for _, key := range slices.Sorted(maps.Keys(features[0].properties)) {
		names := column(func(f feature) any { return f.properties[key] })
		_, isText := features[0].properties[key].(string)
		switch lower := strings.ToLower(key); {
		case names != nil && lower == "name":
			return names
		case !distinct(names):
		case nameLike == nil && (strings.Contains(lower, "name") || strings.HasSuffix(lower, "nm")):
			nameLike = names
		case other == nil && isText:
			other = names
		}
	}
	for _, names := range [][]string{nameLike, column(func(f feature) any { return f.id }), other} {
		if distinct(names) {
			return names
		}
	}
	names := make([]string, len(features))
	for i := range names {
		names[i] = fmt.Sprintf("zone %d", i+1)
	}
	return names
}
