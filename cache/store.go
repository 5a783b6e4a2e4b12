// Package cache keeps an oracle's answers in a SQLite file, so that no answer
// is paid for twice.
//
// An answer is stored before it is used, and replays bit for bit. As a seed
// fixes a run's queries, an interrupted run resumes by starting again, and a
// copy of the file repeats a study with no network. Several goroutines and
// processes may share a file.
package cache

import (
	"database/sql"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"

	_ "github.com/mattn/go-sqlite3" // The driver.
	"golang.org/x/sync/singleflight"

	"github.com/nearcount/nearcount/internal/fault"
)

const (
	// busyTimeout is how long to wait for another process, which may be pruning a large file.
	busyTimeout = time.Minute
	// syncEvery spaces the flushes to disk. A commit survives a killed process
	// at once, but a power cut only after a flush, which can take milliseconds.
	syncEvery = time.Second
)

var errClosed = errors.New("the cache is closed")

// A Store is an open cache file. It is safe for concurrent use.
type Store struct {
	path   string
	db     *sql.DB
	lookup *sql.Stmt
	now    func() time.Time

	// inUse is held for reading by every query under way, so that Close can wait for them.
	inUse    sync.RWMutex
	closed   bool
	fetching singleflight.Group

	writing  sync.Mutex
	lastSync time.Time
}

// Open opens the cache at path, and creates it if there is none. It refuses,
// and leaves unchanged, a file that is not a cache or that a later version wrote.
func Open(path string) (*Store, error) {
	s, err := open(path, "")
	if err != nil && isUnwritable(path, err) {
		// Even reading a write-ahead database needs side files, unless it is known not to change.
		if s, frozenErr := open(path, "&immutable=1"); frozenErr == nil {
			return s, nil
		}
	}
	if err != nil {
		return nil, fault.Inputf("cache %s: %w", path, err)
	}
	return s, nil
}

func open(path, parameters string) (*Store, error) {
	absolute, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	if info, err := os.Stat(absolute); err == nil && !info.Mode().IsRegular() {
		return nil, errors.New("it is not a file")
	} else if err == nil && info.Size() == 1 {
		return nil, errForeign // SQLite would take it for empty, and overwrite it.
	}
	if _, err := os.Stat(filepath.Dir(absolute)); err != nil {
		return nil, fmt.Errorf("the folder %s does not exist", filepath.Dir(path))
	}
	name := url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(absolute), "/")}
	db, err := sql.Open("sqlite3", fmt.Sprintf("%s?_busy_timeout=%d&_txlock=immediate&_synchronous=NORMAL&_secure_delete=FAST%s",
		&name, busyTimeout.Milliseconds(), parameters))
	if err != nil {
		return nil, err
	}
	db.SetMaxOpenConns(4)
	db.SetMaxIdleConns(4)
	s := &Store{path: path, db: db, now: time.Now}
	if err = prepareSchema(db); err == nil {
		s.lookup, err = db.Prepare(lookupSQL)
	}
	if err != nil {
		_ = db.Close()
		return nil, err
	}
	return s, nil
}

// isUnwritable reports whether err came from a read-only folder, and the file is whole without its log.
func isUnwritable(path string, err error) bool {
	if log, err := os.Stat(path + "-wal"); err == nil && log.Size() > 0 {
		return false
	}
	_, statErr := os.Stat(path)
	return statErr == nil && (says(err, "readonly database") || says(err, "unable to open database"))
}

// says matches SQLite's fixed message for a result code. The driver's typed
// errors exist only under cgo, and a build without it should get the driver's own complaint.
func says(err error, message string) bool {
	return err != nil && strings.Contains(err.Error(), message)
}

// Close waits until the answers under way are stored, then closes the file.
// Cancel their contexts first, if they need not arrive.
func (s *Store) Close() error {
	s.inUse.Lock()
	defer s.inUse.Unlock()
	if s.closed {
		return nil
	}
	s.closed = true
	return s.named(errors.Join(s.lookup.Close(), s.db.Close()))
}

// write runs change in a transaction. It takes no context: what has been paid for is stored whatever happens.
func (s *Store) write(change func(*sql.Tx) error) error {
	s.writing.Lock()
	defer s.writing.Unlock()
	if err := transact(s.db, change); err != nil {
		return s.named(err)
	}
	if time.Since(s.lastSync) >= syncEvery {
		// It fails only if another process is doing the same, or on a fault that the next write reports.
		_, _ = s.db.Exec("PRAGMA wal_checkpoint(PASSIVE)")
		s.lastSync = time.Now()
	}
	return nil
}

func transact(db *sql.DB, change func(*sql.Tx) error) error {
	tx, err := db.Begin()
	if err != nil {
		return err
	}
	if err := change(tx); err != nil {
		_ = tx.Rollback()
		return err
	}
	return tx.Commit()
}

// named puts the file's name before err, and marks damage as the input's fault.
func (s *Store) named(err error) error {
	if err == nil {
		return nil
	}
	if errors.Is(err, errDamaged) || says(err, "malformed") {
		err = fault.Input(err)
	}
	return fmt.Errorf("cache %s: %w", s.path, err)
}
