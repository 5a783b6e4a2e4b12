package reply

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/gocolly/colly/v2"
	"github.com/tidwall/gjson"

	"github.com/nearcount/nearcount/internal/service/fetch"
)

// A document is a reply, parsed as far as it can be.
type document struct {
	layout *Layout
	res    *fetch.Response
	text   string
	// data is the reply's JSON or XML, if it has any, and page its HTML.
	data jsonNode
	page htmlNode
	// root is the one of those that a total, a next page and a rule's path are looked for in.
	root node
	// remarks are what the reply says beside its records.
	remarks []remark

	items []item
	// absent has the paths at which no list of records was found, not even an empty one.
	absent []string
	// unreadable is why the reply could not be parsed. A rule may still give it a meaning.
	unreadable error
}

// An item is a record, with the path of its list.
type item struct {
	node
	list string
}

func open(layout *Layout, res *fetch.Response) *document {
	d := &document{layout: layout, res: res, text: string(res.Text()), root: jsonNode{}}
	if d.unreadable = d.parse(); d.unreadable != nil {
		return d
	}
	for _, path := range layout.Lists() {
		if layout.UsesSelectors() {
			d.page.element.ForEachWithBreak(path, func(_ int, e *colly.HTMLElement) bool { return d.add(htmlNode{e}, path) })
		} else if !d.addList(path) && !layout.mayOmit(path) {
			d.absent = append(d.absent, path)
		}
	}
	if len(d.items) == 0 && !layout.UsesSelectors() && !slices.ContainsFunc(layout.Lists(), func(path string) bool { return d.at(path).Exists() }) && !layout.XML {
		d.absent = layout.Lists() // Where every list may be left out, only a rule can tell that from an error.
	}
	// A block page or a new design matches nothing either. Only a blank within JSON is an empty list.
	if layout.UsesSelectors() && len(d.items) == 0 && (layout.Within == "" || strings.TrimSpace(d.within().Str) != "") {
		d.absent = layout.Lists()
	}
	return d
}

// parse unwraps the reply, layer by layer.
func (d *document) parse() (err error) {
	l, text := d.layout, d.text
	if l.Within != "" {
		if err := d.readData(text, false); err != nil {
			return err
		}
		if text = d.within().Str; d.within().Type != gjson.String {
			return fmt.Errorf("it has no text at %q", l.Within)
		}
	}
	if l.HTML {
		if d.page, err = parseHTML(text); err != nil {
			return err
		}
	}
	if l.UsesSelectors() {
		if l.Within == "" {
			d.root = d.page
		}
		return nil
	}
	if l.Embedded != nil {
		if text, err = d.extract(text); err != nil {
			return err
		}
	}
	return d.readData(text, l.XML)
}

func (d *document) within() gjson.Result { return find(d.data.value, d.layout.Within) }

func (d *document) readData(text string, isXML bool) error {
	read := readJSON
	if isXML {
		read = readXML
	}
	data, noise, err := read(text)
	if err != nil {
		return err
	}
	d.data = jsonNode{gjson.Parse(data), isXML}
	d.root = d.data
	d.remarks = append(d.remarks, noiseRemarks(noise)...)
	d.gatherRemarks(d.data.value, "", "")
	return nil
}

// extract returns the embedded JSON.
func (d *document) extract(text string) (string, error) {
	e := d.layout.Embedded
	holders := []string{text}
	if e.Select != "" {
		holders = d.page.all(e.Select)
	}
	var values []string
	for _, holder := range holders {
		_, rest, found := strings.Cut(holder, e.After)
		if !found {
			continue
		}
		var value json.RawMessage
		if err := json.NewDecoder(strings.NewReader(rest)).Decode(&value); err != nil {
			return "", fmt.Errorf("what `embedded` points at is not JSON (%s)", d.res.Quote(rest))
		}
		if !e.Each {
			return string(value), nil
		}
		values = append(values, string(value))
	}
	if len(values) == 0 {
		return "", errors.New("`embedded` matches nothing in it")
	}
	return "[" + strings.Join(values, ",") + "]", nil
}

// at returns the value at the path of a list.
func (d *document) at(path string) gjson.Result {
	value := d.data.value
	if path != "" {
		value = find(value, path)
	}
	value, _ = Inner(value)
	return value
}

// addList takes in the records at a path, and reports whether there is a list, even an empty one.
func (d *document) addList(path string) bool {
	switch list := d.at(path); {
	case list.IsArray() || d.isKeyedList(list):
		list.ForEach(func(_, value gjson.Result) bool { return d.add(jsonNode{value, d.data.xml}, path) })
		return true
	case list.IsObject():
		return d.isLoneRecord(list, path) && d.add(jsonNode{list, d.data.xml}, path)
	case list.Exists():
		return list.Type == gjson.Null // Some encoders write an empty list so.
	}
	return d.data.xml && inEmptyElement(d.data.value, path)
}

func (d *document) add(record node, list string) bool {
	if len(d.items) == MaxRecords {
		d.unreadable = fmt.Errorf("%w: it lists more than %d records", errPastLimit, MaxRecords)
		return false
	}
	d.items = append(d.items, item{record, list})
	return true
}
