package points

import (
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/paulmach/orb"
	"github.com/tidwall/gjson"

	"github.com/nearcount/nearcount/internal/files/table"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/internal/text/field"
)

// An axis lists the usual names of a coordinate, from the surest to the least sure.
type axis struct {
	name, flag string
	// names are whole names, as field.Key gives them. words may be part of a longer name. guesses are whole names again.
	names, words, guesses []string
}

var (
	latitude = axis{"latitude", "--lat",
		strings.Fields("lat latitude decimallatitude latitud latitudine breitengrad ygcswgs84 ywgs84 wgs84y latdd intptlat"),
		strings.Fields("lat latitude"),
		strings.Fields("y geometry.y ycoord ycoordinate pointy coordy breite northing")}
	longitude = axis{"longitude", "--lon",
		strings.Fields("lon lng longitude long decimallongitude longitud longitudine längengrad laengengrad xgcswgs84 xwgs84 wgs84x londd longdd intptlon intptlong"),
		strings.Fields("lon lng long longitude"),
		strings.Fields("x geometry.x xcoord xcoordinate pointx coordx länge easting")}
	usualIDNames  = strings.Fields("id objectid fid uuid placeid")
	geometryNames = strings.Fields("geometry.coordinates geometry wkt geom thegeom")

	pairNames = strings.Fields("latlon latlng latlong lat/lon lat/lng lat/long lat,lon lat,lng lat,long lonlat lnglat longlat " +
		"coordinates coords geopoint geopoint2d geolocation geocodedcolumn georeference location location1 position point gps")

	wktStart  = regexp.MustCompile(`(?i)^(srid=|(multi)?(point|linestring|polygon)[ zm]*\()`)
	nameWords = regexp.MustCompile(`\p{Lu}?\p{Ll}+|\p{Lu}+`)
)

// find returns the column of the axis, or -1. Two that fit equally well are an error.
func (a axis) find(columns []string, stated string) (int, error) {
	if stated != "" {
		if i := field.Index(columns, stated); i >= 0 {
			return i, nil
		}
		return -1, fmt.Errorf("%s: there is no column %s; the columns are %s", a.flag, field.Quote(stated), field.List(columns))
	}
	for _, fits := range []func(name string) bool{
		func(name string) bool { return slices.Contains(a.names, field.Key(name)) },
		func(name string) bool {
			return slices.ContainsFunc(nameWords.FindAllString(name, -1), func(word string) bool {
				return slices.Contains(a.words, strings.ToLower(word))
			})
		},
		func(name string) bool { return slices.Contains(a.guesses, field.Key(name)) },
	} {
		found := slices.DeleteFunc(slices.Clone(columns), func(name string) bool { return !fits(name) })
		if len(found) > 1 {
			return -1, fmt.Errorf("the %s could be any of %s: choose with %s", a.name, field.List(found), a.flag)
		}
		if len(found) == 1 {
			return slices.Index(columns, found[0]), nil
		}
	}
	return -1, nil
}

// A layout says which column holds what. One that is absent is -1.
type layout struct {
	columns                []string
	lat, lon, geometry, id int
	// shape is the column of a GeoJSON geometry's type.
	shape  int
	fields []int
	// paired is set if geometry may hold two bare numbers. latFirst or lonFirst is set if its name gives their order.
	// Otherwise a list has longitude first, as in GeoJSON, and other text latitude, as on a map.
	paired, latFirst, lonFirst bool
	err                        error
}

func firstOf(columns, names []string) int {
	for _, name := range names {
		if i := field.Index(columns, name); i >= 0 {
			return i
		}
	}
	return -1
}

// idNames returns the names that the column of ids may have.
func (o Options) idNames() []string {
	switch {
	case o.ID != "":
		return []string{o.ID}
	case o.IDNames != nil:
		return o.IDNames
	}
	return usualIDNames
}

func findLayout(columns []string, options Options) layout {
	l := layout{columns: columns, lat: -1, lon: -1, geometry: -1, id: firstOf(columns, options.idNames()), shape: slices.Index(columns, "geometry.type")}
	stated := options.Lat != "" || options.Lon != ""
	if l.shape >= 0 && !stated {
		l.geometry = max(slices.Index(columns, "geometry.coordinates"), l.shape)
	} else {
		l.findCoordinates(options)
	}
	for i := range columns {
		if i != l.lat && i != l.lon && i != l.geometry && i != l.id && i != l.shape {
			l.fields = append(l.fields, i)
		}
	}
	return l
}

// findCoordinates looks for a column of each, or else for one that holds both.
func (l *layout) findCoordinates(options Options) {
	l.lat, l.err = latitude.find(l.columns, options.Lat)
	if l.err == nil {
		l.lon, l.err = longitude.find(l.columns, options.Lon)
	}
	switch {
	case l.err != nil || l.lat >= 0 && l.lon >= 0 && l.lat != l.lon:
		return
	case l.lat >= 0 && l.lat == l.lon && (options.Lat == "") != (options.Lon == ""):
		l.err = fmt.Errorf("the column %s cannot be both latitude and longitude: name two with --lat and --lon", field.Quote(l.columns[l.lat]))
		return
	case l.lat >= 0 && l.lat == l.lon:
		l.geometry, l.paired = l.lat, true
	case options.Lat == "" && options.Lon == "":
		l.geometry = firstOf(l.columns, geometryNames)
		if l.geometry < 0 {
			l.geometry, l.paired = firstOf(l.columns, pairNames), true
		}
	}
	l.lat, l.lon = -1, -1
	if l.geometry < 0 {
		l.err = fmt.Errorf("found no latitude and longitude among the columns %s: name them with --lat and --lon, "+
			"or give both flags the one column that holds both", field.List(l.columns))
		return
	}
	name := field.Key(l.columns[l.geometry])
	lat, lon := strings.Index(name, "lat"), max(strings.Index(name, "lon"), strings.Index(name, "lng"))
	l.latFirst, l.lonFirst = 0 <= lat && lat < lon, 0 <= lon && lon < lat
}

// The reasons to skip a row.
const (
	noCoordinates = "with no coordinates"
	notNumbers    = "whose coordinates are not decimal degrees"
	notPoint      = "whose geometry is not a point"
	offEarth      = "whose coordinates are not on earth"
)

// point returns a row's coordinates as written, or the reason why it has none.
func (l *layout) point(row table.Row) (_ orb.Point, problem string) {
	if l.geometry < 0 {
		return pointOf(row.Cells[l.lon], row.Cells[l.lat])
	}
	switch cell := row.Value(l.geometry).(type) {
	case nil:
		return orb.Point{}, noCoordinates
	case json.RawMessage:
		pair := gjson.ParseBytes(cell).Array()
		if len(pair) == 1 && l.shape >= 0 && row.Cells[l.shape] == "MultiPoint" {
			pair = pair[0].Array()
		}
		if len(pair) >= 2 && !pair[0].IsArray() {
			if l.latFirst {
				return pointOf(pair[1].String(), pair[0].String())
			}
			return pointOf(pair[0].String(), pair[1].String())
		}
	case string:
		if point, ok := sphere.ParseWKTPoint(cell); ok {
			return point, ""
		}
		// Text that begins with a word such as LINESTRING is a shape, whatever numbers it ends in.
		if first, second, ok := splitPair(cell); ok && l.paired && !wktStart.MatchString(cell) {
			if l.lonFirst || !l.latFirst && strings.HasPrefix(cell, "[") {
				return pointOf(first, second)
			}
			return pointOf(second, first)
		}
	}
	return orb.Point{}, notPoint
}
