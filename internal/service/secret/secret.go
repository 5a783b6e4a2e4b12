// Package secret keeps API keys out of text, in every spelling that a service may echo them in.
package secret

import (
	"cmp"
	"encoding/base64"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"unicode/utf8"
)

// Mask stands where a key was.
const Mask = "[hidden]"

const (
	// minInData is the length below which a value would match data by chance, and minHeld that for messages.
	minInData = 6
	minHeld   = 4
	// maxHeld is room for two spellings of the values of many more requests than are in flight by default.
	maxHeld = 128
)

var (
	plainRun = regexp.MustCompile(`[A-Za-z0-9]+`)
	aliases  = map[rune]string{' ': `\+|%2b`, '&': "&amp;", '<': "&lt;", '>': "&gt;", '"': "&quot;", '\'': "&apos;"}
)

// A Set is the keys of one source. A nil Set has none. It is safe for concurrent use.
type Set struct {
	given []key
	// all has the given keys and the held ones, longest first, so that a key that holds another is hidden whole.
	all atomic.Pointer[[]key]

	mu   sync.Mutex
	held map[string][]key
}

type key struct {
	value string
	// anchor is a part that no encoder changes. Looking for it first spares most text the pattern.
	anchor  string
	pattern func() *regexp.Regexp
}

// New returns the set of those values that are not empty.
func New(values ...string) *Set {
	s := &Set{held: map[string][]key{}}
	for _, value := range values {
		s.given = append(s.given, keysFor(value)...)
	}
	s.gather()
	return s
}

// Hold hides a value that a service has handed out, such as a session's token. Only the latest
// values under a name are kept, since a service may hand out a new one with every reply.
func (s *Set) Hold(name, value string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(value) < minHeld || slices.ContainsFunc(s.held[name], func(k key) bool { return k.value == value }) {
		return
	}
	held := append(s.held[name], keysFor(value)...)
	s.held[name] = held[max(len(held)-maxHeld, 0):]
	s.gather()
}

func (s *Set) gather() {
	all := slices.Clone(s.given)
	for _, name := range slices.Sorted(maps.Keys(s.held)) {
		all = append(all, s.held[name]...)
	}
	slices.SortStableFunc(all, func(a, b key) int { return cmp.Compare(len(b.value), len(a.value)) })
	s.all.Store(&all)
}

func keysFor(value string) []key {
	switch value = strings.ToValidUTF8(value, ""); {
	case value == "":
		return nil
	case len(value) < minInData:
		return []key{newKey(value)}
	}
	return []key{newKey(value), newKey(base64.RawStdEncoding.EncodeToString([]byte(value)))}
}

func newKey(value string) key {
	k := key{value: value}
	for _, run := range plainRun.FindAllString(value, -1) {
		if len(run) > len(k.anchor) {
			k.anchor = run
		}
	}
	k.pattern = sync.OnceValue(func() *regexp.Regexp {
		var pattern strings.Builder
		for _, c := range value {
			pattern.WriteString(spellings(c))
		}
		return regexp.MustCompile(pattern.String())
	})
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

// Any reports whether the set was given a key. Held values do not count.
func (s *Set) Any() bool { return s != nil && len(s.given) > 0 }

// Hide masks every key in a message.
func (s *Set) Hide(text string) string { return s.hide(text, 0) }

// HideInData masks keys in a record, but not those so short that real values would be damaged.
func (s *Set) HideInData(text string) string { return s.hide(text, minInData) }

func (s *Set) hide(text string, shortest int) string {
	if s == nil {
		return text
	}
	for _, k := range *s.all.Load() {
		if len(k.value) >= shortest && strings.Contains(text, k.anchor) {
			text = k.pattern().ReplaceAllLiteralString(text, Mask)
		}
	}
	return text
}

// Error returns err with its keys masked. errors.Is and errors.As see through it.
func (s *Set) Error(err error) error {
	if err == nil {
		return nil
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
