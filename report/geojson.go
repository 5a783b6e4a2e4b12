package report

import (
	"bufio"
	"encoding/json"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/simplify"

	"github.com/nearcount/nearcount/estimator"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/internal/text/figure"
	"github.com/nearcount/nearcount/region"
)

type properties = map[string]any

// GeoJSON writes the map's layers in full as one FeatureCollection, a feature to a line.
// Each feature's "layer" property is region, uncovered, disc, tile, cell or record.
func GeoJSON(w io.Writer, in Input) error {
	if in.Result == nil || in.Region == nil {
		return errIncomplete
	}
	out := featureWriter{w: bufio.NewWriter(w)}
	out.write(`{"type":"FeatureCollection","features":[`)

	summary := properties{"name": in.RegionName, "area_km2": in.Region.Area() / 1e6, "method": in.Result.Method, "calls": in.Result.Calls}
	for _, e := range in.Result.Estimates {
		summary[e.Name], summary[e.Name+"_low"], summary[e.Name+"_high"] = e.Value, e.Low, e.High
	}
	out.feature("region", in.Region.Outline(), summary)

	geometry := in.geometry()
	for _, box := range geometry.Uncovered {
		out.feature("uncovered", orb.MultiPolygon{box.ToPolygon()}, properties{})
	}
	for i, disc := range geometry.Discs {
		out.feature("disc", discOutline(disc), properties{"order": i + 1, "lat": disc.Centre.Lat(), "lon": disc.Centre.Lon(), "radius_m": disc.Radius})
	}
	for _, tile := range geometry.Tiles {
		out.feature("tile", orb.MultiPolygon{tile.Bound.ToPolygon()}, properties{"weight": tile.Weight})
	}
	for _, cell := range geometry.Cells {
		var outline orb.Geometry
		if r, err := region.FromGeometry(alongGreatCircles(cell)); err == nil {
			outline = r.Outline()
		}
		out.feature("cell", outline, properties{})
	}
	keys := fieldKeys(fieldNames(in.Result.Records))
	for _, r := range in.Result.Records {
		p := properties{"id": r.ID, "weight": r.Weight}
		for name, value := range r.Fields {
			p[keys[name]] = value
		}
		var point orb.Geometry
		if in.located(r) {
			point = r.Point
		}
		out.feature("record", point, p)
	}
	out.write("\n]}\n")
	if out.err != nil {
		return out.err
	}
	return out.w.Flush()
}

// fieldKeys gives each field a property's key, with "field_" in front if the name is one of a record's own.
func fieldKeys(names []string) map[string]string {
	keys := map[string]string{}
	for _, name := range names {
		key := name
		for slices.Contains([]string{"layer", "id", "weight"}, strings.ToLower(key)) || key != name && slices.Contains(names, key) {
			key = "field_" + key
		}
		keys[name] = key
	}
	return keys
}

// discOutline returns nil for a disc with no area.
func discOutline(disc estimator.Disc) orb.Geometry {
	const sides = 48
	// Far from the poles and the antimeridian, a plain ring will do, and is much quicker.
	if degrees := disc.Radius / sphere.MetresPerDegree; degrees > 0 && degrees < 2 && math.Abs(disc.Centre.Lat()) < 75 && math.Abs(disc.Centre.Lon()) < 170 {
		ring := make(orb.Ring, sides+1)
		for i := range ring {
			p := sphere.Move(disc.Centre, -2*math.Pi*float64(i%sides)/sides, disc.Radius)
			ring[i] = orb.Point{math.Round(p[0]*1e7) / 1e7, math.Round(p[1]*1e7) / 1e7}
		}
		return orb.MultiPolygon{{ring}}
	}
	circle, err := region.Circle(disc.Centre, disc.Radius)
	if err != nil {
		return nil
	}
	return simplify.DouglasPeucker(min(disc.Radius/sphere.MetresPerDegree/1000, 0.02)).MultiPolygon(circle.Outline())
}

// A featureWriter keeps its first error, and does nothing after it.
type featureWriter struct {
	w         *bufio.Writer
	separator string
	err       error
}

func (f *featureWriter) write(text string) {
	if f.err == nil {
		_, f.err = f.w.WriteString(text)
	}
}

func (f *featureWriter) feature(layer string, g orb.Geometry, p properties) {
	if f.err != nil {
		return
	}
	for key, value := range p {
		if x, ok := value.(float64); ok && !figure.Finite(x) {
			p[key] = nil
		}
	}
	p["layer"] = layer
	type geometry struct {
		Type        string       `json:"type"`
		Coordinates orb.Geometry `json:"coordinates"`
	}
	feature := struct {
		Type       string     `json:"type"`
		Properties properties `json:"properties"`
		Geometry   *geometry  `json:"geometry"`
	}{Type: "Feature", Properties: p}
	if g != nil {
		feature.Geometry = &geometry{g.GeoJSONType(), g}
	}
	var line []byte
	line, f.err = json.Marshal(feature)
	f.write(f.separator + "\n" + string(line))
	f.separator = ","
}
