//go:build unix

package sqlitedb

import (
	"database/sql"
	"os"
	"path/filepath"
	"syscall"
	"testing"
	"time"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// readOnlyCopy copies some files of a database to a folder that cannot be written to until release.
func readOnlyCopy(t *testing.T, path string, suffixes ...string) (copied string, release func()) {
	folder := t.TempDir()
	copied = filepath.Join(folder, "copy.db")
	for _, suffix := range suffixes {
		data, err := os.ReadFile(path + suffix)
		must(t, err)
		must(t, os.WriteFile(copied+suffix, data, 0o444))
	}
	must(t, os.Chmod(filepath.Dir(folder), 0o755))
	must(t, os.Chmod(folder, 0o555))
	user := os.Geteuid()
	if user == 0 { // No folder is read-only to root.
		const nobody = 65534
		must(t, syscall.Seteuid(nobody))
	}
	return copied, func() {
		must(t, syscall.Seteuid(user))
		must(t, os.Chmod(folder, 0o755))
	}
}

func TestWALDatabaseInAReadOnlyFolder(t *testing.T) {
	path := filepath.Join(t.TempDir(), "live.db")
	writer, err := sql.Open(Driver, path)
	must(t, err)
	defer func() { _ = writer.Close() }()
	_, err = writer.Exec(`PRAGMA journal_mode = WAL; CREATE TABLE t(x); INSERT INTO t VALUES ('in the file');
		PRAGMA wal_checkpoint(TRUNCATE); UPDATE t SET x = 'in the log'`)
	must(t, err)
	for want, suffixes := range map[string][]string{"in the file": {""}, "in the log": {"", "-wal"}} {
		copied, release := readOnlyCopy(t, path, suffixes...)
		db, err := Open(t.Context(), copied)
		release()
		must(t, err)
		if got, err := db.Strings(t.Context(), "SELECT x FROM t"); err != nil || got[0] != want {
			t.Errorf("got %q, %v, want %q", got, err, want)
		}
		must(t, db.Unchanged())
		must(t, os.Chtimes(copied, time.Time{}, time.Now().Add(time.Hour)))
		if db.Unchanged() == nil {
			t.Error("a change to a file that is not locked goes unseen")
		}
		must(t, db.Close())
		if left, _ := filepath.Glob(copied + "*"); len(left) != len(suffixes) {
			t.Errorf("the folder holds %q", left)
		}
	}
}
