package cache

import (
	"maps"
	"os"
	"path/filepath"
	"testing"
)

func contentsOf(t *testing.T, folder string) map[string]string {
	t.Helper()
	contents := map[string]string{}
	paths, _ := filepath.Glob(filepath.Join(folder, "*"))
	for _, path := range paths {
		data, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		contents[path] = string(data)
	}
	return contents
}

// A copy of an open cache and its log is what a crash leaves.
func TestReadOnlyReadsTheLogOfACrashAndAltersNothing(t *testing.T) {
	live, folder, paid := filepath.Join(t.TempDir(), "live.db"), t.TempDir(), &service{}
	want := mustAsk(t, mustOpen(t, live).Wrap(paid, Options{Source: "s"}), 1)
	path := filepath.Join(folder, "crashed.db")
	for _, suffix := range []string{"", "-wal"} {
		if err := copyFile(live+suffix, path+suffix); err != nil {
			t.Fatal(err)
		}
	}
	before := contentsOf(t, folder)
	store, err := OpenReadOnly(path)
	if err != nil {
		t.Fatal(err)
	}
	got := mustAsk(t, store.Wrap(paid, Options{Source: "s", Offline: true}), 1)
	if err := store.Close(); err != nil || !got.Cached || got.Total != want.Total || before[path+"-wal"] == "" {
		t.Errorf("got %+v and %v, want %+v from the log", got, err, want)
	}
	if _, err := os.Stat(store.scratch); err == nil || !maps.Equal(contentsOf(t, folder), before) {
		t.Error("the folder was altered, or the copy was left behind")
	}
}
