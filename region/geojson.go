package region

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/paulmach/orb"
	"github.com/tidwall/gjson"

	"github.com/nearcount/nearcount/internal/files/geofile"
)

// An object is any GeoJSON object. orb's decoder is not used, because it reads a short or
// null position as zeros, which would move a vertex to the equator without a word.
type object struct {
	Type        string
	ID          any
	Properties  any
	CRS         json.RawMessage
	Features    []object
	Geometry    *object
	Geometries  []object
	Coordinates json.RawMessage
}

// decodeGeoJSON reads one object, a list of them, or several in a row as in GeoJSON Lines.
func decodeGeoJSON(data []byte) ([]feature, error) {
	// Counting braces refuses a swarm of objects before it takes memory. A feature is three of them.
	if bytes.Count(data, []byte("{")) > 3*maxFeatures {
		return nil, errTooManyFeatures
	}
	data = strictJSON(data)
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.UseNumber()
	var features []feature
	for {
		top := object{Type: "FeatureCollection"}
		var target any = &top.Features
		if !bytes.HasPrefix(bytes.TrimSpace(data[decoder.InputOffset():]), []byte("[")) {
			top.Type, target = "", &top
		}
		err := decoder.Decode(target)
		if errors.Is(err, io.EOF) {
			return features, nil
		}
		if err := cmp.Or(explainJSON(err, data), top.checkSystem()); err != nil {
			return nil, err
		}
		members := []object{top}
		if top.Type == "FeatureCollection" {
			members = top.Features
		}
		for _, member := range members {
			f := feature{number: len(features) + 1, id: member.ID}
			f.properties, _ = member.Properties.(map[string]any)
			err := member.addTo(&f.Shape, 0)
			if err != nil && (member.Type == "Feature" || len(members) > 1) {
				err = fmt.Errorf("feature %d: %w", f.number, err)
			}
			if err != nil {
				return nil, err
			}
			features = append(features, f)
		}
	}
}

// recordSeparator starts each object of a GeoJSON text sequence.
const recordSeparator = 0x1e

// notNumbers are what Python writes for a number that is missing or infinite.
var notNumbers = []string{"NaN", "-Infinity", "Infinity"}

// strictJSON drops record separators and turns notNumbers into null, outside strings. Lines keep their numbers.
func strictJSON(data []byte) []byte {
	if bytes.IndexByte(data, recordSeparator) < 0 && !slices.ContainsFunc(notNumbers, func(word string) bool { return bytes.Contains(data, []byte(word)) }) {
		return data
	}
	strict := make([]byte, 0, len(data))
	inString, escaped := false, false
	for i := 0; i < len(data); i++ {
		c, word := data[i], -1
		if !inString && (c == 'N' || c == 'I' || c == '-') {
			word = slices.IndexFunc(notNumbers, func(word string) bool { return bytes.HasPrefix(data[i:], []byte(word)) })
		}
		if word >= 0 {
			strict, i = append(strict, "null"...), i+len(notNumbers[word])-1
		} else if c != recordSeparator {
			strict = append(strict, c)
		}
		inString, escaped = inString != (c == '"' && !escaped), c == '\\' && !escaped
	}
	return strict
}

var errTopoJSON = errors.New("this is TopoJSON: convert it to GeoJSON")

func explainJSON(err error, data []byte) error {
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		return fmt.Errorf("line %d: %w", lineAt(data, int(syntax.Offset)), err)
	}
	if mistyped, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return fmt.Errorf("this is not GeoJSON: %q cannot be a JSON %s", strings.ToLower(cmp.Or(mistyped.Field, "feature")), mistyped.Value)
	}
	if err != nil {
		return fmt.Errorf("the JSON is cut off: %w", err)
	}
	return nil
}

// checkSystem reads a crs, which names its system, or in the oldest files gives its code.
func (o *object) checkSystem() error {
	crs := gjson.ParseBytes(o.CRS)
	name := cmp.Or(crs.Str, crs.Get("properties.name").String(), crs.Get("properties.code").String())
	if name != "" && !geofile.IsDegreeCode(name) {
		return &foreignSystem{name}
	}
	return nil
}

func (o *object) addTo(shape *geofile.Shape, depth int) error {
	if depth > geofile.MaxNesting {
		return geofile.ErrTooDeep
	}
	if err := o.checkSystem(); err != nil {
		return err
	}
	coordinates := o.Coordinates
	switch o.Type {
	case "Feature":
		if o.Geometry == nil {
			return nil
		}
		return o.Geometry.addTo(shape, depth+1)
	case "GeometryCollection":
		for _, member := range o.Geometries {
			if err := member.addTo(shape, depth+1); err != nil {
				return err
			}
		}
	case "Polygon", "MultiPolygon":
		if coordinates == nil {
			return errors.New(`it has no "coordinates"`)
		}
		if o.Type == "Polygon" {
			coordinates = slices.Concat([]byte("["), coordinates, []byte("]"))
		}
		polygons, err := decodeCoordinates(coordinates)
		shape.Polygons = append(shape.Polygons, polygons...)
		return err
	case "Point", "MultiPoint":
		shape.Points = append(shape.Points, orb.Point{}) // Where it lies is of no use to a region.
	case "LineString":
		addLine(shape, gjson.ParseBytes(coordinates))
	case "MultiLineString":
		gjson.ParseBytes(coordinates).ForEach(func(_, line gjson.Result) bool {
			addLine(shape, line)
			return true
		})
	case "Topology":
		return errTopoJSON
	default:
		return fmt.Errorf(`%w: its "type" is %s`, errNotGeoJSON, quote(o.Type))
	}
	return nil
}

var errNotGeoJSON = errors.New("this is not GeoJSON")

func addLine(shape *geofile.Shape, line gjson.Result) {
	var points []orb.Point
	line.ForEach(func(_, position gjson.Result) bool {
		points = append(points, orb.Point{position.Get("0").Float(), position.Get("1").Float()})
		return len(points) < maxVertices
	})
	shape.AddLine(points)
}

func decodeCoordinates(data []byte) (orb.MultiPolygon, error) {
	// Counting commas refuses an oversized geometry before it takes memory.
	if bytes.Count(data, []byte(",")) > mostNumbers*maxVertices {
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
