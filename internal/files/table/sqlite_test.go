package table

import (
	"bytes"
	"database/sql"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/nearcount/nearcount/internal/fault"
)

func TestSQLite(t *testing.T) {
	plain := filepath.Join(t.TempDir(), "shop.db")
	db, err := sql.Open("sqlite3", plain)
	if err != nil {
		t.Fatal(err)
	}
	_, err = db.Exec(`CREATE TABLE "my ""orders""" (id INTEGER PRIMARY KEY, day DATE, paid BOOLEAN, amount REAL);
		INSERT INTO "my ""orders""" VALUES (9007199254740993, 'soon', 2, 1.5), (1, '2024-01-02', 0, NULL);
		CREATE VIEW days AS SELECT day FROM "my ""orders"""`)
	path := filepath.Join(filepath.Dir(plain), "50% #1.db")
	if err = errors.Join(err, db.Close(), os.Rename(plain, path)); err != nil {
		t.Fatal(err)
	}
	before, _ := os.ReadFile(path)

	for _, c := range []struct{ table, query, want, fails string }{
		{table: `My "orders"`, want: "id=1 day=2024-01-02 paid=0 amount= | id=9007199254740993 day=soon paid=2 amount=1.5"},
		{query: "SELECT day, 1 AS n FROM days ORDER BY day DESC; ", want: "day=soon n=1 | day=2024-01-02 n=1"},
		{query: "WITH x(n) AS (VALUES (7)) SELECT n FROM x -- seven", want: "n=7"},
		{fails: `choose one of "days", "my \"orders\""`},
		{table: "nights", fails: `no table "nights"`},
		{query: "SELECT hour FROM days", fails: "no such column: hour"},
		{query: "SELECT abs(-9223372036854775808)", fails: "overflow"},
		{query: "DROP VIEW days", fails: "must be one SELECT"},
		{query: "SELECT 1; DROP VIEW days", fails: "must be one SELECT"},
	} {
		var rows string
		r, err := OpenSQLite(t.Context(), path, c.table, c.query)
		if err == nil {
			rows, _, _, err = dump(r)
			_ = r.Close()
		}
		if rows != c.want || (err != nil) != (c.fails != "") || err != nil && (!fault.IsInput(err) || !strings.Contains(err.Error(), c.fails)) {
			t.Errorf("%+v: got %q, %v", c, rows, err)
		}
	}
	if after, _ := os.ReadFile(path); !IsSQLite(path) || IsSQLite("sqlite.go") || !bytes.Equal(before, after) {
		t.Error("the database changed, or was not told from text")
	}
}

func TestGeneratedColumns(t *testing.T) {
	path := filepath.Join(t.TempDir(), "plots.db")
	db, err := sql.Open("sqlite3", path)
	if err != nil {
		t.Fatal(err)
	}
	_, err = db.Exec(`CREATE TABLE plots(area, side AS (round(area)), own AS (abs(area))); INSERT INTO plots VALUES (16); PRAGMA writable_schema = ON;
		UPDATE sqlite_schema SET sql = replace(replace(sql, 'round', 'sqrt'), 'abs', 'their_function')`)
	if err = errors.Join(err, db.Close()); err != nil {
		t.Fatal(err)
	}
	r, err := OpenSQLite(t.Context(), path, "", "")
	if err != nil || !r.Next() {
		t.Fatal(err)
	}
	if got := fmt.Sprint(r.Columns(), r.Row().Cells); got != "[area side] [16 4]" || len(r.Warnings()) != 1 || !strings.Contains(r.Warnings()[0].Message, `lack "own"`) {
		t.Errorf("got %s and %v", got, r.Warnings())
	}
	if err := r.Close(); err != nil {
		t.Error(err)
	}
}
