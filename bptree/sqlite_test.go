package bptree_test

import (
	"bytes"
	"database/sql"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/nearcount/nearcount/bptree"
)

// spell writes a row's values with their types, so that 1, 1.0, "1" and x'31' all differ.
func spell(values []any) string {
	var text strings.Builder
	for _, value := range values {
		fmt.Fprintf(&text, "%T %[1]v|", value)
	}
	return text.String()
}

// allRows draws every row of a table and returns them sorted.
func allRows(t *testing.T, path, table string) (columns, rows []string) {
	t.Helper()
	f := open(t, path, table, 0)
	t.Cleanup(func() { must(t, f.Close()) })
	for _, row := range sample(t, f.Reader, 1<<20, bptree.SampleOptions{}).Rows {
		var values []any
		for _, name := range f.Columns {
			values = append(values, row.Fields[name])
		}
		rows = append(rows, spell(values))
	}
	count, err := bptree.Estimate(t.Context(), f.Reader, bptree.Options{})
	must(t, err)
	if e := count.Estimates[0]; !e.Exact || int(e.Value) != len(rows) {
		t.Errorf("drew %d rows, yet the count is %+v", len(rows), e)
	}
	slices.Sort(rows)
	return f.Columns, rows
}

// agree compares every row of table t with what SQLite returns, and checks the columns' names.
func agree(t *testing.T, db *sql.DB, path, wantColumns string) {
	t.Helper()
	columns, got := allRows(t, path, "T")
	if names := strings.Join(columns, ","); names != wantColumns {
		t.Fatalf("the columns are %s, want %s", names, wantColumns)
	}
	// The plus keeps the driver from converting by declared type.
	rows, err := db.Query(`SELECT +"` + strings.Join(columns, `", +"`) + `" FROM t`)
	must(t, err)
	var want []string
	for rows.Next() {
		values, into := make([]any, len(columns)), make([]any, len(columns))
		for i := range values {
			into[i] = &values[i]
		}
		must(t, rows.Scan(into...))
		want = append(want, spell(values))
	}
	must(t, rows.Err())
	slices.Sort(want)
	sameRows(t, got, want)
}

func sameRows(t *testing.T, got, want []string) {
	t.Helper()
	if len(got) != len(want) {
		t.Fatalf("got %d rows, want %d", len(got), len(want))
	}
	for i := range got {
		if got[i] != want[i] {
			t.Fatalf("got  %.300s\nwant %.300s", got[i], want[i])
		}
	}
}

// anything is a value of every storage class and integer width in turn.
const anything = `CASE i%16 WHEN 0 THEN NULL WHEN 1 THEN 0 WHEN 2 THEN 1 WHEN 3 THEN -i%128 WHEN 4 THEN -30000 WHEN 5 THEN 8000000
	WHEN 6 THEN -2000000000 WHEN 7 THEN i << 34 WHEN 8 THEN -9223372036854775808 WHEN 9 THEN i/7.0 WHEN 10 THEN -9e999 WHEN 11 THEN ''
	WHEN 12 THEN 'é😀' || char(0) || i WHEN 13 THEN x'' WHEN 14 THEN x'00ff10' ELSE 3.0 END`

func TestRowsEqualSQLites(t *testing.T) {
	encodings := []string{"UTF-8", "UTF-16le", "UTF-16be"}
	for i, pageSize := range []int{512, 1024, 2048, 4096, 8192, 16384, 32768, 65536} {
		for j, tail := range []string{"", "WITHOUT ROWID"} {
			t.Run(fmt.Sprint(pageSize, tail), func(t *testing.T) {
				path := create(t, fmt.Sprintf(`PRAGMA page_size = %d; PRAGMA encoding = '%s'; PRAGMA auto_vacuum = %d;
					CREATE TABLE t(long TEXT, id INTEGER PRIMARY KEY, v, r REAL) %s;
					INSERT INTO t SELECT printf('%%.*c', CASE WHEN i%%97 = 0 THEN i*%[1]d/500 ELSE i%%90 END, 'x') || i, (i-700) * i*i*i, %[5]s, i%%5/2.0 FROM %s WHERE true
						ON CONFLICT DO NOTHING;
					DELETE FROM t WHERE id%%3 = 0 OR id BETWEEN 1e11 AND 1e12`, pageSize, encodings[(i+j)%3], i%2, tail, anything, series(2000)))
				agree(t, connect(t, path), path, "long,id,v,r")
			})
		}
	}
}

// Where a payload starts to spill, and how much stays, depends on its exact length.
func TestEveryPayloadLength(t *testing.T) {
	for _, tail := range []string{"", "WITHOUT ROWID"} {
		path := create(t, `PRAGMA page_size = 512; CREATE TABLE t(id INTEGER PRIMARY KEY, b, after) `+tail+`;
			INSERT INTO t SELECT i, CAST(substr(hex(randomblob(i)), 1, i) AS BLOB), i FROM `+series(1100))
		agree(t, connect(t, path), path, "id,b,after")
	}
}

func TestDefinitions(t *testing.T) {
	wide, wideNames := "", "rowid"
	for i := range 700 {
		wide, wideNames = wide+fmt.Sprintf(",c%d DEFAULT %[1]d", i+2), wideNames+fmt.Sprint(",c", i+2)
	}
	const fill = "; INSERT INTO t(a, b) VALUES (5, 'x'), (-7, 2), (9223372036854775807, 2.5);"
	for name, c := range map[string]struct{ script, columns string }{
		"empty":               {"CREATE TABLE t(a)", "rowid,a"},
		"emptied":             {"CREATE TABLE t(a PRIMARY KEY) WITHOUT ROWID; INSERT INTO t " + series(900)[1:len(series(900))-1] + "; DELETE FROM t WHERE a", "a"},
		"alias":               {"CREATE TABLE t(a integer primary key autoincrement, b UNIQUE)" + fill, "a,b"},
		"INT is no alias":     {"CREATE TABLE t(a INT PRIMARY KEY, b)" + fill, "rowid,a,b"},
		"DESC is no alias":    {"CREATE TABLE t(a INTEGER PRIMARY KEY DESC, b)" + fill, "rowid,a,b"},
		"table DESC is":       {"CREATE TABLE t(a INTEGER, b, PRIMARY KEY(a DESC))" + fill, "a,b"},
		"rowid taken":         {"CREATE TABLE t(a, b, RowID DEFAULT 'mine')" + fill, "_rowid_,a,b,RowID"},
		"odd syntax":          {"create table [t](/* (, */ `a` FLOATING POINT, 'b' DECIMAL(3,1) CHECK (b <> ')'), \"c, d\" DATE DEFAULT 1 -- x\n)" + fill, "rowid,a,b,c, d"},
		"key order":           {"CREATE TABLE t(c DEFAULT 1, a REAL, b, d UNIQUE, PRIMARY KEY(b DESC, a, b)) WITHOUT ROWID" + fill, "c,a,b,d"},
		"key in 2 collations": {"CREATE TABLE t(a, b, PRIMARY KEY(b, b COLLATE NOCASE)) WITHOUT ROWID" + fill, "a,b"},
		"generated":           {"CREATE TABLE t(v AS (b || 'v'), a INTEGER PRIMARY KEY, s REAL AS (a % 2) STORED, w REAL AS (s + 1), b)" + fill, "v,a,s,w,b"},
		"generated, keyed":    {"CREATE TABLE t(v AS (a || b), a, b PRIMARY KEY) WITHOUT ROWID" + fill, "v,a,b"},
		"header spills":       {"CREATE TABLE t(" + wide[1:] + "); INSERT INTO t DEFAULT VALUES", wideNames},
		"strict":              {"CREATE TABLE t(a INT, b ANY) STRICT" + fill + "ALTER TABLE t ADD c ANY DEFAULT '007'", "rowid,a,b,c"},
		"renamed and dropped": {"CREATE TABLE u(a, gone, b); ALTER TABLE u RENAME TO t" + fill + "ALTER TABLE t DROP gone", "rowid,a,b"},
		"added": {"CREATE TABLE t(a, b)" + fill + `ALTER TABLE t ADD c; ALTER TABLE t ADD d REAL DEFAULT 2; ALTER TABLE t ADD e TEXT DEFAULT -1.50;
			ALTER TABLE t ADD f INT DEFAULT '12'; ALTER TABLE t ADD g DEFAULT x'00ff'; ALTER TABLE t ADD h DEFAULT word; ALTER TABLE t ADD i DEFAULT TRUE;
			ALTER TABLE t ADD j DEFAULT (CAST('4' AS REAL)); ALTER TABLE t ADD k DEFAULT 'it''s; DROP'; INSERT INTO t(a, d) VALUES (1, NULL)`, "rowid,a,b,c,d,e,f,g,h,i,j,k"},
	} {
		t.Run(name, func(t *testing.T) {
			path := create(t, "PRAGMA page_size = 512;"+c.script)
			agree(t, connect(t, path), path, c.columns)
		})
	}
}

func TestApplicationsOwnFunctions(t *testing.T) {
	path := create(t, `CREATE TABLE t(a COLLATE NOCASE, g AS (abs(a))); INSERT INTO t VALUES (-1); PRAGMA writable_schema = ON;
		UPDATE sqlite_schema SET sql = replace(replace(sql, 'NOCASE', 'klingon'), 'abs', 'their_function')`)
	f := open(t, path, "", 0)
	result := sample(t, f.Reader, 1, bptree.SampleOptions{})
	if row := result.Rows[0].Fields; len(row) != 2 || row["a"] != int64(-1) {
		t.Errorf("got %v", row)
	}
	wantWarnings(t, result.Warnings, "columns-omitted")
	_, err := bptree.Estimate(t.Context(), f.Reader, bptree.Options{Sum: []string{"g"}})
	wantInputError(t, err, "not stored")
	must(t, f.Close())
}

func TestDefinitionIsNeverRunAsAScript(t *testing.T) {
	target := filepath.Join(t.TempDir(), "attached.db")
	path := create(t, `CREATE TABLE t(a, g AS (a + 1)); INSERT INTO t VALUES (1); PRAGMA writable_schema = ON;
		UPDATE sqlite_schema SET sql = sql || '; ATTACH ''`+target+`'' AS x; CREATE TABLE x.y(z)'`)
	// SQLite's versions differ on whether they refuse the rest or pass over it.
	if f, err := bptree.Open(t.Context(), path, "t", bptree.Access{}); err == nil {
		must(t, f.Close())
	}
	if _, err := os.Stat(target); err == nil {
		t.Error("the statement after the definition was run")
	}
}

func TestFindingTheTable(t *testing.T) {
	script := "PRAGMA page_size = 512; CREATE TABLE a(x); CREATE VIEW v AS SELECT 1; CREATE VIRTUAL TABLE r USING rtree(id, x, y);" +
		"CREATE TRIGGER t AFTER INSERT ON a BEGIN SELECT 1; END;"
	for i := range 60 {
		script += fmt.Sprintf("CREATE TABLE filler%d(x);", i)
	}
	path := create(t, script+"CREATE TABLE t(Net_Price); INSERT INTO t VALUES (4)")
	result, _, err := estimate(t, path, 0, bptree.Options{Sum: []string{"net price"}})
	if must(t, err); result.Estimates[1].Value != 4 {
		t.Errorf("got %v", result.Estimates)
	}
	_, _, err = estimate(t, path, 0, bptree.Options{Sum: []string{"cost"}})
	wantInputError(t, err, `no column "cost": it has "rowid", "Net_Price"`)
	for table, want := range map[string]string{"": "choose a table", "nope": `no table "nope": the file has "a"`, "v": "view", "r": "virtual table"} {
		_, err := bptree.Open(t.Context(), path, table, bptree.Access{})
		wantInputError(t, err, want)
	}
}

func TestWriteAheadLog(t *testing.T) {
	path := filepath.Join(t.TempDir(), "live.db")
	db := connect(t, path)
	run := func(script string) {
		_, err := db.Exec(script)
		must(t, err)
	}
	run(`PRAGMA page_size = 1024; PRAGMA journal_mode = WAL; PRAGMA wal_autocheckpoint = 0; PRAGMA cache_size = 5;
		CREATE TABLE t(a); INSERT INTO t SELECT randomblob(i%300) FROM ` + series(900))
	agree(t, db, path, "rowid,a")

	// After a restart the log ends in stale frames, and after the second script in uncommitted ones.
	run(`PRAGMA wal_checkpoint(RESTART); DELETE FROM t WHERE rowid BETWEEN 50 AND 90; ALTER TABLE t ADD b DEFAULT 7`)
	agree(t, db, path, "rowid,a,b")
	_, committed := allRows(t, path, "t")
	run(`BEGIN; UPDATE t SET b = 8`)
	_, during := allRows(t, path, "t")
	sameRows(t, during, committed)
	run(`COMMIT`)
	agree(t, db, path, "rowid,a,b")

	f := open(t, path, "t", 0)
	run(`DELETE FROM t WHERE rowid > 500`)
	if got := len(sample(t, f.Reader, 2000, bptree.SampleOptions{}).Rows); got != len(committed) {
		t.Errorf("a commit after Open changed the rows from %d to %d", len(committed), got)
	}
	run(`PRAGMA wal_checkpoint(TRUNCATE)`)
	if _, err := bptree.Estimate(t.Context(), f.Reader, bptree.Options{}); !errors.Is(err, bptree.ErrChanged) {
		t.Errorf("after a checkpoint got %v, want ErrChanged", err)
	}
	must(t, f.Close())
}

func TestHotJournalIsRefused(t *testing.T) {
	path := create(t, "CREATE TABLE t(a); INSERT INTO t SELECT zeroblob(300) FROM "+series(900))
	_, err := connect(t, path).Exec(`PRAGMA cache_size = 2; BEGIN; UPDATE t SET a = zeroblob(301)`)
	must(t, err)
	_, err = bptree.Open(t.Context(), path, "t", bptree.Access{})
	wantInputError(t, err, "-journal")
}

func TestFileIsLeftAlone(t *testing.T) {
	path := create(t, "PRAGMA journal_mode = WAL; CREATE TABLE t(a); INSERT INTO t VALUES (1)")
	before, err := os.ReadFile(path)
	must(t, err)
	allRows(t, path, "t")
	after, err := os.ReadFile(path)
	must(t, err)
	if beside, _ := os.ReadDir(filepath.Dir(path)); !bytes.Equal(before, after) || len(beside) != 1 {
		t.Errorf("the file changed, or its folder holds more: %v", beside)
	}
}

// Interior pages hold a good part of a WITHOUT ROWID table's rows when rows are long.
func TestUniformOverAFile(t *testing.T) {
	for _, tail := range []string{"", "WITHOUT ROWID"} {
		path := create(t, `PRAGMA page_size = 512; CREATE TABLE t(id INTEGER PRIMARY KEY, pad) `+tail+`;
			INSERT INTO t SELECT i * (1 + i/200*999), zeroblob(CASE WHEN i%100 < 30 THEN 90 ELSE 1 END) FROM `+series(400))
		f := open(t, path, "t", 0)
		for _, walk := range []bptree.Walk{bptree.Bounded, bptree.Batch} {
			tally := map[any]float64{}
			for seed := range 400 {
				for _, row := range sample(t, f.Reader, 10, by(walk, seed, true)).Rows {
					tally[row.Fields["id"]]++
				}
			}
			if p := evenness(tally, 400); p < 0.001 {
				t.Errorf("%s %s: p = %g", walk, tail, p)
			}
		}
		must(t, f.Close())
	}
}

func TestGeneratedColumnsAreAsSQLiteComputesThem(t *testing.T) {
	const bytesOf = "CREATE TABLE t(a, n AS (length(CAST(a AS BLOB))), h AS (hex(a)), o AS (octet_length(a))); INSERT INTO t VALUES ('né€😀')"
	for script, columns := range map[string]string{
		"PRAGMA encoding = 'UTF-16le';" + bytesOf:                                                         "rowid,a,n,h,o",
		"PRAGMA encoding = 'UTF-16be';" + bytesOf:                                                         "rowid,a,n,h,o",
		"CREATE TABLE t(a ANY, v ANY AS (a), w TEXT AS (typeof(a))) STRICT; INSERT INTO t VALUES ('007')": "rowid,a,v,w",
		`CREATE TABLE t(a TEXT COLLATE "NOCASE" CHECK (a NOT IN ('(', ',')) /* AS (1), */, [as (] DATE -- ),
			GENERATED ALWAYS AS ((a = 'X') || ')' -- (
			) NOT NULL, b DEFAULT (CAST(1 AS TEXT)), v AS (CAST(b AS TEXT) COLLATE rtrim = '1 '), UNIQUE (a, b));
			INSERT INTO t(a) VALUES ('x')`: "rowid,a,as (,b,v",
	} {
		path := create(t, script)
		agree(t, connect(t, path), path, columns)
	}
}

func TestOnlyColumnsThatNeedTheApplicationAreLeftOut(t *testing.T) {
	path := create(t, `CREATE TABLE t(a CHECK (abs(a)), root AS (round(a)), own AS (abs(a)), built_on_own AS ("own" || 'x'),
		kept AS (abs(a) + 1) STORED, built_on_kept AS (kept * 2)); INSERT INTO t VALUES (9); PRAGMA writable_schema = ON;
		UPDATE sqlite_schema SET sql = replace(replace(sql, 'round', 'sqrt'), 'abs', 'their_function')`)
	f := open(t, path, "", 0)
	result := sample(t, f.Reader, 1, bptree.SampleOptions{})
	if got := fmt.Sprint(result.Rows[0].Fields); got != "map[a:9 built_on_kept:20 kept:10 root:3 rowid:1]" {
		t.Errorf("got %s", got)
	}
	wantWarnings(t, result.Warnings, "columns-omitted")
	must(t, f.Close())
}
