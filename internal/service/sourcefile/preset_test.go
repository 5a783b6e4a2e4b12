package sourcefile

import (
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/nearcount/nearcount/internal/service/reply"
)

func TestEveryPresetFileIsListedAndStatesItsTerms(t *testing.T) {
	files, err := presetFiles.ReadDir("presets")
	if err != nil || len(files) != len(Presets()) {
		t.Fatalf("%d files for %d presets: %v", len(files), len(Presets()), err)
	}
	for _, name := range Presets() {
		if spec, err := Preset(name); err != nil || spec.About == "" || spec.Terms == "" {
			t.Errorf("%s: %+v, %v", name, spec, err)
		}
	}
}

// If one of these changes, the answers that users have stored under the preset are lost.
func TestPresetsKeepTheirIdentity(t *testing.T) {
	for name, want := range map[string]string{
		"mediawiki": "f4aa956928475407", "photon": "32c99c178ff6096b", "wp-store-locator": "f39a978dd5cf8262",
		"elasticsearch": "d45d273b7b2ec2b5", "algolia": "4e8634878f8475a9", "yext": "decf669b0b1b0bae", "here": "3f364637b27766b3",
		"foursquare": "c6332a8f0dbe3c0f", "yelp": "7ad2aff58b4816c7", "google-places": "db4a1574915cd2ee",
	} {
		if spec, err := Preset(name); err != nil || spec.Identity() != "preset.invalid "+want {
			t.Errorf("%s: got %s, %v", name, spec.Identity(), err)
		}
	}
}

func TestYextAsksForTheEntityType(t *testing.T) {
	for file, asks := range map[string]bool{
		"": true, "params: {v: 20250101}": true, "params: {entityTypes: location}": false, "params: {entityTypes: null}": false,
		"url: http://127.0.0.1/?entityTypes=hotel": false,
	} {
		if notice := mustParse(t, "preset: yext\n"+file).Notice; strings.Contains(notice, "entityTypes") != asks {
			t.Errorf("%q: got %q", file, notice)
		}
	}
}

func TestAFileOverridesItsPreset(t *testing.T) {
	s := mustParse(t, `
preset: yelp
url: http://127.0.0.1/search?sort_by=rating
params: {categories: null, term: [tea & cake, "{k}"]}
headers: {authorization: "Token ${MINE}"}
fields: {latlon: at, rating: null, price: price}
replies: {status: 404, means: empty}
max_age: null
`)
	const url = "http://127.0.0.1/search?sort_by=rating&latitude={lat}&longitude={lon}&radius={radius}&limit={k}&offset={offset}&term=tea%20%26%20cake&term={k}"
	if s.URL != url || !slices.Equal(s.Variables(), []string{"MINE"}) || s.MaxAge != 0 || s.K != 50 {
		t.Errorf("request: %+v", s)
	}
	l := s.Layout
	if l.Lat.Path != "" || l.Point.Path != "at" || l.Fields["rating"].Path != "" || l.Fields["price"].Path == "" || l.Fields["name"].Path == "" {
		t.Errorf("fields: %+v", l)
	}
	if len(l.Rules) != 2 || l.Rules[0].Means != reply.Empty || l.Rules[1].Means != reply.Quota {
		t.Errorf("rules: %+v", l.Rules)
	}
}

func TestVarsReachKeysAndPaths(t *testing.T) {
	s := mustParse(t, "preset: elasticsearch\nurl: http://127.0.0.1/\nvars: {field: shop.geo}")
	if !strings.Contains(string(s.Body), `"shop.geo":{"lat":{lat},"lon":{lon}}`) || s.Layout.Point.Path != "_source.shop.geo" {
		t.Errorf("got %s and %s", s.Body, s.Layout.Point.Path)
	}
}

func TestTheReferenceNamesEveryKeyAndItsExamplesParse(t *testing.T) {
	reference, err := os.ReadFile("../../../docs/sources.md")
	if err != nil {
		t.Fatal(err)
	}
	names := Presets()
	for key := range new(decoder).keys() {
		names = append(names, key)
	}
	for _, name := range names {
		if !strings.Contains(string(reference), "`"+name+"`") {
			t.Errorf("the reference does not name %s", name)
		}
	}
	for _, block := range strings.Split(string(reference), "```yaml\n")[1:] {
		example, _, _ := strings.Cut(block, "```")
		if strings.HasPrefix(example, "replies:") {
			example = minimal + example
		}
		if _, err := Parse([]byte(example)); err != nil {
			t.Errorf("%s: %v", example, err)
		}
	}
}
