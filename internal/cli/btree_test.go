package cli

import (
	"database/sql"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/nearcount/nearcount/sampling"
)

const visitsDB = "../../examples/visits.db"

type btreeJSON struct {
	Method     string
	Seed       uint64
	PagesRead  int     `json:"pages_read"`
	PagesTotal int     `json:"pages_total"`
	Acceptance float64 `json:"acceptance_rate"`
	Estimates  []sampling.Estimate
	Warnings   []sampling.Warning
	Rows       []map[string]any
}

func runBtreeJSON(t *testing.T, args ...string) (report btreeJSON) {
	t.Helper()
	stdout, stderr, code := execute(t, append(append([]string{"btree"}, args...), "--json")...)
	if err := json.Unmarshal([]byte(stdout), &report); err != nil || code != 0 || report.Warnings == nil {
		t.Fatalf("exit %d, %v\n%s%s", code, err, stdout, stderr)
	}
	return report
}

func TestBtreeEstimate(t *testing.T) {
	whole := runBtreeJSON(t, "estimate", visitsDB, "--avg", "seconds")
	if count := whole.Estimates[0]; !count.Exact || count.Value != 7185 || whole.PagesRead != whole.PagesTotal {
		t.Errorf("with the whole table in reach, got %+v", whole)
	}
	flags := []string{"--table", "visits", "--pages", "100", "--avg", "seconds", "--seed", "7"}
	part := runBtreeJSON(t, append([]string{"estimate", visitsDB}, flags...)...)
	for i, e := range part.Estimates {
		if truth := whole.Estimates[i].Value; e.Exact || truth < e.Low || truth > e.High {
			t.Errorf("got %+v, and the truth is %v", e, truth)
		}
	}
	if part.Method != "stratified" || part.Seed != 7 || part.PagesRead > 100 || len(part.Warnings) > 0 {
		t.Errorf("got %+v", part)
	}

	server := httptest.NewServer(http.FileServer(http.Dir(filepath.Dir(visitsDB))))
	defer server.Close()
	// One more read goes on looking for a journal.
	remote := runBtreeJSON(t, slices.Concat([]string{"estimate", server.URL + "/visits.db?key=opensesame"}, flags, []string{"--pages", "101"})...)
	part.PagesRead++
	if !reflect.DeepEqual(remote, part) {
		t.Errorf("over HTTP got %+v, and locally %+v", remote, part)
	}
}

func TestBtreeSample(t *testing.T) {
	report := runBtreeJSON(t, "sample", visitsDB, "-n", "30", "--where", `page == "/cart"`, "--column", "page")
	if len(report.Rows) != 30 || report.Acceptance <= 0 || report.Acceptance > 1 {
		t.Errorf("got %+v", report)
	}
	for _, row := range report.Rows {
		if len(row) != 1 || row["page"] != "/cart" {
			t.Errorf("got the row %v", row)
		}
	}

	path := filepath.Join(t.TempDir(), "rows.csv")
	stdout, _, _ := execute(t, "btree", "sample", visitsDB, "-n", "5", "--walk", "weighted", "--out", path)
	written, _ := os.ReadFile(path)
	if lines := strings.Fields(string(written)); len(lines) != 6 || lines[0] != "id,page,seconds,referrer,weight" || !strings.Contains(stdout, "Accepted 100% of 5 walks") {
		t.Errorf("wrote %q and printed %q", written, stdout)
	}
}

func TestBtreeSampleCells(t *testing.T) {
	path := filepath.Join(t.TempDir(), "cells.db")
	db, err := sql.Open("sqlite3", path)
	if err == nil {
		_, err = db.Exec(`CREATE TABLE t(n, i, x, s, b, bad); INSERT INTO t VALUES (NULL, 9223372036854775807, 0.1, '=1', x'6869', CAST(x'ff' AS TEXT))`)
	}
	if err != nil || db.Close() != nil {
		t.Fatal(err)
	}
	for flag, want := range map[string]string{
		"--format=jsonl":     `{"rowid":1,"n":null,"i":9223372036854775807,"x":0.1,"s":"=1","b":"6869","bad":"ff"}`,
		"--bytes=auto":       "1,,9223372036854775807,0.1,=1,hi,ff",
		"--bytes=base64":     "=1,aGk=,/w==",
		"--spreadsheet-safe": "'=1,6869,ff",
	} {
		if stdout, stderr, _ := execute(t, "btree", "sample", path, "-n", "1", flag); !strings.HasSuffix(stdout, want+"\n") {
			t.Errorf("%s: got %s%s, want %s", flag, stdout, stderr, want)
		}
	}
	if _, stderr, code := execute(t, "btree", "sample", path, "--out", path); code != 2 {
		t.Errorf("--out naming the database: exit %d, %s", code, stderr)
	}
}

func TestBtreeBadUsage(t *testing.T) {
	const address = "http://127.0.0.1/?key=opensesame"
	for args, want := range map[string]string{
		address:                                    "estimate or sample",
		"estimate " + address + " " + address:      "got 2 arguments",
		"estimate missing.db":                      "no such file",
		"estimate btree.go":                        "not a SQLite or bbolt",
		"estimate " + visitsDB + " --table nope":   `the file has "visits"`,
		"estimate " + visitsDB + " --sum nope":     `no column "nope"`,
		"estimate " + visitsDB + " --sum page":     "never holds a number",
		"estimate " + visitsDB + " --pages 0":      "at least 1",
		"estimate " + visitsDB + " --pages 2":      "allow more than 2",
		"estimate " + visitsDB + " --walk batch":   "use stratified or weighted",
		"estimate " + visitsDB + " --rate fast":    "not a rate",
		"sample " + visitsDB + " -n 0":             "at least 1 row",
		"sample " + visitsDB + " --walk counted":   "subtree counts",
		"sample " + visitsDB + " --column nope":    `no column "nope"`,
		"sample " + visitsDB + " --bytes morse":    "hex, base64 or auto",
		"sample " + visitsDB + " --format parquet": "unknown format",
	} {
		_, stderr, code := execute(t, append([]string{"btree"}, strings.Fields(args)...)...)
		if code != 2 || !strings.Contains(stderr, want) || strings.Contains(stderr, "opensesame") {
			t.Errorf("%s: exit %d, %s", args, code, stderr)
		}
	}
}
