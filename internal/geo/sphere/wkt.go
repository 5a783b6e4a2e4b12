package sphere

import (
	"regexp"
	"strings"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/text/field"
)

var wktPoint = regexp.MustCompile(`(?i)^(?:SRID=4326;)?\s*POINT\s*(?:ZM?|M)?\s*\(\s*(\S+)\s+([^\s)]+)[^)]*\)$`)

// ParseWKTPoint reads text such as "POINT (16.37 48.21)", and drops any height. It
// does not check that the point is on earth. No coordinate has thousands, so a comma is a decimal one.
func ParseWKTPoint(text string) (orb.Point, bool) {
	m := wktPoint.FindStringSubmatch(field.Trim(text))
	if m == nil {
		return orb.Point{}, false
	}
	lon, isLon := field.Parse(strings.Replace(m[1], ",", ".", 1))
	lat, isLat := field.Parse(strings.Replace(m[2], ",", ".", 1))
	if !isLon || !isLat {
		return orb.Point{}, false
	}
	return orb.Point{lon, lat}, true
}
