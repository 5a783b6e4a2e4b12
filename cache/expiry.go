package cache

import (
	"database/sql"
	"math"
)

// deleteExpired records the source's present terms and applies them, and its relatives' too, which
// may never be used again. As it writes, it also finds an unwritable file before anything has been paid for.
func (w *wrapper) deleteExpired() error {
	family, err := w.family()
	if err != nil {
		return err
	}
	deleted := 0
	err = w.store.write(func(tx *sql.Tx) error {
		if err := w.recordTerms(tx); err != nil {
			return err
		}
		for _, source := range family {
			n, err := w.store.deleteExpiredOf(tx, source)
			if err != nil {
				return err
			}
			deleted += n
		}
		return nil
	})
	if err != nil || deleted == 0 {
		return err
	}
	_, err = w.store.db.Exec(emptyLogSQL)
	return w.store.named(err)
}

// deleteExpiredOf spares a source with no maximum age the reading of all its rows.
func (s *Store) deleteExpiredOf(tx *sql.Tx, source string) (int, error) {
	var expires bool
	err := tx.QueryRow("SELECT EXISTS (SELECT 1 FROM sources WHERE id = ? AND max_age > 0)", source).Scan(&expires)
	if err != nil || !expires {
		return 0, err
	}
	return s.delete(tx, Filter{SourceID: source, Expired: true})
}

func (w *wrapper) recordTerms(tx *sql.Tx) error {
	_, err := tx.Exec("UPDATE sources SET label = ?, max_age = ? WHERE id = ?", w.options.Label, w.maxAge(), w.source)
	if err == nil && len(w.readings) > 0 {
		_, err = tx.Exec("UPDATE sources SET request = ?, reading = ? WHERE id = ?", w.request(), w.reading(), w.source)
	}
	return err
}

// maxAge returns milliseconds, rounded up because 0 means for ever.
func (w *wrapper) maxAge() int64 {
	if w.options.MaxAge <= 0 {
		return 0
	}
	return max(w.options.MaxAge.Milliseconds(), 1)
}

func (w *wrapper) oldestAllowed() int64 { return w.store.oldestAllowed(w.maxAge()) }

// oldestAllowed returns the earliest time at which an answer can have been stored and not have expired.
func (s *Store) oldestAllowed(maxAge int64) int64 {
	if maxAge == 0 {
		return math.MinInt64
	}
	return s.now().UnixMilli() - maxAge
}
