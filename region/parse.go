package region

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/files/geofile"
	"github.com/nearcount/nearcount/internal/geo/sphere"
)

const forms = "west,south,east,north; circle:LAT,LON,25km; circle:TOWN,25km; a file of polygons; or a country or US state"

// Parse reads a region in any of these forms:
//
//	-123.23,49.2,-123.02,49.3   west,south,east,north; west above east crosses the antimeridian
//	circle:49.26,-123.11,25km   latitude, longitude and radius
//	circle:Paris,Texas,25km     a town, its country or state if need be, and a radius
//	city.geojson                GeoJSON, WKT, a Shapefile, a GeoPackage, KML or KMZ
//	city.gpkg#wards             one layer of a file
//	POLYGON((...))              WKT or GeoJSON itself
//	Portugal, US-TX, world      a country or US state with its coastal waters, or the whole earth
//
// A name that is both a country and a state needs a prefix: country:Georgia or state:Georgia.
// The region's Name, Notes and Warnings say how the text was understood.
func Parse(text string) (*Region, error) {
	text = strings.TrimSpace(text)
	if text == "" {
		return nil, fault.Inputf("the region is empty: give %s", forms)
	}
	r, err := parse(text)
	if err != nil {
		return nil, fault.Inputf("region %s: %w", quote(text), err)
	}
	r.remarks = r.remarks.About("region " + quote(text))
	return r, nil
}

func parse(text string) (*Region, error) {
	if info, err := os.Stat(text); err == nil && !info.IsDir() {
		return readRegion(text)
	}
	kind, rest, _ := strings.Cut(text, ":")
	switch {
	case strings.EqualFold(strings.TrimSpace(kind), "circle"):
		return parseCircle(rest)
	case text[0] == '{' || wktStart.MatchString(text):
		return inlineRegion(text)
	case isNumbers(text):
		return parseBox(text)
	case isPath(text):
		return readRegion(text)
	}
	return named(text)
}

func isNumbers(text string) bool {
	return strings.ContainsAny(text, "0123456789") && !strings.ContainsFunc(text, func(r rune) bool {
		return unicode.IsLetter(r) && r != 'e' && r != 'E' || r == '/'
	})
}

func isPath(text string) bool {
	return geofile.NamesShapes(text) || strings.ContainsAny(text, `/\`) || slices.Contains([]string{".txt", ".gz"}, strings.ToLower(filepath.Ext(text)))
}

func parseBox(text string) (*Region, error) {
	parts := strings.Split(strings.Trim(text, "[]()"), ",")
	if len(parts) != 4 {
		return nil, fmt.Errorf("a box is 4 numbers with commas between them, west,south,east,north, and this has %d", len(parts))
	}
	n, err := parseNumbers(parts, "west", "south", "east", "north")
	if err != nil {
		return nil, err
	}
	r, err := Box(n[0], n[1], n[2], n[3])
	if err != nil {
		return nil, fmt.Errorf("%w (the order is west,south,east,north)", err)
	}
	hintAtBox(r, n[0], n[1], n[2], n[3])
	return called(r, "the box "+extent(r.bound)), nil
}

func parseCircle(text string) (*Region, error) {
	parts := strings.Split(text, ",")
	if namesTown(parts) {
		return townCircle(strings.TrimSpace(strings.Join(parts[:len(parts)-1], ",")), strings.TrimSpace(parts[len(parts)-1]))
	}
	if len(parts) != 3 {
		return nil, errors.New("a circle is circle:LAT,LON,RADIUS or circle:TOWN,RADIUS, such as circle:49.26,-123.11,25km or circle:London,25km")
	}
	n, err := parseNumbers(parts, "latitude", "longitude")
	if err != nil {
		return nil, err
	}
	metres, err := sphere.ParseLength(parts[2])
	if err != nil {
		return nil, err
	}
	r, err := Circle(orb.Point{n[1], n[0]}, metres)
	if err != nil {
		return nil, fmt.Errorf("%w (the order is circle:LAT,LON,RADIUS)", err)
	}
	hintAtCircle(r, n[0], n[1], metres, strings.TrimSpace(parts[2]))
	return called(r, sphere.FormatLength(metres)+" around "+position(orb.Point{n[1], n[0]})), nil
}

// namesTown reports whether the parts of a circle, but for the last, are words and not coordinates.
func namesTown(parts []string) bool {
	return len(parts) > 1 && !slices.ContainsFunc(parts[:len(parts)-1], func(part string) bool { return coordinateLike.MatchString(part) })
}

var coordinateLike = regexp.MustCompile(`^[^\pL]*$|^\s*[NSEW]?[-+−\d.°'" ]*\d[\d.°'" ]*[NSEWnsew]?\s*$|\d[eE][-+]?\d`)

func parseNumbers(parts []string, names ...string) ([]float64, error) {
	numbers := make([]float64, len(names))
	for i, name := range names {
		// Web pages often write a minus sign where a program wants a hyphen.
		digits := strings.ReplaceAll(strings.TrimSpace(parts[i]), "−", "-")
		var err error
		if numbers[i], err = strconv.ParseFloat(digits, 64); err != nil {
			return nil, fmt.Errorf("%s is %s, which is not a number of degrees", name, quote(digits))
		}
	}
	return numbers, nil
}

// quote makes outside text short and safe for a message.
func quote(text string) string {
	const most = 120
	if runes := []rune(text); len(runes) > most {
		text = string(runes[:most/2]) + "…" + string(runes[len(runes)-most/2:])
	}
	return strconv.Quote(text)
}
