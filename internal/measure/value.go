package measure

import (
	"cmp"
	"math"
	"strconv"
	"strings"

	"github.com/nearcount/nearcount/internal/text/date"
	"github.com/nearcount/nearcount/internal/text/field"
)

type valueKind uint8

const (
	// unknown is a blank, or what is computed from one. It spreads as NULL does in SQL.
	unknown valueKind = iota
	numeric
	textual
	logical
)

// exactIntegers is the size from which a float64 no longer tells whole numbers apart.
const exactIntegers = 1 << 53

// A value is a field, a literal or a result. Text stays text until an operator needs a number.
type value struct {
	kind   valueKind
	number float64 // 1 or 0 if logical.
	text   string
	// date is set on a literal that reads as one.
	date *date.Date
	// from is the field that the value came from, if any.
	from *column
	// wanted is set on an unknown that was not blank: it says what text failed to be.
	wanted string
}

func valueOf(held any) value {
	switch held := held.(type) {
	case nil:
		return value{}
	case bool:
		return truth(held)
	case float64:
		return computed(held, nil)
	case int:
		return valueOf(int64(held))
	case int64:
		v := value{kind: numeric, number: float64(held)}
		if math.Abs(v.number) >= exactIntegers {
			v.text = strconv.FormatInt(held, 10)
		}
		return v
	}
	if text := field.Tidy(field.Text(held)); text != "" {
		return value{kind: textual, text: text}
	}
	return value{}
}

func truth(b bool) value {
	if b {
		return value{kind: logical, number: 1}
	}
	return value{kind: logical}
}

func computed(x float64, from *column) value {
	switch {
	case math.IsNaN(x):
		return value{from: from}
	case math.IsInf(x, 0):
		return value{from: from, text: field.Text(x), wanted: "a finite number"}
	}
	return value{kind: numeric, number: x, from: from}
}

// accept notes that v's field has held something usable.
func (v value) accept(kind valueKind, number float64) value {
	if v.from != nil {
		v.from.usable = true
	}
	v.kind, v.number = kind, number
	return v
}

func (v value) reject(wanted string) value {
	text := v.asText().text
	if field.Missing(text) {
		return value{from: v.from}
	}
	return value{from: v.from, text: text, wanted: wanted}
}

func (v value) asNumber() value {
	switch v.kind {
	case unknown:
		return v
	case textual:
		if x, ok := field.Parse(v.text); ok {
			return v.accept(numeric, x)
		}
		return v.asMoney()
	}
	return v.accept(numeric, v.number)
}

// asMoney takes a field's amounts in the first currency that it shows, and no other.
func (v value) asMoney() value {
	x, currency := field.ParseMoney(v.text)
	if currency == "" {
		return v.reject("a number")
	}
	if v.from != nil {
		v.from.currency = cmp.Or(v.from.currency, currency)
		if currency != v.from.currency {
			return v.reject("an amount in " + v.from.currency)
		}
	}
	return v.accept(numeric, x)
}

func (v value) asText() value {
	switch {
	case v.kind == unknown:
		return v
	case v.kind == logical:
		v.text = strconv.FormatBool(v.number == 1)
	case v.kind == numeric && v.text == "":
		v.text = field.Text(v.number)
	}
	v.kind = textual
	return v
}

func (v value) asTruth() value {
	switch v.kind {
	case unknown:
		return v
	case logical:
		return v.accept(logical, v.number)
	}
	switch strings.ToLower(v.asText().text) {
	case "true", "t", "yes", "y", "1", "1.0":
		return v.accept(logical, 1)
	case "false", "f", "no", "n", "0", "0.0":
		return v.accept(logical, 0)
	}
	return v.reject("true or false")
}

// equal compares text with text letter by letter, so that "01234" is not "1234", and anything else by value.
func equal(a, b value) value {
	switch {
	case a.kind == unknown:
		return a
	case b.kind == unknown:
		return b
	case a.kind == textual && b.kind == textual && (a.from == nil || b.from == nil):
		return truth(a.text == b.text || isTruthWord(a.text) && strings.EqualFold(a.text, b.text))
	case a.kind == logical || b.kind == logical:
		return compare(a.asTruth(), b.asTruth(), func(order int) bool { return order == 0 })
	}
	x, y := a.asNumber(), b.asNumber()
	switch {
	case x.kind == numeric && y.kind == numeric:
		long := math.Abs(x.number) >= exactIntegers && x.text != "" && y.text != ""
		return truth(x.number == y.number && (!long || x.text == y.text))
	case x.kind == unknown && x.wanted == "" && y.kind == numeric:
		return x
	case y.kind == unknown && y.wanted == "" && x.kind == numeric:
		return y
	}
	return truth(a.asText().text == b.asText().text)
}

func isTruthWord(text string) bool {
	return strings.EqualFold(text, "true") || strings.EqualFold(text, "false")
}

// ordered compares by number, unless both sides are text and neither is a number.
func ordered(a, b value, holds func(order int) bool) value {
	if a.kind != textual || b.kind != textual {
		return compare(a.asNumber(), b.asNumber(), holds)
	}
	x, y := a.asNumber(), b.asNumber()
	wordLiteral := x.kind == unknown && a.from == nil || y.kind == unknown && b.from == nil
	if wordLiteral || x.wanted != "" && y.wanted != "" {
		return truth(holds(cmp.Compare(a.text, b.text)))
	}
	return compare(x, y, holds)
}

func compare(a, b value, holds func(order int) bool) value {
	switch {
	case a.kind == unknown:
		return a
	case b.kind == unknown:
		return b
	}
	return truth(holds(cmp.Compare(a.number, b.number)))
}
