package table

import (
	"cmp"
	"encoding/json"
	"slices"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"

	"github.com/nearcount/nearcount/internal/text/field"
	"github.com/nearcount/nearcount/warning"
)

// A member is one name and value of an object, or one position and item of a list.
type member struct {
	name  string
	value gjson.Result
}

func membersOf(value gjson.Result) (members []member) {
	if value.IsArray() || value.IsObject() {
		value.ForEach(func(key, value gjson.Result) bool {
			members = append(members, member{key.String(), value})
			return true
		})
	}
	return members
}

func namesOf(members []member) (names []string) {
	for _, m := range members {
		names = append(names, m.name)
	}
	return names
}

// objectOf writes a row as JSON.
func objectOf(names []string, value func(i int) gjson.Result) string {
	pairs := make([]string, len(names))
	for i, name := range names {
		quoted, _ := json.Marshal(name)
		pairs[i] = string(quoted) + ":" + cmp.Or(value(i).Raw, "null")
	}
	return "{" + strings.Join(pairs, ",") + "}"
}

// unwrap looks for a whole table in a file's only object, as pandas and services write them.
// It returns a function that gives each row as an object, and how many there are.
func (s *jsonSource) unwrap() (row func(int) string, rows int) {
	object := gjson.ParseBytes(s.object)
	if object.Get("type").Str == "Feature" {
		return nil, 0
	}
	if names, data := object.Get("columns"), object.Get("data"); names.IsArray() && data.Get("0").IsArray() {
		s.reader.note(`read the list "data" as rows, with the names in "columns"`, s.line)
		return listRows(names, data.Array())
	}
	members := membersOf(object)
	lists := slices.DeleteFunc(slices.Clone(members), func(m member) bool { return !m.value.IsArray() || !m.value.Get("0").IsObject() })
	if len(lists) == 1 && !slices.ContainsFunc(lists[0].value.Array(), func(item gjson.Result) bool { return !item.IsObject() }) {
		s.reader.remark(warning.WrappedRows, "the file is one object, so its rows are taken from the list "+field.Quote(lists[0].name), s.line)
		items := lists[0].value.Array()
		return func(i int) string { return items[i].Raw }, len(items)
	}
	if row, rows = s.unwrapGrid(members); row == nil && slices.ContainsFunc(members, func(m member) bool { return holdsObjects(m.value) }) {
		s.reader.advise(warning.WrappedRows, "the whole file is read as one row", "if its rows are a list within it, save that list alone", s.line)
	}
	return row, rows
}

// holdsObjects reports whether a value is a list of objects, or has one directly within it.
func holdsObjects(value gjson.Result) bool {
	isList := func(v gjson.Result) bool { return v.IsArray() && v.Get("0").IsObject() }
	return isList(value) || value.IsObject() && slices.ContainsFunc(membersOf(value), func(m member) bool { return isList(m.value) })
}

// listRows gives the rows of a table whose rows are lists.
func listRows(header gjson.Result, lists []gjson.Result) (row func(int) string, rows int) {
	var written []string
	for _, name := range header.Array() {
		written = append(written, name.String())
	}
	names, _ := distinct(written)
	return func(n int) string {
		cells := append(lists[n].Array(), make([]gjson.Result, len(names))...)
		return objectOf(names, func(i int) gjson.Result { return cells[i] })
	}, len(lists)
}

// unwrapGrid reads an object whose members all have the same keys: columns of rows, or rows of columns.
func (s *jsonSource) unwrapGrid(outer []member) (row func(int) string, rows int) {
	var grid [][]member
	for _, m := range outer {
		grid = append(grid, membersOf(m.value))
		if inner := grid[len(grid)-1]; len(inner) == 0 || !slices.Equal(namesOf(inner), namesOf(grid[0])) {
			return nil, 0
		}
	}
	if len(grid) == 0 || len(grid) == 1 && len(grid[0]) == 1 {
		return nil, 0
	}
	numbered := func(members []member) bool {
		return !slices.ContainsFunc(members, func(m member) bool { _, err := strconv.Atoi(m.name); return err != nil })
	}
	mixed := func(line []member) bool {
		kinds := map[gjson.Type]bool{}
		for _, m := range line {
			kinds[m.value.Type] = true
		}
		return kinds[gjson.Number] && kinds[gjson.String]
	}
	firsts := make([]member, len(grid))
	for i, inner := range grid {
		firsts[i] = inner[0]
	}
	switch outerNames, innerNames := namesOf(outer), namesOf(grid[0]); {
	case numbered(grid[0]) || !numbered(outer) && mixed(firsts) && !mixed(grid[0]):
		s.reader.note("read each member of the file's one object as a column", s.line)
		return func(n int) string { return objectOf(outerNames, func(i int) gjson.Result { return grid[i][n].value }) }, len(innerNames)
	case numbered(outer) || len(outer) > 1 && mixed(grid[0]):
		s.reader.note("read each member of the file's one object as a row", s.line)
		return func(n int) string { return outer[n].value.Raw }, len(outer)
	case len(outer) > 1:
		s.reader.advise(warning.WrappedRows, "the whole file is read as one row, since its members could be rows or columns",
			`from pandas, save it with orient="records"`, s.line)
	}
	return nil, 0
}
