package cli

import (
	"encoding/json"
	"path/filepath"
	"strings"
	"testing"

	"github.com/nearcount/nearcount/sampling"
)

const ordersTable = "../../examples/orders.csv"

type tableReport struct {
	Method    string
	Seed      uint64
	RowsRead  int `json:"rows_read"`
	Estimates []sampling.Estimate
	Warnings  []sampling.Warning
	Rows      []map[string]any
}

func runTableJSON(t *testing.T, args ...string) (report tableReport) {
	t.Helper()
	stdout, stderr, code := execute(t, append(append([]string{"table"}, args...), "--json")...)
	if err := json.Unmarshal([]byte(stdout), &report); err != nil || code != 0 || report.Warnings == nil {
		t.Fatalf("%v: exit %d, %v\n%s%s", args, code, err, stdout, stderr)
	}
	return report
}

func TestTableSampleThenEstimate(t *testing.T) {
	out := filepath.Join(t.TempDir(), "sample.jsonl.gz")
	drawn := runTableJSON(t, "sample", ordersTable, "-n", "300", "--strata", "region", "--sum", "amount", "--seed", "3", "--out", out)
	saved := runTableJSON(t, "estimate", out, "--sum", "amount")
	truth := runTableJSON(t, "estimate", ordersTable, "--sum", "amount").Estimates[1]
	if e := saved.Estimates[1]; e != drawn.Estimates[1] || e.Low > truth.Value || e.High < truth.Value || !truth.Exact {
		t.Errorf("drew %+v and read back %+v, for %+v", drawn.Estimates[1], e, truth)
	}
	if drawn.Method != "stratified" || drawn.Seed != 3 || drawn.RowsRead != 1500 || drawn.Rows != nil {
		t.Errorf("got %+v", drawn)
	}
	narrower := runTableJSON(t, "estimate", out, "--sum", "amount", "--confidence", "80%").Estimates[1]
	if narrower.Low <= saved.Estimates[1].Low {
		t.Errorf("at 80%%: got %+v", narrower)
	}
}

func TestTableSampleKeepsRowsApartFromRemarks(t *testing.T) {
	stdout, stderr, code := execute(t, "table", "sample", ordersTable, "-n", "3", "--seed", "1")
	if code != 0 || strings.Count(stdout, ",500,reservoir\n") != 3 || strings.Count(stdout, "\n") != 4 || !strings.Contains(stderr, "--seed 1") {
		t.Errorf("exit %d\n%s%s", code, stdout, stderr)
	}
	if rows := runTableJSON(t, "sample", ordersTable, "-n", "3").Rows; len(rows) != 3 || rows[0]["weight"] != 500.0 {
		t.Errorf("got %v", rows)
	}
}

func TestTableBadUsage(t *testing.T) {
	for line, want := range map[string]string{
		"sample":                                "name one FILE",
		"sample FILE":                           "say how much",
		"sample FILE -n 0":                      "from 1 to",
		"sample FILE -n 1 --out FILE":           "uses that file",
		"sample FILE -n 1 --format ods":         "unknown format",
		"sample FILE -n 1 --json --format csv":  "add --out",
		"estimate FILE --fraction 2":            "percentage",
		"estimate FILE --delimiter ab":          "one ASCII character",
		"estimate FILE --decimal x":             "point or comma",
		"estimate FILE --encoding klingon":      "unknown encoding",
		"estimate FILE --table t":               "need a SQLite file",
		"estimate FILE --where region==north":   "text needs quotes",
		"estimate absent.csv":                   "cannot read absent.csv",
		"estimate FILE --weight w --no-weights": "none of the others",
	} {
		stdout, stderr, code := execute(t, strings.Fields("table "+strings.ReplaceAll(line, "FILE", ordersTable))...)
		if code != 2 || stdout != "" || !strings.Contains(stderr, want) {
			t.Errorf("%s: exit %d\n%s%s", line, code, stdout, stderr)
		}
	}
}
