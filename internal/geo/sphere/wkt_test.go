package sphere

import (
	"testing"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/encoding/wkt"
)

func TestParseWKTPoint(t *testing.T) {
	for _, text := range []string{
		"POINT(-16.5 48.25)", " point ( -16.5\t48.25 )\n", "SRID=4326;POINT(-16.5 48.25)", "POINT Z (-16.5 48.25 170)",
		"POINTZM(-16.5 48.25 170 3)", "POINT (-16,5 48,25)", "POINT (\u221216.5 4.825e1)",
	} {
		if got, ok := ParseWKTPoint(text); !ok || got != (orb.Point{-16.5, 48.25}) {
			t.Errorf("%q: got %v, %v", text, got, ok)
		}
	}
	for _, text := range []string{
		"", "POINT EMPTY", "POINT (1)", "POINT (1,2)", "POINT (1 2", "POINT (NaN 2)", "POINT (1 1e999)",
		"SRID=3857;POINT(1 2)", "MULTIPOINT (1 2)", "POINT (1 2) and more",
	} {
		if got, ok := ParseWKTPoint(text); ok {
			t.Errorf("%q is read as %v", text, got)
		}
	}
}

func FuzzParseWKTPoint(f *testing.F) {
	f.Add("SRID=4326;POINT Z (1,5 -2e1 3)")
	f.Fuzz(func(t *testing.T, text string) {
		point, ok := ParseWKTPoint(text)
		if again, _ := ParseWKTPoint(wkt.MarshalString(point)); ok && again != point {
			t.Errorf("%q is %v, and then %v", text, point, again)
		}
	})
}
