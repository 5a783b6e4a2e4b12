// Package secret keeps API keys out of text, in every spelling that a service may echo them in.
package secret

import (
	"cmp"
	"encoding/base64"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"
)

// Mask stands where a key was.
const Mask = "[hidden]"

// minInData is the length below which a value would match data by chance.
const minInData = 6

var (
	plainRun = regexp.MustCompile(`[A-Za-z0-9]+`)
	aliases  = map[rune]string{' ': `\+|%2b`, '&': "&amp;", '<': "&lt;", '>': "&gt;", '"': "&quot;", '\'': "&apos;"}
)

// A Set is the keys of one source. A nil Set has none.
type Set struct{ keys []key }

type key struct {
	length int
	// anchor is a part that no encoder changes. Looking for it first spares most text the pattern.
	anchor  string
	pattern *regexp.Regexp
}

// New returns the set of those values that are not empty.
func New(values ...string) *Set {
	s := &Set{}
	for _, value := range values {
		if value = strings.ToValidUTF8(value, ""); value == "" {
			continue
		}
		s.keys = append(s.keys, newKey(value))
		if len(value) >= minInData {
			s.keys = append(s.keys, newKey(base64.RawStdEncoding.EncodeToString([]byte(value))))
		}
	}
	// Longest first, so that a key that holds another is hidden whole.
	slices.SortStableFunc(s.keys, func(a, b key) int { return cmp.Compare(b.length, a.length) })
	return s
}

func newKey(value string) key {
	k := key{length: len(value)}
	for _, run := range plainRun.FindAllString(value, -1) {
		if len(run) > len(k.anchor) {
			k.anchor = run
		}
	}
	var pattern strings.Builder
	for _, c := range value {
		pattern.WriteString(spellings(c))
	}
	k.pattern = regexp.MustCompile(pattern.String())
	return k
}

// spellings matches a character as itself, and as escaped in a URL (once or twice), in JSON or in HTML.
func spellings(c rune) string {
	if plainRun.MatchString(string(c)) {
		return string(c)
	}
	percent := ""
	for _, b := range utf8.AppendRune(nil, c) {
		percent += fmt.Sprintf("%%(?:25)?%02x", b)
	}
	forms := []string{percent, fmt.Sprintf(`\\u%04x|&#0*%d;|&#x0*%x;`, c, c, c)}
	if alias, ok := aliases[c]; ok {
		forms = append(forms, alias)
	}
	if c == '+' {
		forms = append(forms, " ") // A service that decodes the query twice
	}
	return `(?i:` + strings.Join(forms, "|") + `|\\*` + regexp.QuoteMeta(string(c)) + `)`
}

// Any reports whether the set has a key.
func (s *Set) Any() bool { return s != nil && len(s.keys) > 0 }

// Hide masks every key in a message.
func (s *Set) Hide(text string) string { return s.hide(text, 0) }

// HideInData masks keys in a record, but not those so short that real values would be damaged.
func (s *Set) HideInData(text string) string { return s.hide(text, minInData) }

func (s *Set) hide(text string, shortest int) string {
	if s == nil {
		return text
	}
	for _, k := range s.keys {
		if k.length >= shortest && strings.Contains(text, k.anchor) {
			text = k.pattern.ReplaceAllLiteralString(text, Mask)
		}
	}
	return text
}

// Error returns err with its keys masked. errors.Is and errors.As see through it.
func (s *Set) Error(err error) error {
	if err == nil || !s.Any() {
		return err
	}
	if text := s.Hide(err.Error()); text != err.Error() {
		return masked{text, err}
	}
	return err
}

type masked struct {
	text  string
	cause error
}

func (m masked) Error() string { return m.text }
func (m masked) Unwrap() error { return m.cause }
