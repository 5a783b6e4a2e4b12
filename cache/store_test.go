package cache

import (
	"bytes"
	"database/sql"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/fault"
)

func runSQL(t *testing.T, path, statement string) {
	t.Helper()
	db, err := sql.Open("sqlite3", path)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := db.Exec(statement); errors.Join(err, db.Close()) != nil {
		t.Fatal(err)
	}
}

func TestOpenLeavesOtherFilesAlone(t *testing.T) {
	for name, c := range map[string]struct {
		create func(path string)
		want   string
	}{
		"text":     {func(path string) { _ = os.WriteFile(path, []byte("id,lat,lon\n1,2,3\n"), 0o600) }, "not a nearcount cache"},
		"one byte": {func(path string) { _ = os.WriteFile(path, []byte("x"), 0o600) }, "not a nearcount cache"},
		"database": {func(path string) { runSQL(t, path, "CREATE TABLE answers (x)") }, "not a nearcount cache"},
		"newer": {func(path string) {
			_ = mustOpen(t, path).Close()
			runSQL(t, path, "PRAGMA user_version = 99")
		}, "format 99"},
	} {
		path := filepath.Join(t.TempDir(), "file")
		c.create(path)
		before, _ := os.ReadFile(path)
		if _, err := Open(path); !fault.IsInput(err) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want %q", name, err, c.want)
		}
		if after, _ := os.ReadFile(path); !bytes.Equal(before, after) {
			t.Errorf("%s: the file changed", name)
		}
	}
}

func TestOpenNamesABadPath(t *testing.T) {
	folder := t.TempDir()
	for path, want := range map[string]string{folder: "not a file", filepath.Join(folder, "no", "c.db"): "does not exist"} {
		if _, err := Open(path); !fault.IsInput(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", path, err, want)
		}
	}
}

func TestPathIsNotReadAsAURL(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, name := range []string{"a b?mode=ro#c%41.db", ":memory:"} {
		mustAsk(t, mustOpen(t, name).Wrap(&service{}, Options{}), 1)
		if _, err := os.Stat(name); err != nil {
			t.Error(err)
		}
	}
}

func TestStoresCreateAndShareOneFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "cache.db")
	var group sync.WaitGroup
	for writer := range 6 {
		group.Go(func() {
			store, err := Open(path)
			if err != nil {
				t.Error(err)
				return
			}
			o := store.Wrap(&service{}, Options{})
			for i := 0; i < 30 && err == nil; i++ {
				_, err = o.Nearest(t.Context(), orb.Point{float64(i), float64(writer / 2)})
			}
			if err := errors.Join(err, store.Close()); err != nil {
				t.Error(err)
			}
		})
	}
	group.Wait()
	if n, err := mustOpen(t, path).Count(Filter{}); n != 90 {
		t.Errorf("%d answers (%v), want 90", n, err)
	}
}

func TestDamagedAnswerIsAnError(t *testing.T) {
	store := newStore(t)
	o := store.Wrap(typical(), Options{})
	mustAsk(t, o, 1)
	runSQL(t, store.path, "UPDATE answers SET answer = substr(answer, 2)")
	if _, err := o.Nearest(t.Context(), orb.Point{1, 50}); !fault.IsInput(err) || !strings.Contains(err.Error(), "damaged") {
		t.Errorf("got %v", err)
	}
}
