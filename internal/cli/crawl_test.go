package cli

import (
	"maps"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/nearcount/nearcount/internal/files/points"
	"github.com/nearcount/nearcount/internal/text/field"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
)

func (b *bench) places(path string) []oracle.Record {
	b.t.Helper()
	places, err := points.Read(path, points.Options{})
	if err != nil {
		b.t.Fatal(err)
	}
	return places.Records
}

func byID(records []oracle.Record) map[string]oracle.Record {
	index := map[string]oracle.Record{}
	for _, r := range records {
		index[r.ID] = r
	}
	return index
}

func TestCrawlWritesTheTrueRecordsInEveryFormat(t *testing.T) {
	b := newBench(t, 100, "")
	for _, out := range []string{"all.csv", "all.tsv.gz", "all.jsonl", "all.geojson", "all.txt --format geojson"} {
		o := b.outcome("crawl --seed 1 --out " + out)
		same := maps.EqualFunc(byID(b.places(strings.Fields(out)[0])), byID(b.towns), func(got, want oracle.Record) bool {
			return got.Point == want.Point && got.Fields["country"] == want.Fields["country"] &&
				field.Text(got.Fields["population"]) == field.Text(want.Fields["population"])
		})
		if !same || !o.Complete || !o.Estimates[0].Exact || *o.Written != len(b.towns) || o.Missing != nil {
			t.Errorf("%s: the same records: %v; wrote %d; %+v", out, same, *o.Written, o.Estimates[0])
		}
	}
	if _, err := os.Stat("all.uncovered.geojson"); err == nil {
		t.Error("a complete crawl wrote an uncovered area")
	}
}

func TestShortCrawlShowsWhereTheRestIs(t *testing.T) {
	b := newBench(t, 50, "")
	short := b.outcome("crawl --budget 30 --out all.csv")
	gaps, err := region.Parse("all.uncovered.geojson")
	if err != nil {
		t.Fatal(err)
	}
	found := byID(b.places("all.csv"))
	for _, town := range b.towns {
		if _, ok := found[town.ID]; !ok && !gaps.Contains(town.Point) {
			t.Fatalf("town %s is neither listed nor in the uncovered area", town.ID)
		}
	}
	if short.Complete || short.Missing.Value != short.Estimates[0].Value-float64(len(found)) {
		t.Errorf("%d found, %+v missing, of %+v", len(found), short.Missing, short.Estimates[0])
	}

	if whole := b.outcome("crawl --out all.csv"); whole.Seed != short.Seed || whole.CacheHits == 0 {
		t.Errorf("a larger budget did not go on from the smaller: %+v", whole.Usage)
	}
	if stale := b.read("all.uncovered.geojson"); strings.Contains(stale, "Polygon") {
		t.Error("the gaps outlived the crawl that closed them")
	}
}

func TestFormulasAreDefusedOnRequest(t *testing.T) {
	b := newBench(t, 20, "")
	b.write("odd.csv", "id,lat,lon,name\n1,50,5,=1+1\n")
	for flag, want := range map[string]string{"": ",=1+1", "--spreadsheet-safe": ",'=1+1"} {
		if b.text("crawl --source odd.csv --out a.csv " + flag); !strings.Contains(b.read("a.csv"), want) {
			t.Errorf("%q wrote %q", flag, b.read("a.csv"))
		}
	}
}

func TestFieldsGiveWayToOurColumns(t *testing.T) {
	got := headerFor([]string{"Weight", "source_Weight", "ID", "name"}, []column{{name: "weight"}})
	if want := []string{"id", "lat", "lon", "source_source_Weight", "source_Weight", "source_ID", "name", "weight"}; !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}
