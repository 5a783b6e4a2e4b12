package reply

import (
	"slices"
	"strings"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/service/fetch"
)

// enoughToBlame is how many records must lack a path before the source file is blamed for it.
const enoughToBlame = 3

// ListField names the field that holds a record's list, where a reply has several. It has no path in Layout.Fields.
const ListField = "list"

var escapeIDPart = strings.NewReplacer(`\`, `\\`, "/", `\/`)

// An Entry is one record as listed, which may lack its id or its place.
type Entry struct {
	ID string
	// Places has more than one point only for a record that is in several places.
	Places []orb.Point
	Fields map[string]any
	// List is the path of its list, in a reply that has several.
	List string

	item node
	res  *fetch.Response
}

// Source returns the entry as the service wrote it, for comparing and not for showing.
func (e Entry) Source() string { return e.item.source() }

// Excerpt returns the start of the entry, fit for a message.
func (e Entry) Excerpt() string { return e.res.Quote(e.Source()) }

func (r *Reader) entries(doc *document, asked int) ([]Entry, error) {
	entries := make([]Entry, len(doc.items))
	for i, item := range doc.items {
		e := Entry{ID: r.id(item), Fields: r.fields(item), item: item, res: doc.res}
		if e.ID != "" {
			r.sawID.Store(true)
		}
		if len(r.layout.MoreResults) > 0 {
			e.placeIn(item.list, r.layout)
		}
		if !r.layout.RankOnly() {
			var present bool
			if e.Places, present = r.layout.locate(item); len(e.Places) > 0 || present && r.layout.blank(item) {
				r.sawPoint.Store(true)
			}
		}
		entries[i] = e
		r.sawRecord.Store(true)
	}
	if len(entries) < max(min(enoughToBlame, asked), 1) {
		return entries, nil
	}
	if !r.layout.RankOnly() && !r.sawPoint.Load() {
		return nil, fault.Inputf("no record from %s has a latitude and longitude where `fields` says; the first is %s. "+
			"If the paths are right, rows with no position fill the answer: raise `k` above their number, or filter them out in the request",
			doc.res.URL.Host, entries[0].Excerpt())
	}
	if len(r.layout.ID) > 0 && !r.sawID.Load() {
		return nil, fault.Inputf("no record from %s has an id where `fields` says; the first is %s",
			doc.res.URL.Host, entries[0].Excerpt())
	}
	return entries, nil
}

// placeIn notes the entry's list. Each list may number its records from 1, so the list is part of the id.
func (e *Entry) placeIn(list string, l *Layout) {
	e.List = list
	if e.ID != "" {
		e.ID = list + "/" + e.ID
	}
	if l.Fields[ListField].Path == "" {
		e.Fields[ListField] = list
	}
}

// OwnID returns the id as the service gave it, without the entry's list.
func (e Entry) OwnID() string { return strings.TrimPrefix(e.ID, e.List+"/") }

// fits reports whether `fields` finds a record in a value: its place, or if it has none, its id.
func (l *Layout) fits(value node) bool {
	if l.RankOnly() {
		return len(l.ID) > 0 && l.hasID(value)
	}
	places, _ := l.locate(value)
	return len(places) > 0
}

func (l *Layout) hasID(value node) bool {
	return !slices.ContainsFunc(l.ID, func(f Field) bool { return text(value.get(f)) == "" })
}

func (l *Layout) hasField(value node) bool {
	for _, f := range l.Fields {
		if value.get(f).Exists() {
			return true
		}
	}
	return false
}

// blank reports whether a record leaves its place empty, as against holding something else there.
func (l *Layout) blank(item node) bool {
	return !isSet(item.get(l.Lat)) && !isSet(item.get(l.Lon)) && !isSet(item.get(l.Point))
}

// id joins the parts of an id with slashes, or returns "" if any part is missing.
func (r *Reader) id(item node) string {
	parts := make([]string, len(r.layout.ID))
	for i, field := range r.layout.ID {
		if parts[i] = r.clean(text(item.get(field))); parts[i] == "" {
			return ""
		}
		if len(parts) > 1 {
			parts[i] = escapeIDPart.Replace(parts[i])
		}
	}
	return strings.Join(parts, "/")
}

func (r *Reader) fields(item node) map[string]any {
	if len(r.layout.Fields) == 0 {
		return nil
	}
	fields := make(map[string]any, len(r.layout.Fields))
	for name, field := range r.layout.Fields {
		raw := item.get(field)
		value := attribute(raw)
		if s, isText := value.(string); isText {
			value = r.clean(s)
		} else if hidden := r.secrets.HideInData(raw.Raw); hidden != raw.Raw { // A key of digits alone
			value = hidden
		}
		fields[name] = value
	}
	return fields
}

// clean hides keys, and copies the text so that a record does not keep its whole reply in memory.
func (r *Reader) clean(text string) string {
	return strings.Clone(r.secrets.HideInData(text))
}
