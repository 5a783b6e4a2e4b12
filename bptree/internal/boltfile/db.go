// Package boltfile reads the buckets of a bbolt file (format 2) page by page.
package boltfile

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"hash/fnv"
	"slices"

	"github.com/nearcount/nearcount/bptree/internal/pagefile"
	"github.com/nearcount/nearcount/internal/fault"
)

const (
	magic   = 0xED0CDAED
	version = 2

	// Offsets in a meta page.
	metaMagic    = 16
	metaVersion  = 20
	metaPageSize = 24
	metaRoot     = 32
	metaPages    = 56
	metaTx       = 64
	metaChecksum = 72
	metaEnd      = 80

	maxPageSize = 16 << 20
	maxDepth    = 64
)

// A DB is an open file, as of its last commit.
type DB struct {
	PageSize int
	// Pages counts those in use or free; the file may be longer.
	Pages int64
	// Root is the top-level bucket, which holds only buckets.
	Root Bucket

	pager *pagefile.Pager
	// order is that of the machine that wrote the file.
	order binary.ByteOrder
}

// A Bucket is a tree of its own, or a single leaf held inside its parent's value.
type Bucket struct {
	// Page is the root, or the page that holds an inline bucket.
	Page   uint64
	inline []byte
}

// Detect reports whether a file starts as a bbolt file does.
func Detect(head []byte) bool { return byteOrder(head) != nil }

func byteOrder(head []byte) binary.ByteOrder {
	for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		if len(head) >= metaEnd && order.Uint32(head[metaMagic:]) == magic {
			return order
		}
	}
	return nil
}

// ErrNoMeta is Open's error for a file in which neither meta page can be found.
var ErrNoMeta = errors.New("there is no meta page")

// pageSizes are those at which the second meta page is sought, the usual ones first.
var pageSizes = []int{4 << 10, 16 << 10, 64 << 10, 8 << 10, 32 << 10, 512, 1 << 10, 2 << 10}

// layoutOf returns a DB with the byte order and page size of a meta page, or nil if the page is not sound.
func layoutOf(meta []byte) *DB {
	order := byteOrder(meta)
	if order == nil {
		return nil
	}
	db := &DB{order: order, PageSize: int(order.Uint32(meta[metaPageSize:]))}
	if !db.sound(meta) {
		return nil
	}
	return db
}

// findLayout turns to the second meta page if a write has torn or zeroed the first, as bbolt does.
func findLayout(ctx context.Context, pager *pagefile.Pager) (*DB, error) {
	if db := layoutOf(pager.Head); db != nil {
		return db, nil
	}
	sizes := slices.Clone(pageSizes)
	if Detect(pager.Head) || !slices.ContainsFunc(pager.Head, func(b byte) bool { return b != 0 }) {
		// Rare sizes are not worth a request each for a file that is likely no database at all.
		for size := 128 << 10; size <= maxPageSize; size *= 2 {
			sizes = append(sizes, size)
		}
	}
	for _, size := range sizes {
		meta, err := pager.Peek(ctx, int64(size), metaEnd)
		if err != nil {
			return nil, err
		}
		if db := layoutOf(meta); db != nil && db.PageSize == size {
			return db, nil
		}
	}
	if Detect(pager.Head) {
		return nil, fault.Inputf("the file is corrupt: neither meta page has version %d and a valid checksum", version)
	}
	return nil, ErrNoMeta
}

// Open reads both meta pages, and follows the newer sound one.
func Open(ctx context.Context, pager *pagefile.Pager) (*DB, error) {
	local, isLocal := pager.Source.(*pagefile.Local)
	locked := isLocal && !local.Share()
	db, err := findLayout(ctx, pager)
	if err != nil {
		return nil, err
	}
	if locked {
		return nil, fault.Inputf("a program has the file open for writing: stop it, or use a backup made with Tx.WriteTo")
	}
	db.pager = pager
	size := db.PageSize
	if size < pagefile.MinPageSize || size > maxPageSize {
		return nil, pagefile.Corrupt(0, "gives a page size of %d, outside %d to %d", size, pagefile.MinPageSize, maxPageSize)
	}
	pager.SetPageSize(db.PageSize)
	second, err := pager.Page(ctx, 1)
	if err != nil {
		return nil, err
	}
	var meta []byte
	for _, page := range [][]byte{pager.Head, second} {
		if db.sound(page) && (meta == nil || db.order.Uint64(page[metaTx:]) > db.order.Uint64(meta[metaTx:])) {
			meta = page
		}
	}
	if meta == nil {
		return nil, pagefile.ErrChanged // One was sound a moment ago.
	}
	pages, held := db.order.Uint64(meta[metaPages:]), pager.Source.Size()/int64(size)
	if pages > uint64(held) {
		return nil, fault.Inputf("the file is cut off: it holds %d of its %d pages", held, pages)
	}
	db.Pages, db.Root = int64(pages), Bucket{Page: db.order.Uint64(meta[metaRoot:])}
	return db, nil
}

func (db *DB) sound(meta []byte) bool {
	if len(meta) < metaEnd {
		return false
	}
	hash := fnv.New64a()
	hash.Write(meta[metaMagic:metaChecksum])
	return db.order.Uint32(meta[metaMagic:]) == magic && db.order.Uint32(meta[metaVersion:]) == version &&
		db.order.Uint32(meta[metaPageSize:]) == uint32(db.PageSize) && db.order.Uint64(meta[metaChecksum:]) == hash.Sum64()
}

// MaxElements bounds a node's elements. Each takes 16 bytes and a key of at least one.
// bbolt lets a node outgrow its page only while it has at most 4 elements.
func (db *DB) MaxElements() int { return (db.PageSize - nodeHeaderSize) / (elementSize + 1) }

// Top reads the root node of a bucket.
func (db *DB) Top(ctx context.Context, b Bucket) (*Node, error) {
	if b.inline != nil {
		return db.parseNode(b.inline, b.Page, true)
	}
	return db.Node(ctx, b.Page)
}

// Find looks for a bucket inside another.
func (db *DB) Find(ctx context.Context, parent Bucket, name []byte) (found Bucket, ok bool, err error) {
	node, err := db.Top(ctx, parent)
	for depth := 0; err == nil; depth++ {
		if depth > maxDepth {
			return Bucket{}, false, pagefile.Corrupt(node.Page, "is in a cycle")
		}
		// The last element whose key is not above the name.
		at, equal := 0, false
		for i := range node.Count {
			key, err := node.Key(ctx, i)
			if err != nil {
				return Bucket{}, false, err
			}
			if bytes.Compare(key, name) > 0 {
				break
			}
			at, equal = i, bytes.Equal(key, name)
		}
		switch {
		case !node.Leaf:
			node, err = db.Node(ctx, node.Child(at))
		case equal && node.IsBucket(at):
			found, err = node.bucket(ctx, at)
			return found, err == nil, err
		default:
			return Bucket{}, false, nil
		}
	}
	return Bucket{}, false, err
}

// Buckets lists the top-level buckets, and reports whether there may be more than it gives.
// It reads one path only, so that naming a bucket wrongly stays cheap.
func (db *DB) Buckets(ctx context.Context) (names []string, more bool, err error) {
	node, err := db.Top(ctx, db.Root)
	for depth := 0; err == nil && !node.Leaf; depth++ {
		if depth > maxDepth {
			return nil, false, pagefile.Corrupt(node.Page, "is in a cycle")
		}
		more = true
		node, err = db.Node(ctx, node.Child(0))
	}
	for i := 0; err == nil && i < node.Count; i++ {
		var key []byte
		key, err = node.Key(ctx, i)
		names = append(names, string(key))
	}
	return names, more, err
}
