package sqlitefile

import (
	"bytes"
	"context"
	"math"
	"unicode/utf16"

	"github.com/nearcount/nearcount/bptree/internal/pagefile"
)

// A record is a cell's payload. Overflow pages are read only as far as the values asked for.
type record struct {
	db   *DB
	cell Cell
	// data is the payload so far, and next the page that continues it.
	data    []byte
	next    uint32
	visited map[uint32]bool
	fields  []field
}

type field struct {
	serialType uint64
	start, end int
}

func (r *record) parse(ctx context.Context, db *DB, cell Cell) error {
	*r = record{db: db, cell: cell, data: cell.local[:len(cell.local):len(cell.local)], next: cell.overflow, fields: r.fields[:0]}
	if err := r.reach(ctx, min(9, cell.size)); err != nil {
		return err
	}
	headerSize, rest, ok := varint(r.data)
	typesAt := len(r.data) - len(rest)
	// SQLite allows 32,767 columns, and their types take at most 3 bytes each on average.
	const maxHeader = 3*32767 + 6
	if !ok || headerSize < uint64(typesAt) || headerSize > uint64(min(cell.size, maxHeader)) {
		return r.malformed()
	}
	end := int(headerSize)
	if err := r.reach(ctx, end); err != nil {
		return err
	}
	for types := r.data[typesAt:end]; len(types) > 0; {
		var serialType uint64
		serialType, types, ok = varint(types)
		size := valueSize(serialType)
		if !ok || size > uint64(cell.size-end) {
			return r.malformed()
		}
		r.fields = append(r.fields, field{serialType, end, end + int(size)})
		end += int(size)
	}
	if end != cell.size {
		return r.malformed()
	}
	return nil
}

func (r *record) malformed() error {
	return pagefile.Corrupt(uint64(r.cell.page), "holds a malformed record")
}

// valueSize returns a serial type's length in bytes. The reserved types get one that never fits.
func valueSize(serialType uint64) uint64 {
	if serialType >= 12 {
		return (serialType - 12) / 2
	}
	return [...]uint64{0, 1, 2, 3, 4, 6, 8, 8, 0, 0, math.MaxUint64, math.MaxUint64}[serialType]
}

// reach follows the overflow chain until data holds n bytes.
func (r *record) reach(ctx context.Context, n int) error {
	for len(r.data) < n {
		if r.next == 0 {
			return pagefile.Corrupt(uint64(r.cell.page), "holds a record whose overflow chain ends early")
		}
		if r.visited[r.next] {
			return pagefile.Corrupt(uint64(r.next), "is in a cycle of overflow pages")
		}
		if r.visited == nil {
			r.visited = map[uint32]bool{}
		}
		r.visited[r.next] = true
		page, err := r.db.page(ctx, r.next)
		if err != nil {
			return err
		}
		r.next = be.Uint32(page)
		r.data = append(r.data, page[4:min(len(page), 4+r.cell.size-len(r.data))]...)
	}
	return nil
}

// value returns field i as nil, int64, float64, string or []byte.
func (r *record) value(ctx context.Context, i int) (any, error) {
	f := r.fields[i]
	data := []byte{}
	if f.end > f.start {
		if err := r.reach(ctx, f.end); err != nil {
			return nil, err
		}
		data = r.data[f.start:f.end]
	}
	switch t := f.serialType; {
	case t == 0:
		return nil, nil
	case t <= 6:
		n := int64(int8(data[0]))
		for _, b := range data[1:] {
			n = n<<8 | int64(b)
		}
		return n, nil
	case t == 7:
		if x := math.Float64frombits(be.Uint64(data)); !math.IsNaN(x) {
			return x, nil
		}
		return nil, nil
	case t <= 9:
		return int64(t - 8), nil
	case t%2 == 0:
		return bytes.Clone(data), nil
	}
	return r.db.text(data), nil
}

func (db *DB) text(data []byte) string {
	if db.utf16 == nil {
		return string(data)
	}
	units := make([]uint16, len(data)/2)
	for i := range units {
		units[i] = db.utf16.Uint16(data[2*i:])
	}
	return string(utf16.Decode(units))
}
