package sqlitefile

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/nearcount/nearcount/internal/files/sqlitedb"
)

// A column says where one of a table's values comes from.
type column struct {
	name string
	// position is the value's place in a record, or one of the constants below.
	position int
	affinity string
	// missing is the value in records that were written before the column was added.
	missing any
}

const (
	inRowid  = -1
	computed = -2
	// unknowable is a VIRTUAL generated column that needs a function or collation of the file's own application.
	unknowable = -3
)

// A scratch is an empty database in memory. The rules of CREATE TABLE are many and
// subtle, so SQLite is asked what a definition means. It never sees the user's file.
type scratch struct{ db *sql.DB }

func newScratch() (scratch, error) {
	db, err := sql.Open(sqlitedb.Driver, ":memory:")
	if err == nil {
		db.SetMaxOpenConns(1) // Another connection would be another database.
	}
	return scratch{db}, err
}

// query runs only the first statement of text, where the driver's Exec would run
// them all, and calls each, if given, for every row.
func (s scratch) query(ctx context.Context, text string, args []any, each func(*sql.Rows) error) (err error) {
	statement, err := s.db.PrepareContext(ctx, text)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, statement.Close()) }()
	rows, err := statement.QueryContext(ctx, args...)
	if err != nil {
		return err
	}
	for err == nil && rows.Next() {
		if each != nil {
			err = each(rows)
		}
	}
	return errors.Join(err, rows.Err(), rows.Close())
}

// load makes the table known without running its definition: it is put into the
// schema, which SQLite then reads as it would on opening a file. That passes over
// collations and functions that only the file's own application has.
func (s scratch) load(ctx context.Context, name, definition string) error {
	_, err := s.db.ExecContext(ctx, `CREATE TABLE placeholder(x); PRAGMA writable_schema = ON`)
	if err == nil {
		err = s.query(ctx, `UPDATE sqlite_schema SET name = ?1, tbl_name = ?1, sql = ?2`, []any{name, definition}, nil)
	}
	if err == nil {
		_, err = s.db.ExecContext(ctx, `PRAGMA writable_schema = RESET`)
	}
	return err
}

// A declared column is a row of PRAGMA table_xinfo.
type declared struct {
	name, kind string
	fallback   sql.NullString
	key        int
	// hidden is 2 for a VIRTUAL generated column and 3 for a STORED one.
	hidden int
}

// describe returns a table's columns in the order declared.
func describe(ctx context.Context, name, definition string) (columns []column, withoutRowid bool, err error) {
	s, err := newScratch()
	if err != nil {
		return nil, false, err
	}
	defer func() { err = errors.Join(err, s.db.Close()) }()
	if err := s.load(ctx, name, definition); err != nil {
		return nil, false, err
	}
	// The pragmas' table-valued forms could be shadowed by the table's own name.
	var list []declared
	err = s.query(ctx, "PRAGMA table_xinfo("+sqlitedb.Quote(name)+")", nil, func(rows *sql.Rows) error {
		list = append(list, declared{})
		d := &list[len(list)-1]
		return rows.Scan(new(any), &d.name, &d.kind, new(any), &d.fallback, &d.key, &d.hidden)
	})
	if err == nil && len(list) == 0 {
		err = errors.New("it has no columns")
	}
	// An INTEGER PRIMARY KEY is the one primary key that needs no index.
	keyIndexed := false
	if err == nil {
		err = s.query(ctx, "PRAGMA index_list("+sqlitedb.Quote(name)+")", nil, func(rows *sql.Rows) error {
			var origin string
			err := rows.Scan(new(any), new(any), new(any), &origin, new(any))
			keyIndexed = keyIndexed || origin == "pk"
			return err
		})
	}
	// A table answers index_xinfo only if it is WITHOUT ROWID, with its columns in record order.
	var order []int
	if err == nil {
		err = s.query(ctx, "PRAGMA index_xinfo("+sqlitedb.Quote(name)+")", nil, func(rows *sql.Rows) error {
			order = append(order, 0)
			return rows.Scan(new(any), &order[len(order)-1], new(any), new(any), new(any), new(any))
		})
	}
	if err != nil {
		return nil, false, err
	}

	stored, strict := 0, s.strict(ctx, name)
	for i, d := range list {
		c := column{name: d.name, position: stored, affinity: affinity(d.kind)}
		if strict && strings.EqualFold(d.kind, "ANY") {
			c.affinity = "BLOB"
		}
		switch {
		case d.hidden == 2:
			c.position = computed
			if !sqlitedb.CanSelect(ctx, s.db, name, d.name) {
				c.position = unknowable
			}
			stored--
		case order != nil:
			c.position = slices.Index(order, i)
		case d.key > 0 && !keyIndexed:
			c.position = inRowid
		}
		stored++
		if d.fallback.Valid {
			c.missing = addedValue(ctx, d, c.affinity)
		}
		columns = append(columns, c)
	}
	return columns, order != nil, ctx.Err()
}

func (s scratch) strict(ctx context.Context, name string) bool {
	strict := false
	// This cannot fail once table_xinfo has worked, short of cancellation, which the caller checks.
	_ = s.query(ctx, "PRAGMA table_list("+sqlitedb.Quote(name)+")", nil, func(rows *sql.Rows) error {
		return rows.Scan(new(any), new(any), new(any), new(any), new(any), &strict)
	})
	return strict
}

// addedValue returns what a row shows in a column that was added after it. That is
// nil if the default is not a constant, since such a column cannot have been added.
func addedValue(ctx context.Context, d declared, kind string) any {
	s, err := newScratch()
	if err != nil {
		return nil
	}
	defer func() { _ = s.db.Close() }()
	if _, err := s.db.ExecContext(ctx, `CREATE TABLE t(x); INSERT INTO t VALUES (0)`); err != nil {
		return nil
	}
	// The pragma drops an expression's parentheses, yet a bare word must not get any.
	for _, form := range []string{"%s DEFAULT %s", "%s DEFAULT (%s\n)"} {
		var value any
		if s.query(ctx, "ALTER TABLE t ADD COLUMN c "+fmt.Sprintf(form, kind, d.fallback.String), nil, nil) == nil &&
			s.db.QueryRowContext(ctx, `SELECT c FROM t`).Scan(&value) == nil {
			return value
		}
	}
	return nil
}

// affinity applies SQLite's rules, in their order, to a declared type.
func affinity(declaredType string) string {
	upper := strings.ToUpper(declaredType)
	has := func(parts ...string) bool {
		return slices.ContainsFunc(parts, func(part string) bool { return strings.Contains(upper, part) })
	}
	switch {
	case has("INT"):
		return "INTEGER"
	case has("CHAR", "CLOB", "TEXT"):
		return "TEXT"
	case has("BLOB") || upper == "":
		return "BLOB"
	case has("REAL", "FLOA", "DOUB"):
		return "REAL"
	}
	return "NUMERIC"
}
