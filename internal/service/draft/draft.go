package draft

import (
	"maps"
	"net/http"
	"regexp"
	"slices"
	"strings"
)

// Choices say what a draft keeps of the things that a service may or may not need.
type Choices struct {
	// PlaceText keeps an address or a postcode that stands beside the coordinates.
	PlaceText bool
	Tokens    Tokens
	// FixedK and FixedRadius leave those numbers as they were copied.
	FixedK, FixedRadius bool
}

// Tokens says what becomes of the cookies and nonces in a request.
type Tokens int

// They are left out, or taken from the site's page by a session, or given as variables.
const (
	NoTokens Tokens = iota
	FreshTokens
	CopiedTokens
)

// A Draft is the request of a source file.
type Draft struct {
	// Method is empty where the default is right.
	Method, URL, Body string
	Headers           map[string]string
	// K and Radius are the numbers that were copied, or 0 if the draft has no placeholder for them. Unit is m, km or mi.
	K      int
	Radius float64
	Unit   string
	// DoubtfulK is true if its name may mean something else, as size may.
	DoubtfulK bool
	// Keys are the variables that it uses.
	Keys []Key
}

// Draft writes the request for one reading. With the zero Reading, the first place text becomes {place}.
func (c *Copy) Draft(reading Reading, choices Choices) Draft {
	d, e := Draft{Headers: map[string]string{}}, maps.Clone(c.always)
	maps.Copy(e, reading.edits)
	for i, p := range c.placeTexts {
		if i == 0 && reading.edits == nil {
			e[p] = slot("place")
		} else if !choices.PlaceText {
			e[p] = cut
		}
	}
	if c.k != nil && !choices.FixedK {
		e[c.k], d.K, d.DoubtfulK = slot("k"), int(c.k.number()), !sureK.MatchString(squashed(c.k.name))
	}
	if c.radius != nil && !choices.FixedRadius {
		d.Radius, d.Unit = c.radius.number(), c.unit()
		e[c.radius] = slot("radius_" + d.Unit)
	}
	d.Keys = c.editKeys(e, choices.Tokens)

	d.URL = c.origin + e.template(c.path, guardURL)
	if query := e.template(c.query, guardURL); query != "" {
		d.URL += "?" + query
	}
	d.Body = e.template(c.body, c.bodyGuard())
	if d.Body == "" && c.method == http.MethodPost {
		d.Method = c.method
	}
	for name, p := range c.headers {
		if e[p] != cut {
			d.Headers[name] = e.template(p, asIs)
		}
	}
	return d
}

func (c *Copy) editKeys(e edits, tokens Tokens) (used []Key) {
	for _, key := range c.keys {
		edit := piece{"${" + key.Variable + "}", true}
		switch {
		case key.kind != visitorToken || tokens == CopiedTokens:
			used = append(used, key)
		case tokens == FreshTokens && !key.IsCookie():
			edit = slot(key.Placeholder())
		default:
			edit = cut
		}
		for _, p := range key.parts {
			e[p] = edit
			if edit == cut && !p.optional && p.parent != nil {
				e[p] = piece{}
			}
		}
	}
	return used
}

// Secrets returns every key in the request by its variable, whether or not a draft sends it.
// Each cookie that may be a token is there by itself too, since a service may echo just one.
func (c *Copy) Secrets() map[string]string {
	secrets := map[string]string{}
	for _, key := range c.keys {
		secrets[key.Variable] = key.Value
		for cookie := range strings.SplitSeq(key.Value, "; ") {
			if name, value, _ := strings.Cut(cookie, "="); key.IsCookie() && len(value) >= minRepeated {
				secrets["cookie "+name] = value
			}
		}
	}
	return secrets
}

// Tokens returns the cookies and nonces in the request.
func (c *Copy) Tokens() []Key {
	return slices.DeleteFunc(slices.Clone(c.keys), func(k Key) bool { return k.kind != visitorToken })
}

// HasIssuedKey reports whether the request has a key that is named as one.
func (c *Copy) HasIssuedKey() bool {
	return slices.ContainsFunc(c.keys, func(k Key) bool { return k.kind == issuedKey })
}

// PlaceTexts returns the names of the parameters that give a place in words.
func (c *Copy) PlaceTexts() (names []string) {
	for _, p := range c.placeTexts {
		names = append(names, p.name)
	}
	return names
}

// IsCookie reports whether the key is the request's cookies.
func (k Key) IsCookie() bool { return k.Name == "Cookie" }

// Placeholder returns the name under which a session takes a token.
func (k Key) Placeholder() string {
	_, name, _ := strings.Cut(strings.ToLower(k.Variable), "_")
	return name
}

var (
	// A variable that the command itself used stays one.
	braces      = regexp.MustCompile(variableRef.String() + `|[{} ]`)
	slotLike    = regexp.MustCompile(`([^$]\{[A-Za-z_]\w*)\}`)
	graphQLBody = regexp.MustCompile(`"query"\s*:\s*"\s*(query\b|\{)`)
)

func guardURL(text string) string {
	escapes := map[string]string{"{": "%7B", "}": "%7D", " ": "%20"}
	return braces.ReplaceAllStringFunc(text, func(mark string) string {
		if escape, found := escapes[mark]; found {
			return escape
		}
		return mark
	})
}

// bodyGuard leaves GraphQL as it is, since a source file knows its braces.
func (c *Copy) bodyGuard() func(string) string {
	switch body := c.body.text; {
	case formStart.MatchString(body):
		return guardURL
	case strings.IndexAny(body, "[{") == 0 && !graphQLBody.MatchString(body):
		return func(text string) string { return slotLike.ReplaceAllString(text, `$1\u007d`) }
	}
	return asIs
}
