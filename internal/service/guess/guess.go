// Package guess works out, from one reply of an unknown service, where its
// records and their fields are, and writes that as lines of a source file.
package guess

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/service/reply"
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
	// List is the one that Lines read, and Lists are all in the reply that have places.
	List  List
	Lists []List
	// HasEmptyList is true if the reply has room for records that it does not show.
	HasEmptyList bool
}

// A List is a list of records in a reply.
type List struct {
	// Path is the value for `results`.
	Path string
	Rows int
	// Places are those of its first rows.
	Places []orb.Point
	// Form is the same for two lists that one `fields` can read.
	Form string
}

// A table is a list in a reply that may be the records.
type table struct {
	// where says how to get at the data, path where the list is in it, and total where its length is stated.
	where       []string
	path, total string
	// rows is how many of the list's length were read.
	rows, length int
	columns      []*column
	// lone is true for an object that may be a list of one.
	lone bool
}

// A column is one path within the rows, and its values. A missing one is "".
type column struct {
	// selector, if set, picks from the HTML at the path.
	path, selector string
	// name is the last word of the path, and parent is the rest.
	name, parent string
	values       []string
}

// addRow counts a row, and has it read unless there are enough.
func (t *table) addRow(read func()) {
	t.length++
	if t.rows < maxRows {
		read()
		t.rows++
	}
}

// set records a value, in the row being added.
func (t *table) set(at column, value string) {
	i := slices.IndexFunc(t.columns, func(c *column) bool { return c.path == at.path && c.selector == at.selector })
	if i < 0 {
		if len(t.columns) == maxColumns {
			return
		}
		at.values = make([]string, maxRows)
		i, t.columns = len(t.columns), append(t.columns, &at)
	}
	if values := t.columns[i].values; values[t.rows] == "" {
		values[t.rows] = strings.TrimSpace(value)
	}
}

// yaml returns the column as a field, which keeps only what a pattern matches if there is one.
func (c *column) yaml(pattern string) string {
	long := ""
	if c.selector != "" {
		long += ", select: " + field.YAML(c.selector)
	}
	if pattern != "" {
		long += ", match: '" + pattern + "'"
	}
	if long == "" {
		return field.YAML(c.path)
	}
	return "{path: " + field.YAML(c.path) + long + "}"
}

func (c *column) isBlank() bool {
	return !slices.ContainsFunc(c.values, func(v string) bool { return v != "" })
}

// From reads the reply to a query at a point. It returns false if that holds nothing like a list of records.
func From(body []byte, at orb.Point) (Layout, bool) {
	var layout Layout
	var best *reading
	for _, t := range tablesIn(string(body), nil) {
		r := &reading{t, findPlace(t, at), findID(t)}
		layout.HasEmptyList = layout.HasEmptyList || t.length == 0
		// An object that is no record may have an id, or repeat the query, but seldom both.
		if r.place == nil && r.id == nil || t.lone && (r.place == nil || r.id == nil || r.place.median < 1) {
			continue
		}
		if r.place != nil && r.place.clue != byValueAlone && !t.lone && !asideName.MatchString(t.path) && (r.id != nil || len(t.columns) > len(r.place.columns)) {
			layout.Lists = append(layout.Lists, r.list())
		}
		if best == nil || r.compare(best) < 0 {
			best = r
		}
	}
	if best == nil {
		return Layout{}, false
	}
	layout.Lines, layout.Located, layout.List = best.write(), best.place != nil, best.list()
	return layout, true
}

// tablesIn returns the lists in JSON, XML or HTML. where says how to get at the text.
func tablesIn(text string, where []string) []*table {
	data, format, isData := reply.AsJSON(text)
	switch {
	case !isData, format == "xml" && htmlStart.MatchString(text): // A piece of a page may pass for XML.
		return append(embeddedTables(text, where), htmlTables(text, where)...)
	case format == "json":
		return jsonTables(data, where)
	}
	return jsonTables(data, append(slices.Clone(where), "format: xml"))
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
		switch {
		case r.place == nil:
			return byValueAlone + 1
		case asideName.MatchString(r.path):
			return byValueAlone
		}
		return max(r.place.clue, byShape)
	}
	return cmp.Or(cmp.Compare(doubt(r), doubt(other)), cmp.Compare(other.length, r.length))
}

func (r *reading) list() List {
	l := List{Path: r.path, Rows: r.length}
	if r.place != nil {
		l.Places, l.Form = r.place.points, strings.Join(slices.Concat(r.where, r.place.lines), "\n")
	}
	return l
}

func (r *reading) write() []string {
	lines, used := slices.Clone(r.where), slices.Clone(r.id)
	if r.path != "" {
		lines = append(lines, "results: "+field.YAML(r.path))
	}
	if r.total != "" {
		lines = append(lines, "total: "+field.YAML(r.total))
	}
	lines = append(lines, "fields:")
	switch len(r.id) {
	case 1:
		lines = append(lines, "  id: "+r.id[0].yaml(""))
	case 2:
		lines = append(lines, fmt.Sprintf("  id: [%s, %s]", r.id[0].yaml(""), r.id[1].yaml("")))
	}
	if r.place != nil {
		lines, used = append(lines, r.place.lines...), append(used, r.place.columns...)
	}
	names := []string{"id", "lat", "lon", "lng", "long", "latitude", "longitude", "point", "latlon", "lonlat"}
	reserved := len(names)
	// Where there are too many to list, those with values come first.
	filled := slices.DeleteFunc(slices.Clone(r.columns), (*column).isBlank)
	for _, c := range append(filled, r.columns...) {
		name := strings.Trim(nonWord.ReplaceAllString(c.name, "_"), "_")
		// A distance belongs to the query and not to the record.
		if slices.Contains(used, c) || !plainWord.MatchString(name) || distanceName.MatchString(c.path) ||
			slices.Contains(names, strings.ToLower(name)) || len(names) == reserved+maxFields {
			continue
		}
		names = append(names, strings.ToLower(name))
		lines = append(lines, "  "+field.YAML(name)+": "+c.yaml(""))
	}
	return lines
}

var (
	idName       = regexp.MustCompile(`^(?i:(.*[-_ ])?(id|uuid|guid)|(store|shop|page|place|object|location|geoname|branch)_?(id|number|no|code))$|[a-z](Id|ID)$`)
	distanceName = regexp.MustCompile(`(?i)distance|\bdist\b`)
	// asideName is a list that stands beside the results, and repeats some of them or holds something else.
	asideName = regexp.MustCompile(`(?i)(sponsor|featured|promot|recommend|suggest|similar|cluster|\bads\b)\w*$`)
	htmlStart = regexp.MustCompile(`(?i)^\s*<(div|ul|ol|li|table|tbody|tr|section|article|main|span|p|a|script|form|body)[\s>]`)
	nonWord   = regexp.MustCompile(`\W+`)
	plainWord = regexp.MustCompile(`^[A-Za-z_][\w.]*$`)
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
