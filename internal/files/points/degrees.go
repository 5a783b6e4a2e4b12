package points

import (
	"regexp"
	"strings"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/text/field"
)

// sexagesimal is degrees, minutes and perhaps seconds.
var sexagesimal = regexp.MustCompile(`^(-?)(\d{1,3})[°º] ?([0-5]?\d(?:\.\d+)?)['′’] ?(?:([0-5]?\d(?:\.\d+)?)(?:["″”]|''))?$`)

// degrees reads a coordinate, which may have a degree sign, minutes and seconds, and a hemisphere.
// It has no thousands, so a comma in it is a decimal mark.
func degrees(cell any, positive, negative string) (_ float64, problem string) {
	text := field.Trim(field.Text(cell))
	if x, ok := field.Parse(text); ok {
		return x, ""
	}
	if field.Missing(text) {
		return 0, noCoordinates
	}
	flipped := strings.HasPrefix(text, negative) || strings.HasSuffix(text, negative)
	text = strings.Replace(strings.Trim(text, positive+negative+" "), ",", ".", 1)
	x, ok := field.Parse(strings.TrimRight(text, "°º"))
	if accountant, isNumber := field.ParseMarked(text, '.'); isNumber && accountant < 0 { // As in (2.5) or 2.5-.
		x, ok = accountant, true
	}
	if parts := sexagesimal.FindStringSubmatch(text); parts != nil {
		whole, _ := field.Parse(parts[2])
		minutes, _ := field.Parse(parts[3])
		seconds, _ := field.Parse(parts[4])
		x, ok = whole+minutes/60+seconds/3600, true
		if parts[1] != "" {
			x = -x
		}
	}
	switch {
	case !ok || flipped && x < 0:
		return 0, notNumbers
	case flipped:
		return -x, ""
	}
	return x, ""
}

func pointOf(lonCell, latCell any) (_ orb.Point, problem string) {
	lon, lonProblem := degrees(lonCell, "E", "W")
	lat, latProblem := degrees(latCell, "N", "S")
	return orb.Point{lon, lat}, max(lonProblem, latProblem)
}

// splitPair cuts text such as "50.5, 3.5" in two. The pair may be in brackets, and an address may stand before those.
func splitPair(text string) (first, second string, ok bool) {
	if open := strings.LastIndexAny(text, "(["); open >= 0 {
		text = strings.TrimRight(text[open+1:], ")]")
	}
	// A lone comma between whole numbers is likelier a decimal mark.
	for _, separator := range []string{";", ", ", " ", ","} {
		if strings.Count(text, separator) == 1 && (separator != "," || strings.Contains(text, ".")) {
			return strings.Cut(text, separator)
		}
	}
	return "", "", false
}
