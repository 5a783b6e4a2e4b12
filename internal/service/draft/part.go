package draft

import (
	"encoding/json"
	"iter"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/tidwall/gjson"

	"github.com/nearcount/nearcount/internal/service/sourcefile"
)

// maxDepth bounds how far values within values are opened.
const maxDepth = 24

// A part is a value in a request, and the values within it: a form may hold
// JSON, which holds a string, which holds two numbers.
type part struct {
	// name is the part's own, or else that of the list or text that it is in.
	name string
	// text is the value without the quoting of its parent.
	text   string
	parent *part
	parts  []*part
	// The parent's text holds the value from start to end, and with its name from lead.
	lead, start, end int
	// closer is the length of the quote that follows it.
	closer int
	// quote writes text as the parent needs it.
	quote func(string) string
	// optional is true if the parent is whole without it.
	optional bool
	isNumber bool
}

var (
	wholeNumber = regexp.MustCompile(`^-?\d{1,15}(\.\d+)?$`)
	// numberInText takes in whole words, so that the 2 of "v2" or "a2b" is seen to be no number.
	numberInText = regexp.MustCompile(`-?[\pL\d.]+`)
	withUnit     = regexp.MustCompile(`^(-?\d{1,15}(?:\.\d+)?)(?i:km|mi|miles|m)?$`)
	// labelBefore finds the name in `lat: 48.2`, `r=500`, `at: [48.2` or `<lat>48.2`.
	labelBefore = regexp.MustCompile(`([A-Za-z][\w-]*)["']?\s*[:=>][\s"'\[(]*$`)
	labelledKey = regexp.MustCompile(`([A-Za-z][\w-]*)\s*(?:[:=]\s*["']|>)([\w.~+/=-]+)["'<]`)
	formLike    = regexp.MustCompile(`^[\w.%\[\]-]+=[^&\s]*(&[^&\s]*)+$`)
	pathWord    = regexp.MustCompile(`^[A-Za-z_-]+$`)
)

// maxLabel bounds the text that is searched for the name of a number.
const maxLabel = 60

func asIs(text string) string { return text }

func (p *part) past() int { return p.end + p.closer }

// add appends a value, and opens it.
func (p *part) add(child part, depth int) {
	child.parent = p
	p.parts = append(p.parts, &child)
	child.open(depth + 1)
}

func (p *part) open(depth int) {
	switch trimmed := strings.TrimSpace(p.text); {
	case depth > maxDepth || trimmed == "":
	case wholeNumber.MatchString(p.text):
		p.isNumber = true
	case strings.ContainsAny(trimmed[:1], "[{") && json.Valid([]byte(trimmed)):
		p.openJSON(depth)
	case formLike.MatchString(p.text):
		p.openForm(depth)
	default:
		p.openText()
	}
}

func (p *part) openJSON(depth int) {
	from := 0
	gjson.Parse(p.text).ForEach(func(key, value gjson.Result) bool {
		child := part{name: p.name, text: value.Raw, quote: asIs, optional: key.Type == gjson.String}
		if child.optional {
			child.name, child.lead = key.Str, from+strings.Index(p.text[from:], key.Raw)
			from = child.lead + len(key.Raw)
		} else {
			from = max(from, strings.Index(p.text, "[")+1)
		}
		child.start = from + strings.Index(p.text[from:], value.Raw)
		child.end = child.start + len(value.Raw)
		if !child.optional {
			child.lead = child.start
		}
		from = child.end
		if value.Type == gjson.String {
			child.text, child.quote, child.start, child.end, child.closer = value.Str, escapeJSON, child.start+1, child.end-1, 1
		}
		p.add(child, depth)
		return true
	})
}

func (p *part) openForm(depth int) {
	lead := 0
	for pair := range strings.SplitSeq(p.text, "&") {
		name, raw, _ := strings.Cut(pair, "=")
		end := lead + len(pair)
		p.add(part{
			name: unescape(name, url.QueryUnescape), text: unescape(raw, url.QueryUnescape),
			lead: lead, start: end - len(raw), end: end, quote: escapeLike(raw), optional: true,
		}, depth)
		lead = end + 1
	}
}

// openPath names a segment after the word before it, as in /lat/48.2.
func (p *part) openPath() {
	start, name := 0, ""
	for raw := range strings.SplitSeq(p.text, "/") {
		end := start + len(raw)
		p.add(part{name: name, text: unescape(raw, url.PathUnescape), lead: start, start: start, end: end, quote: escapeLike(raw)}, 0)
		if start = end + 1; pathWord.MatchString(raw) {
			name = raw
		} else if axisOf(name) != noAxis {
			name = ""
		}
	}
}

// openText finds the numbers and the keys in free text, such as a GraphQL query, XML or "48.2,16.37".
func (p *part) openText() {
	var found []*part
	note := func(name string, start, end int, isNumber bool) {
		found = append(found, &part{name: name, text: p.text[start:end], parent: p, lead: start, start: start, end: end, quote: asIs, isNumber: isNumber})
	}
	for _, m := range labelledKey.FindAllStringSubmatchIndex(p.text, -1) {
		if name := p.text[m[2]:m[3]]; keyByName(name, p.text[m[4]:m[5]]) != noKey {
			note(name, m[4], m[5], false)
		}
	}
	keys, name, last := found, p.name, 0
	for _, m := range numberInText.FindAllStringIndex(p.text, -1) {
		number := withUnit.FindStringSubmatch(p.text[m[0]:m[1]])
		if number == nil || slices.ContainsFunc(keys, func(key *part) bool { return m[0] < key.end && m[1] > key.start }) {
			continue
		}
		if label := labelBefore.FindStringSubmatch(p.text[max(last, m[0]-maxLabel):m[0]]); label != nil {
			name = label[1]
		} else if strings.Trim(p.text[last:m[0]], " ,;|~_[]()") != "" {
			name = p.name
		}
		note(name, m[0], m[0]+len(number[1]), true)
		last = m[1]
	}
	slices.SortFunc(found, func(a, b *part) int { return a.start - b.start })
	p.parts = found
}

func unescape(raw string, decode func(string) (string, error)) string {
	if text, err := decode(raw); err == nil {
		return text
	}
	return raw
}

// escapeLike escapes for a URL, but leaves bare the marks that were bare in raw.
func escapeLike(raw string) func(string) string {
	var bare []string
	for _, mark := range strings.Split(",:;|@/()[]$=", "") {
		if strings.Contains(raw, mark) {
			bare = append(bare, sourcefile.EscapeURL(mark), mark)
		}
	}
	return func(text string) string { return strings.NewReplacer(bare...).Replace(sourcefile.EscapeURL(text)) }
}

func escapeJSON(text string) string {
	var quoted strings.Builder
	encoder := json.NewEncoder(&quoted)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(text) // A string always encodes.
	return quoted.String()[1 : quoted.Len()-len("\"\n")]
}

// all yields a part and then those within it, in the order of the text.
func (p *part) all() iter.Seq[*part] {
	return func(yield func(*part) bool) { p.walk(yield) }
}

func (p *part) walk(yield func(*part) bool) bool {
	return yield(p) && !slices.ContainsFunc(p.parts, func(child *part) bool { return !child.walk(yield) })
}

// trail returns the names from the top of the request down to the part.
func (p *part) trail() string {
	switch {
	case p.parent == nil:
		return p.name
	case p.parent.name == p.name:
		return p.parent.trail()
	}
	return p.parent.trail() + " " + p.name
}

// A piece of a template is text, or a slot such as {lat}, which no quoting may touch.
type piece struct {
	text   string
	isSlot bool
}

// edits say what takes the place of some parts. A part whose edit is cut goes, with its name.
type edits map[*part]piece

var cut = piece{isSlot: true}

func slot(name string) piece { return piece{"{" + name + "}", true} }

func (e edits) touch(p *part) bool {
	for within := range p.all() {
		if _, found := e[within]; found {
			return true
		}
	}
	return false
}

// apply returns a part's text with the edits made. What they do not touch stays as it was copied.
func (e edits) apply(p *part) []piece {
	if edit, found := e[p]; found {
		return []piece{edit}
	}
	if len(p.parts) == 0 {
		return []piece{{text: p.text}}
	}
	pieces, kept := []piece{{text: p.text[:p.parts[0].lead]}}, false
	for i, child := range p.parts {
		if e[child] == cut {
			continue
		}
		from := child.lead
		if kept {
			from = p.parts[i-1].past()
		}
		kept = true
		if !e.touch(child) {
			pieces = append(pieces, piece{text: p.text[from:child.past()]})
			continue
		}
		pieces = append(pieces, piece{text: p.text[from:child.start]})
		for _, within := range e.apply(child) {
			if !within.isSlot {
				within.text = child.quote(within.text)
			}
			pieces = append(pieces, within)
		}
		pieces = append(pieces, piece{text: p.text[child.end:child.past()]})
	}
	return append(pieces, piece{text: p.text[p.parts[len(p.parts)-1].past():]})
}

// template returns a part as a source file holds it. guard keeps its own braces from being taken for slots.
func (e edits) template(p *part, guard func(string) string) string {
	var text strings.Builder
	for _, piece := range e.apply(p) {
		if !piece.isSlot {
			piece.text = guard(piece.text)
		}
		text.WriteString(piece.text)
	}
	return text.String()
}
