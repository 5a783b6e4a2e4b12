package bptree_test

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/nearcount/nearcount/bptree"
	"github.com/nearcount/nearcount/internal/fault"
)

func write(tb testing.TB, data []byte) string {
	path := filepath.Join(tb.TempDir(), "file")
	must(tb, os.WriteFile(path, data, 0o600))
	return path
}

func contents(tb testing.TB, path string) []byte {
	data, err := os.ReadFile(path)
	must(tb, err)
	return data
}

// specimens returns small sound files of each kind, with interior and overflow pages.
func specimens(tb testing.TB) (rowid, keyed, bolt []byte) {
	table := func(tail string) []byte {
		return contents(tb, create(tb, `PRAGMA page_size = 512; CREATE TABLE t(id INTEGER PRIMARY KEY, pad) `+tail+`;
			INSERT INTO t SELECT i, zeroblob(CASE i WHEN 40 THEN 2000 ELSE 60 END) FROM `+series(40)))
	}
	return table(""), table("WITHOUT ROWID"), contents(tb, orders(tb, 50, boltKey))
}

// readAll returns the errors of a whole count and of drawing every row.
func readAll(ctx context.Context, data []byte) (counting, drawing error) {
	use := func(walk func(*bptree.Reader) error) error {
		f, err := bptree.OpenBytes(ctx, data, "t")
		if err != nil {
			return err
		}
		return errors.Join(walk(f.Reader), f.Close())
	}
	return use(func(r *bptree.Reader) error {
			_, err := bptree.Estimate(ctx, r, bptree.Options{})
			return err
		}), use(func(r *bptree.Reader) error {
			_, err := bptree.Sample(ctx, r, 1000, bptree.SampleOptions{})
			return err
		})
}

func TestDamagedFiles(t *testing.T) {
	rowid, keyed, bolt := specimens(t)
	patch := func(data []byte, at int, with ...byte) []byte {
		data = bytes.Clone(data)
		copy(data[at:], with)
		return data
	}
	noise := make([]byte, len(rowid))
	_, _ = rand.NewChaCha8([32]byte{}).Read(noise)
	const root, rightChild = 512, 512 + 8
	firstChild := func(data []byte) []byte { return data[root+int(binary.BigEndian.Uint16(data[root+12:])):][:4] }
	branch := 2048
	for bolt[branch+8] != 1 {
		branch += 1024
	}
	lastPage := byte(len(rowid) / 512)

	for name, c := range map[string]struct {
		data []byte
		want string
	}{
		"empty":             {nil, "is empty"},
		"encrypted":         {noise, "encrypted"},
		"clear header only": {patch(noise, 0, rowid[:100]...), "corrupt"},
		"gzip":              {patch(noise, 0, 0x1f, 0x8b), "compressed"},
		"cut in the header": {rowid[:50], "cut off"},
		"cut in a page":     {rowid[:300], "cut off"},
		"cut at the end":    {rowid[:len(rowid)-1], "cut off"},
		"page size":         {patch(rowid, 16, 3, 0), "page size of 768"},
		"page type":         {patch(rowid, root, 7), "page 2 has type 7"},
		"cell count":        {patch(rowid, root+3, 9, 9), "more than fit"},
		"cell offset":       {patch(rowid, root+12, 0xff, 0xff), "outside"},
		"child beyond":      {patch(rowid, rightChild, 0, 0, 9, 9), "page 2313"},
		"cycle":             {patch(rowid, rightChild, 0, 0, 0, 2), "cycle"},
		"keyed cycle":       {patch(keyed, rightChild, 0, 0, 0, 2), "cycle"},
		"shared child":      {patch(keyed, rightChild, firstChild(keyed)...), "two ways"},
		"schema cycle":      {patch(rowid, 100, 5, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1), "cycle"},
		"definition":        {bytes.Replace(rowid, []byte("pad)"), []byte("pad("), 1), "definition"},
		"bbolt cut":         {bolt[:3*1024], "cut off"},
		"bbolt metas":       {patch(patch(bolt, 40, 9), 1024+40, 9), "neither meta"},
		"bbolt cycle":       {patch(bolt, branch+24, byte(branch/1024)), "cycle"},
		"bbolt element":     {patch(bolt, branch+16, 0xff, 0xff, 0xff), "outside"},
		"bbolt overflow":    {patch(bolt, branch+12, 0xff, 0xff, 0xff, 0xff), "past the last page"},
	} {
		t.Run(name, func(t *testing.T) {
			counting, drawing := readAll(t.Context(), c.data)
			wantInputError(t, counting, c.want)
			wantInputError(t, drawing, c.want)
		})
	}

	// The last row's overflow pages come last, or just before its leaf.
	link := bytes.LastIndex(rowid, append([]byte{0, 0, 0, lastPage - 1}, make([]byte, 508)...))
	_, drawing := readAll(t.Context(), patch(rowid, link, 0, 0, 0, byte(link/512+1)))
	wantInputError(t, drawing, "cycle of overflow pages")
}

func TestLocalChangeIsNoticed(t *testing.T) {
	path := spilling(t, 512)
	f := open(t, path, "t", 0)
	must(t, os.Truncate(path, 8192))
	if _, err := bptree.Estimate(t.Context(), f.Reader, bptree.Options{}); !errors.Is(err, bptree.ErrChanged) {
		t.Errorf("got %v, want ErrChanged", err)
	}
	must(t, f.Close())
}

// FuzzFile overwrites a few bytes of a sound file, which gets past the header far more often than a new file would.
func FuzzFile(f *testing.F) {
	rowid, keyed, bolt := specimens(f)
	files := [][]byte{rowid, keyed, bolt}
	random := rand.New(rand.NewPCG(1, 1))
	for i := range 150 {
		f.Add(uint8(i), uint16(512*random.IntN(12)+random.IntN(24)), []byte{byte(random.Uint32())}, uint16(random.Uint32()), []byte{0xff})
	}
	f.Fuzz(func(t *testing.T, which uint8, at uint16, with []byte, alsoAt uint16, alsoWith []byte) {
		data := bytes.Clone(files[int(which)%len(files)])
		copy(data[int(at)%len(data):], with)
		copy(data[int(alsoAt)%len(data):], alsoWith)
		ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
		defer cancel()
		counting, drawing := readAll(ctx, data)
		for _, err := range []error{counting, drawing} {
			if err != nil && !fault.IsInput(err) {
				t.Errorf("got %v, want an input error or none", err)
			}
		}
	})
}
