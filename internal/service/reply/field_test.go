package reply

import (
	"testing"

	"github.com/tidwall/gjson"
)

func TestNumbersInText(t *testing.T) {
	for _, c := range []struct {
		text     string
		notation Notation
		want     any
	}{
		{"$1,234.50 a night", DecimalPoint, 1234.5},
		{"Rated 4.5.", DecimalPoint, 4.5},
		{"−3 °C", DecimalPoint, -3.0},
		{".5", DecimalPoint, 0.5},
		{"1.234,5 €", DecimalComma, 1234.5},
		{"12 500 Kč", DecimalComma, 12500.0},
		{"4,5 von 5", DecimalComma, 4.5},
		// What is in the other notation stays text, so that a run reports it.
		{"4,5", DecimalPoint, "4,5"},
		{"4.5", DecimalComma, "4.5"},
		{"none", DecimalPoint, "none"},
	} {
		if got := attribute(Field{As: c.notation}.refine(stringValue(c.text))); got != c.want {
			t.Errorf("%q: got %v, want %v", c.text, got, c.want)
		}
	}
}

func TestAttributeTypes(t *testing.T) {
	for raw, want := range map[string]any{
		`0`: 0.0, `false`: false, `"007"`: "007", `null`: nil, `""`: nil, `[ ]`: nil, `1e999`: "1e999",
		`["a", 2]`: "a, 2", `[{"a":1}]`: `[{"a":1}]`, `{"a":1}`: `{"a":1}`,
	} {
		if got := attribute(gjson.Parse(raw)); got != want {
			t.Errorf("%s: got %#v, want %#v", raw, got, want)
		}
	}
}

func TestFirstInteger(t *testing.T) {
	for text, want := range map[string]int{"240": 240, "240.0": 240, "1,204 stores in 3 states": 1204, "1.204": 1204, "none": 0} {
		if got := firstInteger(text); got != want {
			t.Errorf("%q: got %d, want %d", text, got, want)
		}
	}
}
