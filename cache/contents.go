package cache

import (
	"database/sql"
	"fmt"
	"time"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/oracle"
)

// SourceStats describe the answers that a store holds from one source.
type SourceStats struct {
	// ID is the hash under which they are kept, and Label is the source's name when last used.
	ID, Label string
	// Answers counts them all, Expired those past MaxAge, and Calls the pages that they took.
	Answers, Expired, Calls int
	Oldest, Newest          time.Time
	MaxAge                  time.Duration
}

// An Entry is one stored query and its answer.
type Entry struct {
	SourceID string
	At       orb.Point
	Stored   time.Time
	Answer   oracle.Answer
}

// A Filter picks stored answers. The zero Filter picks them all.
type Filter struct {
	// SourceID, if set, is an ID from Stats.
	SourceID string
	// OlderThan, if not 0, picks the answers stored longer ago than this.
	OlderThan time.Duration
	// Expired picks the answers past their source's maximum age.
	Expired bool
}

const (
	joinedSQL  = " FROM answers JOIN sources ON sources.id = answers.source "
	expiredSQL = "(max_age > 0 AND stored < :now - max_age)"
	filterSQL  = "WHERE :source IN ('', source) AND (:age = 0 OR stored < :now - :age) AND (NOT :expired OR " + expiredSQL + ")"
)

func (s *Store) arguments(f Filter) []any {
	age := f.OlderThan.Milliseconds()
	if f.OlderThan > 0 {
		age = max(age, 1)
	}
	return []any{sql.Named("source", f.SourceID), sql.Named("age", age), sql.Named("expired", f.Expired), sql.Named("now", s.now().UnixMilli())}
}

// Stats describes each source that has answers, the most recently stored first.
func (s *Store) Stats() ([]SourceStats, error) {
	var all []SourceStats
	err := s.eachRow(func(rows *sql.Rows) error {
		var stats SourceStats
		var oldest, newest, maxAge int64
		err := rows.Scan(&stats.ID, &stats.Label, &stats.Answers, &stats.Expired, &stats.Calls, &oldest, &newest, &maxAge)
		stats.Oldest, stats.Newest = time.UnixMilli(oldest), time.UnixMilli(newest)
		stats.MaxAge = time.Duration(maxAge) * time.Millisecond
		all = append(all, stats)
		return s.named(err)
	}, "SELECT id, label, count(*), sum("+expiredSQL+"), sum(calls), min(stored), max(stored), max_age"+joinedSQL+
		"GROUP BY id ORDER BY max(stored) DESC, id", sql.Named("now", s.now().UnixMilli()))
	return all, err
}

// Each calls visit with the entries that f picks, in the order first stored,
// and stops at its first error. It leaves out expired answers unless f asks for them.
func (s *Store) Each(f Filter, visit func(Entry) error) error {
	return s.eachRow(func(rows *sql.Rows) error {
		var e Entry
		var stored int64
		var encoded string
		err := rows.Scan(&e.SourceID, &e.At[0], &e.At[1], &stored, &encoded)
		if err == nil {
			e.Answer, err = decode(encoded)
		}
		if err != nil {
			return s.named(fmt.Errorf("%s: %w", place(e.At), err))
		}
		e.Stored = time.UnixMilli(stored)
		return visit(e)
	}, "SELECT source, lon, lat, stored, answer"+joinedSQL+filterSQL+" AND :expired = "+expiredSQL+" ORDER BY answers.rowid", s.arguments(f)...)
}

// Count returns the number of answers that f picks, which Prune would delete.
func (s *Store) Count(f Filter) (int, error) {
	var n int
	err := s.db.QueryRow("SELECT count(*)"+joinedSQL+filterSQL, s.arguments(f)...).Scan(&n)
	return n, s.named(err)
}

// Prune deletes the answers that f picks, shrinks the file, and returns how many there were.
func (s *Store) Prune(f Filter) (int, error) {
	var deleted int64
	err := s.write(func(tx *sql.Tx) error {
		result, err := tx.Exec("DELETE FROM answers WHERE rowid IN (SELECT answers.rowid"+joinedSQL+filterSQL+")", s.arguments(f)...)
		if err != nil {
			return err
		}
		if deleted, err = result.RowsAffected(); err != nil {
			return err
		}
		_, err = tx.Exec("DELETE FROM sources WHERE NOT EXISTS (SELECT 1 FROM answers WHERE source = sources.id)")
		return err
	})
	if err != nil {
		return 0, err
	}
	// Until then the deleted bytes stay in free pages and in the log.
	_, err = s.db.Exec("VACUUM; PRAGMA wal_checkpoint(TRUNCATE)")
	return int(deleted), s.named(err)
}

func (s *Store) eachRow(visit func(*sql.Rows) error, query string, arguments ...any) error {
	rows, err := s.db.Query(query, arguments...)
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
