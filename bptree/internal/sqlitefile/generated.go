package sqlitefile

import (
	"context"
	"database/sql"
	"errors"
	"strings"

	"github.com/nearcount/nearcount/internal/fault"
)

// A generator works out VIRTUAL generated columns, which no record holds, by passing
// a row through a copy of its table in memory.
type generator struct {
	scratch
	insert string
	// inputs are the columns that insert takes.
	inputs []column
}

// newGenerator takes a definition that describe has accepted, so it is a plain CREATE TABLE.
// It fails if that needs a function or collation of the file's own application.
func newGenerator(ctx context.Context, name, definition string, columns []column) (*generator, error) {
	s, err := newScratch()
	if err != nil {
		return nil, err
	}
	g := &generator{scratch: s}
	var names, marks []string
	for _, c := range columns {
		if !c.generated {
			g.inputs, names, marks = append(g.inputs, c), append(names, quote(c.name)), append(marks, "?")
		}
	}
	g.insert = "INSERT INTO " + quote(name) + "(" + strings.Join(names, ",") + ") VALUES (" + strings.Join(marks, ",") + ")"
	if _, err = s.db.ExecContext(ctx, `PRAGMA ignore_check_constraints = ON`); err == nil {
		err = s.query(ctx, definition, nil, nil)
	}
	if err != nil {
		return nil, errors.Join(err, s.db.Close())
	}
	return g, nil
}

func (g *generator) value(ctx context.Context, table, name string, inputs []any) (value any, err error) {
	err = g.query(ctx, "DELETE FROM "+quote(table), nil, nil)
	if err == nil {
		err = g.query(ctx, g.insert, inputs, nil)
	}
	if err == nil {
		// The plus hides the declared type, from which the driver would make a time or a bool.
		err = g.query(ctx, "SELECT +"+quote(name)+" FROM "+quote(table), nil, func(rows *sql.Rows) error { return rows.Scan(&value) })
	}
	if err != nil && ctx.Err() == nil {
		return nil, fault.Inputf("computing column %q: %w", name, err)
	}
	return value, err
}
