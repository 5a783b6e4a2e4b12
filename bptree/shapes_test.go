package bptree_test

import (
	"database/sql"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	_ "github.com/mattn/go-sqlite3"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/sampling"
)

// A shape is a kind of table that people really have, given as SQL over a row
// number i and three streams of pseudo-random numbers a, b and c.
type shape struct {
	name  string
	rows  int    // before deletes, at full size
	step  string // from one id to the next
	pad   string // bytes of padding in the row
	after string // run once the table is filled
	tail  string // follows CREATE TABLE
}

var shapes = []shape{
	{
		name: "mixed", rows: 10_000_000,
		step: "CASE WHEN a%20000 = 0 THEN 1000000 WHEN a%4 = 0 THEN 2 + a/4%5 ELSE 1 END",
		pad:  "CASE WHEN b%5000 = 0 THEN 6000 WHEN i/30011*7919%11 < 2 THEN 150 + b%300 ELSE b%60 END",
	},
	{name: "runs", rows: 2_000_000, step: "1", pad: "CASE WHEN i/997*7919%13 < 2 THEN 900 ELSE 4 END"},
	{
		name: "deletes", rows: 4_000_000, step: "1", pad: "40 + b%80",
		after: "DELETE FROM t WHERE noise%100 < CASE id/9973*7919%5 WHEN 0 THEN 100 WHEN 1 THEN 90 WHEN 2 THEN 55 ELSE 5 END",
	},
	{
		name: "sparse", rows: 2_000_000,
		step: "1 + a%1000 * CASE i/50021%3 WHEN 0 THEN 1 WHEN 1 THEN 1000 ELSE 100000000 END",
		pad:  "CASE WHEN b%10 = 0 THEN 700 ELSE b%50 END",
	},
	{name: "keyed", rows: 2_000_000, step: "1", pad: "CASE WHEN i/20011*7919%7 < 2 THEN 200 + b%100 ELSE b%40 END", tail: "WITHOUT ROWID"},
}

// build writes the shape as table t, with one row in every shrink. Column amount is
// mild, skewed is close to log-normal with σ = 1.9, and day rises with the id.
func (s shape) build(tb testing.TB, path string, shrink, pageSize int) {
	tb.Helper()
	rows := s.rows / shrink
	execute(tb, path, fmt.Sprintf(`
		PRAGMA page_size = %d; PRAGMA journal_mode = OFF;
		CREATE TABLE t(id INTEGER PRIMARY KEY, amount REAL, skewed INT, day INT, noise INT, pad TEXT) %s;
		WITH RECURSIVE s(i, id, a, b, c) AS (
			SELECT 1, 1, 11, 222, 3333 UNION ALL
			SELECT i+1, id + %s, a*48271%%2147483647, b*69621%%2147483647, c*39373%%2147483647 FROM s WHERE i < %d)
		INSERT INTO t SELECT id, c%%10000/100.0, 1 << (c%%4 + c/4%%4 + c/16%%4 + c/64%%4 + c/256%%4 + c/1024%%4),
			i*1000/%[4]d, b/7%%10000, substr(hex(zeroblob(%[5]s)), 1, %[5]s) FROM s;
		%s`, pageSize, s.tail, s.step, rows, s.pad, s.after))
}

// fullSize returns the path of the shape's table in the folder NEARCOUNT_TABLES, building it if need be.
func (s shape) fullSize(tb testing.TB) string {
	tb.Helper()
	dir := os.Getenv("NEARCOUNT_TABLES")
	if dir == "" {
		tb.Skip("set NEARCOUNT_TABLES to a folder with room for 3 GB")
	}
	path := filepath.Join(dir, s.name+".db")
	if _, err := os.Stat(path); err != nil {
		_ = os.Remove(path + ".part")
		s.build(tb, path+".part", 1, 4096)
		must(tb, os.Rename(path+".part", path))
	}
	return path
}

func connect(tb testing.TB, path string) *sql.DB {
	tb.Helper()
	db, err := sql.Open("sqlite3", "file:"+path+"?_synchronous=OFF")
	must(tb, err)
	db.SetMaxOpenConns(1)
	tb.Cleanup(func() { _ = db.Close() })
	return db
}

func execute(tb testing.TB, path, script string) {
	tb.Helper()
	db := connect(tb, path)
	_, err := db.Exec(script)
	must(tb, err)
	must(tb, db.Close())
}

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

// create returns the path of a new database made by a script.
func create(tb testing.TB, script string) string {
	tb.Helper()
	path := filepath.Join(tb.TempDir(), "test.db")
	execute(tb, path, script)
	return path
}

// series is a subquery whose column i runs from 1 to n.
func series(n int) string {
	return fmt.Sprintf("(WITH RECURSIVE s(i) AS (SELECT 1 UNION ALL SELECT i+1 FROM s WHERE i < %d) SELECT i FROM s)", n)
}

func wantInputError(t *testing.T, err error, text string) {
	t.Helper()
	if !fault.IsInput(err) || !strings.Contains(err.Error(), text) {
		t.Errorf("got error %v, want an input error with %q", err, text)
	}
}

func wantWarnings(t *testing.T, warnings []sampling.Warning, codes ...string) {
	t.Helper()
	if !slices.EqualFunc(warnings, codes, func(w sampling.Warning, code string) bool { return w.Code == code }) {
		t.Errorf("got warnings %v, want %v", warnings, codes)
	}
}
