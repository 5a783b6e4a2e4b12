package cli

import (
	"encoding/json"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/nearcount/nearcount/internal/files/points"
	"github.com/nearcount/nearcount/internal/service/standin"
	"github.com/nearcount/nearcount/oracle"
)

// benelux holds all the towns of the example.
const benelux = "2.5,49.4,7.3,53.6"

// A bench is a working folder with the example's towns.csv, and towns.yaml for a service that hides them.
type bench struct {
	*standin.Server
	t     *testing.T
	towns []oracle.Record
}

func newBench(t *testing.T, k int, settings string) *bench {
	path, _ := filepath.Abs("../../examples/towns.csv")
	towns, err := points.Read(path, points.Options{})
	if err != nil {
		t.Fatal(err)
	}
	hidden, _ := oracle.NewMemory(towns.Records, oracle.Limits{K: k})
	b := &bench{standin.New(hidden, standin.Options{}), t, towns.Records}
	server := httptest.NewServer(b)
	t.Cleanup(server.Close)
	data := b.read(path)
	t.Setenv(cacheVariable, "")
	t.Chdir(t.TempDir())
	b.write("towns.csv", data)
	b.write("towns.yaml", string(b.SourceFile(server.Listener.Addr().String(), towns.Columns))+settings)
	return b
}

func (b *bench) write(path, text string) {
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		b.t.Fatal(err)
	}
}

func (b *bench) read(path string) string {
	b.t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		b.t.Fatal(err)
	}
	return string(data)
}

// words splits a command line, and gives a study the flags that it lacks. Later flags win.
func (b *bench) words(line string) []string {
	args := strings.Fields(line)
	if name := args[0]; name == "estimate" || name == "crawl" || name == "sample" {
		args = append([]string{name, "--source", "towns.yaml", "--region", benelux, "--prior", "none"}, args[1:]...)
	}
	return args
}

// text runs a command that must succeed and print some phrases.
func (b *bench) text(line string, phrases ...string) string {
	b.t.Helper()
	stdout, stderr, code := execute(b.t, b.words(line)...)
	if code != 0 {
		b.t.Fatalf("%s: exit %d\n%s", line, code, stderr)
	}
	for _, phrase := range phrases {
		if !strings.Contains(stdout, phrase) {
			b.t.Errorf("%s: the output lacks %q:\n%s", line, phrase, stdout)
		}
	}
	return stdout
}

func (b *bench) outcome(line string) (o outcome) {
	b.t.Helper()
	if err := json.Unmarshal([]byte(b.text(line+" --json")), &o); err != nil {
		b.t.Fatal(err)
	}
	return o
}

func (b *bench) fails(line string, wantCode int, phrase string) {
	b.t.Helper()
	if stdout, stderr, code := execute(b.t, b.words(line)...); code != wantCode || stdout != "" || !strings.Contains(stderr, phrase) {
		b.t.Errorf("%s: exit %d, want %d and %q\n%s%s", line, code, wantCode, phrase, stdout, stderr)
	}
}

func TestBadInputCostsNoCall(t *testing.T) {
	b := newBench(t, 20, "")
	b.write("zero.csv", "lat,lon,weight\n50,5,0\n")
	b.write("minus.csv", "lat,lon,weight\n50,5,-1\n")
	b.write("words.csv", "lat,lon,weight\n50,5,many\n")
	for line, phrase := range map[string]string{
		"estimate --source no.yaml":                         "no such file",
		"estimate --source .":                               "is a folder",
		"estimate --source http://127.0.0.1:1/near":         "not a URL",
		"estimate --source photon":                          "is a preset",
		"estimate --region Atlantis":                        "Atlantis",
		"estimate --region New York":                        `"York" follows no flag`,
		"estimate --k 5":                                    "set it in towns.yaml",
		"estimate --source towns.csv --k 0":                 "at least 1",
		"estimate --source towns.csv --radius 40":           "not a length",
		"estimate --source towns.csv --radius 0km":          "find nothing",
		"estimate --source towns.csv --offline":             "name one with --cache",
		"estimate --budget 0":                               "at least 1",
		"estimate --precision 5":                            "such as 5%",
		"estimate --confidence 100%":                        "below 100%",
		"estimate --seed -1":                                "whole number",
		"estimate --method magic":                           `no method "magic"`,
		"estimate --avg people":                             `no field "people": its fields are "country"`,
		"estimate --where people>1":                         `no field "people"`,
		"estimate --group-by land":                          `no field "land"`,
		"estimate --group-by no.geojson":                    "no.geojson",
		"estimate --share population>":                      "population>",
		"estimate --prior off":                              "not auto, none or a file",
		"estimate --prior zero.csv":                         "no place has a weight",
		"estimate --prior minus.csv":                        `weight "-1"`,
		"estimate --prior words.csv":                        `weight "many"`,
		"estimate --prior towns.csv --prior-weight x":       `no column "x"`,
		"estimate --prior-weight population":                "give the file",
		"estimate --offline":                                "there is no cache",
		"estimate --cache towns.csv":                        "not a nearcount cache",
		"estimate --report no/page.html":                    "folder no does not exist",
		"estimate --report towns.yaml":                      "something else",
		"estimate --report same --geojson same":             "something else",
		"crawl":                                             "needs --out FILE",
		"crawl --out nearcount-cache.db --format csv":       "something else",
		"crawl --out -":                                     "give a file",
		"crawl --out a.xls":                                 "cannot write .xls",
		"crawl --out a --format xml":                        `no format "xml"`,
		"crawl --out a.csv --uncovered no/gaps.geojson":     "does not exist",
		"sample --out a.csv":                                "how many",
		"sample --out a.csv -n 5 --all":                     "all size",
		"sample --out a.csv -n 5 --method naive":            "aggregates only",
		"sample --source towns.csv --out ./towns.csv -n 10": "something else",
		"demo --report no/page.html":                        "does not exist",
	} {
		b.fails(line, 2, phrase)
		_ = os.Remove(defaultCache)
	}
	if counts := b.Counts(); counts.Requests > 0 {
		t.Errorf("the service counts %+v", counts)
	}
}

func TestEstimateJSONKeepsItsContract(t *testing.T) {
	b := newBench(t, 5, "price: 0.01 EUR\n")
	var got map[string]any
	if err := json.Unmarshal([]byte(b.text("estimate --budget 200 --seed 7 --sum population --confidence 90% --json")), &got); err != nil {
		t.Fatal(err)
	}
	calls := float64(b.Counts().Requests)
	for key, want := range map[string]any{"method": "adaptive", "seed": 7.0, "calls": calls, "cache_hits": 0.0, "confidence": 0.9} {
		if got[key] != want {
			t.Errorf("%s is %v, want %v", key, got[key], want)
		}
	}
	if _, ok := got["warnings"].([]any); !ok || got["cost"].(map[string]any)["paid"] != 0.01*calls {
		t.Errorf("warnings are %v, and the cost is %v", got["warnings"], got["cost"])
	}
	for i, name := range []string{"count", "sum(population)"} {
		if e := got["estimates"].([]any)[i].(map[string]any); e["name"] != name || e["exact"] != false || len(e) != 6 {
			t.Errorf("estimate %d is %v", i, e)
		}
	}
}

func TestGroupsOfACensusAreTrue(t *testing.T) {
	b := newBench(t, 200, "")
	b.write("halves.geojson", `{"type":"FeatureCollection","features":[
		{"type":"Feature","properties":{"name":"south"},"geometry":{"type":"Polygon","coordinates":[[[2,49],[8,49],[8,51.0005],[2,51.0005],[2,49]]]}},
		{"type":"Feature","properties":{"name":"north"},"geometry":{"type":"Polygon","coordinates":[[[2,51.0005],[8,51.0005],[8,54],[2,54],[2,51.0005]]]}}]}`)
	truth := map[string]float64{}
	for _, town := range b.towns {
		truth[town.Fields["country"].(string)]++
		truth[map[bool]string{true: "south", false: "north"}[town.Point.Lat() < 51.0005]]++
	}
	for by, groups := range map[string]int{"country": 3, "halves.geojson": 2} {
		o := b.outcome("estimate --source towns.csv --k 200 --seed 1 --group-by " + by)
		for _, group := range o.Groups {
			if e := group.Estimates[0]; len(o.Groups) != groups || e.Value != truth[group.Name] || !e.Exact {
				t.Errorf("by %s: %s has %+v, want %v", by, group.Name, e, truth[group.Name])
			}
		}
		if len(o.Groups) == 0 {
			t.Errorf("by %s: no groups", by)
		}
	}
}

func TestPriorAndPrecisionReachTheEstimator(t *testing.T) {
	b := newBench(t, 5, "")
	const study = "estimate --source towns.csv --k 2 --seed 1 --budget 600"
	seen := map[float64]string{}
	for _, prior := range []string{"none", "auto", "towns.csv", "towns.csv --prior-weight population"} {
		value := b.outcome(study + " --budget 150 --prior " + prior).Estimates[0].Value
		if other, same := seen[value]; same {
			t.Errorf("the priors %q and %q give the same digits", prior, other)
		}
		seen[value] = prior
	}
	if loose, full := b.outcome(study+" --precision 40%"), b.outcome(study); loose.Calls >= full.Calls {
		t.Errorf("a loose precision took %d calls, and the whole budget %d", loose.Calls, full.Calls)
	}
}

func TestPagesAreWritten(t *testing.T) {
	b := newBench(t, 20, "")
	b.text("estimate --budget 40 --seed 3 --report page.html --geojson layers.geojson", "the report to page.html", "layers to layers.geojson")
	page := regexp.MustCompile(`</?span>`).ReplaceAllString(b.read("page.html"), "")
	if !strings.Contains(page, "--budget 40") || !strings.Contains(page, "--seed 3") {
		t.Error("the report lacks the command that repeats it")
	}
	if layers := b.read("layers.geojson"); !json.Valid([]byte(layers)) || !strings.Contains(layers, "population") {
		t.Error("the layers are not JSON, or lack the records")
	}
}

func TestSourceFileIsKnownWhateverItsName(t *testing.T) {
	b := newBench(t, 20, "")
	b.write("towns.src", "# towns\n"+b.read("towns.yaml"))
	if o := b.outcome("estimate --source towns.src --budget 10 --cache none"); o.Calls != b.Counts().Requests {
		t.Errorf("%d calls, and the service counts %+v", o.Calls, b.Counts())
	}
	if _, err := os.Stat(defaultCache); err == nil {
		t.Error("--cache none made a cache")
	}
}

func TestFlagValuesAreCompleted(t *testing.T) {
	b := &bench{t: t}
	b.text("__complete estimate --method vor", "voronoi-walk\t")
	b.text("__complete crawl --format g", "geojson")
	b.text("__complete sample --region portu", "Portugal")
	b.text("__complete serve --faults c", "stall")
}

func TestHelpListsEveryFlag(t *testing.T) {
	(&bench{t: t}).text("help crawl", "Examples:", "What to ask:", "--uncovered FILE", "--radius LENGTH", "Other:\n  -h, --help")
}
