package report

import (
	"slices"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/clip"
	"github.com/paulmach/orb/simplify"

	"github.com/nearcount/nearcount/internal/geo/atlas"
	"github.com/nearcount/nearcount/internal/geo/atlas/packed"
)

// baseMap is the land round a region in detail, and the rest of the world in outline.
type baseMap struct {
	Grid float64 `json:"grid"`
	// Window is the two corners of what Near covers. Its longitudes may pass ±180.
	Window [2]orb.Point `json:"window"`
	Near   baseLayers   `json:"near"`
	Far    baseLayers   `json:"far"`
	// Towns are labels, largest first, at the points in TownPoints.
	Towns      []string `json:"towns"`
	TownPoints []int    `json:"townPoints"`
}

type baseLayers struct {
	Land      [][]int `json:"land"`
	Countries [][]int `json:"countries"`
	States    [][]int `json:"states"`
}

func newBaseMap(region orb.Bound) baseMap {
	const nearVertices, farVertices, nearTowns, farTowns = 60_000, 12_000, 1500, 150
	size := max(region.Max[0]-region.Min[0], region.Max[1]-region.Min[1])
	window := region.Pad(max(0.5*size, 2))
	// A wide screen shows much more to the sides of a tall region.
	sides := region.Max[1] - region.Min[1]
	window.Min[0], window.Max[0] = window.Min[0]-sides, window.Max[0]+sides
	window.Min[1], window.Max[1] = max(window.Min[1], -90), min(window.Max[1], 90)
	if window.Max[0]-window.Min[0] >= 360 {
		window.Min[0], window.Max[0] = -180, 180
	}
	// The base map is cut at the antimeridian, so the window is looked for on each side of it.
	var views []orb.Bound
	for shift := -360.0; shift <= 360; shift += 360 {
		if view := window; view.Min[0]+shift < 180 && view.Max[0]+shift > -180 {
			view.Min[0], view.Max[0] = view.Min[0]+shift, view.Max[0]+shift
			views = append(views, view)
		}
	}

	world := atlas.NewBaseMap()
	var near atlas.BaseMap
	for _, view := range views {
		// The margin puts the edges that clipping makes outside the window, where they are not drawn.
		view = view.Pad(0.1)
		for _, polygon := range world.Land {
			if polygon.Bound().Intersects(view) {
				near.Land = append(near.Land, clip.Polygon(view, polygon.Clone()))
			}
		}
		near.CountryBorders = append(near.CountryBorders, clip.MultiLineString(view, world.CountryBorders)...)
		near.StateBorders = append(near.StateBorders, clip.MultiLineString(view, world.StateBorders)...)
	}
	b := baseMap{
		Grid: packed.TownGrid, Window: [2]orb.Point{window.Min, window.Max},
		Near: newBaseLayers(near, min(size, 60)/20_000, nearVertices), Far: newBaseLayers(world, 0.15, farVertices),
	}

	var points []orb.Point
	for name, p := range atlas.Labels() {
		if len(b.Towns) < farTowns || slices.ContainsFunc(views, func(view orb.Bound) bool { return view.Contains(p) }) {
			b.Towns, points = append(b.Towns, name), append(points, p)
		}
		if len(b.Towns) == farTowns+nearTowns {
			break
		}
	}
	b.TownPoints = encode(points, b.Grid)
	return b
}

func newBaseLayers(m atlas.BaseMap, tolerance float64, vertices int) baseLayers {
	layer := func(lines []orb.LineString, most int) [][]int {
		return encodeAll(simplifyTo(lines, tolerance, most), packed.TownGrid)
	}
	return baseLayers{layer(ringsOf(m.Land), vertices), layer(m.CountryBorders, vertices/3), layer(m.StateBorders, vertices/6)}
}

func ringsOf(polygons orb.MultiPolygon) []orb.LineString {
	var rings []orb.LineString
	for _, polygon := range polygons {
		for _, ring := range polygon {
			rings = append(rings, orb.LineString(ring))
		}
	}
	return rings
}

// simplifyTo simplifies lines in place, doubling a tolerance in degrees until at most some vertices are left.
// Rings that shrink to nothing are dropped.
func simplifyTo(lines []orb.LineString, tolerance float64, most int) []orb.LineString {
	for ; ; tolerance = max(2*tolerance, 1/grid) {
		vertices := 0
		for i, line := range lines {
			if tolerance > 0 {
				lines[i] = simplify.DouglasPeucker(tolerance).LineString(line)
			}
			vertices += len(lines[i])
		}
		lines = slices.DeleteFunc(lines, func(line orb.LineString) bool {
			return len(line) < 2 || len(line) < 4 && line[0] == line[len(line)-1]
		})
		if vertices <= most || tolerance > 360 {
			return lines
		}
	}
}
