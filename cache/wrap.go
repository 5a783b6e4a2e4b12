package cache

import (
	"context"
	"crypto/sha256"
	"database/sql"
	"encoding/hex"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/fault"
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
	// Rereader, if set, is asked in place of the oracle, and must answer as that does.
	// The store then also replays what other readings of the same requests have paid for.
	Rereader oracle.Rereader
}

// Wrap returns an oracle that asks o only what the store does not hold. It is an
// oracle.Searcher and an oracle.Archive. Its answers are settled. A replayed one is
// Cached and has no Retries; the rest of it is as o gave it.
func (s *Store) Wrap(o oracle.Oracle, options Options) oracle.Oracle {
	w := &wrapper{store: s, oracle: o, limits: o.Limits(), options: options, source: SourceID(options.Source, o.Limits())}
	if options.Rereader != nil {
		w.readings = options.Rereader.Readings()
	}
	w.kin = sync.OnceValues(w.findKin)
	w.applyTerms = sync.OnceValue(w.deleteExpired)
	return w
}

// SourceID returns the id under which a store keeps an oracle's answers, given its Options.Source.
// It takes in the limits because what an answer proves depends on them.
func SourceID(source string, l oracle.Limits) string {
	text := fmt.Sprintf("%d %x %x %d %t %s", l.K, l.Radius, l.Tolerance, max(l.Pages, 1), l.RankOnly, source)
	if l.Search.Form() != oracle.Point {
		text = fmt.Sprintf("%s %x %x %x %t %s", l.Search, l.MinRadius, l.MinSpan, l.MaxSpan, l.Totals, text)
	}
	return digest(text)
}

func digest(text string) string {
	sum := sha256.Sum256([]byte(text))
	return hex.EncodeToString(sum[:8])
}

type wrapper struct {
	store      *Store
	oracle     oracle.Oracle
	limits     oracle.Limits
	options    Options
	source     string
	applyTerms func() error
	// readings is empty without a Rereader.
	readings []oracle.Reading
	kin      func() ([]relative, error)
	// retracted holds the shapes retracted offline, when the file must stay as it is.
	retracted sync.Map
}

var (
	_ oracle.Searcher = (*wrapper)(nil)
	_ oracle.Archive  = (*wrapper)(nil)
)

func (w *wrapper) Limits() oracle.Limits { return w.limits }

func (w *wrapper) Nearest(ctx context.Context, at orb.Point) (oracle.Answer, error) {
	return w.Search(ctx, oracle.PointAt(at))
}

func (w *wrapper) Search(ctx context.Context, query oracle.Shape) (oracle.Answer, error) {
	w.store.inUse.RLock()
	defer w.store.inUse.RUnlock()
	switch {
	case ctx.Err() != nil:
		return oracle.Answer{}, ctx.Err()
	case w.store.closed:
		return oracle.Answer{}, w.store.named(errClosed)
	case hasNaN(query):
		return oracle.Answer{}, fault.Inputf("query at %s is not on earth", query)
	case w.options.Offline:
		return w.replay(query)
	}
	if err := w.applyTerms(); err != nil {
		return oracle.Answer{}, err
	}
	// Of concurrent queries for one shape, one pays. The others come round again and replay.
	key := encoder(w.source)
	key.shape(query)
	for {
		var answer oracle.Answer
		led := false
		_, err, _ := w.store.fetching.Do(string(key), func() (_ any, err error) {
			led = true
			if answer, err = w.replay(query); errors.Is(err, ErrMiss) {
				answer, err = w.fetch(ctx, query)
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

func hasNaN(s oracle.Shape) bool {
	return slices.ContainsFunc(slices.Concat(s.Centre[:], s.Bound.Min[:], s.Bound.Max[:], []float64{s.Radius}), math.IsNaN)
}

func (w *wrapper) replay(query oracle.Shape) (oracle.Answer, error) {
	r, inherited, err := w.recall(query)
	if err == nil && inherited && !w.options.Offline {
		// With its own copy, the source does not depend on its relative being kept.
		r, err = w.keep(r)
	}
	if err != nil {
		return oracle.Answer{}, err
	}
	return w.replayed(r), nil
}

// recall returns the row that answers a query, or ErrMiss.
func (w *wrapper) recall(query oracle.Shape) (r row, inherited bool, err error) {
	if _, retracted := w.retracted.Load(query); retracted {
		return row{}, false, fmt.Errorf("%w for %s that can be trusted", ErrMiss, query)
	}
	r, found, err := w.store.find(w.source, query)
	if err != nil || found && r.stored >= w.oldestAllowed() {
		return r, false, err
	}
	r, inherited, err = w.inherit(query)
	switch {
	case err != nil || inherited:
		return r, inherited, err
	case found:
		return row{}, false, fmt.Errorf("%w for %s that is within the source's maximum age", ErrMiss, query)
	}
	return row{}, false, fmt.Errorf("%w for %s", ErrMiss, query)
}

// replayed returns a row's answer as the caller gets it.
func (w *wrapper) replayed(r row) oracle.Answer {
	if w.options.Replayed != nil {
		w.options.Replayed(time.UnixMilli(r.stored))
	}
	r.answer.Cached = true
	return w.settle(r)
}

// settle fills in what an answer of format 1 left unset. Later ones were settled before they were stored.
func (w *wrapper) settle(r row) oracle.Answer {
	if r.answer.Searched != (oracle.Shape{}) {
		return r.answer
	}
	// A source file always worked out Proved, so its 0 means nothing, and not unset.
	if w.options.Rereader != nil && r.answer.Proved == 0 && len(r.answer.Doubts) == 0 && len(r.answer.Records) < w.limits.K {
		r.answer.Proved = oracle.ProvesNothing
	}
	return w.limits.Settle(r.query, r.answer)
}

// fetch pays for an answer and stores it.
func (w *wrapper) fetch(ctx context.Context, query oracle.Shape) (oracle.Answer, error) {
	r, o := row{source: w.source, query: query}, w.oracle
	if w.options.Rereader != nil {
		o = oracle.Func(w.limits, func(ctx context.Context, query oracle.Shape) (answer oracle.Answer, err error) {
			answer, r.reply, err = w.options.Rereader.SearchAndKeep(ctx, query)
			return answer, err
		})
	}
	answer, err := oracle.Ask(ctx, o, query)
	if err != nil {
		return oracle.Answer{}, err
	}
	r.answer, r.stored = answer, w.store.now().UnixMilli()
	r, err = w.keep(r)
	r.answer.Retries = answer.Retries
	return r.answer, err
}

// keep stores a row and returns it. If another process has stored and used its own answer
// meanwhile, keep returns that: the service may have changed between the two, and both must use one.
func (w *wrapper) keep(r row) (row, error) {
	encoded, err := encode(r.answer)
	if err != nil {
		return row{}, w.store.named(err)
	}
	var reply any
	if len(r.reply) > 0 {
		reply = seal(slices.Clip(r.reply))
	}
	err = w.store.write(func(tx *sql.Tx) error {
		_, err := tx.Exec("INSERT OR IGNORE INTO sources VALUES (?, ?, ?, ?, ?)", w.source, w.options.Label, w.maxAge(), w.request(), w.reading())
		if err != nil {
			return err
		}
		result, err := tx.Exec(insertSQL, append(keyOf(w.source, r.query), r.stored, max(r.answer.Calls, 1), encoded, reply, w.oldestAllowed())...)
		if err != nil {
			return err
		}
		if changed, err := result.RowsAffected(); err != nil || changed > 0 {
			return err
		}
		r, err = scanRow(tx.QueryRow(lookupSQL, keyOf(w.source, r.query)...))
		return err
	})
	if err != nil {
		return row{}, err
	}
	return r, nil
}
