package sqlitefile

import (
	"bytes"
	"database/sql"
	"os"
	"path/filepath"
	"testing"
)

const walPageSize = 512

// twoCommits returns a log whose last frame alone is the second commit.
func twoCommits(tb testing.TB) []byte {
	path := filepath.Join(tb.TempDir(), "db")
	db, err := sql.Open("sqlite3", path)
	if err != nil {
		tb.Fatal(err)
	}
	defer func() { _ = db.Close() }()
	if _, err := db.Exec(`PRAGMA page_size = 512; PRAGMA journal_mode = WAL; CREATE TABLE t(x); INSERT INTO t VALUES (1)`); err != nil {
		tb.Fatal(err)
	}
	log, err := os.ReadFile(path + "-wal")
	if err != nil {
		tb.Fatal(err)
	}
	return log
}

func scanned(t *testing.T, log []byte) *wal {
	w := &wal{pageSize: walPageSize, offsets: map[uint32]int64{}}
	if err := w.scan(t.Context(), bytes.NewReader(log)); err != nil && len(w.offsets) > 0 {
		t.Errorf("a refused log gave pages: %v", err)
	}
	return w
}

func TestTornFrameIsLeftOut(t *testing.T) {
	log := twoCommits(t)
	newest := int64(len(log) - walPageSize)
	older := newest - walPageSize - frameHeaderSize
	torn := bytes.Clone(log)
	torn[len(torn)-1]++
	for name, c := range map[string]struct {
		log  []byte
		want int64
	}{"whole": {log, newest}, "cut": {log[:len(log)-1], older}, "torn": {torn, older}} {
		if got := scanned(t, c.log).offsets[2]; got != c.want {
			t.Errorf("%s: page 2 is at %d, want %d", name, got, c.want)
		}
	}
}

func FuzzWAL(f *testing.F) {
	f.Add(twoCommits(f))
	f.Fuzz(func(t *testing.T, log []byte) {
		for page, offset := range scanned(t, log).offsets {
			if page == 0 || offset+walPageSize > int64(len(log)) {
				t.Errorf("page %d is at %d in a log of %d bytes", page, offset, len(log))
			}
		}
	})
}
