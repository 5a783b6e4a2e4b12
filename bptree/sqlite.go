package bptree

import (
	"context"
	"math"

	"github.com/nearcount/nearcount/bptree/internal/pagefile"
	"github.com/nearcount/nearcount/bptree/internal/sqlitefile"
)

// sqliteTree is a SQLite table as a Tree.
//
// A WITHOUT ROWID table keeps rows in its interior pages too. Each of those is
// carried down to the leaf just before it in key order, which makes a true B+-tree.
type sqliteTree struct{ table *sqlitefile.Table }

func (t sqliteTree) Root() Ref { return Ref{ID: uint64(t.table.Root)} }

func (t sqliteTree) Limits() Limits {
	limits := Limits{Children: t.table.MaxChildren(), Rows: t.table.MaxCells(math.MinInt64, math.MaxInt64)}
	if t.table.WithoutRowid {
		limits.Rows++
	}
	return limits
}

func (t sqliteTree) Read(ctx context.Context, ref Ref) (*Node, error) {
	if ref.glance {
		if cells, err := t.table.LeafCells(ctx, uint32(ref.ID)); err != nil || cells > 0 {
			return leafOf(cells, ref), err
		}
	}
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
	children, rows := make([]Ref, page.Cells+1), make([]sqlitefile.Cell, page.Cells)
	for i := range rows {
		cell := &rows[i]
		if err := page.Cell(i, cell); err != nil {
			return nil, err
		}
		children[i] = Ref{ID: uint64(cell.Left), carried: cell, likelyFanOut: float32(page.Fit(cell))}
	}
	children[page.Cells] = Ref{ID: uint64(page.Right), carried: ref.carried, likelyFanOut: ref.likelyFanOut}
	return &Node{Children: children}, nil
}

// keyedChildren are an interior page's. Child i holds the rowids after lasts[i-1], up to lasts[i].
type keyedChildren struct {
	table *sqlitefile.Table
	pages []uint32
	lasts []int64
	first int64
}

func (c *keyedChildren) ref(i int) Ref {
	first, last := c.first, c.lasts[i]
	if i > 0 {
		first = c.lasts[i-1] + 1
	}
	return Ref{ID: uint64(c.pages[i]), Bound: keysIn(first, last), firstKey: first, leafRows: int32(c.table.MaxCells(first, last))}
}

func (t sqliteTree) divideKeys(page *sqlitefile.Page, ref Ref) (*Node, error) {
	first, last := ref.keyRange()
	children := &keyedChildren{t.table, make([]uint32, page.Cells+1), make([]int64, page.Cells+1), first}
	var cell sqlitefile.Cell
	for i := range page.Cells {
		if err := page.Cell(i, &cell); err != nil {
			return nil, err
		}
		if cell.Rowid < first || cell.Rowid >= last {
			return nil, outOfOrder(page, cell)
		}
		children.pages[i], children.lasts[i], first = cell.Left, cell.Rowid, cell.Rowid+1
	}
	children.pages[page.Cells], children.lasts[page.Cells] = page.Right, last
	return &Node{packed: children}, nil
}

func outOfOrder(page *sqlitefile.Page, cell sqlitefile.Cell) error {
	return pagefile.Corrupt(uint64(page.Number), "has rowid %d out of order", cell.Rowid)
}

func leafOf(cells int, ref Ref) *Node {
	if ref.carried != nil {
		cells++
	}
	return &Node{Rows: cells}
}

func (t sqliteTree) leaf(page *sqlitefile.Page, ref Ref) (*Node, error) {
	// A count rests on the page's header alone, so make sure that the cells bear it out.
	first, last := ref.keyRange()
	var cell sqlitefile.Cell
	for i := range page.Cells {
		if err := page.Cell(i, &cell); err != nil {
			return nil, err
		}
		if !t.table.WithoutRowid && (cell.Rowid < first || cell.Rowid > last || cell.Rowid == last && i < page.Cells-1) {
			return nil, outOfOrder(page, cell)
		}
		first = cell.Rowid + 1
	}
	n := leafOf(page.Cells, ref)
	n.Row = func(ctx context.Context, i int, names []string, fields map[string]any) error {
		if names == nil {
			names = t.table.Columns
		}
		if i == page.Cells {
			return t.table.Row(ctx, *ref.carried, names, fields)
		}
		var cell sqlitefile.Cell
		if err := page.Cell(i, &cell); err != nil {
			return err
		}
		return t.table.Row(ctx, cell, names, fields)
	}
	return n, nil
}
