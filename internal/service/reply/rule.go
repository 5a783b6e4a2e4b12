package reply

import (
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/tidwall/gjson"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/service/fetch"
)

// A Meaning is what a kind of reply says.
type Meaning string

// The meanings.
const (
	Empty     Meaning = "empty"
	Partial   Meaning = "partial"
	Full      Meaning = "full"
	Failure   Meaning = "error"
	Retry     Meaning = "retry"
	Throttled Meaning = "throttled"
	Quota     Meaning = "quota"
	Expired   Meaning = "expired"
)

// ErrExpired is wrapped by the error for a reply that a rule calls Expired.
var ErrExpired = errors.New("the session has expired")

// A Rule gives a meaning to the replies that meet all of its conditions.
type Rule struct {
	// Status lists HTTP statuses. If it is empty, the rule is for 2xx; or for 200 and 204, if it means Empty; or for any, if it has Error.
	Status []int `json:"status,omitzero"`
	// Path must hold one of Equals, or if that is empty, be set.
	Path   string   `json:"path,omitzero"`
	Equals []string `json:"equals,omitzero"`
	// Missing is a path that must not be set.
	Missing string `json:"missing,omitzero"`
	// Select is a CSS selector that must match.
	Select   string `json:"select,omitzero"`
	Contains string `json:"contains,omitzero"`
	// Body lists whole bodies, which are compared without their white space.
	Body []string `json:"body,omitzero"`
	// Error is a text in a reply that would be an error without this rule.
	Error string `json:"error,omitzero"`
	// LaterPage limits the rule to pages after the first.
	LaterPage bool    `json:"later_page,omitzero"`
	Means     Meaning `json:"means"`
	// Advice is added to the error.
	Advice string `json:"-"`
}

// ShapesAnswers is false for a rule that only says how to treat a failed request.
func (r Rule) ShapesAnswers() bool {
	succeeds := func(status int) bool { return status/100 == 2 }
	return r.Means == Empty || r.Means == Partial || r.Means == Full || r.Error == "" && (len(r.Status) == 0 || slices.ContainsFunc(r.Status, succeeds))
}

// mayMeanEmpty is false for such a status as 202, with which a firewall asks for a browser.
func mayMeanEmpty(status int) bool { return status == http.StatusOK || status == http.StatusNoContent }

// firstRule returns the first rule that matches, or the zero Rule.
func (d *document) firstRule(laterPage bool) Rule {
	for _, r := range d.layout.Rules {
		if r.Error == "" && d.meets(r, laterPage) && !d.overrules(r) {
			return r
		}
	}
	return Rule{}
}

// reword lets a rule with an Error say how to treat a failure. Such a rule changes no answer.
func (d *document) reword(err error, laterPage bool) error {
	for _, r := range d.layout.Rules {
		if r.Error != "" && d.meets(r, laterPage) {
			return d.refusal(r)
		}
	}
	return err
}

// overrules reports whether a rule for empty replies is too loose for this one. A page may
// always carry its "nothing found" notice, hidden by style; an error lacks the list too; and
// the status that says "nothing here" may as well come with the words of a spent quota.
func (d *document) overrules(r Rule) bool {
	if r.Means != Empty {
		return false
	}
	if len(d.items) > 0 || r.Path+r.Contains == "" && len(r.Body)+len(r.Status) == 0 && d.signalsFailure() {
		return true
	}
	if matchesBody(d.text, r.Body) {
		return false
	}
	// A rule for HTTP 500 expects the words of one.
	_, c := weightiest(slices.DeleteFunc(slices.Clone(d.remarks), r.names))
	return c >= outage && c != causeOfStatus(d.res.Status) || c == someError && len(r.Body) > 0
}

// names reports whether a rule was written for this very remark.
func (r Rule) names(said remark) bool {
	text := said.value.String()
	return len(r.Equals) > 0 && r.Path == said.path ||
		r.Contains != "" && text != "" && (strings.Contains(text, r.Contains) || strings.Contains(r.Contains, text))
}

func (d *document) meets(r Rule, laterPage bool) bool {
	switch {
	case r.LaterPage && !laterPage,
		len(r.Status) == 0 && r.Error == "" && !d.res.OK(),
		len(r.Status) == 0 && r.Means == Empty && !mayMeanEmpty(d.res.Status),
		len(r.Status) > 0 && !slices.Contains(r.Status, d.res.Status),
		r.Path != "" && !holds(d.root.get(Field{Path: r.Path}), r.Equals),
		r.Missing != "" && (d.unreadable != nil || isSet(d.root.get(Field{Path: r.Missing}))),
		r.Select != "" && (d.page.element == nil || d.page.element.DOM.Find(r.Select).Length() == 0),
		!strings.Contains(d.text, r.Contains),
		!strings.Contains(d.text, r.Error):
		return false
	}
	return len(r.Body) == 0 || matchesBody(d.text, r.Body) || d.isAmidNoise(r.Body)
}

// isAmidNoise reports whether the reply is one of the bodies, with noise around it.
func (d *document) isAmidNoise(bodies []string) bool {
	if len(d.items) > 0 {
		return false
	}
	data, _, found := cutNoise(d.text)
	return found && matchesBody(data, bodies)
}

func matchesBody(text string, bodies []string) bool {
	return slices.ContainsFunc(bodies, func(body string) bool { return sameButForSpace(text, body) })
}

func sameButForSpace(text, want string) bool {
	want = strings.Join(strings.Fields(want), "")
	for word := range strings.FieldsSeq(text) {
		var found bool
		if want, found = strings.CutPrefix(want, word); !found {
			return false
		}
	}
	return want == ""
}

func holds(value gjson.Result, wanted []string) bool {
	if len(wanted) == 0 {
		return isSet(value)
	}
	return slices.ContainsFunc(value.Array(), func(v gjson.Result) bool { return slices.Contains(wanted, v.String()) })
}

// isSet is false for an absent value, null, false, 0, and an empty string, list or object.
func isSet(value gjson.Result) bool {
	switch value.Type {
	case gjson.String:
		return value.Str != ""
	case gjson.JSON:
		return !sameButForSpace(value.Raw, "[]") && !sameButForSpace(value.Raw, "{}")
	default:
		return value.Bool()
	}
}

// evidence quotes the part of the reply that best shows why a rule matched.
func (d *document) evidence(r Rule) string {
	switch {
	case r.Missing != "":
		return r.Missing + " is missing from " + d.res.Excerpt()
	case r.Select != "":
		return d.res.Quote(d.page.element.ChildText(r.Select))
	case r.Path != "" && (len(d.items) > 0 || d.layout.HTML):
		return r.Path + " is " + d.res.Quote(d.root.get(Field{Path: r.Path}).String())
	case r.Contains != "" && d.layout.HTML:
		return d.res.Quote(d.text[strings.Index(d.text, r.Contains):])
	}
	return d.res.Excerpt()
}

func (d *document) refusal(r Rule) error {
	err := fmt.Errorf("%s answered HTTP %d: %s", d.res.URL.Host, d.res.Status, d.evidence(r))
	if r.Advice != "" {
		err = fmt.Errorf("%w; %s", err, r.Advice)
	}
	switch r.Means {
	case Expired:
		return fmt.Errorf("%w: %w", ErrExpired, err)
	case Retry:
		return fetch.Doubtful(fault.Outage(err))
	case Throttled:
		return fetch.Throttled(err)
	case Quota:
		return fmt.Errorf("%w: %w", fetch.ErrQuota, err)
	default:
		return err
	}
}
