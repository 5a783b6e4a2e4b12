// Package cache keeps an oracle's answers in a SQLite file, so that no answer
// is paid for twice.
//
// An answer is stored before it is used, and replays bit for bit. As a seed
// fixes a run's queries, an interrupted run resumes by starting again, and a
// copy of the file repeats a study with no network. Several goroutines and
// processes may share a file. It also keeps finished studies, which outlive the
// method that made them.
package cache

import (
	"database/sql"
	"errors"
	"fmt"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"time"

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
	path string
	db   *sql.DB
	now  func() time.Time
	// scratch is the folder of the copy that OpenReadOnly made, if it had to.
	scratch string
	// current is true once the file is known to have the current format.
	current atomic.Bool
	// lookup is lookupSQL, prepared for the current format.
	lookup func() (*sql.Stmt, error)

	// inUse is held for reading by every query under way, so that Close can wait for them.
	inUse    sync.RWMutex
	closed   bool
	fetching singleflight.Group

	writing  sync.Mutex
	migrated bool
	lastSync time.Time
}

// Open opens the cache at path, and creates it if there is none. It refuses,
// and leaves unchanged, a file that is not a cache or that a later version wrote.
// A file of an earlier format is read as it is, and migrated when first written to.
func Open(path string) (*Store, error) {
	db, err := openFile(path)
	if err != nil {
		return nil, fault.Inputf("cache %s: %w", path, err)
	}
	return storeOver(path, db), nil
}

func storeOver(path string, db *sql.DB) *Store {
	s := &Store{path: path, db: db, now: time.Now}
	s.lookup = sync.OnceValues(func() (*sql.Stmt, error) { return db.Prepare(lookupSQL) })
	return s
}

// preamble returns what must go before a query that is written for the current format.
// It looks again each time at an older file, which another process may migrate.
func (s *Store) preamble() (string, error) {
	if s.current.Load() {
		return "", nil
	}
	version, err := schemaVersion(s.db)
	s.current.Store(version == len(migrations))
	return asCurrent[version], err
}

// eachRow runs a query that is written for the current format. It leaves visit's errors as they are.
func (s *Store) eachRow(visit func(*sql.Rows) error, query string, arguments ...any) error {
	rows, err := s.query(query, arguments)
	if err != nil {
		return s.named(err)
	}
	defer func() { _ = rows.Close() }()
	for rows.Next() {
		if err := visit(rows); err != nil {
			return err
		}
	}
	return s.named(rows.Err())
}

func (s *Store) query(query string, arguments []any) (*sql.Rows, error) {
	preamble, err := s.preamble()
	if err != nil {
		return nil, err
	}
	if preamble != "" || query != lookupSQL {
		return s.db.Query(preamble+query, arguments...)
	}
	lookup, err := s.lookup()
	if err != nil {
		return nil, err
	}
	return lookup.Query(arguments...)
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
	return s.named(errors.Join(s.db.Close(), os.RemoveAll(s.scratch)))
}

// write runs change in a transaction. It takes no context: what has been paid for is stored whatever happens.
func (s *Store) write(change func(*sql.Tx) error) error {
	s.writing.Lock()
	defer s.writing.Unlock()
	if !s.migrated {
		if err := migrate(s.db); err != nil {
			return s.named(err)
		}
		s.migrated = true
	}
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
	if errors.Is(err, errDamaged) || says(err, "malformed") || says(err, "readonly database") {
		err = fault.Input(err)
	}
	return fmt.Errorf("cache %s: %w", s.path, err)
}
