package cli

import (
	"compress/gzip"
	"encoding/json"
	"io"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/nearcount/nearcount/internal/text/field"
	"github.com/nearcount/nearcount/region"
	"github.com/nearcount/nearcount/sampling"
	"github.com/nearcount/nearcount/warning"
)

// luxembourg is the box that the cache of format 1 has a crawl of.
const luxembourg = "5.7,49.4,6.6,50.2"

// storedBench is a bench whose cache an earlier release wrote. Never rewrite the files: if a test of
// one fails, users lose a study that they paid for. Against "nearcount serve examples/towns.csv --k 10":
//
//	format1.db  estimate --region 2.5,49.4,7.3,53.6 --budget 100 --sum population
//	            crawl --region 5.7,49.4,6.6,50.2
//	format2.db  estimate --region Belgium --budget 25 --seed 7 --avg population --group-by country, with keep_replies
func storedBench(t *testing.T, name string) *bench {
	packed, err := os.Open("testdata/" + name + ".gz")
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = packed.Close() }()
	unpacked, err := gzip.NewReader(packed)
	if err != nil {
		t.Fatal(err)
	}
	data, err := io.ReadAll(unpacked)
	if err != nil {
		t.Fatal(err)
	}
	source := (&bench{t: t}).read("testdata/stored.yaml")
	b := newBench(t, 10, "")
	b.write("towns.yaml", source)
	b.write(defaultCache, string(data))
	return b
}

// truth returns the number of towns in a region, and their population.
func (b *bench) truth(name string) (count, people float64) {
	area, err := region.Parse(name)
	if err != nil {
		b.t.Fatal(err)
	}
	for _, town := range b.towns {
		if area.Contains(town.Point) {
			population, _ := field.Number(town.Fields["population"])
			count, people = count+1, people+population
		}
	}
	return count, people
}

func (o outcome) warnsOf(code string) bool {
	return slices.ContainsFunc(o.Warnings, func(w sampling.Warning) bool { return w.Code == code })
}

// Whether the method still repeats the stored queries or not, the result must be sound.
func TestFormat1CacheAnswersOffline(t *testing.T) {
	b := storedBench(t, "format1.db")
	before := b.read(defaultCache)
	count, people := b.truth(benelux)
	for _, flags := range []string{"--budget 100", "--budget 100 --seed 1", "--method voronoi --report page.html"} {
		got := b.outcome("estimate --offline --prior auto --sum population " + flags)
		for i, truth := range []float64{count, people} {
			if e := got.Estimates[i]; e.Exact || !(e.Low <= truth && truth <= e.High && e.High < 4*e.Low) {
				t.Errorf("%s: %+v, and the truth is %v", flags, e, truth)
			}
		}
		if got.CacheHits != got.Calls || flags != "--budget 100" && !got.warnsOf(warning.FromStoredAnswers) {
			t.Errorf("%s: got %+v", flags, got.Result)
		}
	}
	b.fails("estimate --offline --region Peru --seed 1", 1, "no stored answer concerns")
	b.fails("estimate --offline --source towns.csv --seed 1 --cache "+defaultCache, 1, "has no answer")
	if files, _ := os.ReadDir("."); b.read(defaultCache) != before || len(files) != 4 {
		t.Errorf("the cache changed, or has side files: %v", files)
	}
}

func TestFormat1CrawlIsExactOffline(t *testing.T) {
	b := storedBench(t, "format1.db")
	want, _ := b.truth(luxembourg)
	// The rule makes it another source, which format 1 has no record of being related.
	for _, mend := range []string{"", "replies: [{status: 404, means: empty}]\n"} {
		b.write("towns.yaml", b.read("towns.yaml")+mend)
		for _, seed := range []string{"", " --seed 1"} {
			got := b.outcome("crawl --offline --prior auto --out towns.out.csv --region " + luxembourg + seed)
			rows := strings.Count(b.read("towns.out.csv"), "\n") - 1
			if e := got.Estimates[0]; !e.Exact || e.Value != want || float64(rows) != want || len(got.Warnings) > 0 {
				t.Errorf("%q%s: got %+v and %d rows, want %v", mend, seed, got.Result, rows, want)
			}
		}
	}
}

func TestSampleOfStoredAnswersCarriesTheCountsError(t *testing.T) {
	b := storedBench(t, "format1.db")
	for _, size := range []string{"--all", "-n 200"} {
		drawn := b.outcome("sample --offline --seed 1 --out rows.csv " + size)
		var read struct{ Estimates []sampling.Estimate }
		if err := json.Unmarshal([]byte(b.text("table estimate rows.csv --json")), &read); err != nil {
			t.Fatal(err)
		}
		got, want := read.Estimates[0], drawn.Estimates[0]
		if !drawn.warnsOf(warning.FromStoredAnswers) || math.Abs(got.Value/want.Value-1) > 1e-6 || got.StdErr < 0.99*want.StdErr {
			t.Errorf("%s: the rows give %+v, and the study %+v with %v", size, got, want, drawn.Warnings)
		}
	}
}

func TestFormat1RunIsKnownByItsSettings(t *testing.T) {
	s := study{measures: measureFlags{Sum: []string{"population"}}, prior: priorFlags{choice: "auto"}, budget: 100, method: "auto", confidence: 0.95}
	if got := s.settings(newEstimateCommand()); got != "estimate ad955458bd8cb00a" {
		t.Errorf("got %s, which is not what format1.db holds", got)
	}
}

func TestFormat2StudyKeepsItsDigitsAndItsReplies(t *testing.T) {
	b := storedBench(t, "format2.db")
	const line = " --offline --region Belgium --prior auto --budget 25 --avg population --group-by country"
	got := b.outcome("sample --all --out rows.csv --geojson map.geojson" + line)
	want := sampling.Estimate{Name: "count", Value: 498.3799414810135, StdErr: 97.66611335965288, Low: 332.1850768100628, High: 829.4196786666209}
	if got.Seed != 7 || got.Calls != 24 || got.Estimates[0] != want || got.Groups[0].Name != "BE" || *got.Written < 100 {
		t.Errorf("got %+v and %d rows", got.Result, *got.Written)
	}
	b.write("towns.yaml", b.read("towns.yaml")+"  north: geo.lat\n")
	if north := b.outcome("estimate --avg north" + line).Estimates[1]; !(north.Value > 50 && north.Value < 51.5) {
		t.Errorf("a field that only the replies hold gives %+v", north)
	}
}
