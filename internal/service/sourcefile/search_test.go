package sourcefile

import (
	"slices"
	"strings"
	"testing"

	"github.com/nearcount/nearcount/internal/fault"
)

const (
	located   = "k: 20\nfields: {lat: y, lon: x}\n"
	boxFile   = "search: box\nurl: http://127.0.0.1/?b={west},{south},{east},{north}\n" + located
	discFile  = "search: radius\nurl: http://127.0.0.1/?p={lat},{lon}&r={radius_mi}\n" + located
	fixedDisc = "search: radius\nurl: http://127.0.0.1/?p={lat},{lon}\n" + located
)

func TestMistakesInASearchAreNamed(t *testing.T) {
	for text, want := range map[string]string{
		minimal + "search: bbox":                            `line 5: search: "bbox" is not one of`,
		minimal + "search: box":                             "lacks {west}",
		minimal + "max_span: 2":                             "line 5: `max_span` is for `search: box`",
		strings.Replace(boxFile, "box", "nearest", 1):       "needs `search: box`",
		strings.Replace(boxFile, "{north}", "9", 1):         "lacks {north}",
		strings.Replace(boxFile, "lat: y, lon", "id", 1):    "needs each record's place",
		boxFile + "radius: 5km":                             "line 5: `radius` does not apply",
		boxFile + "params: {r: '{radius}'}":                 "no radius placeholder",
		boxFile + "max_span: 5km":                           "not a number of degrees",
		boxFile + "max_span: 1\nmin_span: 2":                "must be above `min_span`",
		boxFile + "max_span: 1\ndecimals: 0":                "two steps",
		boxFile + "full_at: 0":                              "only a short answer proves a box",
		discFile:                                            "`radius` is missing",
		discFile + "radius: 7mi\nradii: [5mi, 10mi]":        "must be one of `radii`",
		discFile + "radii: [5mi, 10]":                       "is not a length",
		discFile + "radii: [5mi]\nradius_step: 1mi":         "lists every radius",
		discFile + "radius: 40km\nradius_step: 1mi":         "multiple of `radius_step`",
		discFile + "radius: 1km\nmin_radius: 2km":           "is above `radius`",
		fixedDisc + "radius: 5km\nmin_radius: 1km":          "needs a placeholder",
		discFile + "radii: [5mi, 500mi]\nmax_radius: 100mi": "reaches at most",
	} {
		if _, err := Parse([]byte(text)); !fault.IsInput(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s\ngot %v\nwant %s", text, err, want)
		}
	}
}

func TestTheRadiiThatAServiceTakes(t *testing.T) {
	for text, want := range map[string][]float64{
		discFile + "radii: [9km, 1km, 5km]":              {1000, 5000, 9000},
		discFile + "radii: [9km, 1km, 5km]\nradius: 5km": {1000, 5000},
		fixedDisc + "radius: 5km":                        {5000},
	} {
		if s := mustParse(t, text); !slices.Equal(s.Radii, want) || s.Radius != slices.Max(want) {
			t.Errorf("%s\ngot %v up to %v", text, s.Radii, s.Radius)
		}
	}
}

func TestTheSearchIsPartOfAnIdentity(t *testing.T) {
	identity := func(text string) string { return mustParse(t, text).Identity() }
	discs := discFile + "radius: 50mi\n"
	nearest := strings.TrimPrefix(discs, "search: radius\n")
	if identity(nearest) != identity(nearest+"search: nearest\nradius_step: 1mi") {
		t.Error("keys that change no answer to a point changed the identity")
	}
	if identity(nearest) == identity(discs) || identity(discs) == identity(discs+"radius_step: 1mi") {
		t.Error("sources whose answers prove different ground share an identity")
	}
}

func TestAVarMayHaveTheNameOfAnEdge(t *testing.T) {
	if s := mustParse(t, edited("{k}", "{north}")+"vars: {north: 7}"); !strings.HasSuffix(string(s.URL), "limit=7") {
		t.Errorf("got %s", s.URL)
	}
}

func TestAPresetsSizesDoNotBindAFileThatChangesItsRadius(t *testing.T) {
	const file = "preset: wp-store-locator\nurl: http://127.0.0.1/\n"
	for rest, step := range map[string]float64{
		"radius: 25mi":                           1000,
		"params: {search_radius: 500}":           0,
		"params: {search_radius: '{radius_mi}'}": 1609.344,
	} {
		if s := mustParse(t, file+rest); s.RadiusStep != step {
			t.Errorf("%s: the step is %v m", rest, s.RadiusStep)
		}
	}
}
