package reply

import (
	"fmt"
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
	Failure   Meaning = "error"
	Retry     Meaning = "retry"
	Throttled Meaning = "throttled"
	Quota     Meaning = "quota"
)

// A Rule gives a meaning to the replies that meet all of its conditions.
type Rule struct {
	// Status lists HTTP statuses. If it is empty, the rule is for 2xx.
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
	// LaterPage limits the rule to pages after the first.
	LaterPage bool    `json:"later_page,omitzero"`
	Means     Meaning `json:"means"`
}

// ShapesAnswers is false for a rule that only says how to treat a failed request.
func (r Rule) ShapesAnswers() bool {
	succeeds := func(status int) bool { return status/100 == 2 }
	return r.Means == Empty || r.Means == Partial || len(r.Status) == 0 || slices.ContainsFunc(r.Status, succeeds)
}

// firstRule returns the first rule that matches, or the zero Rule.
func (d *document) firstRule(laterPage bool) Rule {
	for _, r := range d.layout.Rules {
		if !d.overrules(r) && (laterPage || !r.LaterPage) && d.meets(r) {
			return r
		}
	}
	return Rule{}
}

// overrules reports whether a rule for empty replies is too loose for this one. A page may
// always carry its "nothing found" notice, hidden by style; and an error lacks the list too.
func (d *document) overrules(r Rule) bool {
	namesReply := r.Path+r.Contains != "" || len(r.Body)+len(r.Status) > 0
	return r.Means == Empty && (len(d.items) > 0 || !namesReply && d.signalsFailure())
}

func (d *document) meets(r Rule) bool {
	switch {
	case len(r.Status) == 0 && !d.res.OK(),
		len(r.Status) > 0 && !slices.Contains(r.Status, d.res.Status),
		r.Path != "" && !holds(d.root.get(Field{Path: r.Path}), r.Equals),
		r.Missing != "" && (d.unreadable != nil || isSet(d.root.get(Field{Path: r.Missing}))),
		r.Select != "" && (d.res.Page == nil || d.res.Page.DOM.Find(r.Select).Length() == 0),
		!strings.Contains(d.text, r.Contains):
		return false
	}
	return len(r.Body) == 0 || slices.ContainsFunc(r.Body, func(body string) bool { return sameButForSpace(d.text, body) })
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
		return d.res.Quote(d.res.Page.ChildText(r.Select))
	case r.Path != "" && (len(d.items) > 0 || d.layout.HTML):
		return r.Path + " is " + d.res.Quote(d.root.get(Field{Path: r.Path}).String())
	case r.Contains != "" && d.layout.HTML:
		return d.res.Quote(d.text[strings.Index(d.text, r.Contains):])
	}
	return d.res.Excerpt()
}

func (d *document) refusal(r Rule) error {
	err := fmt.Errorf("%s answered HTTP %d: %s", d.res.URL.Host, d.res.Status, d.evidence(r))
	switch r.Means {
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
