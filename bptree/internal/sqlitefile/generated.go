package sqlitefile

import (
	"context"
	"database/sql"
	"errors"
	"slices"
	"strings"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/files/sqlitedb"
)

// A generator works out VIRTUAL generated columns, which no record holds, by passing a row through a table in memory.
// That table has no constraints, and no column that needs a function of the file's own application.
type generator struct {
	scratch
	insert string
	// inputs are the columns that insert takes.
	inputs []column
}

var builtInCollations = []string{"nocase", "rtrim"}

// newGenerator takes a definition that describe has accepted. Functions that count bytes need the file's text encoding.
func newGenerator(ctx context.Context, definition string, columns []column, encoding string) (*generator, error) {
	clauses := clausesOf(definition)
	if len(clauses) < len(columns) {
		return nil, errors.New("the definition has too few columns")
	}
	g := &generator{}
	var declarations, names, marks []string
	for i, c := range columns {
		declaration := sqlitedb.Quote(c.name) + " " + c.affinity
		if slices.Contains(builtInCollations, clauses[i].collation) {
			declaration += " COLLATE " + clauses[i].collation
		}
		switch c.position {
		case computed:
			declaration += " AS " + clauses[i].expression
		case unknowable: // It keeps its name, which in double quotes would otherwise be taken for text.
		default:
			g.inputs, names, marks = append(g.inputs, c), append(names, sqlitedb.Quote(c.name)), append(marks, "?")
		}
		declarations = append(declarations, declaration)
	}
	g.insert = "INSERT INTO t(" + strings.Join(names, ",") + ") VALUES (" + strings.Join(marks, ",") + ")"
	var err error
	if g.scratch, err = newScratch(); err != nil {
		return nil, err
	}
	if err = g.query(ctx, "PRAGMA encoding = '"+encoding+"'", nil, nil); err == nil {
		err = g.query(ctx, "CREATE TABLE t("+strings.Join(declarations, ",")+")", nil, nil)
	}
	if err != nil {
		return nil, errors.Join(err, g.db.Close())
	}
	return g, nil
}

func (g *generator) value(ctx context.Context, name string, inputs []any) (value any, err error) {
	err = g.query(ctx, "DELETE FROM t", nil, nil)
	if err == nil {
		err = g.query(ctx, g.insert, inputs, nil)
	}
	if err == nil {
		err = g.query(ctx, "SELECT "+sqlitedb.Quote(name)+" FROM t", nil, func(rows *sql.Rows) error { return rows.Scan(&value) })
	}
	if err != nil && ctx.Err() == nil {
		return nil, fault.Inputf("computing column %q: %w", name, err)
	}
	return value, err
}
