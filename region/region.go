// Package region describes areas of the earth: boxes, circles round a point or a town, polygons, countries and US states.
// All of them work across the antimeridian and at the poles.
//
// Points are longitude, then latitude, in degrees. Lengths and areas are measured on a sphere of
// the earth's mean radius. A polygon's edges are straight in longitude and latitude, as in GeoJSON.
// A region includes its edge.
package region

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/files/geofile"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/sampling"
)

// A Region is a part of the earth with a positive area. It never changes, so it is safe for concurrent use.
type Region struct {
	shape shape
	area  float64
	bound orb.Bound
	// name and remarks are set by Parse.
	name    string
	remarks geofile.Remarks
}

// A shape is the geometry of one kind of region.
type shape interface {
	// contains takes a longitude in [-180, 180].
	contains(orb.Point) bool
	relate(orb.Bound) Relation
	randomPoint(*rand.Rand) orb.Point
	outline() orb.MultiPolygon
}

// A Relation says how a box lies to a region.
type Relation int

// The relations.
const (
	// Outside means that the region contains no point of the box.
	Outside Relation = iota
	// Partial means that the region's edge crosses or touches the box.
	Partial
	// Inside means that the region contains every point of the box.
	Inside
)

// Box returns the area between two meridians and two parallels.
// If west is above east, it crosses the antimeridian.
func Box(west, south, east, north float64) (*Region, error) {
	for _, corner := range []orb.Point{{west, south}, {east, north}} {
		if err := checkPoint(corner); err != nil {
			return nil, err
		}
	}
	if south >= north {
		return nil, fault.Inputf("south (%v) must be less than north (%v)", south, north)
	}
	if east-west > 360 {
		return nil, fault.Inputf("west (%v) and east (%v) are more than 360° apart", west, east)
	}
	if east-west == 360 {
		west, east = -180, 180
	}
	west, east = sphere.WrapLon(west), sphere.WrapLon(east)
	strip := func(west, east float64) area {
		return area{{orb.Bound{Min: orb.Point{west, south}, Max: orb.Point{east, north}}.ToRing()}}
	}
	if west > east {
		return fromAreas([]area{strip(west, 180), strip(-180, east)})
	}
	return fromAreas([]area{strip(west, east)})
}

// Name says in words which place Parse understood. It is empty for a region that was made in another way.
func (r *Region) Name() string { return r.name }

// Notes returns what Parse passed over or assumed, and hints at a likely slip.
func (r *Region) Notes() []string { return slices.Clone(r.remarks.Notes) }

// Warnings returns the reasons to doubt that the region is the one that Parse's text meant.
func (r *Region) Warnings() []sampling.Warning { return slices.Clone(r.remarks.Warnings) }

// Contains reports whether p is in the region or on its edge.
func (r *Region) Contains(p orb.Point) bool {
	return r.shape.contains(orb.Point{sphere.WrapLon(p.Lon()), p.Lat()})
}

// Area returns the region's area in square metres.
func (r *Region) Area() float64 { return r.area }

// Bound returns the narrowest box round the region. Min.Lon is in [-180, 180).
// If the box crosses the antimeridian, Max.Lon is above 180, by at most a full turn from Min.Lon.
func (r *Region) Bound() orb.Bound { return r.bound }

// Relate says how a box lies to the region. The box's longitudes may be anywhere in [-180, 540].
// It does not allocate.
func (r *Region) Relate(box orb.Bound) Relation { return r.shape.relate(box) }

// RandomPoint returns a point of the region, drawn uniformly by area.
func (r *Region) RandomPoint(rng *rand.Rand) orb.Point { return r.shape.randomPoint(rng) }

// Outline returns the region as new polygons that do not overlap, cut at the antimeridian.
// Outer rings run anticlockwise and holes clockwise. A circle's outline is an approximation.
func (r *Region) Outline() orb.MultiPolygon { return r.shape.outline() }

var errProjected = errors.New("it seems to be projected, and must be in WGS 84 (EPSG:4326)")

// checkPoint refuses what cannot be a longitude and a latitude, and names the likely mistake.
// Longitudes may run to ±360, since files of the Pacific often avoid the antimeridian that way.
func checkPoint(p orb.Point) error {
	lon, lat := math.Abs(p.Lon()), math.Abs(p.Lat())
	switch {
	case lon <= 360 && lat <= 90:
		return nil
	case math.IsNaN(lon+lat) || math.IsInf(lon+lat, 0):
		return fault.Inputf("the point (%v, %v) is not a pair of finite numbers", p[0], p[1])
	case lon <= 90 && lat <= 180:
		return fault.Inputf("latitude %v is beyond ±90: longitude and latitude seem to be swapped", p.Lat())
	case max(lon, lat) > 1000:
		return fault.Inputf("the point (%.0f, %.0f) is not in degrees: %w", p[0], p[1], errProjected)
	case lat > 90:
		return fault.Inputf("latitude %v is beyond ±90", p.Lat())
	}
	return fault.Inputf("longitude %v is beyond ±360", p.Lon())
}
