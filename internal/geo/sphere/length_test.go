package sphere

import (
	"math"
	"testing"
)

func TestParseLength(t *testing.T) {
	for text, want := range map[string]float64{"500m": 500, " 40 KM ": 40000, "0.5mi": 804.672, "2 miles": 3218.688} {
		if got, err := ParseLength(text); err != nil || got != want {
			t.Errorf("%q gave %v, %v; want %v", text, got, err, want)
		}
	}
	for _, text := range []string{"", "40", "km", "-1m", "nanm", "1e308km", "5cm", "1,5km"} {
		if got, err := ParseLength(text); err == nil {
			t.Errorf("%q gave %v, want an error", text, got)
		}
	}
}

func FuzzParseLength(f *testing.F) {
	f.Add("40km")
	f.Fuzz(func(t *testing.T, text string) {
		if metres, err := ParseLength(text); err == nil && !(metres >= 0 && metres <= math.MaxFloat64) {
			t.Errorf("%q gave %v", text, metres)
		}
	})
}
