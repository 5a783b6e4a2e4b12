package region

import (
	"fmt"
	"math"
	"slices"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/clip"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/files/geofile"
	"github.com/nearcount/nearcount/internal/geo/sphere"
)

const maxVertices = geofile.MaxVertices

var (
	errNoPolygon       = fault.Inputf("there is no polygon")
	errNoArea          = fault.Inputf("it has no area")
	errTooManyVertices = fault.Input(geofile.ErrTooManyVertices)
	errTooIntricate    = fault.Inputf("the polygons are too intricate: dissolve or simplify them")
)

// A loop is one ring of the input, cut into closed pieces with longitudes in [-180, 180].
// It holds the points that its pieces enclose an odd number of times.
type loop []orb.Ring

// An area is a polygon: the points in its first loop and in none of the others.
type area []loop

// FromGeometry returns the union of the polygons in g, which may overlap and may wind either way.
// A polygon's rings after the first are holes, wherever they lie.
//
// An edge that spans 240° of longitude or more goes the short way, across the antimeridian.
// A ring that thus goes round the earth encloses the nearer pole.
func FromGeometry(g orb.Geometry) (*Region, error) {
	polygons, err := polygonsOf(g)
	if err != nil {
		return nil, err
	}
	if len(polygons) == 0 {
		return nil, errNoPolygon
	}
	vertices := 0
	areas := make([]area, len(polygons))
	for i, polygon := range polygons {
		for _, ring := range polygon {
			vertices += len(ring)
		}
		if vertices > maxVertices {
			return nil, errTooManyVertices
		}
		if areas[i], err = toArea(polygon); err != nil {
			return nil, fault.Inputf("polygon %d, %w", i+1, err)
		}
	}
	return fromAreas(areas)
}

func polygonsOf(g orb.Geometry) ([]orb.Polygon, error) {
	switch g := g.(type) {
	case nil:
		return nil, nil
	case orb.Bound:
		// The middle vertices keep a wide box from being read the short way round.
		middle := g.Center().Lon()
		return []orb.Polygon{{{g.Min, {middle, g.Min[1]}, {g.Max[0], g.Min[1]}, g.Max, {middle, g.Max[1]}, g.LeftTop(), g.Min}}}, nil
	case orb.Ring:
		return []orb.Polygon{{g}}, nil
	case orb.Polygon:
		return []orb.Polygon{g}, nil
	case orb.MultiPolygon:
		return g, nil
	case orb.Collection:
		var all []orb.Polygon
		for _, member := range g {
			polygons, err := polygonsOf(member)
			if err != nil {
				return nil, err
			}
			all = append(all, polygons...)
		}
		return all, nil
	}
	return nil, fault.Inputf("a %s has no area: a region is made of polygons", g.GeoJSONType())
}

func toArea(polygon orb.Polygon) (area, error) {
	rings := make([]orb.Ring, len(polygon))
	var polar []int
	for i, ring := range polygon {
		var err error
		if rings[i], err = unwrap(ring); err != nil {
			return nil, fmt.Errorf("ring %d: %w", i+1, err)
		}
		if turns(rings[i]) != 0 {
			polar = append(polar, i)
		}
	}
	if len(polar) > 0 {
		side := height(rings[polar[0]])
		if len(polar) > 1 && polar[0] == 0 {
			side = height(rings[polar[1]]) - side // a band: the hole lies on the outer ring's inner side
		}
		pole := math.Copysign(90, side)
		for _, i := range polar {
			first, last := rings[i][0], rings[i][len(rings[i])-1]
			rings[i] = append(rings[i], orb.Point{last[0], pole}, orb.Point{first[0], pole}, first)
		}
	}
	a := make(area, len(rings))
	for i, ring := range rings {
		a[i] = cut(ring)
	}
	return a, nil
}

// unwrap returns a copy of a ring whose longitudes run on past ±180 where the ring jumps.
// The copy is closed, unless it goes round a pole and so ends a full turn from its start.
func unwrap(ring orb.Ring) (orb.Ring, error) {
	for _, p := range ring {
		if err := checkPoint(p); err != nil {
			return nil, err
		}
	}
	if len(ring) < 3 {
		return nil, fault.Inputf("it has %d points, and a ring needs 3", len(ring))
	}

	closed := closeRing(ring)
	out, shift := closed.Clone(), 0.0
	for i := 1; i < len(closed); i++ {
		if jumps(closed, i) {
			shift -= 360 * math.Round((closed[i][0]-closed[i-1][0])/360)
		}
		out[i][0] += shift
	}
	bound := out.Bound()
	if shift != 0 && bound.Min[1] <= 0 && bound.Max[1] >= 0 {
		return closed, nil // with no nearer pole, the long edge must be meant as drawn
	}
	if tall := bound.Max[1] - bound.Min[1]; tall > 90 && bound.Max[0]-bound.Min[0] < tall/2 && !out.Equal(closed) {
		return nil, fault.Inputf("it could be most of the world, or a thin strip along the antimeridian: " +
			"for the first add a vertex to each long edge, and for the second write longitudes above 180")
	}
	if math.Abs(shift) > 360 || bound.Max[0]-bound.Min[0] > 720 {
		return nil, fault.Inputf("it winds round the earth more than once")
	}
	return out, nil
}

// closeRing returns a copy of a ring that ends where it starts, and has no point twice in a row.
func closeRing(ring orb.Ring) orb.Ring {
	return slices.Compact(slices.Concat(ring, ring[:1]))
}

// jumps reports whether the edge that ends at vertex i of a closed ring goes the short way round.
func jumps(ring orb.Ring, i int) bool {
	from, to := ring[i-1], ring[i]
	span := math.Abs(to[0] - from[0])
	if span < 240 { // the short way is not even twice as short
		return false
	}
	if math.Abs(span-360) > 1e-6 {
		return true
	}
	// From -180 to 180 is either no step at all, or the whole width of a ring that was cut
	// at the antimeridian. A cut ring arrives along that meridian and goes back along it.
	n := len(ring) - 1
	before, after := ring[(i-2+n)%n], ring[(i+1)%n]
	alongMeridian := math.Abs(before[0]-from[0]) <= 1e-6 && math.Abs(after[0]-to[0]) <= 1e-6
	return !alongMeridian || (before[1] > from[1]) != (after[1] > to[1])
}

// turns counts how often an unwrapped ring goes round the earth, eastwards.
func turns(ring orb.Ring) float64 {
	return math.Round((ring[len(ring)-1][0] - ring[0][0]) / 360)
}

// height is the mean sine of the latitude of a ring round a pole. It is positive if the north pole is nearer.
func height(ring orb.Ring) float64 {
	sum := 0.0
	for i := 1; i < len(ring); i++ {
		sum += (ring[i][0] - ring[i-1][0]) * math.Sin((ring[i][1]+ring[i-1][1])/2*sphere.Degree)
	}
	return sum / (360 * turns(ring))
}

// cut splits a closed, unwrapped ring at each antimeridian and moves the pieces into [-180, 180].
func cut(ring orb.Ring) loop {
	var pieces loop
	bound := ring.Bound()
	for shift := 360 * math.Floor((bound.Min[0]+180)/360); shift-180 < bound.Max[0]; shift += 360 {
		piece := ring.Clone()
		for i := range piece {
			piece[i][0] -= shift
		}
		pieces = append(pieces, clip.Ring(orb.Bound{Min: orb.Point{-180, -91}, Max: orb.Point{180, 91}}, piece))
	}
	return pieces
}
