package boltfile

import (
	"context"

	"github.com/nearcount/nearcount/bptree/internal/pagefile"
)

const (
	nodeHeaderSize   = 16
	elementSize      = 16
	bucketHeaderSize = 16

	branchFlag = 1
	leafFlag   = 2
	bucketFlag = 1
)

// A Node is a branch or a leaf. It may span several pages, of which only the first
// is read until a key or value on another is asked for.
type Node struct {
	Page  uint64
	Leaf  bool
	Count int

	db    *DB
	first []byte
	size  uint64
}

// Node reads the node that starts at a page.
func (db *DB) Node(ctx context.Context, page uint64) (*Node, error) {
	if page < 2 || page >= uint64(db.Pages) {
		return nil, pagefile.Corrupt(page, "is referred to, but nodes lie on pages 2 to %d", db.Pages-1)
	}
	data, err := db.pager.Page(ctx, int64(page))
	if err != nil {
		return nil, err
	}
	return db.parseNode(data, page, false)
}

func (db *DB) parseNode(data []byte, page uint64, inline bool) (*Node, error) {
	if len(data) < nodeHeaderSize {
		return nil, pagefile.Corrupt(page, "holds an inline bucket that is cut short")
	}
	flags := db.order.Uint16(data[8:])
	n := &Node{Page: page, Leaf: flags == leafFlag, Count: int(db.order.Uint16(data[10:])), db: db, first: data, size: uint64(len(data))}
	switch id, overflow := db.order.Uint64(data), uint64(db.order.Uint32(data[12:])); {
	case !n.Leaf && (flags != branchFlag || inline):
		return nil, pagefile.Corrupt(page, "has flags %#x, not those of a branch or a leaf", flags)
	case nodeHeaderSize+n.Count*elementSize > len(data) || !n.Leaf && n.Count == 0:
		return nil, pagefile.Corrupt(page, "claims %d elements", n.Count)
	case inline:
	case id != page:
		return nil, pagefile.Corrupt(page, "calls itself page %d", id)
	case page+overflow >= uint64(db.Pages):
		return nil, pagefile.Corrupt(page, "runs past the last page")
	default:
		n.size *= overflow + 1
	}
	for i := range n.Count {
		if key, _, end := n.extent(i); key < uint64(nodeHeaderSize+n.Count*elementSize) || end > n.size {
			return nil, pagefile.Corrupt(page, "has element %d outside it", i)
		}
	}
	return n, nil
}

func (n *Node) word(element, word int) uint64 {
	return uint64(n.db.order.Uint32(n.first[nodeHeaderSize+element*elementSize+4*word:]))
}

// extent returns where an element's key starts, where its value starts, and where that ends.
func (n *Node) extent(i int) (key, value, end uint64) {
	key = uint64(nodeHeaderSize + i*elementSize)
	if !n.Leaf {
		key += n.word(i, 0)
		return key, key + n.word(i, 1), key + n.word(i, 1)
	}
	key += n.word(i, 1)
	value = key + n.word(i, 2)
	return key, value, value + n.word(i, 3)
}

// Child returns the page of a branch's child.
func (n *Node) Child(i int) uint64 {
	return n.db.order.Uint64(n.first[nodeHeaderSize+i*elementSize+8:])
}

// Spills reports whether the node goes on beyond its first page.
func (n *Node) Spills() bool { return n.size > uint64(len(n.first)) }

// IsBucket reports whether a leaf's element is a nested bucket rather than a value.
func (n *Node) IsBucket(i int) bool { return n.word(i, 0)&bucketFlag != 0 }

// Sizes returns the lengths of an element's key and value without reading them.
func (n *Node) Sizes(i int) (key, value int64) {
	start, middle, end := n.extent(i)
	return int64(middle - start), int64(end - middle)
}

// Key returns a copy of an element's key.
func (n *Node) Key(ctx context.Context, i int) ([]byte, error) {
	start, end, _ := n.extent(i)
	return n.read(ctx, start, end)
}

// Value returns a copy of a leaf element's value.
func (n *Node) Value(ctx context.Context, i int) ([]byte, error) {
	_, start, end := n.extent(i)
	return n.read(ctx, start, end)
}

func (n *Node) read(ctx context.Context, start, end uint64) ([]byte, error) {
	// The result grows as pages arrive, so a false size cannot claim more memory than the budget allows.
	data, pageSize := []byte{}, uint64(len(n.first))
	for start < end {
		page := n.first
		if start >= pageSize {
			var err error
			if page, err = n.db.pager.Page(ctx, int64(n.Page+start/pageSize)); err != nil {
				return nil, err
			}
		}
		part := page[start%pageSize:]
		part = part[:min(uint64(len(part)), end-start)]
		data, start = append(data, part...), start+uint64(len(part))
	}
	return data, nil
}

func (n *Node) bucket(ctx context.Context, i int) (Bucket, error) {
	value, err := n.Value(ctx, i)
	if err != nil {
		return Bucket{}, err
	}
	if len(value) < bucketHeaderSize {
		return Bucket{}, pagefile.Corrupt(n.Page, "holds a bucket that is cut short")
	}
	if root := n.db.order.Uint64(value); root != 0 {
		return Bucket{Page: root}, nil
	}
	return Bucket{Page: n.Page, inline: value[bucketHeaderSize:]}, nil
}
