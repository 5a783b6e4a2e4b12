package sqlitefile

import (
	"math"
	"testing"

	"github.com/nearcount/nearcount/bptree/internal/pagefile"
	"github.com/nearcount/nearcount/internal/fault"
)

func TestVarint(t *testing.T) {
	for text, want := range map[string]uint64{
		"\x00": 0, "\x7f": 127, "\x81\x00": 128, "\xff\x7f": 1<<14 - 1,
		"\xff\xff\xff\xff\xff\xff\xff\x7f":     1<<56 - 1,
		"\x80\xc0\x80\x80\x80\x80\x80\x80\x00": 1 << 56,
		"\xff\xff\xff\xff\xff\xff\xff\xff\xff": math.MaxUint64,
	} {
		if got, rest, ok := varint([]byte(text + "!")); !ok || got != want || string(rest) != "!" || varintSize(want) != len(text) {
			t.Errorf("%x: got %d of size %d, want %d", text, got, varintSize(want), want)
		}
		if _, _, ok := varint([]byte(text[:len(text)-1])); ok {
			t.Errorf("%x was read without its last byte", text)
		}
	}
}

// FuzzPage decodes every value of a page that is also its own overflow chain.
func FuzzPage(f *testing.F) {
	f.Add([]byte("\x0d\x00\x00\x00\x01\x00\x00\x00\x00\x0a\x06\x07\x03\x01\x11\x2ahi"), false)
	f.Add([]byte("\x02\x00\x00\x00\x01\x00\x00\x00\x00\x00\x00\x03\x00\x0e\x00\x00\x00\x04\x87\x68\x03\x8f\x56"), true)
	f.Fuzz(func(t *testing.T, start []byte, index bool) {
		const size, pages = 512, 3
		file := make([]byte, pages*size)
		for i := range pages {
			copy(file[i*size:(i+1)*size], start)
		}
		pager, err := pagefile.NewPager(t.Context(), pagefile.Bytes(file), &pagefile.Meter{})
		if err != nil {
			t.Fatal(err)
		}
		pager.SetPageSize(size)
		db := &DB{PageSize: size, Pages: pages, pager: pager, usable: size}
		if len(start)%2 == 1 {
			db.utf16 = be
		}
		page, err := db.treePage(t.Context(), 2, index)
		for i := 0; err == nil && i < page.Cells; i++ {
			var cell Cell
			var r record
			if err = page.Cell(i, &cell); err == nil && (page.Leaf || index) {
				err = r.parse(t.Context(), db, cell)
			}
			for j := 0; err == nil && j < len(r.fields); j++ {
				_, err = r.value(t.Context(), j)
			}
		}
		if err != nil && !fault.IsInput(err) {
			t.Errorf("got %v, want an input error or none", err)
		}
	})
}
