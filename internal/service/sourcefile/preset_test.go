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
