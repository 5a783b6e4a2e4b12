package guess

import (
	"cmp"
	"encoding/json"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"

	"github.com/nearcount/nearcount/internal/service/reply"
	"github.com/nearcount/nearcount/internal/text/field"
)

const (
	// A list within a record is read only this far: enough for a point, or a row written as a list.
	maxItems = 12
	// maxEmbedded bounds the places in a page at which JSON is looked for.
	maxEmbedded = 100
	// xmlText is the member that holds the text of an element with attributes.
	xmlText = "#text"
)

var (
	wholeNumber = regexp.MustCompile(`^\d+$`)
	totalName   = regexp.MustCompile(`^(?i:total|total_?(count|results|hits|matches)|count|nbHits|num_?found|result_?count|number_?matched)$`)
	// jsonStart matches the text before a JSON value in a script: an assignment, a call or the script's own tag.
	jsonStart = regexp.MustCompile(`(?:[\w.$]{1,40}\s{0,3}[=(:]|<script[^<>]{0,200}>)\s*(\[\s*[\[{]|\{\s*")`)
)

// A walk gathers the tables in one JSON value.
type walk struct {
	// where says how to get at the JSON.
	where  []string
	tables []*table
	total  string
}

// jsonTables returns each list of objects or of lists, each object that may stand for one, and the lists in any HTML.
func jsonTables(text string, where []string) []*table {
	w := &walk{where: where}
	w.visit(gjson.Parse(text), "", 0)
	for _, t := range w.tables {
		t.total = cmp.Or(t.total, w.total)
	}
	return w.tables
}

func (w *walk) visit(value gjson.Result, path string, depth int) {
	if depth > maxDepth || len(w.tables) >= maxTables {
		return
	}
	value, _ = reply.Inner(value)
	if keyedByNumber(value) {
		value, path = value.Get("@values"), join(path, "@values")
	}
	switch {
	case value.IsArray():
		w.add(value.Array(), path)
		// Some services wrap their one result in a list.
		if only := value.Get("0"); only.Type == gjson.JSON && !value.Get("1").Exists() {
			w.visitMembers(only, join(path, "0"), depth+1)
		}
	case value.IsObject():
		before := len(w.tables)
		w.visitMembers(value, path, depth)
		w.addLone(value, path, before)
	case len(w.where) == 0 && path != "" && isMarkup(value.Str):
		w.tables = append(w.tables, tablesIn(value.Str, []string{"within: " + field.YAML(path)})...)
	}
}

func (w *walk) visitMembers(object gjson.Result, path string, depth int) {
	if object.IsArray() {
		w.visit(object, path, depth)
		return
	}
	object.ForEach(func(key, child gjson.Result) bool {
		childPath := join(path, gjson.Escape(key.Str))
		switch isTotal := w.total == "" && totalName.MatchString(key.Str); {
		case isTotal && wholeNumber.MatchString(child.String()):
			w.total = childPath
		case isTotal && child.Get("value").Type == gjson.Number:
			w.total = childPath + ".value"
		default:
			w.visit(child, childPath, depth+1)
		}
		return true
	})
}

func (w *walk) add(rows []gjson.Result, path string) *table {
	t := &table{where: w.where, path: path}
	for _, row := range rows {
		if row, _ = reply.Inner(row); row.Type == gjson.JSON {
			t.addRow(func() { t.flatten(row, "", 0) })
		}
	}
	if t.length > 0 || len(rows) == 0 {
		w.tables = append(w.tables, t)
	}
	return t
}

// addLone takes an object for a list of one, unless it wraps one of the tables from first on, or an id of its own is lacking.
func (w *walk) addLone(object gjson.Result, path string, first int) {
	hasID := false
	for name := range object.Map() {
		hasID = hasID || idName.MatchString(name)
	}
	if hasID && !slices.ContainsFunc(w.tables[first:], func(t *table) bool { return !t.lone && len(t.named(latName)) > 0 }) {
		w.add([]gjson.Result{object}, path).lone = true
	}
}

// keyedByNumber reports whether an object is a list in disguise, as PHP writes one that has gaps.
func keyedByNumber(value gjson.Result) (keyed bool) {
	if value.IsObject() {
		value.ForEach(func(key, child gjson.Result) bool {
			_, err := strconv.Atoi(key.Str)
			keyed = err == nil && child.IsObject()
			return keyed
		})
	}
	return keyed
}

func (t *table) flatten(value gjson.Result, path string, depth int) {
	index := 0
	value.ForEach(func(key, child gjson.Result) bool {
		name := key.Str
		if value.IsArray() {
			name = strconv.Itoa(index)
			index++
		}
		childPath := join(path, gjson.Escape(name))
		switch child, _ = reply.Inner(child); {
		case name == xmlText && path == "": // A record's own text is a mere gap between its children, as a rule.
		case name == xmlText:
			t.set(column{path: path, name: path[strings.LastIndex(path, ".")+1:]}, child.Str)
		case child.Type != gjson.JSON:
			t.set(column{path: childPath, parent: path, name: name}, child.String())
			t.addMarkup(childPath, child.Str)
		case depth < maxDepth:
			t.flatten(child, childPath, depth+1)
		}
		return index < maxItems
	})
}

// addMarkup reads the HTML in one value of a record, such as its pop-up on the map.
func (t *table) addMarkup(path, text string) {
	if !isMarkup(text) {
		return
	}
	if page, err := parseHTML(text); err == nil {
		addElement(page.Nodes[0], func(c column, value string) {
			t.set(column{path: path, selector: c.path, parent: path + " " + c.parent, name: c.name}, value)
		})
	}
}

func join(path, step string) string {
	if path == "" {
		return step
	}
	return path + "." + step
}

// embeddedTables finds JSON in a page's scripts, or in a JSONP reply.
func embeddedTables(text string, where []string) (tables []*table) {
	read := 0
	for _, m := range jsonStart.FindAllStringSubmatchIndex(text, maxEmbedded) {
		after := strings.TrimSpace(text[m[0]:m[2]])
		// A source file finds the JSON by the first place where that text stands.
		if m[0] < read || strings.Index(text, after) != m[0] {
			continue
		}
		var value json.RawMessage
		if json.NewDecoder(strings.NewReader(text[m[2]:])).Decode(&value) == nil {
			read = m[2] + len(value)
			tables = append(tables, jsonTables(string(value), append(slices.Clone(where), "embedded: {after: "+field.YAML(after)+"}"))...)
		}
	}
	return tables
}
