package sourcefile

import (
	"errors"
	"fmt"
	"net/url"
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/nearcount/nearcount/internal/text/spelling"
)

// A Template is text with {placeholders} for the query and ${VARIABLES} for keys.
type Template string

var (
	slot         = regexp.MustCompile(`\$?\{[A-Za-z_]\w*\}|\{session\.\w+\}`)
	placeholders = []string{"lat", "lon", "lng", "k", "radius", "radius_m", "radius_km", "radius_mi", "offset", "page", "token"}
	// urlParts finds the scheme and user, then the host and port, then the rest.
	urlParts = regexp.MustCompile(`(?s)^((?:[A-Za-z]+://)?(?:[^/?#]*@)?)([^/?#]*)(.*)$`)
)

// Fill replaces each slot by the value of its name. A variable's name is given with its $.
func (t Template) Fill(value func(name string) string) string {
	return unshield(slot.ReplaceAllStringFunc(string(t), func(s string) string { return value(slotName(s)) }))
}

func slotName(s string) string { return strings.Replace(s[:len(s)-1], "{", "", 1) }

func (t Template) variables() (names []string) {
	for _, s := range slot.FindAllString(string(t), -1) {
		if name, isVariable := strings.CutPrefix(slotName(s), "$"); isVariable {
			names = append(names, name)
		}
	}
	return names
}

func (t Template) placeholders() (names []string) {
	for _, s := range slot.FindAllString(string(t), -1) {
		if s[0] != '$' {
			names = append(names, slotName(s))
		}
	}
	return names
}

func parseTemplate(text string) (Template, error) {
	for _, name := range Template(text).placeholders() {
		if known := slices.Concat(placeholders, edges, []string{placeSlot}); !slices.Contains(known, name) && !strings.HasPrefix(name, takenPrefix) {
			return "", fmt.Errorf("unknown placeholder {%s}: %s", name, spelling.Suggest(name, known))
		}
	}
	if strings.Contains(slot.ReplaceAllString(text, ""), "${") {
		return "", errors.New("write an environment variable as ${NAME}, in letters, digits and _")
	}
	return Template(text), nil
}

// parseURL never quotes the text in an error, because a key may have been typed into it.
func parseURL(text string) (Template, error) {
	// A variable that names the host is no key, and the cache must tell hosts apart.
	parts := urlParts.FindStringSubmatch(strings.TrimSpace(text))
	for _, name := range Template(parts[2]).variables() {
		if os.Getenv(name) == "" {
			return "", fmt.Errorf("the environment variable %s, which gives the host, is not set", name)
		}
		parts[2] = strings.ReplaceAll(parts[2], "${"+name+"}", os.Getenv(name))
	}
	t, err := parseTemplate(parts[1] + parts[2] + parts[3])
	if err != nil {
		return "", err
	}
	u, err := url.Parse(t.Fill(func(string) string { return "0" }))
	switch {
	case err != nil || u.Hostname() == "" || u.Scheme != "http" && u.Scheme != "https" || slot.MatchString(t.host()):
		return "", errors.New("must be a valid address that starts with http:// or https:// and a host")
	case strings.HasSuffix(u.Host, ":"):
		return "", errors.New("the port after the colon is missing")
	case strings.Contains(string(t), "#"):
		return "", errors.New("what follows # is never sent: look for the request that the page itself makes, or write %23")
	}
	return t, nil
}

func (t Template) host() string { return urlParts.FindStringSubmatch(string(t))[2] }

// EscapeURL escapes text for any part of a URL, or for a form.
func EscapeURL(text string) string { return strings.ReplaceAll(url.QueryEscape(text), "+", "%20") }

// escapeLiterals applies EscapeURL to all of t but its slots.
func (t Template) escapeLiterals() string {
	var out strings.Builder
	slots := append(slot.FindAllString(string(t), -1), "")
	for i, literal := range slot.Split(string(t), -1) {
		out.WriteString(EscapeURL(unshield(literal)) + slots[i])
	}
	return out.String()
}
