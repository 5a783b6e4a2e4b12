package bptree

import (
	"context"
	"math"

	"github.com/nearcount/nearcount/internal/pagefile"
	"github.com/nearcount/nearcount/internal/sqlitefile"
)

// sqliteTree is a SQLite table as a Tree.
//
// A WITHOUT ROWID table keeps rows in its interior pages too. Each of those is
// carried down to the leaf just before it in key order, which makes a true B+-tree.
type sqliteTree struct{ table *sqlitefile.Table }

type carriedRow struct{ cell sqlitefile.Cell }

func (t sqliteTree) Root() Ref { return Ref{ID: uint64(t.table.Root)} }

func (t sqliteTree) Limits() Limits {
	limits := Limits{Children: t.table.MaxChildren(), Rows: t.table.MaxCells(math.MinInt64, math.MaxInt64)}
	if t.table.WithoutRowid {
		limits.Rows++
	}
	return limits
}

func (t sqliteTree) Read(ctx context.Context, ref Ref) (*Node, error) {
	page, err := t.table.Page(ctx, uint32(ref.ID))
	switch {
	case err != nil:
		return nil, err
	case page.Leaf:
		return t.leaf(page, ref)
	case t.table.WithoutRowid:
		return carryRows(page, ref)
	}
	return t.divideKeys(page, ref)
}

func carryRows(page *sqlitefile.Page, ref Ref) (*Node, error) {
	children, rows := make([]Ref, page.Cells+1), make([]carriedRow, page.Cells)
	for i := range rows {
		cell, err := page.Cell(i)
		if err != nil {
			return nil, err
		}
		rows[i].cell = cell
		children[i] = Ref{ID: uint64(cell.Left), carried: &rows[i], likelyFanOut: float32(page.Fit(cell))}
	}
	children[page.Cells] = Ref{ID: uint64(page.Right), carried: ref.carried, likelyFanOut: ref.likelyFanOut}
	return &Node{Children: children}, nil
}

func (t sqliteTree) divideKeys(page *sqlitefile.Page, ref Ref) (*Node, error) {
	child := func(number uint32, first, last int64) Ref {
		return Ref{ID: uint64(number), Bound: keysIn(first, last), firstKey: first, leafRows: int32(t.table.MaxCells(first, last))}
	}
	children := make([]Ref, page.Cells+1)
	first, last := ref.keyRange()
	for i := range page.Cells {
		cell, err := page.Cell(i)
		if err != nil {
			return nil, err
		}
		if cell.Rowid < first || cell.Rowid >= last {
			return nil, outOfOrder(page, cell)
		}
		children[i] = child(cell.Left, first, cell.Rowid)
		first = cell.Rowid + 1
	}
	children[page.Cells] = child(page.Right, first, last)
	return &Node{Children: children}, nil
}

func outOfOrder(page *sqlitefile.Page, cell sqlitefile.Cell) error {
	return pagefile.Corrupt(uint64(page.Number), "has rowid %d out of order", cell.Rowid)
}

func (t sqliteTree) leaf(page *sqlitefile.Page, ref Ref) (*Node, error) {
	// A count rests on the page's header alone, so make sure that the cells bear it out.
	first, last := ref.keyRange()
	for i := range page.Cells {
		cell, err := page.Cell(i)
		if err != nil {
			return nil, err
		}
		if !t.table.WithoutRowid && (cell.Rowid < first || cell.Rowid > last || cell.Rowid == last && i < page.Cells-1) {
			return nil, outOfOrder(page, cell)
		}
		first = cell.Rowid + 1
	}
	n := &Node{Rows: page.Cells}
	if ref.carried != nil {
		n.Rows++
	}
	n.Row = func(ctx context.Context, i int, names []string, fields map[string]any) error {
		if names == nil {
			names = t.table.Columns
		}
		if i == page.Cells {
			return t.table.Row(ctx, ref.carried.cell, names, fields)
		}
		cell, err := page.Cell(i)
		if err != nil {
			return err
		}
		return t.table.Row(ctx, cell, names, fields)
	}
	return n, nil
}
