package main

import (
	"log"
	"math"
	"slices"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/planar"
	"github.com/paulmach/orb/simplify"

	"github.com/nearcount/nearcount/internal/geo/atlas/packed"
	"github.com/nearcount/nearcount/region"
)

func toRegion(polygons orb.MultiPolygon) *region.Region {
	r, err := region.FromGeometry(polygons)
	if err != nil {
		log.Fatal(err)
	}
	return r
}

// union dissolves polygons and cuts them at the antimeridian.
func union(parts ...orb.MultiPolygon) orb.MultiPolygon {
	all := slices.Concat(parts...)
	if !slices.ContainsFunc(all, func(p orb.Polygon) bool { return planar.Area(p[0]) != 0 }) {
		return nil
	}
	return toRegion(all).Outline()
}

// unionByHalves is faster than union for many polygons that overlap their neighbours in the list.
func unionByHalves(polygons orb.MultiPolygon) orb.MultiPolygon {
	if len(polygons) <= 32 {
		return union(polygons)
	}
	return union(unionByHalves(polygons[:len(polygons)/2]), unionByHalves(polygons[len(polygons)/2:]))
}

// withHoles returns polygons that have the outer rings of some others as further holes.
func withHoles(polygons, others orb.MultiPolygon) orb.MultiPolygon {
	result := polygons.Clone()
	for _, other := range others {
		bound := other.Bound()
		for i := range result {
			if result[i].Bound().Intersects(bound) {
				result[i] = append(result[i], other[0])
			}
		}
	}
	return result
}

// simplified drops the vertices that matter less than a tolerance in degrees, and the rings that this flattens.
func simplified(polygons orb.MultiPolygon, tolerance float64) orb.MultiPolygon {
	var result orb.MultiPolygon
	for _, polygon := range polygons {
		var kept orb.Polygon
		for i, ring := range polygon {
			if ring = simplifiedRing(ring, tolerance); len(ring) >= 4 {
				kept = append(kept, ring)
			} else if i == 0 {
				break
			}
		}
		if kept != nil {
			result = append(result, kept)
		}
	}
	return result
}

// simplifiedRing keeps every vertex at the antimeridian or a pole, so that the two sides of a cut still meet.
func simplifiedRing(ring orb.Ring, tolerance float64) orb.Ring {
	kept, start := orb.Ring{ring[0]}, 0
	for i := 1; i < len(ring); i++ {
		if i == len(ring)-1 || math.Abs(ring[i][0]) == 180 || math.Abs(ring[i][1]) == 90 {
			stretch := simplify.DouglasPeucker(tolerance).LineString(orb.LineString(ring[start : i+1]).Clone())
			kept, start = append(kept, stretch[1:]...), i
		}
	}
	return kept
}

// sharedSides counts the rings that have each side, in either direction.
type sharedSides map[[2]orb.Point]int

func sideKey(a, b orb.Point) [2]orb.Point {
	if slices.Compare(a[:], b[:]) > 0 {
		a, b = b, a
	}
	return [2]orb.Point{a, b}
}

func eachSide(polygons orb.MultiPolygon, visit func(a, b orb.Point)) {
	for _, polygon := range polygons {
		for _, ring := range polygon {
			for i := 1; i < len(ring); i++ {
				if ring[i-1] != ring[i] {
					visit(ring[i-1], ring[i])
				}
			}
		}
	}
}

func (s sharedSides) add(polygons orb.MultiPolygon) {
	eachSide(polygons, func(a, b orb.Point) { s[sideKey(a, b)]++ })
}

// packLand writes the base map: all land as polygons, then the borders of countries and of states as lines.
func packLand(countries, states []feature) []byte {
	const tolerance = 1.0 / packed.LandGrid
	var land orb.MultiPolygon
	for _, f := range countries {
		land = append(land, f.polygons...)
	}
	w := packed.Writer{Grid: packed.LandGrid}
	w.Polygons(simplified(union(land), tolerance))
	for _, features := range [][]feature{countries, states} {
		lines := borders(features)
		w.Count(len(lines))
		for _, line := range lines {
			w.Line(simplify.DouglasPeucker(tolerance).LineString(line))
		}
	}
	return w.Bytes
}

// borders joins into lines the sides that two features share.
func borders(features []feature) []orb.LineString {
	var lines []orb.LineString
	seen := sharedSides{}
	for _, f := range features {
		eachSide(f.polygons, func(a, b orb.Point) {
			if seen[sideKey(a, b)] == 0 {
				return
			}
			if n := len(lines); n > 0 && lines[n-1][len(lines[n-1])-1] == a {
				lines[n-1] = append(lines[n-1], b)
			} else {
				lines = append(lines, orb.LineString{a, b})
			}
		})
		seen.add(f.polygons)
	}
	return lines
}
