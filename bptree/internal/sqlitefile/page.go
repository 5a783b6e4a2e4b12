package sqlitefile

import (
	"context"
	"math"
	"math/bits"

	"github.com/nearcount/nearcount/bptree/internal/pagefile"
)

const (
	indexInterior = 2
	tableInterior = 5
	indexLeaf     = 10
	tableLeaf     = 13
)

func pageTypes(index bool) (leaf, interior byte) {
	if index {
		return indexLeaf, indexInterior
	}
	return tableLeaf, tableInterior
}

// A Page is a node of a b-tree.
type Page struct {
	Number uint32
	Leaf   bool
	Cells  int
	// Right is an interior page's last child.
	Right uint32

	index    bool // of an index b-tree, whose interior cells have payloads too
	data     []byte
	pointers int // where the array of cell offsets starts
}

// A Cell is one entry of a Page.
type Cell struct {
	// Left is the child before an interior cell.
	Left uint32
	// Rowid is a table leaf's key, or the greatest that Left may hold.
	Rowid int64

	page     uint32
	overflow uint32
	size     int    // of the whole payload
	local    []byte // the part of it on this page
}

func (db *DB) treePage(ctx context.Context, number uint32, index bool) (*Page, error) {
	data, err := db.page(ctx, number)
	if err != nil {
		return nil, err
	}
	return parsePage(data, number, index)
}

// parsePage takes at least minUsable bytes.
func parsePage(data []byte, number uint32, index bool) (*Page, error) {
	start := 0
	if number == 1 {
		start = headerSize
	}
	leaf, interior := pageTypes(index)
	p := &Page{Number: number, Cells: int(be.Uint16(data[start+3:])), index: index, data: data}
	switch kind := data[start]; kind {
	case leaf:
		p.Leaf, p.pointers = true, start+8
	case interior:
		p.Right, p.pointers = be.Uint32(data[start+8:]), start+12
	default:
		return nil, p.corrupt("has type %d where %d or %d belongs", kind, interior, leaf)
	}
	if p.pointers+6*p.Cells > len(data) {
		return nil, p.corrupt("claims %d cells, more than fit", p.Cells)
	}
	return p, nil
}

func (p *Page) corrupt(format string, args ...any) error {
	return pagefile.Corrupt(uint64(p.Number), format, args...)
}

// Cell decodes entry i into c.
func (p *Page) Cell(i int, c *Cell) error {
	offset := int(be.Uint16(p.data[p.pointers+2*i:]))
	if offset < p.pointers+2*p.Cells || offset+4 > len(p.data) {
		return p.corrupt("has cell %d outside its content area", i)
	}
	*c = Cell{page: p.Number}
	rest := p.data[offset:]
	if !p.Leaf {
		c.Left, rest = be.Uint32(rest), rest[4:]
	}
	var size, rowid uint64
	ok := true
	if p.Leaf || p.index {
		size, rest, ok = varint(rest)
	}
	if ok && !p.index {
		rowid, rest, ok = varint(rest)
	}
	if ok && size <= math.MaxInt32 {
		c.Rowid, c.size = int64(rowid), int(size)
		switch local := p.localSize(c.size); {
		case local == c.size && local <= len(rest):
			c.local = rest[:local]
			return nil
		case local+4 <= len(rest):
			c.local, c.overflow = rest[:local], be.Uint32(rest[local:])
			return nil
		}
	}
	return p.corrupt("has cell %d running past its end", i)
}

// Fit returns about how many cells like this one would fill an index page.
func (p *Page) Fit(c *Cell) float64 {
	const overhead = 5 // An offset, a size, and in an interior page a child.
	return float64(len(p.data)) / float64(len(c.local)+overhead)
}

// localSize returns how much of a payload stays on the page, the rest going to overflow pages.
func (p *Page) localSize(size int) int {
	usable := len(p.data)
	most := usable - 35
	if p.index {
		most = (usable-12)*64/255 - 23
	}
	if size <= most {
		return size
	}
	least := (usable-12)*32/255 - 23
	if fillsLastPage := least + (size-least)%(usable-4); fillsLastPage <= most {
		return fillsLastPage
	}
	return least
}

// varint decodes SQLite's big-endian integer of 1 to 9 bytes.
func varint(data []byte) (value uint64, rest []byte, ok bool) {
	for i, b := range data {
		if i == 8 {
			return value<<8 | uint64(b), data[9:], true
		}
		value = value<<7 | uint64(b&0x7f)
		if b < 0x80 {
			return value, data[i+1:], true
		}
	}
	return 0, nil, false
}

func varintSize(value uint64) int { return min((bits.Len64(value|1)+6)/7, 9) }
