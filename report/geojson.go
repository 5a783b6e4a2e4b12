package report

import (
	"io"
	"math"
	"slices"
	"strings"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/simplify"

	"github.com/nearcount/nearcount/estimator"
	"github.com/nearcount/nearcount/internal/files/features"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/region"
	"github.com/nearcount/nearcount/sampling"
)

type properties = map[string]any

// GeoJSON writes the map's layers in full as one FeatureCollection, a feature to a line.
// Each feature's "layer" property is region, zone, density, uncovered, disc, box, tile, cell, record, opened, closed, only_theirs or only_ours.
func GeoJSON(w io.Writer, in Input) error {
	if in.Result == nil || in.Region == nil {
		return errIncomplete
	}
	out := features.NewWriter(w)
	write := func(layer string, g orb.Geometry, p properties) {
		p["layer"] = layer
		out.Write(features.Feature{Geometry: g, Properties: p})
	}

	summary := properties{"name": in.RegionName, "understood_as": in.Region.Name(), "area_km2": in.Region.Area() / 1e6, "method": in.Result.Method, "calls": in.Result.Calls}
	write("region", in.Region.Outline(), withEstimates(summary, in.Result.Estimates))
	for _, zone := range in.zoneGroups() {
		write("zone", zone.Region.Outline(), withEstimates(properties{"name": zone.Name}, zone.estimates))
	}
	for _, s := range newDensityGrid(in).filled() {
		write("density", cutAtAntimeridian(s.bound), properties{"records": s.records, "per_km2": s.perKm2()})
	}

	geometry := in.geometry()
	for _, box := range geometry.Uncovered {
		write("uncovered", orb.MultiPolygon{box.ToPolygon()}, properties{})
	}
	for i, disc := range geometry.Discs {
		write("disc", discOutline(disc), properties{"order": i + 1, "lat": disc.Centre.Lat(), "lon": disc.Centre.Lon(), "radius_m": disc.Radius})
	}
	for i, box := range geometry.Boxes {
		write("box", orb.MultiPolygon{box.ToPolygon()}, properties{"order": i + 1})
	}
	for _, tile := range geometry.Tiles {
		write("tile", orb.MultiPolygon{tile.Bound.ToPolygon()}, properties{"weight": tile.Weight})
	}
	for _, cell := range geometry.Cells {
		var outline orb.Geometry
		if r, err := region.FromGeometry(alongGreatCircles(cell)); err == nil {
			outline = r.Outline()
		}
		write("cell", outline, properties{})
	}
	in.writePoints(write)
	return out.Close()
}

// writePoints writes every record seen, and in layers of their own those that a comparison singles out.
func (in Input) writePoints(write func(layer string, g orb.Geometry, p properties)) {
	layers := map[string][]estimator.WeightedRecord{"record": in.Result.Records}
	names := map[int]string{gainedDot: "only_theirs", lostDot: "only_ours"}
	if in.Result.Comparison != nil {
		names = map[int]string{gainedDot: "opened", lostDot: "closed"}
	}
	for _, d := range in.dots() {
		if d.kind != plainDot {
			layers[names[d.kind]] = append(layers[names[d.kind]], d.WeightedRecord)
		}
	}
	for _, layer := range []string{"record", names[gainedDot], names[lostDot]} {
		keys := fieldKeys(fieldNames(layers[layer]))
		for _, r := range layers[layer] {
			p := properties{"id": r.ID}
			if layer != "only_ours" {
				p["weight"] = r.Weight
			}
			for name, value := range r.Fields {
				p[keys[name]] = value
			}
			var point orb.Geometry
			if in.located(r) {
				point = r.Point
			}
			write(layer, point, p)
		}
	}
}

func withEstimates(p properties, estimates []sampling.Estimate) properties {
	for _, e := range estimates {
		p[e.Name], p[e.Name+"_low"], p[e.Name+"_high"] = e.Value, e.Low, e.High
	}
	return p
}

// cutAtAntimeridian takes a box whose longitudes may pass 180.
func cutAtAntimeridian(box orb.Bound) (parts orb.MultiPolygon) {
	for _, turn := range []float64{0, 360} {
		part := box
		part.Min[0], part.Max[0] = max(box.Left()-turn, -180), min(box.Right()-turn, 180)
		if part.Left() < part.Right() {
			parts = append(parts, part.ToPolygon())
		}
	}
	return parts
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
