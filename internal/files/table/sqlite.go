package table

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io"
	"net/url"
	"os"
	"slices"
	"strings"

	_ "github.com/mattn/go-sqlite3" // The driver.

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/text/field"
)

// IsSQLite reports whether path is a regular file that begins as a SQLite database does.
func IsSQLite(path string) bool {
	const magic = "SQLite format 3\x00"
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return false
	}
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer func() { _ = file.Close() }()
	head := make([]byte, len(magic))
	_, err = io.ReadFull(file, head)
	return err == nil && string(head) == magic
}

// OpenSQLite reads the result of a query, or else a table or view, from a database that
// it opens read-only. With neither, the database must have just one table.
func OpenSQLite(ctx context.Context, path, tableName, query string) (*Reader, error) {
	db, err := sql.Open("sqlite3", "file:"+url.PathEscape(path)+"?mode=ro&_query_only=1")
	if err != nil {
		return nil, err
	}
	r := &Reader{name: path, dialect: Dialect{Format: CSV, Delimiter: ','}}
	s := &sqliteSource{reader: r}
	if query == "" {
		query, err = selectTable(ctx, db, tableName)
	}
	if err == nil {
		err = s.start(ctx, db, query)
	}
	if err != nil {
		return nil, errors.Join(s.explain(err), db.Close())
	}
	r.source, r.close = s, func() error { return errors.Join(s.rows.Close(), db.Close()) }
	return r, nil
}

func selectTable(ctx context.Context, db *sql.DB, name string) (string, error) {
	rows, err := db.QueryContext(ctx, `SELECT name FROM sqlite_schema WHERE type IN ('table', 'view') AND name NOT GLOB 'sqlite_*' ORDER BY name`)
	if err != nil {
		return "", err
	}
	defer func() { _ = rows.Close() }()
	var names []string
	for rows.Next() {
		var found string
		if err := rows.Scan(&found); err != nil {
			return "", err
		}
		names = append(names, found)
	}
	at := field.Index(names, name)
	switch {
	case rows.Err() != nil:
		return "", rows.Err()
	case len(names) == 0:
		return "", errors.New("the database has no tables")
	case name == "" && len(names) == 1:
		at = 0
	case name == "":
		return "", fmt.Errorf("choose one of %s with --table, or give a --query", field.List(names))
	case at < 0:
		return "", fmt.Errorf("there is no table %s; the tables are %s", field.Quote(name), field.List(names))
	}
	return `SELECT * FROM "` + strings.ReplaceAll(names[at], `"`, `""`) + `"`, nil
}

type sqliteSource struct {
	reader   *Reader
	rows     *sql.Rows
	cells    []any
	targets  []any
	position int
}

// start runs query as a subquery, which nothing but a SELECT can be.
func (s *sqliteSource) start(ctx context.Context, db *sql.DB, query string) error {
	run := func(statement string) (*sql.Rows, error) {
		prepared, err := db.PrepareContext(ctx, statement) // Unlike Query, this never goes on to a second statement.
		if err != nil {
			return nil, err
		}
		return prepared.QueryContext(ctx)
	}
	query = "(\n" + strings.TrimRight(query, "; \t\r\n") + "\n)"
	header, err := run("SELECT * FROM " + query)
	if err != nil {
		if strings.Contains(err.Error(), "syntax error") {
			err = fmt.Errorf("%w; the query must be one SELECT", err)
		}
		return err
	}
	columns, err := header.Columns()
	if err = errors.Join(err, header.Close()); err != nil {
		return err
	}
	s.reader.columns, s.cells = columns, make([]any, len(columns))
	aliases := make([]string, len(columns))
	for i := range columns {
		aliases[i], s.targets = fmt.Sprint("c", i), append(s.targets, &s.cells[i])
	}
	// A unary plus hides a column's declared type, by which the driver would rewrite dates and booleans.
	s.rows, err = run(fmt.Sprintf(`WITH "rows to sample"(%s) AS %s SELECT +%s FROM "rows to sample"`,
		strings.Join(aliases, ", "), query, strings.Join(aliases, ", +")))
	return err
}

func (s *sqliteSource) explain(err error) error {
	if err == nil || errors.Is(err, context.Canceled) {
		return err
	}
	return fault.Inputf("%s: %w", s.reader.name, err)
}

func (s *sqliteSource) next() error {
	if s.rows.Next() {
		s.position++
		return s.explain(s.rows.Scan(s.targets...))
	}
	if err := s.rows.Err(); err != nil {
		return s.explain(err)
	}
	return io.EOF
}

func (s *sqliteSource) row() Row {
	return Row{Line: s.position, Columns: s.reader.columns, Cells: slices.Clone(s.cells)}
}
