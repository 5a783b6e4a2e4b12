package sphere

import "testing"

func TestFormatRound(t *testing.T) {
	for metres, want := range map[float64]string{0.01: "0.01 m", 7.5: "7.5 m", 30: "30 m", 100: "100 m", 1000: "1 km", 100e3: "100 km"} {
		if got := FormatRound(metres); got != want {
			t.Errorf("%g m: got %q, want %q", metres, got, want)
		}
	}
}
