package geofile

import (
	"encoding/xml"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/text/field"
)

const (
	// maxProperties is SQLite's limit on columns, and so a GeoPackage's.
	maxProperties = 2000
	// maxNameLength is the longest name kept for a message.
	maxNameLength = 200
)

// A placemark is a feature of KML, as it is being read.
type placemark struct {
	Feature
	xml      *xmlReader
	vertices int
}

func (p *placemark) element(start xml.StartElement) error {
	switch name := start.Name.Local; name {
	case "name", "description", "address", "phoneNumber":
		return p.property(name)
	case "SimpleData":
		return p.property(attribute(start, "name"))
	case "Data":
		return p.xml.children(func(child xml.StartElement) error {
			if child.Name.Local != "value" {
				return nil
			}
			return p.property(attribute(start, "name"))
		})
	case "ExtendedData", "SchemaData", "MultiGeometry", "MultiTrack":
		return p.xml.children(p.element)
	case "Point":
		points, err := p.coordinates()
		p.Points = append(p.Points, points...)
		return err
	case "LineString", "LinearRing":
		points, err := p.coordinates()
		p.AddLine(points)
		return err
	case "Track":
		p.Lines++
	case "Polygon":
		return p.polygon()
	}
	return nil
}

// property reads the current element's text. Of two with one name, the later is kept unless it is blank.
func (p *placemark) property(name string) error {
	text, err := p.xml.content()
	var value any
	if text != "" {
		value = text
	}
	switch at := slices.Index(p.Columns, name); {
	case len(p.Columns) == maxProperties:
		return fmt.Errorf("a placemark has more than %d properties", maxProperties)
	case at < 0:
		p.Columns, p.Values = append(p.Columns, name), append(p.Values, value)
	case value != nil:
		p.Values[at] = value
	}
	return err
}

func (p *placemark) polygon() error {
	var outer, inner orb.Polygon
	err := p.xml.children(func(side xml.StartElement) error {
		rings := map[string]*orb.Polygon{"outerBoundaryIs": &outer, "innerBoundaryIs": &inner}[side.Name.Local]
		if rings == nil {
			return nil
		}
		// The standard allows one ring to a boundary, but writers put several.
		return p.xml.children(func(xml.StartElement) error {
			ring, err := p.coordinates()
			if len(ring) > 0 {
				*rings = append(*rings, ring)
			}
			return err
		})
	})
	if len(outer) > 0 {
		p.Polygons = append(p.Polygons, append(outer, inner...))
	}
	return err
}

var spacedComma = regexp.MustCompile(`\s+,\s*|,[ \t]+`)

// coordinates reads the points of the current geometry. Each is longitude,latitude or longitude,latitude,height.
func (p *placemark) coordinates() (points []orb.Point, err error) {
	err = p.xml.children(func(child xml.StartElement) error {
		if child.Name.Local != "coordinates" {
			return nil
		}
		text, err := p.xml.content()
		if strings.Count(text, ",") > 2*MaxVertices {
			return ErrTooManyVertices
		}
		if strings.Contains(text, ", ") || strings.Contains(text, " ,") || strings.Contains(text, ",\t") {
			text = spacedComma.ReplaceAllLiteralString(text, ",")
		}
		for tuple := range strings.FieldsSeq(text) {
			point, err := parseTuple(tuple)
			if err != nil {
				return err
			}
			p.vertices++
			if p.vertices > MaxVertices {
				return ErrTooManyVertices
			}
			points = append(points, point)
		}
		return err
	})
	return points, err
}

func parseTuple(tuple string) (orb.Point, error) {
	first, rest, _ := strings.Cut(tuple, ",")
	second, height, _ := strings.Cut(rest, ",")
	lon, lonErr := strconv.ParseFloat(first, 64)
	lat, latErr := strconv.ParseFloat(second, 64)
	if lonErr != nil || latErr != nil || strings.Contains(height, ",") {
		return orb.Point{}, fmt.Errorf("the coordinates have %s where they need longitude,latitude", field.Quote(tuple))
	}
	return orb.Point{lon, lat}, nil
}
