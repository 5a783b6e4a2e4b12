package cache

import (
	"database/sql"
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
	// Studies counts the finished runs that are kept with them.
	Studies int
}

// An Entry is one stored query and its answer.
type Entry struct {
	SourceID string
	// At is the centre of Query.
	At     orb.Point
	Stored time.Time
	// Answer is as it was stored, which in format 1 was before it was settled.
	Answer oracle.Answer
	Query  oracle.Shape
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
	filterSQL  = "WHERE :source IN ('', id) AND (:age = 0 OR stored < :now - :age) AND (NOT :expired OR " + expiredSQL + ")"
	// shrinkSQL gives free pages back, and empties the log, which still holds what was deleted.
	shrinkSQL   = "VACUUM; " + emptyLogSQL
	emptyLogSQL = "PRAGMA wal_checkpoint(TRUNCATE)"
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
		err := rows.Scan(&stats.ID, &stats.Label, &stats.Answers, &stats.Expired, &stats.Calls, &oldest, &newest, &maxAge, &stats.Studies)
		stats.Oldest, stats.Newest = time.UnixMilli(oldest), time.UnixMilli(newest)
		stats.MaxAge = time.Duration(maxAge) * time.Millisecond
		all = append(all, stats)
		return s.named(err)
	}, "SELECT id, label, count(*), sum("+expiredSQL+"), sum(calls), min(stored), max(stored), max_age, "+
		"(SELECT count(*) FROM studies WHERE studies.source = id)"+joinedSQL+
		"GROUP BY id ORDER BY max(stored) DESC, id", sql.Named("now", s.now().UnixMilli()))
	return all, err
}

// Each calls visit with the entries that f picks, in the order first stored,
// and stops at its first error. It leaves out expired answers unless f asks for them.
func (s *Store) Each(f Filter, visit func(Entry) error) error {
	return s.eachRow(func(rows *sql.Rows) error {
		r, err := scanRow(rows)
		if err != nil {
			return s.named(err)
		}
		return visit(Entry{SourceID: r.source, At: r.query.Centre, Stored: time.UnixMilli(r.stored), Answer: r.answer, Query: r.query})
	}, "SELECT "+rowSQL+joinedSQL+filterSQL+" AND :expired = "+expiredSQL+" ORDER BY number", s.arguments(f)...)
}

// Count returns the number of answers that f picks, which Prune would delete.
func (s *Store) Count(f Filter) (int, error) {
	var n int
	err := s.eachRow(func(rows *sql.Rows) error { return s.named(rows.Scan(&n)) }, "SELECT count(*)"+joinedSQL+filterSQL, s.arguments(f)...)
	return n, err
}

// Prune deletes the answers that f picks and the studies that rest on them,
// shrinks the file, and returns how many answers there were.
func (s *Store) Prune(f Filter) (deleted int, err error) {
	err = s.write(func(tx *sql.Tx) (err error) {
		if deleted, err = s.delete(tx, f); err != nil {
			return err
		}
		_, err = tx.Exec(`DELETE FROM sources WHERE NOT EXISTS (SELECT 1 FROM answers WHERE source = sources.id)
			AND NOT EXISTS (SELECT 1 FROM studies WHERE source = sources.id)`)
		return err
	})
	if err != nil {
		return 0, err
	}
	_, err = s.db.Exec(shrinkSQL)
	return deleted, s.named(err)
}

// delete removes the answers that f picks, and returns their number. A study has
// the date of its oldest answer, so the same filter picks those that hold their records.
func (s *Store) delete(tx *sql.Tx, f Filter) (int, error) {
	_, err := tx.Exec("DELETE FROM studies WHERE number IN (SELECT number FROM studies JOIN sources ON id = source "+filterSQL+")", s.arguments(f)...)
	if err != nil {
		return 0, err
	}
	result, err := tx.Exec("DELETE FROM answers WHERE number IN (SELECT number"+joinedSQL+filterSQL+")", s.arguments(f)...)
	if err != nil {
		return 0, err
	}
	deleted, err := result.RowsAffected()
	return int(deleted), err
}
