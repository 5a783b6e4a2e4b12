package sourcefile

import (
	"cmp"
	"errors"
	"regexp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/nearcount/nearcount/internal/service/reply"
	"github.com/nearcount/nearcount/internal/text/yamlnode"
)

// startLayout reads the keys that decide whether paths are selectors.
func (d *decoder) startLayout(root *yaml.Node) error {
	if yamlnode.Lookup(root, "embedded") != nil {
		d.Layout.Embedded = &reply.Embedded{}
	}
	if within := yamlnode.Lookup(root, "within"); within != nil {
		d.Layout.Within = within.Value
	}
	d.Layout.HTML = yamlnode.Lookup(yamlnode.Lookup(root, "embedded"), "select") != nil
	return yamlnode.EachPair(root, func(key, value *yaml.Node) error {
		if key.Value != "format" {
			return nil
		}
		var format string
		err := yamlnode.Parsed(&format, yamlnode.OneOf("json", "html", "xml"))(value)
		d.Layout.XML = format == "xml"
		d.Layout.HTML = d.Layout.HTML || format == "html"
		return err
	})
}

// results reads the path of the list of records, or those of several lists.
func (d *decoder) results(n *yaml.Node) error {
	var lists []string
	if err := yamlnode.Appended(&lists, d.listPath)(n); err != nil {
		return err
	}
	if len(lists) == 0 || len(slices.Compact(slices.Sorted(slices.Values(lists)))) < len(lists) {
		return errors.New("give a path, or a list of different paths")
	}
	d.Layout.Results, d.Layout.MoreResults = lists[0], lists[1:]
	if len(lists) == 1 {
		d.Layout.MoreResults = nil
	}
	return nil
}

func (d *decoder) listPath(path string) (string, error) {
	if d.Layout.UsesSelectors() {
		return elementSelector(path)
	}
	if path == "." || path == "$" {
		return "", nil
	}
	return d.dataPath(path)
}

func (d *decoder) valuePath(path string) (string, error) {
	switch {
	case path == "":
		return "", errors.New("the path is empty")
	case d.Layout.UsesSelectors():
		return valueSelector(path)
	}
	return d.dataPath(path)
}

// replyPath reads the path of a value that stands beside the records, and so outside any HTML within JSON.
func (d *decoder) replyPath(path string) (string, error) {
	if path != "" && d.Layout.Within != "" && d.Layout.UsesSelectors() {
		return jsonPath(path)
	}
	return d.valuePath(path)
}

var xmlForeignPath = regexp.MustCompile(`[/> ]|\w:\w|@`)

func (d *decoder) dataPath(path string) (string, error) {
	switch {
	case d.Layout.XML && (path == "." || path == "@this"):
		return "@this", nil
	case d.Layout.XML && xmlForeignPath.MatchString(path) && !strings.Contains(path, "#("):
		return "", errors.New("write an XML path as names between dots, for children and attributes alike and with no prefix, such as markers.marker or position.lat")
	}
	return jsonPath(path)
}

var foreignPath = regexp.MustCompile(`^\$?\.[^.]|\w\[(\d+|\*)?\]`)

// jsonPath refuses the syntax of JSONPath and jq, in which gjson would find nothing.
func jsonPath(path string) (string, error) {
	if foreignPath.MatchString(path) {
		return "", errors.New("write a JSON path as names and indexes between dots, such as geo.coordinates.0; a CSS selector needs `format: html`")
	}
	return path, nil
}

func elementSelector(path string) (string, error) { return path, reply.CheckSelector(path, false) }
func valueSelector(path string) (string, error)   { return path, reply.CheckSelector(path, true) }

// field reads where a record has a value, and replyField where the reply has one.
func (d *decoder) field(f *reply.Field) yamlnode.Setter      { return readField(f, d.valuePath) }
func (d *decoder) replyField(f *reply.Field) yamlnode.Setter { return readField(f, d.replyPath) }

// readField reads a path, or the long form {path, select, match, as}.
func readField(f *reply.Field, path func(string) (string, error)) yamlnode.Setter {
	return func(n *yaml.Node) error {
		if n.Kind != yaml.MappingNode {
			return yamlnode.Parsed(&f.Path, path)(n)
		}
		err := yamlnode.Section(n, map[string]yamlnode.Setter{
			"path":   yamlnode.Parsed(&f.Path, path),
			"select": yamlnode.Parsed(&f.Select, valueSelector),
			"match":  yamlnode.Parsed(&f.Match, regexp.Compile),
			"as":     yamlnode.Parsed(&f.As, yamlnode.OneOf(reply.DecimalPoint, reply.DecimalComma)),
		})
		if err == nil && f.Path == "" {
			err = errors.New("needs a `path`")
		}
		return err
	}
}

func (d *decoder) fields(n *yaml.Node) error {
	l := &d.Layout
	l.Fields = map[string]reply.Field{}
	setters := map[string]yamlnode.Setter{
		"id": yamlnode.OneOrMore(func(part *yaml.Node) error {
			l.ID = append(l.ID, reply.Field{})
			return d.field(&l.ID[len(l.ID)-1])(part)
		}),
		"lat":    d.field(&l.Lat),
		"lon":    d.field(&l.Lon),
		"point":  d.point(reply.ByCustom),
		"latlon": d.point(reply.LatLon),
		"lonlat": d.point(reply.LonLat),
	}
	return yamlnode.OpenSection(n, setters, func(key, value *yaml.Node) error {
		var f reply.Field
		err := d.field(&f)(value)
		l.Fields[key.Value] = f
		return err
	})
}

// point reads a field that takes both coordinates from one value.
func (d *decoder) point(order reply.Order) yamlnode.Setter {
	return func(n *yaml.Node) error {
		if d.Layout.Point.Path != "" {
			return errors.New("give only one of point, latlon and lonlat")
		}
		d.Layout.Order = order
		return d.field(&d.Layout.Point)(n)
	}
}

func (d *decoder) embedded(n *yaml.Node) error {
	e := d.Layout.Embedded
	err := yamlnode.Section(n, map[string]yamlnode.Setter{
		"select": yamlnode.Parsed(&e.Select, valueSelector),
		"after":  yamlnode.Parsed(&e.After, yamlnode.Text),
		"each":   yamlnode.Parsed(&e.Each, yamlnode.Truth),
	})
	if err == nil && e.Select == "" && (e.After == "" || e.Each) {
		err = errors.New("needs `select` (the element that holds the JSON), or `after` alone (the text before it)")
	}
	return err
}

func (d *decoder) rule(n *yaml.Node) error {
	var r reply.Rule
	err := yamlnode.Section(n, map[string]yamlnode.Setter{
		"status":     yamlnode.Appended(&r.Status, yamlnode.Integer(200, 599)),
		"path":       yamlnode.Parsed(&r.Path, d.replyPath),
		"equals":     yamlnode.Appended(&r.Equals, yamlnode.Text),
		"missing":    yamlnode.Parsed(&r.Missing, d.replyPath),
		"select":     yamlnode.Parsed(&r.Select, elementSelector),
		"contains":   yamlnode.Parsed(&r.Contains, yamlnode.Text),
		"body":       yamlnode.Appended(&r.Body, yamlnode.Text),
		"error":      yamlnode.Parsed(&r.Error, yamlnode.Text),
		"advice":     yamlnode.Parsed(&r.Advice, prose),
		"later_page": yamlnode.Parsed(&r.LaterPage, yamlnode.Truth),
		"means":      yamlnode.Parsed(&r.Means, yamlnode.OneOf(reply.Empty, reply.Partial, reply.Full, reply.Failure, reply.Retry, reply.Throttled, reply.Quota, reply.Expired)),
	})
	d.Layout.Rules = append(d.Layout.Rules, r)
	switch {
	case err != nil:
		return err
	case r.Means == "":
		return errors.New("a rule needs `means`: empty, partial, full, error, retry, throttled, quota or expired")
	case len(r.Status)+len(r.Body) == 0 && r.Path+r.Missing+r.Select+r.Contains+r.Error == "":
		return errors.New("a rule needs a condition: status, path, missing, select, contains, body or error")
	case r.Error != "" && (r.Means == reply.Empty || r.Means == reply.Partial || r.Means == reply.Full):
		return errors.New("`error` tells one failure from another: for a reply that is an answer, use `contains`")
	case len(r.Equals) > 0 && r.Path == "":
		return errors.New("`equals` needs a `path`")
	case r.Select != "" && !d.Layout.HTML:
		return errors.New("`select` needs `format: html`")
	}
	return nil
}

func (d *decoder) checkLayout(root *yaml.Node) error {
	l, fields := &d.Layout, yamlnode.Lookup(root, "fields")
	if l.RankOnly() {
		// Such a slip would quietly buy a far dearer method.
		for key := range yamlnode.Pairs(fields) {
			if slices.Contains([]string{"latitude", "longitude", "lng", "long", "lat", "lon"}, strings.ToLower(key.Value)) && isPlainField(l, key.Value) {
				return yamlnode.Errorf(key, "name the coordinates `lat` and `lon`, as in {lat: latitude, lon: longitude}")
			}
		}
	}
	switch {
	case fields == nil:
		return errors.New("`fields` is missing: say where a record has its id and place, as in {id: id, lat: geo.lat, lon: geo.lng}")
	case (l.Lat.Path == "") != (l.Lon.Path == ""):
		return yamlnode.Errorf(fields, "`fields` needs both `lat` and `lon`, under just those names")
	case l.Lat.Path != "" && l.Point.Path != "":
		return yamlnode.Errorf(fields, "`fields` gives the place twice: keep `lat` and `lon`, or the single value")
	case l.Lat.Path != "" && l.Lat == l.Lon:
		return yamlnode.Errorf(fields, "`lat` and `lon` have the same path: for one value that holds both, use `point`")
	case l.RankOnly() && len(l.ID) == 0:
		return yamlnode.Errorf(fields, "`fields` needs `lat` and `lon`, or at least an `id`")
	case l.RankOnly() && d.DropBeyondRadius:
		return yamlnode.Errorf(fields, "`drop_beyond_radius` needs coordinates")
	}
	return cmp.Or(d.checkFormat(root), d.finishLists(root))
}

func (d *decoder) checkFormat(root *yaml.Node) error {
	switch l := &d.Layout; {
	case l.UsesSelectors() && l.Results == "":
		return errors.New("`results` is missing: give the CSS selector of one record")
	case l.XML && (l.Results == "" || l.Results == "@this"):
		return errors.New("`results` is missing: give the path of one record from the root element, such as markers.marker")
	case l.XML && l.Embedded != nil:
		return yamlnode.Errorf(yamlnode.Lookup(root, "embedded"), "`embedded` is for JSON in a page: in XML, a path goes on into an element that holds JSON")
	case l.Within != "" && !l.HTML && !l.XML && l.Embedded == nil:
		return yamlnode.Errorf(yamlnode.Lookup(root, "within"), "`within` needs `format: html` or `format: xml`: a path goes on into a string that holds JSON by itself")
	}
	return nil
}

// finishLists checks that several lists can be merged into one answer.
func (d *decoder) finishLists(root *yaml.Node) error {
	switch l := &d.Layout; {
	case len(l.MoreResults) == 0:
	case l.RankOnly():
		return yamlnode.Errorf(yamlnode.Lookup(root, "results"), "several lists need coordinates, by which to merge them: count each with a source file of its own")
	case d.Paging.By != "":
		return yamlnode.Errorf(yamlnode.Lookup(root, "results"), "several lists cannot be paged: count each with a source file of its own")
	case !isPlainField(l, reply.ListField):
		l.Fields[reply.ListField] = reply.Field{}
	}
	return nil
}

func isPlainField(l *reply.Layout, name string) bool {
	_, found := l.Fields[name]
	return found
}
