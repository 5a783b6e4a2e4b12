package reply

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/service/fetch"
)

// Advice must be safe to follow. A rule that calls a failure empty gives a wrong number that passes
// for exact, so no error here offers one. An Unclear carries the rule to a caller who can test it.

// maxShortText is the longest body that a rule may quote, and the longest page that is taken for one message.
const maxShortText = 200

var (
	countName = regexp.MustCompile(`^(?:total|count|found|(?:total|num|nb|result) (?:count|results|hits|found|matches))$`)
	digit     = regexp.MustCompile(`\d`)
	// nothingAsWritten finds the phrase in a text that is not in lower-case words.
	nothingAsWritten = regexp.MustCompile(`(?i)` + strings.ReplaceAll(wordings[nothingNear].String(), " ", `[ _-]?`))
)

var adviceFor = map[cause]string{
	outage: "the service seems to be in trouble: try again later, or lower `rate`",
	denied: "check any key. If the site's own page hands out a cookie or a token, take it with `session`. " +
		"Otherwise the service is turning this program away: ask its owner",
	tooLarge: "the request seems to ask for too much: lower `k` or `radius` to what the service allows, " +
		"with {k} and a radius placeholder in the request, so that the two agree",
	tooFast:    "lower `rate`, or try again later",
	quotaSpent: "a quota seems to be spent: wait until it is renewed, and set `daily_quota` or lower `rate` to stay within it",
}

// An Unclear is the error for a reply that may be the service's way to say that nothing is near.
type Unclear struct {
	error
	// Rule is YAML for the narrowest rule that calls the reply empty, or "" if there is none.
	Rule string
	// Plain is true if the reply says so in words, and is not a web page, which may always carry them.
	Plain bool
}

func (u *Unclear) Unwrap() error { return u.error }

// checkListing decides about a reply that no rule has matched. hasListed is true if an earlier one had records.
func (d *document) checkListing(hasListed bool) error {
	host, status := d.res.URL.Host, d.res.Status
	var err error
	switch {
	case !d.res.OK():
		return fetch.MarkByStatus(status, d.advise(d.res.StatusError()))
	case len(d.items) > 0:
		return d.checkEachList(hasListed)
	case !mayMeanEmpty(status):
		err = fmt.Errorf("%w, and listed no record", d.res.StatusError())
	case strings.TrimSpace(d.text) == "":
		err = fmt.Errorf("%s sent a reply with no body", host)
	case d.signalsFailure():
		err = fmt.Errorf("%s sent an error with HTTP %d: %s", host, status, d.res.Excerpt())
	case d.unreadable != nil:
		err = fmt.Errorf("cannot read the reply from %s, because %w: %s", host, d.unreadable, d.res.Excerpt())
	case len(d.absent) == 0:
		return nil
	case d.layout.UsesSelectors():
		err = fmt.Errorf("nothing matches %q in the page from %s, which reads %q", strings.Join(d.absent, ", "), host, d.res.Quote(d.page.visibleText()))
	default:
		if paths := d.otherLists(); paths != "" && !hasListed {
			return fetch.Doubtful(fault.Inputf("%s: try `results: %s`%s", d.noList(), paths, d.emptyLists()))
		}
		err = fmt.Errorf("%s: %s", d.noList(), d.res.Excerpt())
	}
	return fetch.Doubtful(d.advise(err))
}

func (d *document) noList() string {
	if d.absent[0] == "" {
		return fmt.Sprintf("the reply from %s is not a list", d.res.URL.Host)
	}
	return fmt.Sprintf("the reply from %s has no list at %q", d.res.URL.Host, d.absent[0])
}

// checkEachList decides about a reply that has records. Of several lists, one may have failed.
func (d *document) checkEachList(hasListed bool) error {
	isEmpty := func(list string) bool {
		return !slices.ContainsFunc(d.items, func(i item) bool { return i.list == list })
	}
	switch {
	case slices.ContainsFunc(d.layout.Lists(), isEmpty) && d.signalsFailure():
		return fetch.Doubtful(fmt.Errorf("%s sent an error beside a list with no records: %s", d.res.URL.Host, d.res.Excerpt()))
	case len(d.absent) == 0:
		return nil
	case !hasListed:
		return fetch.Doubtful(&Unclear{error: fmt.Errorf("%s, though it has records at %s", d.noList(), d.otherLists())})
	}
	return fetch.Doubtful(&Unclear{error: errors.New(d.noList()), Rule: fmt.Sprintf("{missing: %q, means: empty}", d.absent[0])})
}

// otherLists returns, as YAML, the paths of all the lists that `fields` fits, or else that of the first list.
func (d *document) otherLists() string {
	lists := slices.DeleteFunc(d.listsIn(d.data.value), func(list foundList) bool { return list.empty })
	fitting := slices.DeleteFunc(slices.Clone(lists), func(list foundList) bool { return !list.fits })
	switch {
	case len(fitting) > 1:
		return "[" + quotePaths(fitting) + "]"
	case len(fitting) == 1:
		return quotePaths(fitting)
	}
	return quotePaths(lists[:min(len(lists), 1)])
}

// emptyLists warns of lists that may hold records at other points, which would then go uncounted.
func (d *document) emptyLists() string {
	lists := slices.DeleteFunc(d.listsIn(d.data.value), func(list foundList) bool { return !list.empty || messageName.MatchString(list.path) })
	if len(lists) == 0 {
		return ""
	}
	return fmt.Sprintf(", but first check the empty list at %s: if it holds records elsewhere, `results` must name it too", quotePaths(lists))
}

func quotePaths(lists []foundList) string {
	paths := make([]string, len(lists))
	for i, list := range lists {
		paths[i] = strconv.Quote(cmp.Or(list.path, "."))
	}
	return strings.Join(paths, ", ")
}

// advise adds what to do about a reply that lists no record.
func (d *document) advise(err error) error {
	said, c := d.stated()
	if d.mayRejectText(c) && d.formatAdvice() == "" {
		err = rejection{err}
	}
	switch {
	case d.formatAdvice() != "":
		return fmt.Errorf("%w; %s", err, d.formatAdvice())
	case c == outage, c == tooFast, c == quotaSpent:
		return fault.Outagef("%w; %s", err, adviceFor[c])
	case adviceFor[c] != "":
		return fmt.Errorf("%w; %s", err, adviceFor[c])
	case d.mayBeEmpty(c):
		return &Unclear{err, d.emptyRule(said, c), c == nothingNear && !d.layout.HTML && !strings.Contains(d.text, "</")}
	case d.res.Status == http.StatusAccepted:
		return fault.Outagef("%w; a firewall answers so when it wants a browser: try again later with a lower `rate`, or ask the site's owner", err)
	case d.res.Status == http.StatusBadRequest || d.res.Status == http.StatusUnprocessableEntity:
		return fmt.Errorf("%w; check the request, and `k` and `radius`, against what the service takes", err)
	}
	return err
}

// formatAdvice says what to change if the reply holds records in a form that the layout is not for.
func (d *document) formatAdvice() string {
	if !d.res.OK() || d.layout.HTML {
		return ""
	}
	if d.unreadable == nil && d.layout.Results == "" && len(d.layout.ID) == 0 && d.layout.fits(d.data) {
		return "if it is one record, name its `id` or another of its values under `fields`"
	}
	if d.unreadable != nil && !d.layout.XML && d.layout.Within == "" && strings.HasPrefix(d.text, "<?xml") {
		return "if it holds the records, set `format: xml`"
	}
	if list := d.at(d.layout.Results); list.IsObject() && !d.data.xml && d.layout.fits(jsonNode{value: list.Get("*")}) {
		return "if it holds records under their names, end `results` in `.@values`"
	}
	if path := d.markupPath(); path != "" {
		return fmt.Sprintf("if the records are in its HTML, set `format: html` and `within: %q`, and give CSS selectors for paths", d.res.Quote(path))
	}
	return ""
}

// markupPath returns the path of a string that holds HTML, and no notice, where the list should be.
func (d *document) markupPath() string {
	text := d.at(d.layout.Results).Str
	if strings.Contains(text, "</") && causeInWords(text) == unstated {
		return d.layout.Results
	}
	return ""
}

// stated returns the cause that the reply gives by its words or its status, and the words.
func (d *document) stated() (string, cause) {
	r, c := weightiest(d.remarks)
	said := r.value.String()
	if !d.data.value.Exists() || d.layout.UsesSelectors() && c == unstated {
		said, c = d.statedInPage()
	}
	if c == unstated && d.signalsFailure() {
		c = someError
	}
	if byStatus := causeOfStatus(d.res.Status); byStatus != unstated && c < outage {
		c = byStatus
	}
	return said, c
}

// statedInPage reads a reply that is HTML or plain text. A long page has words for everything, so only its notice counts.
func (d *document) statedInPage() (string, cause) {
	page, err := d.page, error(nil)
	if page.element == nil {
		page, err = parseHTML(d.text)
	}
	if err != nil {
		return "", someError
	}
	words := page.visibleText()
	if len(words) > maxShortText && nothingAsWritten.MatchString(words) {
		return words, nothingNear
	}
	return words, causeInWords(words)
}

// mayBeEmpty reports whether a reply that gives this cause may be one that says that nothing is near.
func (d *document) mayBeEmpty(c cause) bool {
	switch d.res.Status {
	case http.StatusOK, http.StatusCreated, http.StatusNonAuthoritativeInfo, http.StatusNoContent:
		return c == nothingNear || c == unstated && !d.looksBroken()
	case http.StatusNotFound, http.StatusGone:
		return c <= nothingNear
	case http.StatusBadRequest, http.StatusUnprocessableEntity:
		return c == nothingNear
	}
	return false
}

// looksBroken reports whether a reply with no list holds records, or a part of some, all the same.
func (d *document) looksBroken() bool {
	if d.unreadable != nil {
		return !d.layout.HTML && !d.data.value.Exists() && strings.ContainsAny(d.text, "{[<")
	}
	return slices.ContainsFunc(d.listsIn(d.data.value), func(list foundList) bool { return list.fits }) || d.holdsPlace()
}

// holdsPlace reports whether there is an object where the list belongs that is, or holds, something like a record.
func (d *document) holdsPlace() bool {
	if d.layout.UsesSelectors() {
		return false
	}
	value := d.at(d.layout.Results)
	return value.IsObject() && (d.layout.fits(jsonNode{value, d.data.xml}) || d.layout.fits(jsonNode{value.Get("*"), d.data.xml}))
}

// emptyRule writes the narrowest rule that matches this reply and those like it from other points.
func (d *document) emptyRule(said string, c cause) string {
	condition, body := "", strings.TrimSpace(d.text)
	count := slices.IndexFunc(d.remarks, func(r remark) bool { return countName.MatchString(r.name) && r.value.String() == "0" })
	// A body that had to be changed for a message, as one with a key in it, would not match.
	quotable := len(body) <= maxShortText && sameButForSpace(body, d.res.Quote(body))
	hasListPath := d.unreadable == nil && d.layout.Results != "" && !d.layout.HTML
	switch phrase := nothingAsWritten.FindString(said); {
	case c == nothingNear && phrase != "" && strings.Contains(d.text, phrase):
		condition = "contains: " + strconv.Quote(d.res.Quote(phrase))
	case count >= 0:
		condition = fmt.Sprintf("path: %q, equals: 0", d.res.Quote(d.remarks[count].path))
	case quotable && (!digit.MatchString(body) || d.res.OK() && !hasListPath): // Digits may be those of the query.
		condition = "body: " + quoteYAML(d.res.Quote(body))
	case hasListPath:
		condition = fmt.Sprintf("missing: %q", d.layout.Results)
	case d.res.OK():
		return ""
	}
	if !mayMeanEmpty(d.res.Status) {
		condition = strings.TrimSuffix(fmt.Sprintf("status: %d, %s", d.res.Status, condition), ", ")
	}
	return "{" + condition + ", means: empty}"
}

func quoteYAML(text string) string { return "'" + strings.ReplaceAll(text, "'", "''") + "'" }
