package reply

import (
	"slices"
	"strings"

	"github.com/tidwall/gjson"
)

// Bounds on the search for lists, which is only for advice and for doubt.
const (
	maxListDepth  = 5
	maxFoundLists = 20
)

// holdsRecords reports whether the value at the path of a list is one, in any of its forms.
func (d *document) holdsRecords(value gjson.Result, path string) bool {
	return value.IsArray() || d.isKeyedList(value) || value.IsObject() && d.isLoneRecord(value, path)
}

// isKeyedList reports whether a value is records in an object, under their ids or, as PHP writes a list with gaps, under numbers.
func (d *document) isKeyedList(value gjson.Result) bool {
	if !value.IsObject() || d.data.xml {
		return false
	}
	l, allKeyed, anyFits := d.layout, true, false
	value.ForEach(func(key, child gjson.Result) bool {
		record := jsonNode{value: child}
		allKeyed = child.IsObject() && (strings.Trim(key.Str, "0123456789") == "" || len(l.ID) > 0 && key.Str == text(record.get(l.ID[0])))
		anyFits = anyFits || allKeyed && l.fits(record)
		return allKeyed
	})
	return allKeyed && anyFits
}

// isLoneRecord tells a list of one, sent without its brackets, from the wrapper of
// a list or of an error. Those too may have an id, or repeat the query point.
func (d *document) isLoneRecord(object gjson.Result, path string) bool {
	l, n := d.layout, jsonNode{object, d.data.xml}
	lists := d.listsIn(object)
	wraps := slices.ContainsFunc(lists, func(list foundList) bool { return list.fits })
	if wraps || len(l.ID) > 0 && !l.hasID(n) || isSet(member(object, "error", "errors")) {
		return false
	}
	places, _ := l.locate(n)
	if path != "" {
		return len(places) > 0 || len(l.ID) > 0 && (l.RankOnly() || len(lists) == 0) && !hasMessage(object)
	}
	// The whole reply needs more to show for it.
	return (len(places) > 0 || l.RankOnly()) && (len(l.ID) > 0 || l.hasField(n)) && !hasMessage(object)
}

// A foundList is a list somewhere in a reply, of objects or of nothing.
type foundList struct {
	path  string
	empty bool
	// fits is true if the layout's fields find a record in its first object.
	fits bool
}

// listsIn returns the lists within a value that may be of records.
func (d *document) listsIn(value gjson.Result) (lists []foundList) {
	var search func(value gjson.Result, path string, depth int)
	search = func(value gjson.Result, path string, depth int) {
		switch value, _ := Inner(value); {
		case value.IsArray():
			if first := value.Get("0"); first.IsObject() || !first.Exists() {
				lists = append(lists, foundList{path, !first.Exists(), d.layout.fits(jsonNode{first, d.data.xml})})
			}
		case d.isKeyedList(value):
			lists = append(lists, foundList{path: path, fits: true})
		case value.IsObject() && depth < maxListDepth:
			value.ForEach(func(key, child gjson.Result) bool {
				search(child, d.joinPath(path, key.Str), depth+1)
				return len(lists) < maxFoundLists
			})
		}
	}
	search(value, "", 0)
	return lists
}
