package experiments

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/nearcount/nearcount/internal/fault"
)

const planHead = `seeds: 1..5
data:
  d: {generate: even, records: 9, region: world}
  towns: {towns: LU, region: world}
  shop: {source: s.yaml, cache: c.db}
cases:
`

func planOf(t *testing.T, cases string) *plan {
	t.Helper()
	p, err := newPlan("e.yaml", []byte(planHead+cases))
	must(t, err)
	return p
}

func TestGridLeavesOutWhatAMethodIgnores(t *testing.T) {
	p := planOf(t, `
  - {name: a, data: d, method: [adaptive, naive], radius: [none, 2km], prior: [auto, none], precision: 7%}
  - {name: b, data: towns, k: 3, precision: 0.07}`)
	var got []string
	for _, s := range p.settings {
		got = append(got, fmt.Sprintf("%s %s %d %g %s %d %v", s.data.name, s.method, s.k, s.radius, s.text["prior"], s.budget, s.precision))
	}
	want := []string{
		"d adaptive 20 0 auto 1000 0.07", "d adaptive 20 0 none 1000 0.07", "d adaptive 20 2000 auto 1000 0.07", "d adaptive 20 2000 none 1000 0.07",
		"d naive 20 0  1000 0.07", "d naive 20 2000  1000 0.07", "towns adaptive 3 0 none 1000 0.07",
	}
	if !slices.Equal(got, want) {
		t.Errorf("got\n%s\nwant\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
}

func TestKeep(t *testing.T) {
	const cases = "- {name: small-k, data: d}\n- {name: crawl, data: d, seeds: 8..9}\n- {name: small-n, data: d}\n- {name: crawl, data: d}"
	for _, c := range []struct {
		patterns    []string
		seeds, runs int
	}{{nil, 0, 17}, {nil, 3, 11}, {[]string{"crawl"}, 0, 7}, {[]string{"small-*", "small-k"}, 1, 2}} {
		p := planOf(t, cases)
		if must(t, p.keep(c.patterns, c.seeds)); p.runs() != c.runs {
			t.Errorf("%v with %d seeds has %d runs, want %d", c.patterns, c.seeds, p.runs(), c.runs)
		}
	}
	requireError(t, planOf(t, cases).keep([]string{"small"}, 0), true, "the cases are small-k, crawl, small-n")
}

func TestBadFiles(t *testing.T) {
	hundred := "[" + strings.Repeat("1,", 100) + "]"
	for text, want := range map[string]string{
		"":                           "empty",
		"- a":                        "line 1: an experiment is lines of",
		"a: [":                       "line 1",
		"a: 1\n---\nb: 2":            "one YAML document",
		"seeds: 1..2\nseed: 1":       `line 2: unknown key "seed": did you mean "seeds"?`,
		"seeds: 1..2\nseeds: 1..3":   `line 2: "seeds" is given twice`,
		"seeds: 100":                 "line 1: seeds: \"100\" is not a range",
		"seeds: 5..1":                "not a range",
		"seeds: 0..1000000000000000": "at most",
		"seeds: 1..2":                "needs both data and cases",

		"cases: []\ndata: {d: {region: world}}":               "line 2: the data set d needs one of",
		"cases: []\ndata: {d: {file: a, towns: US}}":          `unknown key "towns"`,
		"cases: []\ndata: {d: {file: a, region: 1,2,3,4}}":    "quote a value that holds commas",
		"cases: []\ndata: {d: {generate: even, records: 9}}":  "needs a region",
		"cases: []\ndata: {d: {generate: normal}}":            "needs records",
		"cases: []\ndata: {d: {source: s.yaml}}":              "needs a cache",
		"cases: []\ndata: {=d: {file: a}}":                    "not a name",
		"cases: []\ndata: {d: {file: a}}":                     "line 1: cases must be a list",
		"cases: [{name: a, data: d}]\ndata: {d: {file: a}}":   "needs seeds",
		planHead + "- name: a\n  data: d\n  budgets: 1":       `line 9: unknown key "budgets"`,
		planHead + "- name: a\n  data: d\n  k:\n  - 1\n  - 0": `line 11: k: "0" is not a whole number`,

		planHead + "- {data: d}":                                                                       "needs a name",
		planHead + "- {name: [a, b], data: d}":                                                         "name: must be a single value",
		planHead + "- {name: a, data: e}":                                                              `"e" is not among the data sets`,
		planHead + "- {name: a, data: d, k: []}":                                                       "k needs a plain value",
		planHead + "- {name: a, data: d, budget: }":                                                    "budget needs a plain value",
		planHead + "- {name: a, data: d, k: &n 5, budget: *n}":                                         "aliases",
		planHead + "- {name: a, data: d, kind: guess}":                                                 "not one of",
		planHead + "- {name: a, data: d, method: quadtree}":                                            "not one of",
		planHead + "- {name: a, data: d, method: naive, prior: auto}":                                  "prior is only for",
		planHead + "- {name: a, data: d, radius: 40}":                                                  "line 7: radius",
		planHead + "- {name: a, data: d, precision: 5}":                                                "write 5% or 0.05",
		planHead + "- {name: a, data: d, prior: 'shift:0E'}":                                           "not a shift",
		planHead + "- {name: a, data: d, share: 'x >'}":                                                "line 7",
		planHead + "- {name: a, data: towns, prior: auto}":                                             "looking at the answer",
		planHead + "- {name: a, data: shop}":                                                           "no region",
		planHead + "- {name: a, data: shop, region: world, k: 5}":                                      "k cannot be set",
		planHead + "- {name: a, data: d, k: " + hundred + ", seeds: 1..20000}":                         "at most",
		planHead + "- {name: a, data: d, k: " + hundred + ", budget: " + hundred + ", region: [a, b]}": "at most",
	} {
		_, err := newPlan("e.yaml", []byte(text))
		requireError(t, err, true, want)
	}
}

// TestShippedFiles loads every experiment that needs no outside data, and only reads the rest.
func TestShippedFiles(t *testing.T) {
	files, err := filepath.Glob("*.yaml")
	if must(t, err); len(files) == 0 {
		t.Fatal("there is no experiment")
	}
	for _, file := range files {
		p, err := newPlan(file, []byte(read(t, ".", file)))
		must(t, err)
		p.settings = slices.DeleteFunc(p.settings, func(s *setting) bool { return s.data.file != "" && !strings.HasPrefix(s.data.file, "../") })
		for _, d := range p.data {
			d.records = min(d.records, 1000) // What is checked is that the names fit, which needs few.
		}
		must(t, p.prepare(t.Context(), newLoader(t.Context(), &inputs{folders: []string{"."}}, Options{})))
	}
}

func FuzzPlan(f *testing.F) {
	f.Add(everyKind)
	f.Add(planHead + "- {name: a, data: [d, towns], prior: ['shift:2N3E', none], radius: 1km, precision: 5%, share: x > 1}")
	f.Fuzz(func(t *testing.T, text string) {
		p, err := newPlan("e.yaml", []byte(text))
		if err != nil && !fault.IsInput(err) || err == nil && (p.runs() < 1 || p.runs() > maxRuns) {
			t.Errorf("got %v, %v", p, err)
		}
	})
}
