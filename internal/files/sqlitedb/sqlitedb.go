// Package sqlitedb opens a user's SQLite database for reading, with the functions that the sqlite3 shell has.
package sqlitedb

import (
	"context"
	"database/sql"
	"errors"
	"io"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	"github.com/mattn/go-sqlite3"
)

// Driver names the database/sql driver that has SQLite's mathematical functions.
const Driver = "sqlite3-with-math"

func init() { sql.Register(Driver, &sqlite3.SQLiteDriver{ConnectHook: addMath}) }

const (
	// readVersionAt is the byte of the header that holds walVersion in a database with a write-ahead log.
	readVersionAt = 19
	walVersion    = 2
)

// A DB is a database that is open read-only.
type DB struct {
	*sql.DB
	path string
	// unlocked is the file as it was when opened, if it is being read without a lock.
	unlocked fs.FileInfo
}

// Open never writes to the database. It can read one in WAL mode from a folder that cannot be written to.
func Open(ctx context.Context, path string) (*DB, error) {
	// This comes first, since closing a file drops the locks that SQLite has on it.
	logged := usesWAL(path)
	db, err := connect(ctx, path, "")
	if err == nil {
		return &DB{DB: db, path: path}, nil
	}
	if !logged || !lacksSideFiles(err) {
		return nil, err
	}
	opened, err := os.Stat(path)
	if err != nil {
		return nil, err
	}
	target, err := filepath.EvalSymlinks(path)
	if err != nil {
		return nil, err
	}
	// With no log the file is whole. With one, exclusive mode keeps the log's index in memory, in place of a -shm file.
	options := "&vfs=unix-none&_locking_mode=EXCLUSIVE"
	if log, err := os.Stat(target + "-wal"); err != nil || log.Size() == 0 {
		options = "&immutable=1"
	}
	if db, err = connect(ctx, path, options); err != nil {
		return nil, err
	}
	return &DB{DB: db, path: path, unlocked: opened}, nil
}

func connect(ctx context.Context, path, options string) (*sql.DB, error) {
	db, err := sql.Open(Driver, "file:"+url.PathEscape(path)+"?mode=ro&_query_only=1"+options)
	if err != nil {
		return nil, err
	}
	if err := db.QueryRowContext(ctx, `SELECT count(*) FROM sqlite_schema`).Scan(new(int)); err != nil {
		return nil, errors.Join(err, db.Close())
	}
	return db, nil
}

func usesWAL(path string) bool {
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer func() { _ = file.Close() }()
	var head [readVersionAt + 1]byte
	_, err = io.ReadFull(file, head[:])
	return err == nil && head[readVersionAt] == walVersion
}

// lacksSideFiles goes by the text, since the driver has no error codes in a build without cgo.
func lacksSideFiles(err error) bool {
	return strings.Contains(err.Error(), "readonly database") || strings.Contains(err.Error(), "unable to open database file")
}

// Unchanged returns an error if a database that could not be locked has been written to since Open.
func (db *DB) Unchanged() error {
	if db.unlocked == nil {
		return nil
	}
	now, err := os.Stat(db.path)
	if err == nil && (now.Size() != db.unlocked.Size() || !now.ModTime().Equal(db.unlocked.ModTime())) {
		return errors.New("the file changed while it was being read: run again, or use a copy that nothing writes to")
	}
	return err
}

// Quote writes a name for use in SQL.
func Quote(name string) string { return `"` + strings.ReplaceAll(name, `"`, `""`) + `"` }

// Strings returns the first column of a query's rows.
func (db *DB) Strings(ctx context.Context, query string, args ...any) ([]string, error) {
	rows, err := db.QueryContext(ctx, query, args...)
	if err != nil {
		return nil, err
	}
	defer func() { _ = rows.Close() }()
	var all []string
	for rows.Next() {
		var text string
		if err := rows.Scan(&text); err != nil {
			return nil, err
		}
		all = append(all, text)
	}
	return all, rows.Err()
}

// CanSelect reports whether a column can be read. A generated one may need a function that only its own application has.
func CanSelect(ctx context.Context, db *sql.DB, table, column string) bool {
	statement, err := db.PrepareContext(ctx, "SELECT t."+Quote(column)+" FROM "+Quote(table)+" AS t")
	return err == nil && statement.Close() == nil
}
