// Package draft turns one request, as a browser sent it, into the request of a
// source file. It finds the query, k, the radius and the keys by their names and
// values, and sends nothing: package probe tries the drafts.
package draft

import (
	"cmp"
	"fmt"
	"iter"
	"maps"
	"mime"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/geo/atlas"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/internal/service/curl"
	"github.com/nearcount/nearcount/region"
)

// maxParts bounds the values in a request. A search has a few dozen.
const maxParts = 2000

// A Copy is a request, taken apart.
type Copy struct {
	// Readings are the ways to take it as a query, the likeliest first. There is none if it has no coordinates.
	Readings []Reading
	Preset   Preset
	// Page is the address of the page that sent the request, or the site's front page if that was on another host.
	Page string
	// Notes say what was changed that the user might not expect.
	Notes []string

	method, origin, host string
	path, query, body    *part
	headers              map[string]*part
	keys                 []Key
	// always are the edits of every draft.
	always edits
	// k and radius are nil if none was found. placeTexts name the place that the coordinates give too.
	k, radius  *part
	placeTexts []*part
}

// browserHeader matches what a browser, or a script that traces it, adds to any request.
var browserHeader = regexp.MustCompile(`(?i)^(accept-(encoding|language|charset)|user-agent|referer|origin|host|authority|connection|keep-alive|` +
	`content-length|cache-control|pragma|priority|dnt|te|upgrade-insecure-requests|alt-used|if-.*|range|sec-.*|x-client-data|x-browser-.*|` +
	`device-memory|downlink|dpr|ect|rtt|viewport-width|x-forwarded-.*|x-real-ip|proxy-.*|` +
	`traceparent|tracestate|baggage|sentry-trace|newrelic|x-newrelic-id|x-datadog-.*|x-b3-.*|x-dtpc|(x-)?(request|correlation)-(id|context))$`)

// Read takes a request apart. Where a pair of numbers could be in either order, area says which is likelier.
func Read(r *curl.Request, area *region.Region) (*Copy, error) {
	u, err := url.Parse(r.URL)
	if err != nil {
		return nil, fault.Inputf("the request's address is not valid")
	}
	c := &Copy{Preset: Recognise(r.URL, r.Body), method: r.Method, origin: u.Scheme + "://" + u.Host, host: u.Hostname(), always: edits{}}
	c.Page = c.origin + "/"
	if page, err := url.Parse(r.Header.Get("Referer")); err == nil && page.Scheme == u.Scheme && page.Host == u.Host {
		c.Page = c.origin + cmp.Or(page.EscapedPath(), "/")
	}
	c.path, c.query = &part{text: u.EscapedPath()}, &part{text: c.Preset.complete(u.RawQuery, r.Body)}
	c.path.openPath()
	if c.query.text != "" {
		c.query.openForm(0)
	}
	c.readHeaders(r.Header)
	c.readBody(r.Body)
	if len(slices.Collect(c.all())) > maxParts {
		return nil, fault.Inputf("the request holds more than %d values, which no search does", maxParts)
	}
	if err := c.tidy(); err != nil {
		return nil, err
	}
	c.findKeys()
	c.Readings = readingsOf(c.numbers(), area)
	c.findSizes()
	c.findPlaceTexts()
	return c, nil
}

func (c *Copy) readHeaders(header http.Header) {
	c.headers = map[string]*part{}
	for name, values := range header {
		value := values[0]
		if name == "Cookie" {
			value = withoutClearance(values)
		}
		isUsual := name == "Accept" && (strings.Contains(value, "*/*") || value == "application/json")
		if value != "" && !isUsual && !browserHeader.MatchString(name) {
			c.headers[name] = &part{name: name, text: value}
		}
	}
}

const boundary = "nearcount-boundary"

var multipartField = regexp.MustCompile(`(?is)^\s*content-disposition: form-data; name="([^"\r\n]*)"\r?\n(?:[^\r\n]+\r?\n)*\r?\n(.*?)\r?\n$`)

func (c *Copy) readBody(body string) {
	c.body = &part{text: strings.TrimSpace(body)}
	contentType := c.headers["Content-Type"]
	if contentType == nil {
		contentType = &part{}
	}
	media, params, _ := mime.ParseMediaType(contentType.text) // One that does not parse names no form.
	switch {
	case body == "":
		delete(c.headers, "Content-Type")
	case media == "multipart/form-data" && params["boundary"] != "":
		// It is written afresh, since cmd loses its line ends, and its boundary names the browser.
		contentType.text, c.body.text = media+"; boundary="+boundary, ""
		for section := range strings.SplitSeq(body, "--"+params["boundary"]) {
			if m := multipartField.FindStringSubmatch(section); m != nil {
				lead := len(c.body.text)
				c.body.text += fmt.Sprintf("--%s\r\nContent-Disposition: form-data; name=\"%s\"\r\n\r\n%s\r\n", boundary, m[1], m[2])
				end := len(c.body.text) - len("\r\n")
				c.body.add(part{name: m[1], text: m[2], lead: lead, start: end - len(m[2]), end: end, closer: len("\r\n"), quote: asIs, optional: true}, 0)
			}
		}
		c.body.text += "--" + boundary + "--"
	case formStart.MatchString(c.body.text):
		c.body.openForm(0)
	default:
		c.body.open(0)
	}
}

var formStart = regexp.MustCompile(`^[\w.%\[\]$-]+=`)

func (c *Copy) roots() []*part {
	roots := []*part{c.path, c.query, c.body}
	for _, name := range slices.Sorted(maps.Keys(c.headers)) {
		roots = append(roots, c.headers[name])
	}
	return roots
}

// all yields every part that is not edited for good already.
func (c *Copy) all() iter.Seq[*part] {
	return func(yield func(*part) bool) {
		for _, root := range c.roots() {
			for p := range root.all() {
				if _, edited := c.always[p]; !edited && !yield(p) {
					return
				}
			}
		}
	}
}

func (c *Copy) numbers() []*part {
	return slices.DeleteFunc(slices.Collect(c.all()), func(p *part) bool { return !p.isNumber })
}

var jsonpName = regexp.MustCompile(`^(?i:jquery|jsonp|__jp|angular\.callbacks)[\w.]*\d`)

// tidy settles the parameters that belong to one visit to the page, and not to the search.
func (c *Copy) tidy() error {
	for p := range c.all() {
		name := squashed(p.name)
		switch {
		case !p.optional:
			continue
		case c.Preset.Harmful[p.name] != "":
			c.always[p], c.Notes = cut, append(c.Notes, c.Preset.LeftOut(p.name))
		case isNoise(p):
			c.always[p] = cut
		case strings.HasSuffix(name, "callback") && jsonpName.MatchString(p.text):
			c.always[p] = piece{text: "callback"}
		case pageName.MatchString(name) && wholeNumber.MatchString(p.text) && p.number() > 1,
			offsetName.MatchString(name) && laterOffset.MatchString(p.text) && p.parent.parent == nil:
			return fault.Inputf("the request asks for a later page (%s is %s), which leaves out the first results: copy the first page's request", p.name, p.text)
		default:
			continue
		}
		p.parts = nil
	}
	return nil
}

// laterOffset is a multiple of five, as pages are, and too small to be a year.
var laterOffset = regexp.MustCompile(`^([1-9]\d?[05]|5)$`)

// findSizes looks for k and the radius among the numbers that are no coordinates.
func (c *Copy) findSizes() {
	numbers := slices.DeleteFunc(c.numbers(), func(p *part) bool {
		return p.number() <= 0 || slices.ContainsFunc(c.Readings, func(r Reading) bool { return r.edits[p].isSlot })
	})
	first := func(suits func(*part) bool, names ...*regexp.Regexp) *part {
		for _, name := range names {
			if i := slices.IndexFunc(numbers, func(p *part) bool { return name.MatchString(squashed(p.name)) && suits(p) }); i >= 0 {
				return numbers[i]
			}
		}
		return nil
	}
	c.radius = first(func(p *part) bool { return !leastName.MatchString(squashed(p.name)) }, sureRadius, possibleRadius)
	c.k = first(func(p *part) bool { return !p.hasFraction() && p.number() <= maxK && p != c.radius }, sureK, possibleK)
	if i := slices.IndexFunc(numbers, func(p *part) bool { return p.unitAfter() != "" }); c.radius == nil && i >= 0 {
		c.radius = numbers[i]
	}
}

// maxK is the most that a source file lets k be.
const maxK = 100_000

var leadingWord = regexp.MustCompile(`^ ?[A-Za-z]+`)

// unitAfter returns the unit in text such as "50km".
func (p *part) unitAfter() string {
	if p.parent == nil {
		return ""
	}
	return unitIn(leadingWord.FindString(p.parent.text[p.end:]))
}

// unit returns the likeliest unit of the radius. The probe measures the real one.
func (c *Copy) unit() string {
	unit := cmp.Or(c.radius.unitAfter(), unitIn(c.radius.name))
	for p := range c.all() {
		if unitName.MatchString(squashed(p.name)) && unitIn(p.text) != "m" { // Some write m for miles.
			unit = cmp.Or(unit, unitIn(p.text))
		}
	}
	const mostKilometres = 500
	if c.radius.number() > mostKilometres {
		return cmp.Or(unit, "m")
	}
	return cmp.Or(unit, "km")
}

// namesTown reports whether text such as "Linz, Austria" is the town at which the copied query lies.
func (c *Copy) namesTown(text string) bool {
	const townsReach = 30e3
	name, _, _ := strings.Cut(text, ",")
	return slices.ContainsFunc(atlas.NamedTowns(), func(town atlas.NamedTown) bool {
		return strings.EqualFold(town.Name, strings.TrimSpace(name)) && sphere.Distance(town.Point, c.Readings[0].Query.Centre) < townsReach
	})
}

func (c *Copy) findPlaceTexts() {
	for p := range c.all() {
		name := squashed(p.name)
		isPlace := placeName.MatchString(name) || queryName.MatchString(name) && (len(c.Readings) == 0 || postcode.MatchString(p.text) || c.namesTown(p.text))
		isText := p.text != "" && p.text != "null" && p.text != "true" && p.text != "false" && !strings.ContainsAny(p.text, "[{")
		if isPlace && isText && p.optional && !slices.ContainsFunc(c.Readings, func(r Reading) bool { return r.edits.touch(p) }) {
			c.placeTexts = append(c.placeTexts, p)
		}
	}
}
