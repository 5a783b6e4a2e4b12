package cache

import (
	"database/sql"
	"errors"
	"io"
	"os"
	"path/filepath"

	"github.com/nearcount/nearcount/internal/fault"
)

// OpenReadOnly opens the cache at path, and leaves the file and its folder exactly as they are. Wrap it with Options.Offline.
// No other process should write to the file while it is open.
func OpenReadOnly(path string) (*Store, error) {
	db, scratch, err := openUntouched(path)
	if err != nil {
		_ = os.RemoveAll(scratch)
		return nil, fault.Inputf("cache %s: %w", path, err)
	}
	s := storeOver(path, db)
	s.scratch = scratch
	return s, nil
}

// openUntouched also returns the temporary folder that it has used, if any.
func openUntouched(path string) (db *sql.DB, scratch string, err error) {
	if path, err = filepath.EvalSymlinks(path); err != nil {
		return nil, "", err
	}
	info, err := os.Stat(path)
	switch {
	case err != nil:
		return nil, "", err
	case !info.Mode().IsRegular():
		return nil, "", errors.New("it is not a file")
	case info.Size() <= 1:
		return nil, "", errForeign
	}
	// A log that a crash left holds answers, and SQLite cannot read it without writing beside it.
	if log, err := os.Stat(path + "-wal"); err == nil && log.Size() > 0 {
		if scratch, err = os.MkdirTemp("", "nearcount-"); err != nil {
			return nil, "", err
		}
		copied := filepath.Join(scratch, "cache.db")
		if err := errors.Join(copyFile(path, copied), copyFile(path+"-wal", copied+"-wal")); err != nil {
			return nil, scratch, err
		}
		path = copied
	}
	db, err = connect(path, scratch == "")
	return db, scratch, err
}

func copyFile(from, to string) error {
	in, err := os.Open(from)
	if err != nil {
		return err
	}
	defer func() { _ = in.Close() }()
	out, err := os.Create(to)
	if err != nil {
		return err
	}
	_, err = io.Copy(out, in)
	return errors.Join(err, out.Close())
}
