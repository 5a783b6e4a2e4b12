package guess

import (
	"encoding/json"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"

	"github.com/nearcount/nearcount/internal/text/field"
)

const (
	// A list within a record is read only this far: enough for a point, or a row written as a list.
	maxItems = 12
	// maxEmbedded bounds the places in a page at which JSON is looked for.
	maxEmbedded = 100
)

var (
	totalName = regexp.MustCompile(`^(?i:total|total_?(count|results|hits|matches)|count|nbHits|num_?found|result_?count)$`)
	// jsonStart matches the text before a JSON value in a script: an assignment, a call or the script's own tag.
	jsonStart = regexp.MustCompile(`(?:[\w.$]{1,40}\s{0,3}[=(:]|<script[^<>]{0,200}>)\s*(\[\s*[\[{]|\{\s*")`)
)

// jsonTables returns each list of objects or of lists. where says how to get at the JSON.
func jsonTables(text string, where []string) (tables []*table) {
	var total string
	var walk func(value gjson.Result, path string, depth int)
	walk = func(value gjson.Result, path string, depth int) {
		if depth > maxDepth || len(tables) == maxTables {
			return
		}
		if keyedByNumber(value) {
			value, path = value.Get("@values"), join(path, "@values")
		}
		if value.IsArray() {
			if t := jsonTable(value); t.rows > 0 {
				if t.lines = slices.Clone(where); path != "" {
					t.lines = append(t.lines, "results: "+field.YAML(path))
				}
				tables = append(tables, t)
			}
			// Some services wrap their one result in a list.
			if only := value.Get("0"); only.Type == gjson.JSON && !value.Get("1").Exists() {
				walk(only, join(path, "0"), depth+1)
			}
			return
		}
		value.ForEach(func(key, child gjson.Result) bool {
			childPath := join(path, gjson.Escape(key.Str))
			switch isTotal := total == "" && totalName.MatchString(key.Str); {
			case isTotal && child.Type == gjson.Number:
				total = childPath
			case isTotal && child.Get("value").Type == gjson.Number:
				total = childPath + ".value"
			case child.Type == gjson.JSON:
				walk(child, childPath, depth+1)
			}
			return true
		})
	}
	if root := gjson.Parse(text); root.Type == gjson.JSON {
		walk(root, "", 0)
	}
	if total != "" {
		for _, t := range tables {
			t.lines = append(t.lines, "total: "+field.YAML(total))
		}
	}
	return tables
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

func jsonTable(list gjson.Result) *table {
	t := &table{}
	list.ForEach(func(_, row gjson.Result) bool {
		if row.Type == gjson.JSON {
			t.flatten(row, "", 0)
			t.rows++
		}
		return t.rows < maxRows
	})
	return t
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
		if child.Type != gjson.JSON {
			t.set(childPath, path, name, child.String())
		} else if depth < maxDepth {
			t.flatten(child, childPath, depth+1)
		}
		return index < maxItems
	})
}

func join(path, step string) string {
	if path == "" {
		return step
	}
	return path + "." + step
}

// embeddedTables finds JSON in a page's scripts, or in a JSONP reply.
func embeddedTables(text string) (tables []*table) {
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
			tables = append(tables, jsonTables(string(value), []string{"embedded: {after: " + field.YAML(after) + "}"})...)
		}
	}
	return tables
}
