package field

import (
	"testing"
	"time"
)

func TestDuration(t *testing.T) {
	const day = 24 * time.Hour
	for text, want := range map[string]time.Duration{
		"0": 0, "0d": 0, "500ms": time.Second / 2, "1h 30m": 90 * time.Minute, "30d": 30 * day,
		"1.5 days": 36 * time.Hour, "1 day": day, "65535d": 65535 * day, "2000000d": mostDays * day,
	} {
		if got, ok := Duration(text); !ok || got != want {
			t.Errorf("%q: got %v, %v", text, got, ok)
		}
	}
	for _, text := range []string{"", "30", "d", "-1d", "-5m", "1 week", "1d12h", "99999999999999999999d"} {
		if got, ok := Duration(text); ok {
			t.Errorf("%q is read as %v", text, got)
		}
	}
}

func TestFraction(t *testing.T) {
	for _, text := range []string{"7%", " 7 % ", "7\u00a0%", "0.07", "\ufeff.07", "7e-2", "+7.0%"} {
		if got, ok := Fraction(text); !ok || got != 0.07 {
			t.Errorf("%q: got %v, %v", text, got, ok)
		}
	}
	for _, text := range []string{"", "%", "7", "0", "0%", "100%", "-7%", "7%0", "7%%", "NaN"} {
		if got, ok := Fraction(text); ok {
			t.Errorf("%q is read as %v", text, got)
		}
	}
}

func FuzzQuantities(f *testing.F) {
	f.Add("1.5 days")
	f.Add("7 %")
	f.Fuzz(func(t *testing.T, text string) {
		span, ok := Duration(text)
		if again, still := Duration(span.String()); ok && (!still || again != span) {
			t.Errorf("%q is %v, and then %v", text, span, again)
		}
		x, ok := Fraction(text)
		if again, still := Fraction(Text(x)); ok && (!still || again != x) {
			t.Errorf("%q is %v, and then %v", text, x, again)
		}
	})
}
