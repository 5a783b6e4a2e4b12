// Package guess works out, from one reply of an unknown service, where its
// records and their fields are, and writes that as lines of a source file.
package guess

import (
	"cmp"
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/text/field"
)

// These bound the work that a reply can cause.
const (
	maxRows    = 50
	maxColumns = 200
	maxTables  = 200
	maxDepth   = 8
	// maxFields keeps the suggestion short enough to read.
	maxFields = 12
)

// A Layout is a guess at how to read a service's replies.
type Layout struct {
	// Lines are YAML for a source file.
	Lines []string
	// Located is false if the records have ids but no coordinates.
	Located bool
}

// A table is a list in a reply that may be the records.
type table struct {
	// lines say where the list is.
	lines   []string
	rows    int
	columns []*column
}

// A column is one path within the rows, and its values. A missing one is "".
type column struct {
	path string
	// name is the last word of the path, and parent is the rest.
	name, parent string
	values       []string
}

// set records a value, in the row being added.
func (t *table) set(path, parent, name, value string) {
	i := slices.IndexFunc(t.columns, func(c *column) bool { return c.path == path })
	if i < 0 {
		if len(t.columns) == maxColumns {
			return
		}
		i, t.columns = len(t.columns), append(t.columns, &column{path, name, parent, make([]string, maxRows)})
	}
	if values := t.columns[i].values; values[t.rows] == "" {
		values[t.rows] = strings.TrimSpace(value)
	}
}

// From reads the reply to a query at a point. It returns false if that holds nothing like a list of records.
func From(body []byte, at orb.Point) (Layout, bool) {
	var tables []*table
	if json.Valid(body) {
		tables = jsonTables(string(body), nil)
	} else {
		tables = append(embeddedTables(string(body)), htmlTables(body)...)
	}
	var best *reading
	for _, t := range tables {
		r := &reading{t, findPlace(t, at), findID(t)}
		if (r.place != nil || r.id != nil) && (best == nil || r.compare(best) < 0) {
			best = r
		}
	}
	if best == nil {
		return Layout{}, false
	}
	return Layout{best.write(), best.place != nil}, true
}

// A reading is a table taken as the records.
type reading struct {
	*table
	place *place
	id    []*column
}

// compare prefers records with a place, then a longer list.
func (r *reading) compare(other *reading) int {
	doubt := func(r *reading) int {
		if r.place == nil {
			return byValueAlone + 1
		}
		return max(r.place.clue, byShape)
	}
	return cmp.Or(cmp.Compare(doubt(r), doubt(other)), cmp.Compare(other.rows, r.rows))
}

func (r *reading) write() []string {
	lines, used := append(slices.Clone(r.lines), "fields:"), slices.Clone(r.id)
	switch len(r.id) {
	case 1:
		lines = append(lines, "  id: "+field.YAML(r.id[0].path))
	case 2:
		lines = append(lines, fmt.Sprintf("  id: [%s, %s]", field.YAML(r.id[0].path), field.YAML(r.id[1].path)))
	}
	if r.place != nil {
		lines, used = append(lines, r.place.lines...), append(used, r.place.columns...)
	}
	names := []string{"id", "lat", "lon", "lng", "long", "latitude", "longitude", "point", "latlon", "lonlat"}
	reserved := len(names)
	for _, c := range r.columns {
		name := strings.Trim(nonWord.ReplaceAllString(c.name, "_"), "_")
		// A distance belongs to the query and not to the record.
		if slices.Contains(used, c) || !plainWord.MatchString(name) || distanceName.MatchString(c.path) ||
			slices.Contains(names, strings.ToLower(name)) || len(names) == reserved+maxFields {
			continue
		}
		names = append(names, strings.ToLower(name))
		lines = append(lines, "  "+field.YAML(name)+": "+field.YAML(c.path))
	}
	return lines
}

var (
	idName       = regexp.MustCompile(`^(?i:(.*[-_ ])?(id|uuid|guid)|(store|shop|page|place|object|location|geoname|branch)_?(id|number|no|code))$|[a-z](Id|ID)$`)
	distanceName = regexp.MustCompile(`(?i)distance|\bdist\b`)
	nonWord      = regexp.MustCompile(`\W+`)
	plainWord    = regexp.MustCompile(`^[A-Za-z_][\w.]*$`)
)

// findID returns the column that is named like an id and tells all the rows apart, if there is one.
func findID(t *table) []*column {
	var best *column
	rank := func(c *column) int { return 100*strings.Count(c.path, ".") + min(len(c.name), 99) }
	for _, c := range t.columns {
		if idName.MatchString(c.name) && identifies(c.values[:t.rows]) && (best == nil || rank(c) < rank(best)) {
			best = c
		}
	}
	if best == nil {
		return nil
	}
	// An osm_id is unique only within its osm_type.
	if stem, found := strings.CutSuffix(best.path, "osm_id"); found {
		if i := slices.IndexFunc(t.columns, func(c *column) bool { return c.path == stem+"osm_type" }); i >= 0 {
			return []*column{t.columns[i], best}
		}
	}
	return []*column{best}
}

// identifies reports whether values are all there, all differ, and are not just the rows' numbers.
func identifies(values []string) bool {
	fromZero, fromOne := len(values) > 3, len(values) > 3
	for i, value := range values {
		if value == "" || slices.Contains(values[:i], value) {
			return false
		}
		fromZero, fromOne = fromZero && value == strconv.Itoa(i), fromOne && value == strconv.Itoa(i+1)
	}
	return !fromZero && !fromOne
}
