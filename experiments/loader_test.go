package experiments

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/nearcount/nearcount/internal/files/workbook"
	"github.com/nearcount/nearcount/sampling"
	"github.com/nearcount/nearcount/warning"
)

const shapeFixtures = "../internal/files/geofile/testdata"

// everyReader has a case for each way in which a file's rows are read, all of which take the condition.
func everyReader(keys, where string) string {
	return strings.NewReplacer("KEYS", keys, "WHERE", where).Replace(`
seeds: 1..3
data:
  d: {region: "0,0,9,9", KEYS}
cases:
  - {name: estimate, data: d, k: 2, prior: none, budget: 4, where: "WHERE"}
  - {name: drill, data: d, method: drill-down, k: 2, budget: 4, where: "WHERE"}
  - {name: table, kind: table, data: d, n: 2, where: "WHERE"}
  - {name: btree, kind: btree, data: d, budget: 4, where: "WHERE"}
`)
}

func TestADataSetIsReadAsItsKeysSay(t *testing.T) {
	folder := t.TempDir()
	const ambiguous = "lat,lon,opened\n1,1,1/7/2020\n2,2,2/7/2020\n3,3,3/7/2020\n4,4,7/1/2020\n"
	write(t, folder, "ambiguous.csv", ambiguous)
	write(t, folder, "day.csv", ambiguous+"5,5,25/1/2020\n")
	write(t, folder, "month.csv", ambiguous+"5,5,1/25/2020\n")
	write(t, folder, "odd.csv", "made;by;hand\nlat;lon;size\n1;1;1.500\n2;2;2.500\n3;3;3.500\n4;4;4.500\n")
	var book bytes.Buffer
	must(t, workbook.Write(&book, [][]any{{"lat", "lon", "size"}, {1.0, 1.0, 1.0}, {2.0, 2.0, 5.0}, {3.0, 3.0, 6.0}}))
	write(t, folder, "book.xlsx", book.String())

	const summer = "opened >= '2020-06-01'"
	for _, c := range []struct {
		keys, where string
		count       float64
	}{
		{"file: ambiguous.csv, dates: dmy", summer, 3},
		{"file: ambiguous.csv, dates: mdy", summer, 1},
		{"file: day.csv", summer, 3},
		{"file: month.csv", summer, 1},
		{"file: odd.csv, header: 2, delimiter: semicolon, decimal: comma, skip_lines: [3, 5-5], keep_rows: true, encoding: utf-8", "size > 1000", 2},
		{"file: book.xlsx, sheet: 1", "size > 2", 2},
	} {
		scores, _ := runText(t, folder, everyReader(c.keys, c.where), Options{})
		for _, s := range scores {
			if s.truth != c.count {
				t.Errorf("%s: the truth of case %s is %v, want %v", c.keys, s.Case, s.truth, c.count)
			}
		}
	}

	for keys, want := range map[string]string{
		"file: ambiguous.csv":           "--dates is the data set's key dates",
		"file: book.xlsx, sheet: Sales": `"Sales"`,
		"file: day.csv, decimal: dot":   "write point or comma",
	} {
		_, err := Run(t.Context(), write(t, folder, "e.yaml", everyReader(keys, summer)), t.TempDir(), Options{})
		requireError(t, err, true, want)
	}
}

func TestALayerIsFoundAndItsFilesAreRecorded(t *testing.T) {
	folder := t.TempDir()
	must(t, os.CopyFS(folder, os.DirFS(shapeFixtures)))
	scores, out := runText(t, folder, `
seeds: 1..1
data:
  layers: {file: "town.gpkg#shops", region: "town.zip#wards"}
  plain: {file: shops.geojson, region: loose/wards.shp}
cases:
  - {name: list, kind: crawl, data: [layers, plain], prior: "town.zip#shops"}
`, Options{})
	if len(scores) != 2 || scores[0].truth == 0 || scores[0].truth != scores[1].truth {
		t.Errorf("got the scores %+v, want one truth above 0 from both forms", scores)
	}
	_, _, err := Verify(t.Context(), out, Options{})
	must(t, err)
	for _, name := range []string{"town.gpkg", "town.zip", "loose/wards.dbf"} {
		write(t, folder, name, read(t, folder, name)+" ")
		_, _, err := Verify(t.Context(), out, Options{})
		requireError(t, err, false, filepath.Base(name)+`" has changed`)
	}
}

func TestWhatAnInputWarnsOfIsPassedOnOnce(t *testing.T) {
	folder := t.TempDir()
	write(t, folder, "shops.csv", "lat,lon,size\n52.48,-1.9,1\n52.49,-1.9,2\n52.5,-1.9,4,too,many\n52.51,-1.9,8\n")
	var codes []string
	runText(t, folder, `
seeds: 1..2
data:
  d: {file: shops.csv, region: "circle:Birmingham,10km"}
cases:
  - {name: estimate, data: d, prior: none, budget: [5, 10]}
  - {name: table, kind: table, data: d, n: 2}
`, Options{Remarks: func(_ []string, warnings []sampling.Warning) {
		for _, w := range warnings {
			codes = append(codes, w.Code)
		}
	}})
	if want := []string{warning.AmbiguousTown, warning.SkippedRows}; !slices.Equal(codes, want) {
		t.Errorf("got the warnings %v, want %v", codes, want)
	}
}
