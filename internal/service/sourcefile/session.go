package sourcefile

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/nearcount/nearcount/internal/service/reply"
	"github.com/nearcount/nearcount/internal/text/yamlnode"
)

// takenPrefix marks the placeholders of a session in a Template, so that their names clash with no other.
const takenPrefix = "session."

// requestKeys are the keys of a source file that make up a request.
var requestKeys = []string{"url", "params", "headers", "body", "form"}

var takenName = regexp.MustCompile(`^[A-Za-z_]\w*$`)

// A Session is a page that hands out the cookies and tokens that a search needs.
type Session struct {
	// Page holds only a request, which has no placeholders.
	Page Definition
	Take map[string]Take
}

// A Take says where a session's page has a value: in a cookie, in a header, or else in its body.
type Take struct {
	Cookie string `json:"cookie,omitzero"`
	Header string `json:"header,omitzero"`
	// Field narrows that down. Its Path, if any, is a JSON path.
	reply.Field
}

// MarshalJSON writes the session's part of a source's identity, which has no key in it.
func (s *Session) MarshalJSON() ([]byte, error) {
	return json.Marshal(map[string]any{"page": s.Page.Identity(), "take": s.Take})
}

// Taken returns the name of the value that a placeholder stands for, if it is one of a session.
func Taken(placeholder string) (string, bool) { return strings.CutPrefix(placeholder, takenPrefix) }

// TakenSlot returns the placeholder for one of a session's values, as a Template spells it.
func TakenSlot(name string) string { return "{" + takenPrefix + name + "}" }

// markTaken gives the request's placeholders for a session's values their prefix.
func markTaken(root *yaml.Node) error {
	for name := range yamlnode.Pairs(yamlnode.Lookup(yamlnode.Lookup(root, "session"), "take")) {
		// Only {token} is so natural a name that it may be borrowed, where no paging needs it.
		isOurs := slices.Contains(slices.Concat(placeholders, edges), name.Value)
		pagesBy := yamlnode.Lookup(yamlnode.Lookup(root, "paging"), "by")
		if !takenName.MatchString(name.Value) || isOurs && (name.Value != "token" || pagesBy != nil && pagesBy.Value == "token") {
			return yamlnode.Errorf(name, "session: take: name the value in letters, digits and _, and not like another placeholder")
		}
		walkRequest(root, func(text string) string {
			return slot.ReplaceAllStringFunc(text, func(s string) string {
				if s != "{"+name.Value+"}" {
					return s
				}
				return TakenSlot(name.Value)
			})
		})
	}
	return nil
}

// walkRequest rewrites every text in the request.
func walkRequest(root *yaml.Node, rewrite func(string) string) {
	for _, key := range requestKeys {
		if value := yamlnode.Lookup(root, key); value != nil {
			yamlnode.Walk(value, func(n *yaml.Node) { n.Value = rewrite(n.Value) })
		}
	}
}

func (d *decoder) session(n *yaml.Node) error {
	s, page := &Session{Take: map[string]Take{}}, &decoder{}
	page.Headers = map[string]Template{}
	known := page.keys()
	setters := map[string]yamlnode.Setter{"method": known["method"], "take": s.readTake}
	for _, key := range requestKeys {
		setters[key] = known[key]
	}
	for _, step := range []yamlnode.Setter{shieldSelections, func(n *yaml.Node) error { return yamlnode.Section(n, setters) }, page.finishRequest} {
		if err := step(n); err != nil {
			return err
		}
	}
	if names := page.allPlaceholders(); len(names) > 0 {
		return fmt.Errorf("the page is fetched once for many queries, so it cannot hold {%s}", names[0])
	}
	s.Page, d.Session = page.Definition, s
	return nil
}

func (s *Session) readTake(n *yaml.Node) error {
	return yamlnode.OpenSection(n, nil, func(name, value *yaml.Node) error {
		var t Take
		err := yamlnode.Section(value, map[string]yamlnode.Setter{
			"cookie": yamlnode.Parsed(&t.Cookie, yamlnode.Text),
			"header": yamlnode.Parsed(&t.Header, yamlnode.Text),
			"path":   yamlnode.Parsed(&t.Path, jsonPath),
			"select": yamlnode.Parsed(&t.Select, valueSelector),
			"match":  yamlnode.Parsed(&t.Match, regexp.Compile),
		})
		s.Take[name.Value] = t
		switch {
		case err != nil:
			return err
		case t == Take{}:
			return errors.New("say where it is, with `match`, `select`, `path`, `cookie` or `header`")
		case t.Cookie != "" && t.Header != "":
			return errors.New("give `cookie` or `header`, not both")
		}
		return nil
	})
}

func (d *Definition) allPlaceholders() (names []string) {
	for _, t := range d.templates() {
		names = append(names, t.placeholders()...)
	}
	return names
}

// checkSession checks that the request and the session name the same values.
func (d *decoder) checkSession(root *yaml.Node) error {
	var takes map[string]Take
	if d.Session != nil {
		takes = d.Session.Take
	} else if slices.ContainsFunc(d.Layout.Rules, func(r reply.Rule) bool { return r.Means == reply.Expired }) {
		return yamlnode.Errorf(yamlnode.Lookup(root, "replies"), "`means: expired` needs a `session` to renew")
	}
	used := d.allPlaceholders()
	for _, placeholder := range used {
		if name, isTaken := Taken(placeholder); isTaken && takes[name] == (Take{}) {
			return fmt.Errorf("the request holds {%s}, but `session` takes no such value", placeholder)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(takes)) {
		if !slices.Contains(used, takenPrefix+name) {
			return yamlnode.Errorf(yamlnode.Lookup(root, "session"), "session: take: the request does not hold {%s}", name)
		}
	}
	return nil
}
