// Package reply reads a service's reply, in JSON, XML or HTML, into a page of records.
//
// Its one rule is that a failure never becomes an empty page: a reply that
// lists nothing must be recognised as a way of saying "nothing here".
package reply

import (
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"

	"github.com/nearcount/nearcount/internal/service/fetch"
	"github.com/nearcount/nearcount/internal/service/secret"
)

// Limits on one reply, beside its size in bytes.
const (
	MaxDepth   = 100
	MaxRecords = 100_000
)

var errPastLimit = errors.New("the reply is refused")

// A Layout says where things are in a reply. It is part of a source's identity,
// so a field that is added must be left out of the JSON while it is unset.
type Layout struct {
	// HTML is true for a web page. Paths are then CSS selectors, unless the data is Embedded.
	HTML     bool      `json:"html,omitzero"`
	Embedded *Embedded `json:"embedded,omitzero"`
	XML      bool      `json:"xml,omitzero"`
	// Within, if set, is the path of the string in a JSON reply that holds the HTML or XML.
	Within string `json:"within,omitzero"`
	// Results is the list of records. If it is empty, the reply itself is the list.
	Results string `json:"results,omitzero"`
	// MoreResults are further lists of records in the same reply.
	MoreResults []string `json:"more_results,omitzero"`
	// Total is the stated number of matches, and Next the token or address of the next page.
	Total Field `json:"total,omitzero"`
	Next  Field `json:"next,omitzero"`
	// More is set in a reply that holds only some of the matches.
	More Field `json:"more,omitzero"`

	ID []Field `json:"id,omitzero"`
	// A record's place is in Lat and Lon, or in Point with its axes in Order.
	Lat   Field `json:"lat,omitzero"`
	Lon   Field `json:"lon,omitzero"`
	Point Field `json:"point,omitzero"`
	Order Order `json:"order,omitzero"`
	// OmitsZero is true if the service leaves out a coordinate that is exactly 0.
	OmitsZero bool `json:"omits_zero,omitzero"`

	Fields map[string]Field `json:"fields,omitempty"`
	Rules  []Rule           `json:"rules,omitempty"`
}

// Embedded finds JSON within a page or a script.
type Embedded struct {
	// Select picks the element or attribute. If it is empty, the whole reply is searched.
	Select string `json:"select,omitzero"`
	// After is the text that comes before the JSON.
	After string `json:"after,omitzero"`
	// Each is true if every element picked holds one record.
	Each bool `json:"each,omitzero"`
}

// RankOnly reports whether records come without coordinates.
func (l *Layout) RankOnly() bool { return l.Lat.Path == "" && l.Point.Path == "" }

// UsesSelectors reports whether paths are CSS selectors and not gjson paths.
func (l *Layout) UsesSelectors() bool { return l.HTML && l.Embedded == nil }

// Lists returns the path of each list of records.
func (l *Layout) Lists() []string { return append([]string{l.Results}, l.MoreResults...) }

// mayOmit reports whether a rule says that one of several lists is left out when it is empty.
func (l *Layout) mayOmit(list string) bool {
	return len(l.MoreResults) > 0 && slices.ContainsFunc(l.Rules, func(r Rule) bool { return r.Means == Empty && r.Missing == list })
}

// A Page is what one reply says.
type Page struct {
	Entries []Entry
	// Total is the stated number of matches, or 0.
	Total int
	// Next is the token or address of the next page, if the layout names one.
	Next string
	// More is true if the service says that it has further matches.
	More bool
	// Partial, if not empty, is the evidence that the service left records out.
	Partial string
	// Rejected, if not empty, is the evidence that the service did not know the text that it was sent: see Rejection.
	Rejected string
}

// A Reader reads the replies of one source. It is safe for concurrent use.
type Reader struct {
	layout  *Layout
	secrets *secret.Set
	// Once a path has led somewhere, its absence is a fault of a record and not of the source file.
	sawRecord, sawID, sawPoint atomic.Bool
}

// NewReader returns a reader that hides the given keys in all that it returns, but for Page.Next.
func NewReader(layout *Layout, secrets *secret.Set) *Reader {
	return &Reader{layout: layout, secrets: secrets}
}

// Read reads a reply to a request for up to asked records. Its errors are
// marked for fetch, which tells from them whether to try again.
func (r *Reader) Read(res *fetch.Response, asked int, laterPage bool) (Page, error) {
	doc := open(r.layout, res)
	if errors.Is(doc.unreadable, errPastLimit) && res.OK() {
		return Page{}, doc.unreadable
	}
	var page Page
	rule := doc.firstRule(laterPage)
	switch {
	case rule.Means == Empty, rule.Means == "" && res.Status == http.StatusNoContent:
		return page, nil
	case rule.Means == Partial:
		page.Partial = fmt.Sprintf("%s marked its reply as partial: %s", res.URL.Host, doc.evidence(rule))
	case rule.Means == Full:
		page.More = true
	case rule.Means != "":
		return page, doc.reword(doc.refusal(rule), laterPage)
	default:
		if err := doc.checkListing(r.sawRecord.Load()); err != nil {
			return page, doc.reword(err, laterPage)
		}
		more := doc.root.get(r.layout.More)
		page.More = isSet(more) && more.Str != "0" && !strings.EqualFold(more.Str, "false")
		// A reply that is known to be cut off would be no different if asked for again.
		if sign := doc.partialSign(); sign != "" && !page.More {
			page.Partial = fmt.Sprintf("%s marked its reply as partial: %s", res.URL.Host, sign)
		}
	}
	page.Next = text(doc.root.get(r.layout.Next))
	page.Total = firstInteger(text(doc.root.get(r.layout.Total)))
	var err error
	page.Entries, err = r.entries(doc, asked)
	return page, err
}

// firstInteger reads a count from text such as "1,204 stores", and returns 0 if there is none.
func firstInteger(text string) int {
	digits := strings.Map(func(c rune) rune {
		if c < '0' || c > '9' {
			return -1
		}
		return c
	}, groupedInteger.FindString(text))
	n, err := strconv.Atoi(digits)
	if err != nil {
		return 0
	}
	return n
}
