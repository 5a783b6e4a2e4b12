package sqlitefile

import (
	"context"
	"slices"
	"strings"

	"github.com/nearcount/nearcount/internal/fault"
)

// A Table decodes the pages and rows of one table.
type Table struct {
	Name string
	Root uint32
	// WithoutRowid tables are index b-trees: their interior cells are rows too.
	WithoutRowid bool
	// Columns are the declared ones in order, after "rowid" if none of them stands for that.
	Columns []string
	// Omitted are generated columns that only the file's own application can compute.
	Omitted []string

	db        *DB
	columns   map[string]column // by folded name
	generator *generator
	// current is the record of the latest Row, kept for its buffers.
	current record
}

// Table reads the definition of an object of type "table" that has a root.
func (db *DB) Table(ctx context.Context, object Object) (*Table, error) {
	value, err := object.record.value(ctx, schemaSQL)
	if err != nil {
		return nil, err
	}
	definition, _ := value.(string)
	// SQLite stores every definition with these words first, in this case.
	if !strings.HasPrefix(strings.ToUpper(definition), "CREATE TABLE") || object.Root < 2 {
		return nil, fault.Inputf("the file is corrupt: the schema's entry for %q is not a table", object.Name)
	}
	columns, withoutRowid, err := describe(ctx, object.Name, definition)
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	if err != nil {
		return nil, fault.Inputf("cannot read the definition of table %q: %q", object.Name, err.Error())
	}

	t := &Table{Name: object.Name, Root: object.Root, WithoutRowid: withoutRowid, db: db, columns: map[string]column{}}
	hasAt := func(position int) bool {
		return slices.ContainsFunc(columns, func(c column) bool { return c.position == position })
	}
	if hasAt(computed) {
		t.generator, _ = newGenerator(ctx, definition, columns, db.encoding()) // A failure is reported through Omitted.
	}
	for _, c := range columns {
		if c.position == unknowable || c.position == computed && t.generator == nil {
			t.Omitted = append(t.Omitted, c.name)
			continue
		}
		t.Columns, t.columns[Fold(c.name)] = append(t.Columns, c.name), c
	}
	listed := hasAt(inRowid)
	for _, name := range []string{"rowid", "_rowid_", "oid"} {
		if withoutRowid || t.Has(name) {
			continue
		}
		t.columns[name] = column{name: name, position: inRowid}
		if !listed {
			t.Columns, listed = slices.Insert(t.Columns, 0, name), true
		}
	}
	return t, nil
}

// Fold lowers a name as SQLite does to compare it: ASCII letters only.
func Fold(name string) string {
	return strings.Map(func(r rune) rune {
		if 'A' <= r && r <= 'Z' {
			return r + 'a' - 'A'
		}
		return r
	}, name)
}

// Has reports whether Row knows a column.
func (t *Table) Has(name string) bool {
	_, ok := t.columns[Fold(name)]
	return ok
}

// Close releases what computes generated columns.
func (t *Table) Close() error {
	if t.generator == nil {
		return nil
	}
	return t.generator.db.Close()
}

// Page reads a node of the table's b-tree.
func (t *Table) Page(ctx context.Context, number uint32) (*Page, error) {
	page, err := t.db.treePage(ctx, number, t.WithoutRowid)
	if err == nil && number == 1 {
		return nil, page.corrupt("belongs to the schema, yet table %q refers to it", t.Name)
	}
	if err == nil && page.Cells == 0 && (number != t.Root || !page.Leaf) {
		return nil, page.corrupt("is empty")
	}
	return page, err
}

// LeafCells returns a leaf's number of cells from its header alone, or 0 if the page
// does not look like a leaf. Page will then say what is wrong with it.
func (t *Table) LeafCells(ctx context.Context, number uint32) (int, error) {
	if number < 2 || int64(number) > t.db.Pages {
		return 0, nil
	}
	header, err := t.db.pager.Start(ctx, int64(number)-1, 8)
	if leaf, _ := pageTypes(t.WithoutRowid); err != nil || header[0] != leaf {
		return 0, err
	}
	return int(be.Uint16(header[3:])), nil
}

// MaxChildren bounds an interior page's children: a cell takes at least 5 bytes and a 2-byte offset.
func (t *Table) MaxChildren() int { return (t.db.usable-12)/7 + 1 }

// MaxCells bounds the cells of a leaf whose rowids lie in first..last. Beside its rowid
// and a 2-byte offset, a cell takes a byte each for its size, its header's size and one type.
func (t *Table) MaxCells(first, last int64) int {
	rowidSize := 1
	switch {
	case last < 0:
		rowidSize = 9
	case first > 0:
		rowidSize = varintSize(uint64(first))
	}
	return (t.db.usable - 8) / (5 + rowidSize)
}

// Row puts the named columns of a cell into row, passing over names that the table lacks.
// It reads only the overflow pages that lead to them.
func (t *Table) Row(ctx context.Context, cell Cell, names []string, row map[string]any) error {
	r := rowReader{table: t, cell: cell}
	for _, name := range names {
		c, ok := t.columns[name]
		if !ok {
			if c, ok = t.columns[Fold(name)]; !ok {
				continue
			}
		}
		value, err := r.value(ctx, c)
		if err != nil {
			return err
		}
		row[name] = value
	}
	return nil
}

type rowReader struct {
	table  *Table
	cell   Cell
	parsed bool // on first need
}

func (r *rowReader) value(ctx context.Context, c column) (value any, err error) {
	switch c.position {
	case inRowid:
		return r.cell.Rowid, nil
	case computed:
		g := r.table.generator
		inputs := make([]any, len(g.inputs))
		for i, input := range g.inputs {
			if inputs[i], err = r.value(ctx, input); err != nil {
				return nil, err
			}
		}
		return g.value(ctx, c.name, inputs)
	}
	record := &r.table.current
	if !r.parsed {
		if err := record.parse(ctx, r.table.db, r.cell); err != nil {
			return nil, err
		}
		r.parsed = true
	}
	if c.position >= len(record.fields) {
		return c.missing, nil
	}
	value, err = record.value(ctx, c.position)
	// Under REAL affinity, whole numbers are stored as integers.
	if whole, ok := value.(int64); ok && c.affinity == "REAL" {
		value = float64(whole)
	}
	return value, err
}
