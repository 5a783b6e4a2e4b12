package reply

import (
	"fmt"
	"math"
	"testing"

	"github.com/tidwall/gjson"
)

func TestPointForms(t *testing.T) {
	const vienna = "[[16.37 48.2]]"
	for _, c := range []struct {
		order       Order
		value, want string
	}{
		{ByCustom, `"48.2,16.37"`, vienna},
		{ByCustom, `"(48.2, 16.37)"`, vienna},
		{ByCustom, `"48,2; 16,37"`, vienna},
		{ByCustom, `"48,2, 16,37"`, vienna},
		{ByCustom, `"48,2,16,37"`, vienna},
		{ByCustom, `"48.2 16.37"`, vienna},
		{ByCustom, `"48.2|16.37"`, vienna},
		{ByCustom, `[16.37, 48.2]`, vienna},
		{ByCustom, `["16,37", "48,2"]`, vienna},
		{ByCustom, `[16.37, 48.2, 170]`, vienna},
		{ByCustom, `{"Latitude": "48.2", "lng": 16.37}`, vienna},
		{ByCustom, `{"type": "Point", "coordinates": [16.37, 48.2]}`, vienna},
		{ByCustom, `"SRID=4326;POINT(16.37 48.2)"`, vienna},
		{ByCustom, `"48.2,16.37,170"`, vienna},
		{ByCustom, `"48.2, 16.37, -3.5"`, vienna},
		{LonLat, `"16.37,48.2,0"`, vienna},
		{ByCustom, `"48.2,16.37,high"`, "[]"},
		{LatLon, `[48.2, 16.37]`, vienna},
		{LonLat, `"16.37,48.2"`, vienna},
		{ByCustom, `"−33.9,1e-7"`, "[[1e-07 -33.9]]"},
		{ByCustom, `[{"lat": 1, "lng": 2}, {"lat": 3, "lng": 4}]`, "[[2 1] [4 3]]"},
		{ByCustom, `["1.5,2.5", "3.5,4.5"]`, "[[2.5 1.5] [4.5 3.5]]"},
		{ByCustom, `"48,2,16"`, "[]"},
		{ByCustom, `"48.2"`, "[]"},
		{ByCustom, `"91,0"`, "[]"},
		{ByCustom, `"NaN,0x10"`, "[]"},
		{ByCustom, `"12345678"`, "[]"},
		{ByCustom, `[null, null]`, "[]"},
		{ByCustom, `{"lat": 48.2}`, "[]"},
		{ByCustom, `{"lat": "", "lon": ""}`, "[]"},
		{ByCustom, `{"lat": true, "lon": false}`, "[]"},
	} {
		if got := fmt.Sprint((&Layout{Order: c.order}).points(gjson.Parse(c.value))); got != c.want {
			t.Errorf("%s: got %s, want %s", c.value, got, c.want)
		}
	}
}

func TestGeohash(t *testing.T) {
	got := (&Layout{}).pointInText("u4pruydqqvj")
	if len(got) != 1 || math.Abs(got[0].Lat()-57.64911) > 1e-5 || math.Abs(got[0].Lon()-10.40744) > 1e-5 {
		t.Errorf("got %v", got)
	}
}
