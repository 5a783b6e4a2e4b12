package boltfile

import (
	"encoding/binary"
	"testing"

	"github.com/nearcount/nearcount/bptree/internal/pagefile"
	"github.com/nearcount/nearcount/internal/fault"
)

const testPageSize = 512

// holding returns a file of four pages whose third starts with node.
func holding(t *testing.T, node []byte, order binary.ByteOrder) *DB {
	file := make([]byte, 4*testPageSize)
	copy(file[2*testPageSize:], node)
	pager, err := pagefile.NewPager(t.Context(), pagefile.Bytes(file), &pagefile.Meter{})
	if err != nil {
		t.Fatal(err)
	}
	pager.SetPageSize(testPageSize)
	return &DB{PageSize: testPageSize, Pages: 4, Root: Bucket{Page: 2}, pager: pager, order: order}
}

// leaf encodes page 2 as a leaf whose one element has the key "k".
func leaf(order binary.AppendByteOrder, flags uint32, value []byte) []byte {
	node := order.AppendUint32(order.AppendUint16(order.AppendUint16(order.AppendUint64(nil, 2), leafFlag), 1), 1)
	for _, word := range []uint32{flags, elementSize, 1, uint32(len(value))} {
		node = order.AppendUint32(node, word)
	}
	return append(append(node, 'k'), value...)
}

func TestBigEndianValueAcrossPages(t *testing.T) {
	want := append(make([]byte, 600), "end"...)
	node, err := holding(t, leaf(binary.BigEndian, 0, want), binary.BigEndian).Node(t.Context(), 2)
	if err != nil {
		t.Fatal(err)
	}
	if got, err := node.Value(t.Context(), 0); err != nil || string(got) != string(want) {
		t.Errorf("got %q and %v", got, err)
	}
}

func FuzzNode(f *testing.F) {
	plain := leaf(binary.LittleEndian, 0, []byte("value"))
	f.Add(plain)
	f.Add(leaf(binary.LittleEndian, bucketFlag, append(make([]byte, bucketHeaderSize), plain...)))
	f.Fuzz(func(t *testing.T, data []byte) {
		db := holding(t, data, binary.LittleEndian)
		bucket, found, err := db.Find(t.Context(), db.Root, []byte("k"))
		if !found {
			bucket = db.Root
		}
		var node *Node
		if err == nil {
			node, err = db.Top(t.Context(), bucket)
		}
		for i := 0; err == nil && i < node.Count; i++ {
			var value []byte
			value, err = node.Value(t.Context(), i)
			if _, size := node.Sizes(i); err == nil && int64(len(value)) != size {
				t.Errorf("element %d has %d bytes, and claims %d", i, len(value), size)
			}
		}
		if err != nil && !fault.IsInput(err) {
			t.Errorf("got %v, want an input error or none", err)
		}
	})
}
