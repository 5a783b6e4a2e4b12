package reply

import (
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/paulmach/orb"
	"github.com/tidwall/gjson"

	"github.com/nearcount/nearcount/internal/geo/sphere"
)

// An Order says which axis comes first in a pair of numbers.
type Order string

// The orders. ByCustom reads a list as [lon, lat] and a string as "lat,lon".
const (
	ByCustom Order = ""
	LatLon   Order = "latlon"
	LonLat   Order = "lonlat"
)

const geohashDigits = "0123456789bcdefghjkmnpqrstuvwxyz"

var (
	decimal = regexp.MustCompile(`^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$`)
	// Shorter ones are left out: they would pass for words or postcodes, and place nothing well.
	geohash = regexp.MustCompile(`^[` + geohashDigits + `]{8,12}$`)
	// The ways to part two numbers, tried in order. The later ones let each have a decimal comma.
	pairSeparators = []*regexp.Regexp{
		regexp.MustCompile(`\s*[;|]\s*`), regexp.MustCompile(`\s*,\s+`), regexp.MustCompile(`\s+`), regexp.MustCompile(`,`),
	}
)

// locate returns a record's places, and whether its paths led anywhere, even to a blank.
func (l *Layout) locate(item node) (places []orb.Point, present bool) {
	if l.Point.Path != "" {
		value := item.get(l.Point)
		return l.points(value), value.Exists()
	}
	lat, lon := item.get(l.Lat), item.get(l.Lon)
	if l.OmitsZero {
		lat, lon = fillZero(lat, lon)
	}
	return pair(lat, lon), lat.Exists() && lon.Exists()
}

// fillZero supplies one absent coordinate. With both absent, the record has no place.
func fillZero(lat, lon gjson.Result) (gjson.Result, gjson.Result) {
	zero := stringValue("0")
	if !lat.Exists() && lon.Exists() {
		return zero, lon
	}
	if lat.Exists() && !lon.Exists() {
		return lat, zero
	}
	return lat, lon
}

func (l *Layout) points(value gjson.Result) []orb.Point {
	if inner, _ := Inner(value); inner.IsObject() {
		value = inner
	}
	switch {
	case value.Type == gjson.String:
		return l.pointInText(strings.TrimSpace(value.Str))
	case value.IsObject():
		if inner := value.Get("coordinates"); inner.IsArray() { // GeoJSON
			return l.points(inner)
		}
		lat, lon := member(value, "lat", "latitude"), member(value, "lon", "lng", "long", "longitude")
		if l.OmitsZero {
			lat, lon = fillZero(lat, lon)
		}
		return pair(lat, lon)
	case !value.IsArray():
		return nil
	}
	parts := value.Array()
	if len(parts) == 2 || len(parts) == 3 { // A third number is a height.
		lat, lon := parts[1], parts[0]
		if l.Order == LatLon {
			lat, lon = lon, lat
		}
		// ["48,2", "16,3"] is one place, but ["48.2,16.3", "48.1,16.4"] is two.
		if one := pair(lat, lon); one != nil {
			return one
		}
	}
	var several []orb.Point
	for _, part := range parts {
		several = append(several, l.points(part)...)
	}
	return several
}

func member(object gjson.Result, names ...string) (found gjson.Result) {
	object.ForEach(func(key, value gjson.Result) bool {
		for _, name := range names {
			if strings.EqualFold(key.Str, name) {
				found = value
			}
		}
		return !found.Exists()
	})
	return found
}

func (l *Layout) pointInText(text string) []orb.Point {
	if point, ok := sphere.ParseWKTPoint(text); ok {
		return ifOnEarth(point)
	}
	if geohash.MatchString(text) && strings.Trim(text, "0123456789") != "" {
		return []orb.Point{decodeGeohash(text)}
	}
	text = strings.Trim(text, "()[] ")
	for _, separator := range pairSeparators {
		parts := separator.Split(text, 5)
		if len(parts) == 4 && separator.String() == "," { // "48,2,16,37"
			parts = []string{parts[0] + "." + parts[1], parts[2] + "." + parts[3]}
		}
		if len(parts) == 3 && strings.Contains(parts[0]+parts[1], ".") && decimal.MatchString(parts[2]) { // A height, unlike in "48,2,16"
			parts = parts[:2]
		}
		if len(parts) != 2 {
			continue
		}
		if l.Order == LonLat {
			parts[0], parts[1] = parts[1], parts[0]
		}
		return pair(stringValue(parts[0]), stringValue(parts[1]))
	}
	return nil
}

// pair returns one point, or none if either value is not a coordinate.
func pair(lat, lon gjson.Result) []orb.Point {
	return ifOnEarth(orb.Point{degrees(lon), degrees(lat)})
}

func ifOnEarth(p orb.Point) []orb.Point {
	if math.Abs(p.Lat()) <= 90 && math.Abs(p.Lon()) <= 180 {
		return []orb.Point{p}
	}
	return nil
}

// degrees returns NaN for what is not a number. No coordinate has thousands, so a comma is a decimal one.
func degrees(value gjson.Result) float64 {
	if value.Type == gjson.Number {
		return value.Num
	}
	digits := strings.Replace(strings.Replace(strings.TrimSpace(value.Str), ",", ".", 1), "\u2212", "-", 1)
	n, err := strconv.ParseFloat(digits, 64)
	if err != nil || !decimal.MatchString(digits) {
		return math.NaN()
	}
	return n
}

// decodeGeohash returns the middle of the hash's cell. Its bits halve the two axes in turn, longitude first.
func decodeGeohash(hash string) orb.Point {
	var middle orb.Point
	step, axis := [2]float64{90, 45}, 0
	for _, digit := range hash {
		bits := strings.IndexRune(geohashDigits, digit)
		for mask := 16; mask > 0; mask >>= 1 {
			if bits&mask != 0 {
				middle[axis] += step[axis]
			} else {
				middle[axis] -= step[axis]
			}
			step[axis] /= 2
			axis = 1 - axis
		}
	}
	return middle
}
