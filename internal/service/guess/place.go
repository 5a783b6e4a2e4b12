package guess

import (
	"cmp"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/internal/text/field"
)

// The clues to a pair of coordinates, best first.
const (
	byName = iota
	byShape
	byValueAlone
)

// Two numbers with nothing but their values to go by must lie this near the query, in metres.
const plausibleReach = 200e3

const pairPattern = `-?\d{1,3}\.\d+\s*,\s*-?\d{1,3}\.\d+`

var (
	latName    = regexp.MustCompile(`^(?i:(.*[-_ ])?(lat|latitude|breite|y))$|[a-z]Lat(itude)?$`)
	lonName    = regexp.MustCompile(`^(?i:(.*[-_ ])?(lon|lng|long|longitude|laenge|x))$|[a-z](Lng|Lon|Long|Longitude)$`)
	pairInText = regexp.MustCompile(pairPattern)
)

// A place is one way to read coordinates from a table.
type place struct {
	clue    int
	lines   []string
	columns []*column
	// median is the middle distance from the query, and disorder counts the rows nearer than the row before.
	median   float64
	disorder int
	points   []orb.Point
}

// findPlace returns the likeliest coordinates, or nil. Of a record's several
// points, such as its door and the corners of its map, that is the one it is ranked by.
func findPlace(t *table, at orb.Point) *place {
	var places []*place
	// Which axis comes first is told by which way round lies nearer the query.
	offer := func(ways ...*place) {
		if ways = slices.DeleteFunc(ways, func(p *place) bool { return p == nil }); len(ways) > 0 {
			places = append(places, slices.MinFunc(ways, func(a, b *place) int { return cmp.Compare(a.median, b.median) }))
		}
	}
	lons := t.named(lonName)
	for _, lat := range t.named(latName) {
		for _, lon := range lons {
			p := inTwoColumns(t, at, lat, lon, byName)
			if p != nil && lat.parent != lon.parent {
				p.clue = byShape
			}
			offer(p)
		}
	}
	for i, c := range t.columns {
		offer(inOneColumn(t, at, c, "latlon"), inOneColumn(t, at, c, "lonlat"))
		if i+1 < len(t.columns) && t.columns[i+1].parent == c.parent {
			next, clue := t.columns[i+1], byValueAlone
			if c.name == "0" && c.parent != "" {
				clue = byShape
			}
			offer(inTwoColumns(t, at, c, next, clue), inTwoColumns(t, at, next, c, clue))
		}
	}
	if len(places) == 0 {
		return nil
	}
	return slices.MinFunc(places, func(a, b *place) int {
		return cmp.Or(cmp.Compare(a.clue, b.clue), cmp.Compare(a.disorder, b.disorder), cmp.Compare(len(a.lines[0]), len(b.lines[0])))
	})
}

// named returns the first few columns whose names match.
func (t *table) named(name *regexp.Regexp) (columns []*column) {
	const most = 8
	for _, c := range t.columns {
		if len(columns) < most && name.MatchString(c.name) {
			columns = append(columns, c)
		}
	}
	return columns
}

func inTwoColumns(t *table, at orb.Point, lat, lon *column, clue int) *place {
	p := &place{clue: clue, columns: []*column{lat, lon}, lines: []string{"  lat: " + lat.yaml(""), "  lon: " + lon.yaml("")}}
	return p.measured(t.rows, at, func(row int) (string, string) { return lat.values[row], lon.values[row] })
}

func inOneColumn(t *table, at orb.Point, c *column, order string) *place {
	path := c.yaml("")
	if pair := pairInText.FindString(c.values[0]); pair != c.values[0] && pair != "" {
		path = c.yaml(pairPattern)
	}
	p := &place{clue: byShape, columns: []*column{c}, lines: []string{"  " + order + ": " + path}}
	return p.measured(t.rows, at, func(row int) (lat, lon string) {
		if point, ok := sphere.ParseWKTPoint(c.values[row]); ok && order == "lonlat" {
			return field.Text(point.Lat()), field.Text(point.Lon())
		}
		lat, lon, _ = strings.Cut(pairInText.FindString(c.values[row]), ",")
		if order == "lonlat" {
			return lon, lat
		}
		return lat, lon
	})
}

// measured returns p, or nil if its values are not the places of records near the query.
func (p *place) measured(rows int, at orb.Point, read func(row int) (lat, lon string)) *place {
	var distances []float64
	fractional := false
	for row := range rows {
		latText, lonText := read(row)
		lat, lon := degrees(latText), degrees(lonText)
		if !(math.Abs(lat) <= 90 && math.Abs(lon) <= 180) {
			continue
		}
		fractional = fractional || lat != math.Trunc(lat) && lon != math.Trunc(lon)
		d := sphere.Distance(at, orb.Point{lon, lat})
		if len(distances) > 0 && d < distances[len(distances)-1]-1 {
			p.disorder++
		}
		distances, p.points = append(distances, d), append(p.points, orb.Point{lon, lat})
	}
	if 2*len(distances) <= rows || p.clue != byName && !fractional {
		return nil
	}
	slices.Sort(distances)
	p.median = distances[len(distances)/2]
	echoesQuery := rows > 1 && distances[len(distances)-1] < 1
	if echoesQuery || p.clue == byValueAlone && p.median > plausibleReach {
		return nil
	}
	return p
}

func degrees(text string) float64 {
	n, err := strconv.ParseFloat(strings.Replace(strings.TrimSpace(text), ",", ".", 1), 64)
	if err != nil {
		return math.NaN()
	}
	return n
}
