package cache

import (
	"context"
	"crypto/sha256"
	"database/sql"
	"encoding/hex"
	"errors"
	"fmt"
	"math"
	"sync"
	"time"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/oracle"
)

// ErrMiss means that an offline oracle was asked something that the cache does not hold.
var ErrMiss = errors.New("the cache has no answer")

// Options say how one oracle's answers are kept.
type Options struct {
	// Source is whatever defines the oracle's answers, such as its URL template.
	// Oracles share answers if they have the same Source and the same Limits,
	// price apart. Only a hash of it is stored.
	Source string
	// Label names the source to people. It is stored as it is.
	Label string
	// MaxAge, if not 0, is how long an answer may be kept. An older one is never
	// replayed, and is deleted when the source is next used online.
	MaxAge time.Duration
	// Offline makes a query fail with ErrMiss instead of reaching the oracle, and writes nothing.
	Offline bool
	// Replayed, if set, is told when each replayed answer was stored. Calls to it may be concurrent.
	Replayed func(stored time.Time)
}

// Wrap returns an oracle that asks o only what the store does not hold.
// A replayed answer is Cached and has no Retries; the rest of it is as o gave it.
func (s *Store) Wrap(o oracle.Oracle, options Options) oracle.Oracle {
	w := &wrapper{store: s, oracle: o, options: options, source: sourceID(options.Source, o.Limits())}
	w.applyTerms = sync.OnceValue(w.deleteExpired)
	return w
}

// sourceID takes in the limits because an answer's proved disc depends on them.
func sourceID(source string, l oracle.Limits) string {
	return digest(fmt.Sprintf("%d %x %x %d %t %s", l.K, l.Radius, l.Tolerance, max(l.Pages, 1), l.RankOnly, source))
}

func digest(text string) string {
	sum := sha256.Sum256([]byte(text))
	return hex.EncodeToString(sum[:8])
}

type wrapper struct {
	store      *Store
	oracle     oracle.Oracle
	options    Options
	source     string
	applyTerms func() error
}

func (w *wrapper) Limits() oracle.Limits { return w.oracle.Limits() }

func (w *wrapper) Nearest(ctx context.Context, at orb.Point) (oracle.Answer, error) {
	w.store.inUse.RLock()
	defer w.store.inUse.RUnlock()
	switch {
	case ctx.Err() != nil:
		return oracle.Answer{}, ctx.Err()
	case w.store.closed:
		return oracle.Answer{}, w.store.named(errClosed)
	case math.IsNaN(at.Lon()) || math.IsNaN(at.Lat()):
		return oracle.Answer{}, fmt.Errorf("query at %s is not on earth", place(at))
	case w.options.Offline:
		return w.replay(at)
	}
	if err := w.applyTerms(); err != nil {
		return oracle.Answer{}, err
	}
	// Of concurrent queries at one point, one pays. The others come round again and replay.
	for key := fmt.Sprintf("%s %x %x", w.source, math.Float64bits(at[0]), math.Float64bits(at[1])); ; {
		var answer oracle.Answer
		led := false
		_, err, _ := w.store.fetching.Do(key, func() (_ any, err error) {
			led = true
			if answer, err = w.replay(at); errors.Is(err, ErrMiss) {
				answer, err = w.fetch(ctx, at)
			}
			return nil, err
		})
		if led {
			return answer, err
		}
		if ctx.Err() != nil {
			return oracle.Answer{}, ctx.Err()
		}
	}
}

const lookupSQL = "SELECT stored, answer FROM answers WHERE source = ? AND lon = ? AND lat = ?"

func (w *wrapper) replay(at orb.Point) (oracle.Answer, error) {
	var stored int64
	var encoded string
	err := w.store.lookup.QueryRow(w.source, at.Lon(), at.Lat()).Scan(&stored, &encoded)
	switch {
	case errors.Is(err, sql.ErrNoRows):
		return oracle.Answer{}, fmt.Errorf("%w for %s", ErrMiss, place(at))
	case err != nil:
		return oracle.Answer{}, w.store.named(err)
	case stored < w.oldestAllowed():
		return oracle.Answer{}, fmt.Errorf("%w for %s that is within the source's maximum age", ErrMiss, place(at))
	}
	answer, err := decode(encoded)
	if err != nil {
		return oracle.Answer{}, w.store.named(fmt.Errorf("%s: %w", place(at), err))
	}
	if w.options.Replayed != nil {
		w.options.Replayed(time.UnixMilli(stored))
	}
	answer.Cached = true
	return answer, nil
}

// fetch pays for an answer and stores it.
func (w *wrapper) fetch(ctx context.Context, at orb.Point) (oracle.Answer, error) {
	answer, err := w.oracle.Nearest(ctx, at)
	if err != nil {
		return oracle.Answer{}, err
	}
	encoded, err := encode(answer)
	if err != nil {
		return oracle.Answer{}, w.store.named(err)
	}
	err = w.store.write(func(tx *sql.Tx) error {
		_, err := tx.Exec("INSERT OR IGNORE INTO sources VALUES (?, ?, ?)", w.source, w.options.Label, w.maxAge())
		if err != nil {
			return err
		}
		result, err := tx.Exec(`INSERT INTO answers VALUES (?, ?, ?, ?, ?, ?) ON CONFLICT DO UPDATE
			SET stored = excluded.stored, calls = excluded.calls, answer = excluded.answer WHERE stored < ?`,
			w.source, at.Lon(), at.Lat(), w.store.now().UnixMilli(), max(answer.Calls, 1), encoded, w.oldestAllowed())
		if err != nil {
			return err
		}
		if changed, err := result.RowsAffected(); err != nil || changed > 0 {
			return err
		}
		// Another process has stored and used its own answer meanwhile. The
		// service may have changed between the two, so both must use that one.
		var first string
		if err := tx.QueryRow(lookupSQL, w.source, at.Lon(), at.Lat()).Scan(new(int64), &first); err != nil {
			return err
		}
		retries := answer.Retries
		answer, err = decode(first)
		answer.Retries = retries
		return err
	})
	if err != nil {
		return oracle.Answer{}, err
	}
	return answer, nil
}

// deleteExpired records the source's present terms and applies them. As it
// writes, it also finds an unwritable file before anything has been paid for.
func (w *wrapper) deleteExpired() error {
	return w.store.write(func(tx *sql.Tx) error {
		_, err := tx.Exec("UPDATE sources SET label = ?, max_age = ? WHERE id = ?", w.options.Label, w.maxAge(), w.source)
		if err == nil && w.options.MaxAge > 0 {
			_, err = tx.Exec("DELETE FROM answers WHERE source = ? AND stored < ?", w.source, w.oldestAllowed())
		}
		return err
	})
}

// maxAge returns milliseconds, rounded up because 0 means for ever.
func (w *wrapper) maxAge() int64 {
	if w.options.MaxAge <= 0 {
		return 0
	}
	return max(w.options.MaxAge.Milliseconds(), 1)
}

func (w *wrapper) oldestAllowed() int64 {
	if w.maxAge() == 0 {
		return math.MinInt64
	}
	return w.store.now().UnixMilli() - w.maxAge()
}

func place(at orb.Point) string {
	return fmt.Sprintf("latitude %.6f, longitude %.6f", at.Lat(), at.Lon())
}
