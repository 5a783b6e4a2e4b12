package reply

import (
	"cmp"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"
)

// A Notation says how a number is written within text.
type Notation string

// The notations: 1,234.5 and 1.234,5.
const (
	DecimalPoint Notation = "number"
	DecimalComma Notation = "decimal-comma"
)

var (
	groupedInteger = regexp.MustCompile(`\d+(?:[,. '\x{a0}\x{202f}]\d{3}\b)*`)
	numberInText   = regexp.MustCompile(`[-\x{2212}]?[.,]?\d+(?:[.,]\d+|[ '\x{a0}\x{202f}]\d{3}\b)*`)
	pointNumber    = regexp.MustCompile(`^-?(\d*|\d{1,3}(,\d{3})+)(\.\d+)?$`)
	ungroup        = strings.NewReplacer(" ", "", "'", "", "\u00a0", "", "\u202f", "", "\u2212", "-")
	swapMarks      = strings.NewReplacer(",", ".", ".", ",")
)

// A Field says how to get one value.
type Field struct {
	// Path is a gjson path, or a CSS selector with an optional @attribute.
	Path string `json:"path"`
	// Select, if set, reads the value as HTML, and picks an element's text or attribute in it.
	Select string `json:"select,omitzero"`
	// Match, if set, keeps only its first group, or else all that it matches.
	Match *regexp.Regexp `json:"match,omitzero"`
	// As, if set, reads the first number in the text.
	As Notation `json:"as,omitzero"`
}

// A node is a reply or one of its records. Values from HTML are given as JSON strings.
type node interface {
	get(Field) gjson.Result
	source() string
}

// Pick returns one value from a text. The field's Path, if it has one, is a JSON path.
func Pick(from string, f Field) string {
	if f.Path == "" {
		return text(f.refine(stringValue(from)))
	}
	data, _, err := readJSON(from)
	if err != nil {
		return ""
	}
	return text(jsonNode{value: gjson.Parse(data)}.get(f))
}

func stringValue(s string) gjson.Result { return gjson.Result{Type: gjson.String, Str: s} }

func (f Field) refine(value gjson.Result) gjson.Result {
	if f.Select != "" && value.Type == gjson.String {
		page, err := parseHTML(value.Str)
		if err != nil {
			return gjson.Result{}
		}
		value = page.get(Field{Path: f.Select})
	}
	if f.Match != nil && value.Type != gjson.Null {
		groups := f.Match.FindStringSubmatch(text(value))
		if groups == nil {
			return gjson.Result{}
		}
		value = stringValue(groups[min(1, len(groups)-1)])
	}
	if f.As != "" && value.Type == gjson.String {
		if n, ok := firstNumber(value.Str, f.As); ok {
			return gjson.Result{Type: gjson.Number, Num: n}
		}
	}
	return value
}

// firstNumber refuses a number in the other notation where it can tell, so that 4,5 is never 45.
func firstNumber(text string, notation Notation) (float64, bool) {
	digits := ungroup.Replace(numberInText.FindString(text))
	if notation == DecimalComma {
		digits = swapMarks.Replace(digits)
	}
	n, err := strconv.ParseFloat(strings.ReplaceAll(digits, ",", ""), 64)
	return n, err == nil && pointNumber.MatchString(digits)
}

// text keeps a number's own digits, because a long id does not fit a float64.
func text(value gjson.Result) string {
	if value.Type == gjson.Number {
		return cmp.Or(value.Raw, value.String())
	}
	return value.String()
}

// attribute converts a value to a string, float64 or bool, or nil if it is blank.
// A list of plain values becomes their texts joined by commas; other structures stay JSON.
func attribute(value gjson.Result) any {
	switch {
	case value.Type == gjson.True || value.Type == gjson.False:
		return value.Bool()
	case value.Type == gjson.Number && !math.IsInf(value.Num, 0):
		return value.Num
	case !isSet(value):
		return nil
	case !value.IsArray():
		return text(value)
	}
	var parts []string
	for _, element := range value.Array() {
		if element.Type == gjson.JSON {
			return value.Raw
		}
		parts = append(parts, text(element))
	}
	return strings.Join(parts, ", ")
}
