package main

import (
	"encoding/json"
	"fmt"
	"slices"

	"github.com/paulmach/orb"
)

// A feature is a country or a state. Its rings may jump the antimeridian.
type feature struct {
	id, name string
	polygons orb.MultiPolygon
}

type topology struct {
	Transform struct{ Scale, Translate orb.Point }
	Arcs      []orb.LineString
	Objects   map[string]struct {
		Geometries []struct {
			Type, ID   string
			Properties struct{ Name string }
			Arcs       json.RawMessage
		}
	}
}

// fetchFeatures returns the members of one object in a TopoJSON file.
func fetchFeatures(pkg, file, object string) ([]feature, error) {
	data, err := fetch(pkg, file)
	if err != nil {
		return nil, err
	}
	var t topology
	if err := json.Unmarshal(data, &t); err != nil {
		return nil, fmt.Errorf("%s: %w", file, err)
	}
	for _, arc := range t.Arcs {
		var at orb.Point
		for i, step := range arc {
			for axis := range at {
				at[axis] += step[axis]
				arc[i][axis] = at[axis]*t.Transform.Scale[axis] + t.Transform.Translate[axis]
			}
		}
	}
	var features []feature
	for _, g := range t.Objects[object].Geometries {
		if g.Type == "Polygon" {
			g.Arcs = slices.Concat([]byte("["), g.Arcs, []byte("]"))
		}
		var polygons [][][]int
		if err := json.Unmarshal(g.Arcs, &polygons); err != nil {
			return nil, fmt.Errorf("%s, %s: %w", file, g.Properties.Name, err)
		}
		f := feature{id: g.ID, name: g.Properties.Name}
		for _, rings := range polygons {
			var polygon orb.Polygon
			for _, arcs := range rings {
				polygon = append(polygon, t.ring(arcs))
			}
			f.polygons = append(f.polygons, polygon)
		}
		features = append(features, f)
	}
	return features, nil
}

// ring joins arcs. The complement of an arc's number means that arc backwards.
func (t *topology) ring(arcs []int) orb.Ring {
	var ring orb.Ring
	for _, number := range arcs {
		arc := t.Arcs[max(number, ^number)].Clone()
		if number < 0 {
			arc.Reverse()
		}
		ring = append(ring, arc...)
	}
	for len(ring) < 4 {
		ring = append(ring, ring[0]) // an islet that rounding has flattened still has its waters
	}
	return ring
}
