package cli

import (
	"bytes"
	"compress/gzip"
	"database/sql"
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"testing"
)

// figuresOf runs a command, and returns its estimates and the codes of its warnings, or else its error.
func figuresOf(t *testing.T, args ...string) string {
	t.Helper()
	stdout, stderr, code := execute(t, append(args, "--json")...)
	var report tableReport
	if err := json.Unmarshal([]byte(stdout), &report); err != nil || code != 0 {
		return fmt.Sprintf("exit %d: %s", code, stderr)
	}
	var words []string
	for _, e := range report.Estimates {
		words = append(words, fmt.Sprint(e.Value))
	}
	for _, w := range report.Warnings {
		words = append(words, w.Code)
	}
	if strings.Contains(stderr, "note:") {
		words = append(words, "note")
	}
	return strings.Join(words, " ")
}

func save(t *testing.T, name, text string) {
	t.Helper()
	if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
}

func TestTablesAsAnalystsHaveThem(t *testing.T) {
	t.Chdir(t.TempDir())
	const dayFirst = "inn,built\nFox,4/2/2020\nOak,2/4/2020\n"
	for _, c := range []struct{ text, flags, want string }{
		{"inn,built\nFox,8/2/1958\nOak,12/6/1998\nElm,4/3/2011\n", `--where|built >= "1/1/2000"`, "1"},
		{"inn,built\nFox,2017-05-02\nOak,2019-05-02\n", `--where|built >= "1/1/2019"`, "1"},
		{"n,at\n7,2022-03-31 17:45:00\n8,2022-04-01 08:00:00\n", `--where|at <= "2022-03-31"`, "1"},
		{dayFirst, `--where|built < '2020-03-01'`, "exit 2: pass --dates dmy if"},
		{dayFirst + "Elm,5/2/2020\n", `--where|built < '2020-03-01'|--dates|dmy`, "2"},
		{dayFirst + "Elm,25/2/2020\n", `--where|built < '2020-03-01'`, "2"},
		{"state,n\nCA,4\nCA,2\nNY,9\n", `--where|state = 'CA' AND n > 3`, "1"},
		{"inn,town,beds\nFox,Ely,14\nOak,Rye,9\nTotal,,23\n,,\nSource: the desk,,\n", "--sum|beds", "2 23 skipped-rows skipped-rows"},
		{"inn,beds\nTotal,23\nFox,14\nOak,9\n", "--sum|beds", "2 23 skipped-rows"},
		{"inn,beds\nFox,14\nOak,9\n,23\n", "--sum|beds", "2 23 skipped-rows"},
		{"inn,beds\nFox,14\nOak,9\n,23\n", "--sum|beds|--keep-rows", "3 46"},
		{"inn,beds\nFox,14\nOak,9\nElm,23\n", "--sum|beds|--skip-lines|4", "2 23 note"},
		{"inn,beds,part\nFox,14,61%\nOak,9,39%\nTotal,23,100%\n", "--sum|beds", "2 23 skipped-rows"},
		{"Ort\tLeute\nAu\t4.210\nUlm\t126.329\nHof\t75\n", "--sum|Leute", "exit 2: pass --decimal point or --decimal comma"},
		{"Ort\tLeute\nAu\t4.210\nUlm\t126.329\nHof\t75\n", "--sum|Leute|--decimal|comma", "3 130614"},
		{"Ort\tLeute\nAu\t4.250\nUlm\t126.500\n", "--sum|Leute", "2 130.75 ambiguous-numbers"},
		{"sack,price,weight\na,7,50\nb,9,50\nc,4,50\n", "--sum|price", "3 20 assumed-design"},
		{"Ada,Leeds,31\nBen,York,44\nCat,Hull,9\n", "", "exit 2: expected column names"},
		{"CODE,AREA,P001\nIdentifier,Name of area,People\nX11,Upton,80\nX12,Weston,95\n", "", "2 note"},
		{"# made on Friday, by hand\nk,v\np,5\nq,8\n", "", "2 note"},
		{`{"k":{"0":5,"1":8,"2":4},"v":{"0":"p","1":"q","2":"r"}}`, "--sum|k", "3 17 note"},
		{strings.Repeat("Read this first\n", 60) + "k,v\np,5\nq,8\n", "--sum|v", "2 13 note"},
		{"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "", "exit 2: save it as .xlsx"},
		{"k,v\np,5\n", "--sheet|2", "exit 2: --sheet needs an .xlsx"},
	} {
		save(t, "t", c.text)
		got := figuresOf(t, append([]string{"table", "estimate", "t"}, strings.FieldsFunc(c.flags, func(r rune) bool { return r == '|' })...)...)
		if message, refused := strings.CutPrefix(c.want, "exit 2: "); got != c.want && (!refused || !strings.HasPrefix(got, "exit 2") || !strings.Contains(got, message)) {
			t.Errorf("%.70q %s: got %s, want %s", c.text, c.flags, got, c.want)
		}
	}
}

func TestPlacesAsAnalystsHaveThem(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, c := range []struct{ text, flags, want string }{
		{"inn,Location\nFox,\"(52.4, 0.26)\"\nOak,\"(50.95, 0.73)\"\n", "", "2 note"},
		{`{"features":[{"attributes":{"beds":4},"geometry":{"x":0.2,"y":52}},{"attributes":{"beds":5},"geometry":{"x":0.7,"y":51}}]}`,
			"--lat geometry.y --lon geometry.x --sum beds", "2 9"},
		{"lat;lon;beds\n52;0;1.200\n51;0;3\n", "--sum beds --decimal comma", "2 1203"},
		// Only a place outside the region shows that the day comes first.
		{"lat,lon,built\n52,0,4/2/2020\n51,0,5/2/2020\n-40,170,25/2/2020\n", `--where built<"2020-03-01"`, "2"},
	} {
		save(t, "p", c.text)
		if got := figuresOf(t, strings.Fields("estimate --source p --region -1,50,2,53 --prior none --k 2 --seed 1 "+c.flags)...); got != c.want {
			t.Errorf("%.70q %s: got %s, want %s", c.text, c.flags, got, c.want)
		}
	}
}

func TestAGzippedSourceFileIsASourceFile(t *testing.T) {
	t.Chdir(t.TempDir())
	var zipped bytes.Buffer
	w := gzip.NewWriter(&zipped)
	fmt.Fprint(w, "url: http://127.0.0.1:1/?lat={lat}&lon={lon}\nk: 5\nresults: shops\nfields: {id: id, lat: lat, lon: lon}\n")
	_ = w.Close()
	for _, name := range []string{"shops.yaml.gz", "shops"} {
		save(t, name, zipped.String())
		if got := figuresOf(t, "estimate", "--source", name, "--region", "Belgium", "--offline", "--cache", "none"); !strings.Contains(got, "--offline answers from a cache") {
			t.Errorf("%s: got %s", name, got)
		}
	}
}

func TestRowsGoThroughAWorkbook(t *testing.T) {
	t.Chdir(t.TempDir())
	save(t, "inns.csv", "name,lat,lon,beds,built\n=Fox,52.4,0.26,14,4/2/2020\nOak,50.95,0.73,9,25/2/2020\n")
	db, err := sql.Open("sqlite3", "inns.db")
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = db.Close() }()
	if _, err := db.Exec(`CREATE TABLE inns (name, beds, built); INSERT INTO inns VALUES ('=Fox', 14, '4/2/2020'), ('Oak', 9, '25/2/2020')`); err != nil {
		t.Fatal(err)
	}
	for _, command := range []string{"table sample inns.csv -n 2", "btree sample inns.db -n 2", "crawl --source inns.csv --region world"} {
		if got := figuresOf(t, strings.Fields(command+" --out out.csv")...); !strings.Contains(got, "formula-cells") {
			t.Errorf("%s as CSV: got %s", command, got)
		}
		for _, flags := range []string{" --out out.csv --spreadsheet-safe", " --out out.xlsx"} {
			if got := figuresOf(t, strings.Fields(command+flags)...); got != "2" {
				t.Errorf("%s%s: got %s", command, flags, got)
			}
		}
		if got := figuresOf(t, "table", "estimate", "out.xlsx", "--sum", "beds", "--where", "name = '=Fox'"); got != "1 14" {
			t.Errorf("%s, read back: got %s", command, got)
		}
	}
	for command, want := range map[string]string{
		"estimate --source out.xlsx --sheet Sheet1 --region world --sum beds":             "2 23",
		"estimate --source inns.csv --prior out.xlsx --sheet 1 --region world":            "2",
		"estimate --source out.xlsx --prior out.xlsx --prior-sheet Sheet1 --region world": "2",
		`btree estimate inns.db --where built<"2020-03-01"`:                               "2",
	} {
		if got := figuresOf(t, strings.Fields(command)...); got != want {
			t.Errorf("%s: got %s, want %s", command, got, want)
		}
	}
}
