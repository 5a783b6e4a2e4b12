package field

import (
	"encoding/json"
	"math"
	"testing"
)

func TestNumber(t *testing.T) {
	for _, v := range []any{-4.0, -4, int64(-4), int32(-4), "-4", " -4.0\u00a0", "\u22124", "-0.4e1", []byte("-4"), json.Number("-4")} {
		if x, ok := Number(v); !ok || x != -4 {
			t.Errorf("%#v: got %v, %v", v, x, ok)
		}
	}
	for _, v := range []any{nil, "", "-", "1,234", "1_000", "0x10", "NaN", "inf", "1e999", "4 stars", math.NaN(), math.Inf(1)} {
		if x, ok := Number(v); ok {
			t.Errorf("%#v: got %v", v, x)
		}
	}
}

func TestIndex(t *testing.T) {
	names := []string{"Crime Type", "rating", "RATING", "Cafe\u0301"}
	for name, want := range map[string]int{"crime_type": 0, "crimetype": 0, "Rating": 1, "RATING": 2, "café": 3, "crime": -1} {
		if got := Index(names, name); got != want {
			t.Errorf("%q: got %d, want %d", name, got, want)
		}
	}
}

func TestText(t *testing.T) {
	for v, want := range map[any]string{nil: "", 1e6: "1000000", 0.25: "0.25", 1e300: "1e+300", true: "true", int64(1<<62 + 1): "4611686018427387905"} {
		if got := Text(v); got != want {
			t.Errorf("%#v: got %q, want %q", v, got, want)
		}
	}
}
