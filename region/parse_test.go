package region

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/fault"
)

const unitSquare = `{"type":"Polygon","coordinates":[[[0,0],[1,0],[1,1],[0,1],[0,0]]]}`

var spellingsOfUnitSquare = []string{
	"0,0,1,1", " [0, 0, 1.0, 1e0] ", "−0,0,1,1",
	unitSquare,
	unitSquare + "\n" + unitSquare,
	unitSquare + "\n\x1e" + unitSquare,
	`{"type":"Polygon","coordinates":[[[0,1,9],[1,1,9],[1,0,9],[0,0,9]]]}`,
	`{"type":"Feature","properties":[],"crs":{"properties":{"name":"urn:ogc:def:crs:OGC:1.3:CRS84"}},"geometry":` + unitSquare + `}`,
	`{"type":"GeometryCollection","geometries":[` + unitSquare + `]}`,
	`{"type":"FeatureCollection","features":[{"type":"Feature","geometry":{"type":"Point","coordinates":[5,5]}},{"type":"Feature","geometry":` + unitSquare + `}]}`,
	"polygon ( (0 0, 1 0,\n1 1,\t0 1, 0 0) )",
	"SRID=4326;MULTIPOLYGON Z (((0 0 5,1 0 5,1 1 5,0 1 5,0 0 5)),EMPTY)",
	"POLYGONZM((0 0 5 6,1 0 5 6,1 1 5 6,0 1 5 6))",
	"GEOMETRYCOLLECTION(POLYGON((0 0,1 0,1 1,0 0)),POLYGON((0 0,1 1,0 1,0 0)))",
	"POLYGON((0 0,1 0,1 1,0 0))\nPOLYGON((0 0,1 1,0 1,0 0))",
}

func TestSpellings(t *testing.T) {
	for _, text := range spellingsOfUnitSquare {
		if r := mustParse(t, text); r.Bound() != box(0, 0, 1, 1) || math.Abs(r.Area()/boxArea(1, 0, 1)-1) > 1e-12 {
			t.Errorf("%s has bound %v and area %v", text, r.Bound(), r.Area())
		}
	}
}

var mistakes = map[string]string{
	"":                             "empty",
	"1,2,3":                        "this has 3",
	"1,5,0,2":                      "south (5) must be less than north (2)",
	"1,2,1,3":                      "no area",
	"1,,3,4":                       `south is ""`,
	"49.2,-123.2,49.3,-123":        "swapped",
	"-300,0,300,1":                 "more than 360",
	"400,0,401,1":                  "longitude 400",
	"100,0,101,95":                 "latitude 95",
	"530000,180000,531000,181000":  "projected",
	"circle:49,-123":               "circle:LAT,LON,RADIUS",
	"circle:49,-123,25":            "unit",
	"circle:49,-123,0km":           "at least",
	"circle:-123,49,5km":           "swapped",
	"circle:NaN,0,5km":             "finite",
	"square:1":                     "is not circle",
	"Georgia":                      `"state:Georgia" or "country:Georgia"`,
	"CA":                           `"California" or "Canada"`,
	"Korea":                        `"North Korea" or "South Korea"`,
	"Portgual":                     `did you mean "Portugal"?`,
	"Carolina":                     `"North Carolina" or "South Carolina"`,
	"state:France":                 "no such place",
	"London":                       "circle:London,25km",
	"\x1b[2J":                      `"\x1b[2J"`,
	"missing.geojson":              "open missing.geojson",
	"wards.shp":                    "open wards.shp",
	"POINT(1 2)":                   "no area",
	"POLYGON EMPTY":                "no area",
	"POLYGON((0 0,1 1))":           "needs 3",
	"POLYGON((0 0,1 1,2 2,0 0))":   "no area",
	"POLYGON((0 0,1 0,\n1 x,0 0))": `line 2: the WKT has "x"`,
	"POLYGON((0 0,1 0,1 1":         "ends",
	"POLYGON((0 0 1 0 1 1 0 0))":   `needs ","`,
	"POLYGON((0 0 1 0,1 1,0 1))":   "a comma may be missing",
	"circle:London":                "circle:TOWN,RADIUS",
	"circle:London,25":             "unit",
	"circle:Qqqqzz,5km":            "no town",
	"circle:49N,123W,5km":          "not a number of degrees",

	"SRID=27700;POLYGON((0 0,1 0,1 1,0 0))":                    "projected",
	"POLYGON((-179 -60,179 -60,179 75,-179 75,-179 -60))":      "most of the world",
	"POLYGON((0 70,120 70,-120 70,0 80,120 80,-120 80,0 70))":  "more than once",
	strings.Repeat("GEOMETRYCOLLECTION(", 100):                 "nested",
	`{"type":"Polygon",` + "\n" + `oops}`:                      "line 2",
	`{"type":"Polygon"`:                                        "cut off",
	`{"type":"Polygon"}`:                                       "coordinates",
	`{"type":"Topology"}`:                                      "TopoJSON",
	`{"name":"x"}`:                                             "not GeoJSON",
	`{"type":"FeatureCollection","features":3}`:                `"features" cannot be a JSON number`,
	`{"type":"FeatureCollection","features":[]}`:               "no polygon",
	`{"type":"Point","coordinates":[1,2]}`:                     "no polygon",
	`{"type":"Feature","geometry":null}`:                       "feature 1: it has no geometry",
	`{"type":"LineString","coordinates":[[0,0],[1,1]]}`:        "no area",
	`{"type":"Polygon","coordinates":[[0,0],[1,0],[1,1]]}`:     "list of rings",
	`{"type":"Polygon","coordinates":[[[0,0],[1],[1,1]]]}`:     "ring 1, position 2",
	`{"type":"Polygon","coordinates":[[[0,0],[1,null]]]}`:      "list of rings",
	`{"type":"Polygon","coordinates":[[[49,-123]]]}`:           "swapped",
	`{"type":"Polygon","coordinates":[[[530000,180000]]]}`:     "projected",
	`{"crs":{"properties":{"name":"EPSG:3857"}},"type":"any"}`: "EPSG:3857",
}

func TestMistakesAreNamed(t *testing.T) {
	for text, want := range mistakes {
		if _, err := Parse(text); !fault.IsInput(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v, want an input error with %q", text, err, want)
		}
	}
}

func TestTooManyVerticesAreRefused(t *testing.T) {
	if _, err := FromGeometry(make(orb.Ring, maxVertices+1)); !fault.IsInput(err) || !strings.Contains(err.Error(), "simplify") {
		t.Error(err)
	}
}

func FuzzParse(f *testing.F) {
	for _, s := range shapes {
		f.Add(s.text)
	}
	for _, text := range spellingsOfUnitSquare {
		f.Add(text)
	}
	for text := range mistakes {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if strings.ContainsAny(text, `/\`) {
			t.Skip("it could name any file")
		}
		r, err := Parse(text)
		if err != nil {
			if !fault.IsInput(err) {
				t.Fatal(err)
			}
			return
		}
		b, p := r.Bound(), r.RandomPoint(rand.New(rand.NewPCG(1, 1)))
		if !(r.Area() > 0 && r.Area() < 1.0001*boxArea(360, -90, 90)) || b.Min[0] < -180 || b.Min[0] >= 180 || b.Max[0] > b.Min[0]+360 {
			t.Fatalf("area %v, bound %v", r.Area(), b)
		}
		if !r.Contains(p) || r.Relate(b) == Outside {
			t.Fatalf("the region lacks its own point %v or bound %v", p, b)
		}
		r.Outline()
	})
}

// FuzzDecode reaches the GeoJSON and WKT readers without Parse's slow search for a name that is near.
func FuzzDecode(f *testing.F) {
	for _, text := range spellingsOfUnitSquare {
		f.Add(text)
	}
	f.Add(polygonOf(square(2, 2, 4), square(0, 0, 8), square(179.5, 0, 1), square(6, 2, 4)))
	f.Add(`[{"type":"MultiLineString","coordinates":[[[0,0],[1,1]]],"crs":"EPSG:4326","id":NaN},` + unitSquare + `]`)
	f.Fuzz(func(t *testing.T, text string) {
		r, err := inlineRegion(text)
		if err == nil && !(r.Area() > 0 && r.Contains(r.RandomPoint(rand.New(rand.NewPCG(1, 1))))) {
			t.Fatalf("the region has area %v, or lacks its own point", r.Area())
		}
	})
}
