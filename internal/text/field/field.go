// Package field holds the rules for a field's name and value that files,
// databases and services have in common.
package field

import (
	"encoding/json"
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// Key returns a name without its letter case, spaces, underscores and hyphens.
// Names with one key are the same to the user.
func Key(name string) string {
	return strings.Map(func(r rune) rune {
		if isPadding(r) || r == '_' || r == '-' {
			return -1
		}
		return unicode.ToLower(r)
	}, norm.NFC.String(name))
}

// Index finds name among names, as it is spelt or else by its Key. It returns -1 if it is absent.
func Index(names []string, name string) int {
	found, key := -1, Key(name)
	for i, candidate := range names {
		if candidate == name {
			return i
		}
		if found < 0 && Key(candidate) == key {
			found = i
		}
	}
	return found
}

// List quotes names for a message, leaving out the end of a long list.
func List(names []string) string {
	const most = 40
	quoted := make([]string, 0, most+1)
	for _, name := range names[:min(len(names), most)] {
		quoted = append(quoted, Quote(name))
	}
	if len(names) > most {
		quoted = append(quoted, fmt.Sprintf("and %d more", len(names)-most))
	}
	return strings.Join(quoted, ", ")
}

// Quote makes outside text short and safe for a message.
func Quote(text string) string { return fmt.Sprintf("%.60q", text) }

func isPadding(r rune) bool { return unicode.IsSpace(r) || r == 0 || r == '\ufeff' || r == '\u200b' }

// Trim removes the spaces and invisible padding around text.
func Trim(text string) string { return strings.TrimFunc(text, isPadding) }

// Tidy trims text, and gives one spelling to accents and spaces that look alike.
func Tidy(text string) string {
	text = Trim(text)
	for i := range len(text) {
		if text[i] >= utf8.RuneSelf {
			return strings.ReplaceAll(norm.NFC.String(text), "\u00a0", " ")
		}
	}
	return text
}

// Text returns a value as text: "" for nil, and numbers in their shortest exact form.
func Text(v any) string {
	switch v := v.(type) {
	case nil:
		return ""
	case string:
		return v
	case []byte:
		return string(v)
	case json.RawMessage:
		return string(v)
	case float64:
		if size := math.Abs(v); size != 0 && (size < 1e-7 || size >= 1e21) {
			return strconv.FormatFloat(v, 'g', -1, 64)
		}
		return strconv.FormatFloat(v, 'f', -1, 64)
	}
	return fmt.Sprint(v)
}

// Number returns the finite number that a value holds, as a number or as plain decimal text.
// True and false are 1 and 0.
func Number(v any) (float64, bool) {
	switch v := v.(type) {
	case float64:
		return v, finite(v)
	case string:
		return Parse(v)
	case int64:
		return float64(v), true
	case int:
		return float64(v), true
	case bool:
		if v {
			return 1, true
		}
		return 0, true
	}
	return Parse(Text(v))
}

// Parse reads a finite number with a decimal point and no thousands marks.
func Parse(text string) (float64, bool) {
	text = Trim(text)
	if rest, ok := strings.CutPrefix(text, "\u2212"); ok {
		text = "-" + rest
	}
	// ParseFloat also takes hexadecimal, underscores and words, which in data are text.
	for i := range len(text) {
		if c := text[i]; (c < '0' || c > '9') && c != '.' && c != '-' && c != '+' && c != 'e' && c != 'E' {
			return 0, false
		}
	}
	if text == "" {
		return 0, false
	}
	x, err := strconv.ParseFloat(text, 64)
	if err != nil {
		return 0, false
	}
	return x, true
}

// Missing reports whether trimmed text is a usual way to write that a number is not known.
func Missing(text string) bool {
	if len(text) > len("null") {
		return false
	}
	switch strings.ToLower(text) {
	case "", "na", "n/a", "#n/a", "nan", "null", "none", "-", `\n`:
		return true
	}
	return false
}

func finite(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }
