package sqlitefile

import (
	"context"
	"iter"
	"math"

	"github.com/nearcount/nearcount/bptree/internal/pagefile"
)

// An Object is a row of sqlite_schema.
type Object struct {
	// Type is "table", "index", "view" or "trigger".
	Type, Name string
	// Root is 0 for what has no b-tree: a view, a trigger or a virtual table.
	Root uint32

	record *record
}

// Objects yields the schema, reading no further than the caller goes. An error ends it.
func (db *DB) Objects(ctx context.Context) iter.Seq2[Object, error] {
	return func(yield func(Object, error) bool) {
		seen := map[uint32]bool{}
		for stack := []uint32{1}; len(stack) > 0; {
			number := stack[len(stack)-1]
			stack = stack[:len(stack)-1]
			if seen[number] {
				yield(Object{}, pagefile.Corrupt(uint64(number), "is reached twice in the schema, as in a cycle"))
				return
			}
			seen[number] = true
			page, err := db.treePage(ctx, number, false)
			if err == nil && !page.Leaf {
				stack, err = pushChildren(stack, page)
			}
			if err != nil {
				yield(Object{}, err)
				return
			}
			for i := 0; page.Leaf && i < page.Cells; i++ {
				if object, err := db.object(ctx, page, i); !yield(object, err) || err != nil {
					return
				}
			}
		}
	}
}

// pushChildren leaves the first child on top.
func pushChildren(stack []uint32, page *Page) ([]uint32, error) {
	stack = append(stack, page.Right)
	for i := page.Cells - 1; i >= 0; i-- {
		var cell Cell
		if err := page.Cell(i, &cell); err != nil {
			return nil, err
		}
		stack = append(stack, cell.Left)
	}
	return stack, nil
}

// The columns of sqlite_schema.
const (
	schemaType = iota
	schemaName
	_
	schemaRoot
	schemaSQL
)

func (db *DB) object(ctx context.Context, page *Page, i int) (Object, error) {
	var cell Cell
	err := page.Cell(i, &cell)
	if err != nil {
		return Object{}, err
	}
	r := &record{}
	if err := r.parse(ctx, db, cell); err != nil {
		return Object{}, err
	}
	if len(r.fields) <= schemaSQL {
		return Object{}, r.malformed()
	}
	var values [schemaSQL]any
	for j := range values {
		if values[j], err = r.value(ctx, j); err != nil {
			return Object{}, err
		}
	}
	kind, _ := values[schemaType].(string)
	name, _ := values[schemaName].(string)
	root, _ := values[schemaRoot].(int64)
	if kind == "" || root < 0 || root > math.MaxUint32 {
		return Object{}, r.malformed()
	}
	return Object{Type: kind, Name: name, Root: uint32(root), record: r}, nil
}
