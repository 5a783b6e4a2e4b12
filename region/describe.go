package region

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/atlas"
	"github.com/nearcount/nearcount/internal/geo/sphere"
)

// called names a region that has just been made, unless making it failed.
func called(r *Region, name string) *Region {
	if r != nil {
		r.name = name
	}
	return r
}

// number writes degrees to four places, which is about 10 m.
func number(degrees float64) string {
	return strconv.FormatFloat(math.Round(degrees*1e4)/1e4+0, 'f', -1, 64)
}

func latitude(lat float64) string {
	if lat < 0 {
		return number(-lat) + "°S"
	}
	return number(math.Abs(lat)) + "°N"
}

func longitude(lon float64) string {
	if math.Abs(lon) > 180 {
		lon = sphere.WrapLon(lon)
	}
	if lon < 0 {
		return number(-lon) + "°W"
	}
	return number(math.Abs(lon)) + "°E"
}

func position(p orb.Point) string { return latitude(p.Lat()) + ", " + longitude(p.Lon()) }

func extent(b orb.Bound) string {
	return fmt.Sprintf("from %s to %s and from %s to %s", latitude(b.Min.Lat()), latitude(b.Max.Lat()), longitude(b.Min.Lon()), longitude(b.Max.Lon()))
}

func holdsTown(r *Region) bool {
	return slices.ContainsFunc(atlas.Towns(), func(t atlas.Town) bool {
		return t.Point.Lat() >= r.bound.Min.Lat() && t.Point.Lat() <= r.bound.Max.Lat() && r.Contains(t.Point)
	})
}

// townReach is how far from any town a region must lie before its coordinates are doubted.
const townReach = 50e3

// seemsSwapped reports whether a disc is far from every town, and would not be with its coordinates the other way round.
func seemsSwapped(lat, lon, metres float64) bool {
	given, err := Circle(orb.Point{lon, lat}, metres+townReach)
	if err != nil || math.Abs(lon) > 90 || holdsTown(given) {
		return false
	}
	swapped, err := Circle(orb.Point{lat, lon}, metres+townReach)
	return err == nil && holdsTown(swapped)
}

func hintAtCircle(r *Region, lat, lon, metres float64, radius string) {
	if seemsSwapped(lat, lon, metres) {
		r.remarks.Note("a circle takes latitude first, so this one lies at %s, far from any town; for %s write circle:%v,%v,%s",
			position(orb.Point{lon, lat}), position(orb.Point{lat, lon}), lon, lat, radius)
	}
}

func hintAtBox(r *Region, west, south, east, north float64) {
	centre, span := r.bound.Center(), r.bound.Max.Lon()-r.bound.Min.Lon()
	switch {
	case west > east && span > 180:
		r.remarks.Note("west is above east, so this box spans %s° of longitude, across the antimeridian; for the %s° between them write %v,%v,%v,%v",
			number(span), number(360-span), east, south, west, north)
	case west < east && seemsSwapped(centre.Lat(), centre.Lon(), sphere.Distance(centre, r.bound.Min)):
		r.remarks.Note("a box takes longitude first, so this one lies round %s, far from any town; if you gave latitude first, write %v,%v,%v,%v",
			position(centre), south, west, north, east)
	}
}
