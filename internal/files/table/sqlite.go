package table

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/files/sqlitedb"
	"github.com/nearcount/nearcount/internal/text/field"
	"github.com/nearcount/nearcount/sampling"
	"github.com/nearcount/nearcount/warning"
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
	r := &Reader{name: path, dialect: Dialect{Format: CSV, Delimiter: ','}}
	s := &sqliteSource{reader: r}
	db, err := sqlitedb.Open(ctx, path)
	if err != nil {
		return nil, s.explain(err)
	}
	s.db = db
	if query == "" {
		query, err = s.selectTable(ctx, tableName)
	}
	if err == nil {
		err = s.start(ctx, db.DB, query)
	}
	if err != nil {
		return nil, errors.Join(s.explain(err), db.Close())
	}
	r.source, r.closers = s, []func() error{db.Close, s.rows.Close}
	return r, nil
}

func (s *sqliteSource) selectTable(ctx context.Context, name string) (string, error) {
	names, err := s.db.Strings(ctx, `SELECT name FROM sqlite_schema WHERE type IN ('table', 'view') AND name NOT GLOB 'sqlite_*' ORDER BY name`)
	at := field.Index(names, name)
	switch {
	case err != nil:
		return "", err
	case len(names) == 0:
		return "", errors.New("the database has no tables")
	case name == "" && len(names) == 1:
		at = 0
	case name == "":
		return "", fmt.Errorf("choose one of %s with --table, or give a --query", field.List(names))
	case at < 0:
		return "", fmt.Errorf("there is no table %s; the tables are %s", field.Quote(name), field.List(names))
	}
	return "SELECT " + s.readableColumns(ctx, names[at]) + " FROM " + sqlitedb.Quote(names[at]), nil
}

// readableColumns is "*", unless some generated columns must be left out. If the table itself is at fault, the query will say so.
func (s *sqliteSource) readableColumns(ctx context.Context, table string) string {
	// hidden is 1 for what a virtual table leaves out of "*".
	columns, _ := s.db.Strings(ctx, `SELECT name FROM pragma_table_xinfo(?) WHERE hidden != 1`, table)
	var readable, omitted []string
	for _, name := range columns {
		if sqlitedb.CanSelect(ctx, s.db.DB, table, name) {
			readable = append(readable, sqlitedb.Quote(name))
		} else {
			omitted = append(omitted, name)
		}
	}
	if len(omitted) == 0 || len(readable) == 0 {
		return "*"
	}
	s.reader.Relay(nil, []sampling.Warning{{Code: warning.ColumnsOmitted, Message: "the rows lack " + field.List(omitted) +
		": these generated columns are not stored, and only the file's own application can compute them"}})
	return strings.Join(readable, ", ")
}

type sqliteSource struct {
	reader   *Reader
	db       *sqlitedb.DB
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
	if err := cmp.Or(s.rows.Err(), s.db.Unchanged()); err != nil {
		return s.explain(err)
	}
	return io.EOF
}

func (s *sqliteSource) row() Row {
	return Row{Line: s.position, Columns: s.reader.columns, Cells: slices.Clone(s.cells)}
}
