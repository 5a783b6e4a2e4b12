package reply

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/gocolly/colly/v2"
	"github.com/tidwall/gjson"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/service/fetch"
)

const emptyHint = "if this is how it says that nothing is near, add a rule under `replies` with `means: empty`"

var failedStatus = regexp.MustCompile(`(?i)err|fail|denied|invalid|limit|quota|unauthori|forbid|unavail|timeout|^[45]\d\d$`)

// A document is a reply, parsed as far as it can be.
type document struct {
	layout *Layout
	res    *fetch.Response
	text   string
	root   node
	items  []node
	// listed is true if the list of records was found, even an empty one.
	listed bool
	// unreadable is why the reply could not be parsed. A rule may still give it a meaning.
	unreadable error
}

func open(layout *Layout, res *fetch.Response) *document {
	d := &document{layout: layout, res: res, text: string(res.Text()), root: jsonNode{}}
	switch {
	case layout.HTML && res.Page == nil:
		d.unreadable = fmt.Errorf("%w: its HTML nests too deeply to parse", errPastLimit)
	case layout.UsesSelectors():
		d.root = htmlNode{res.Page}
		res.Page.ForEachWithBreak(layout.Results, func(_ int, e *colly.HTMLElement) bool {
			return d.add(htmlNode{e})
		})
		d.listed = len(d.items) > 0 // A block page or a new design matches nothing either.
	default:
		d.openJSON()
	}
	return d
}

func (d *document) openJSON() {
	text := d.text
	if d.layout.Embedded != nil {
		if text, d.unreadable = d.extract(); d.unreadable != nil {
			return
		}
	}
	if d.unreadable = checkJSON(text); d.unreadable != nil {
		return
	}
	list := gjson.Parse(text)
	d.root = jsonNode{list}
	if d.layout.Results != "" {
		list = list.Get(d.layout.Results)
	}
	// Some encoders write an empty list as null.
	d.listed = list.IsArray() || list.Exists() && list.Type == gjson.Null
	if list.IsArray() {
		list.ForEach(func(_, item gjson.Result) bool { return d.add(jsonNode{item}) })
	}
}

func (d *document) add(item node) bool {
	if len(d.items) == MaxRecords {
		d.unreadable = fmt.Errorf("%w: it lists more than %d records", errPastLimit, MaxRecords)
		return false
	}
	d.items = append(d.items, item)
	return true
}

// extract returns the embedded JSON.
func (d *document) extract() (string, error) {
	e := d.layout.Embedded
	holders := []string{d.text}
	if e.Select != "" {
		holders = htmlNode{d.res.Page}.all(e.Select)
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

// checkJSON measures the nesting before it validates, because validation recurses.
func checkJSON(text string) error {
	if start := strings.TrimSpace(text); strings.HasPrefix(start, "<") {
		return errors.New("it is a web page, not JSON")
	}
	depth, quoted := 0, false
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case c == '"':
			quoted = !quoted
		case quoted && c == '\\':
			i++
		case !quoted && (c == '{' || c == '['):
			if depth++; depth > MaxDepth {
				return fmt.Errorf("%w: it nests more than %d levels deep", errPastLimit, MaxDepth)
			}
		case !quoted && (c == '}' || c == ']'):
			depth--
		}
	}
	if !gjson.Valid(text) {
		return errors.New("it is not complete JSON")
	}
	return nil
}

// checkListing decides about a successful reply that no rule has matched.
func (d *document) checkListing() error {
	host := d.res.URL.Host
	var err error
	switch {
	case len(d.items) > 0:
		return nil
	case strings.TrimSpace(d.text) == "":
		err = fmt.Errorf("%s sent a reply with no body; %s", host, emptyHint)
	case d.unreadable != nil:
		err = fmt.Errorf("cannot read the reply from %s, because %w: %s", host, d.unreadable, d.res.Excerpt())
	case d.layout.UsesSelectors():
		shown := d.res.Quote(d.res.Page.ChildText("body"))
		err = fmt.Errorf("nothing matches %q in the page from %s, which reads %q; %s", d.layout.Results, host, shown, emptyHint)
	case d.signalsFailure():
		err = fmt.Errorf("%s sent an error with HTTP %d: %s; %s", host, d.res.Status, d.res.Excerpt(), emptyHint)
	case d.listed:
		return nil
	default:
		err = d.missingList()
	}
	return fetch.Doubtful(err)
}

func (d *document) missingList() error {
	where := "is not a list"
	if d.layout.Results != "" {
		where = fmt.Sprintf("has no list at %q", d.layout.Results)
	}
	root := d.root.get(Field{Path: "@this"})
	if path, found := d.findList(root, 4); found {
		return fault.Inputf("the reply from %s %s: try `results: %q`", d.res.URL.Host, where, cmp.Or(d.res.Quote(path), "."))
	}
	return fmt.Errorf("the reply from %s %s: %s; %s", d.res.URL.Host, where, d.res.Excerpt(), emptyHint)
}

// findList returns the path of the first list of objects, to suggest.
func (d *document) findList(value gjson.Result, depth int) (path string, found bool) {
	if value.IsArray() {
		return "", value.Get("0").IsObject()
	}
	if depth > 0 && value.IsObject() {
		value.ForEach(func(key, child gjson.Result) bool {
			if path, found = d.findList(child, depth-1); found {
				path = strings.TrimSuffix(gjson.Escape(d.res.Quote(key.Str))+"."+path, ".")
			}
			return !found
		})
	}
	return path, found
}

// signalsFailure knows the usual error envelopes, so that even a source file
// with no rules does not take one for an empty answer.
func (d *document) signalsFailure() bool {
	if d.layout.UsesSelectors() {
		return false
	}
	get := func(path string) gjson.Result { return d.root.get(Field{Path: path}) }
	for _, path := range []string{"error", "errors", "error_message", "errorMessage"} {
		if isSet(get(path)) {
			return true
		}
	}
	status := get("status")
	return get("success").Type == gjson.False || get("ok").Type == gjson.False || status.Type == gjson.False ||
		status.Type != gjson.JSON && failedStatus.MatchString(status.String())
}

func (d *document) partialFlag() string {
	for _, path := range []string{"partial", "timed_out", "incomplete_results"} {
		if !d.layout.UsesSelectors() && d.root.get(Field{Path: path}).Type == gjson.True {
			return path
		}
	}
	return ""
}
