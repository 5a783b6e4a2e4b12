package cache

import (
	"context"
	"errors"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/oracle"
)

// service counts its calls, and by default puts the count in each answer's Total.
type service struct {
	limits oracle.Limits
	answer func(context.Context, orb.Point) (oracle.Answer, error)
	calls  atomic.Int64
}

func (s *service) Limits() oracle.Limits { return s.limits }

func (s *service) Nearest(ctx context.Context, at orb.Point) (oracle.Answer, error) {
	n := s.calls.Add(1)
	if s.answer != nil {
		return s.answer(ctx, at)
	}
	return oracle.Answer{Total: int(n)}, nil
}

func mustOpen(t testing.TB, path string) *Store {
	t.Helper()
	s, err := Open(path)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := s.Close(); err != nil {
			t.Error(err)
		}
	})
	return s
}

func newStore(t testing.TB) *Store { return mustOpen(t, filepath.Join(t.TempDir(), "cache.db")) }

func pointAt(lon float64) oracle.Shape { return oracle.PointAt(orb.Point{lon, 50}) }

func mustAsk(t testing.TB, o oracle.Oracle, lon float64) oracle.Answer {
	t.Helper()
	a, err := o.Nearest(context.Background(), orb.Point{lon, 50})
	if err != nil {
		t.Fatal(err)
	}
	return a
}

func TestReplayDiffersOnlyInCachedAndRetries(t *testing.T) {
	for _, want := range awkward {
		want.Retries = 2
		paid := &service{answer: func(context.Context, orb.Point) (oracle.Answer, error) { return want, nil }}
		store := newStore(t)
		want := paid.limits.Settle(pointAt(1), want)
		if got := mustAsk(t, store.Wrap(paid, Options{}), 1); exactly(got) != exactly(want) {
			t.Errorf("first answer is %s\nwant %s", exactly(got), exactly(want))
		}
		want.Retries, want.Cached = 0, true
		if got := mustAsk(t, mustOpen(t, store.path).Wrap(paid, Options{}), 1); exactly(got) != exactly(want) {
			t.Errorf("replay is %s\nwant %s", exactly(got), exactly(want))
		}
		if n := paid.calls.Load(); n != 1 {
			t.Errorf("paid %d times", n)
		}
	}
}

func TestWhatDefinesAQuery(t *testing.T) {
	store, base := newStore(t), oracle.Limits{K: 20}
	mustAsk(t, store.Wrap(&service{limits: base}, Options{Source: "a"}), 1)
	for name, c := range map[string]struct {
		limits  oracle.Limits
		options Options
		lon     float64
		shared  bool
	}{
		"price and label": {oracle.Limits{K: 20, Pages: 1, Price: 2}, Options{Source: "a", Label: "new"}, 1, true},
		"source":          {base, Options{Source: "b"}, 1, false},
		"last bit":        {base, Options{Source: "a"}, math.Nextafter(1, 2), false},
		"k":               {oracle.Limits{K: 21}, Options{Source: "a"}, 1, false},
		"radius":          {oracle.Limits{K: 20, Radius: 5}, Options{Source: "a"}, 1, false},
		"tolerance":       {oracle.Limits{K: 20, Tolerance: 5}, Options{Source: "a"}, 1, false},
		"discs too":       {oracle.Limits{K: 20, Search: oracle.NearestSearch, TakesDiscs: true, MinRadius: 5}, Options{Source: "a"}, 1, true},
		"rank only":       {oracle.Limits{K: 20, RankOnly: true}, Options{Source: "a"}, 1, false},
	} {
		if got := mustAsk(t, store.Wrap(&service{limits: c.limits}, c.options), c.lon).Cached; got != c.shared {
			t.Errorf("another %s: replayed is %v", name, got)
		}
	}
}

func TestSourceTextIsNotStored(t *testing.T) {
	store := newStore(t)
	mustAsk(t, store.Wrap(&service{}, Options{Source: "key=hunter2", Label: "shops.yaml"}), 1)
	if err := errors.Join(store.SaveRun("key=hunter2", Run{}), store.Close()); err != nil {
		t.Fatal(err)
	}
	file, _ := os.ReadFile(store.path)
	if strings.Contains(string(file), "hunter2") || !strings.Contains(string(file), "shops.yaml") {
		t.Error("the file should hold the label and not the source's text")
	}
}

func TestFailureIsNotStored(t *testing.T) {
	down := errors.New("status 503")
	paid := &service{answer: func(context.Context, orb.Point) (oracle.Answer, error) { return oracle.Answer{}, down }}
	o := newStore(t).Wrap(paid, Options{})
	if _, err := o.Nearest(t.Context(), orb.Point{1, 50}); !errors.Is(err, down) {
		t.Fatalf("got %v", err)
	}
	paid.answer = nil
	if mustAsk(t, o, 1).Cached {
		t.Error("the failure was replayed")
	}
}

func TestOfflineNeverAsks(t *testing.T) {
	store, paid := newStore(t), &service{}
	mustAsk(t, store.Wrap(paid, Options{}), 1)
	offline := store.Wrap(paid, Options{Offline: true})
	_, err := offline.Nearest(t.Context(), orb.Point{2, 50})
	if !mustAsk(t, offline, 1).Cached || !errors.Is(err, ErrMiss) || paid.calls.Load() != 1 {
		t.Errorf("miss gives %v, after %d calls", err, paid.calls.Load())
	}
}

func TestAnswerThatArrivesAfterCancelAndCloseIsStored(t *testing.T) {
	store := newStore(t)
	ctx, cancel := context.WithCancel(t.Context())
	closing := make(chan error, 1)
	paid := &service{answer: func(context.Context, orb.Point) (oracle.Answer, error) {
		cancel()
		go func() { closing <- store.Close() }()
		for store.inUse.TryRLock() { // until Close is waiting
			store.inUse.RUnlock()
			time.Sleep(time.Millisecond)
		}
		return oracle.Answer{Total: 7}, nil
	}}
	o := store.Wrap(paid, Options{})
	if _, err := o.Nearest(ctx, orb.Point{1, 50}); errors.Join(err, <-closing) != nil {
		t.Fatal(err)
	}
	if _, err := o.Nearest(t.Context(), orb.Point{1, 50}); !errors.Is(err, errClosed) {
		t.Errorf("a query after Close gives %v", err)
	}
	if got := mustAsk(t, mustOpen(t, store.path).Wrap(paid, Options{Offline: true}), 1); got.Total != 7 {
		t.Errorf("got %+v", got)
	}
}

func TestConcurrentQueriesAtOnePointPayOnce(t *testing.T) {
	paid := &service{answer: func(context.Context, orb.Point) (oracle.Answer, error) {
		time.Sleep(10 * time.Millisecond)
		return oracle.Answer{}, nil
	}}
	o := newStore(t).Wrap(paid, Options{})
	var hits atomic.Int64
	var group sync.WaitGroup
	for range 8 {
		group.Go(func() {
			if a, err := o.Nearest(t.Context(), orb.Point{1, 50}); err == nil && a.Cached {
				hits.Add(1)
			}
		})
	}
	group.Wait()
	if paid.calls.Load() != 1 || hits.Load() != 7 {
		t.Errorf("%d calls and %d replays, want 1 and 7", paid.calls.Load(), hits.Load())
	}
}

func TestFirstStoredAnswerWinsARace(t *testing.T) {
	store := newStore(t)
	rival := mustOpen(t, store.path).Wrap(&service{}, Options{})
	slow := &service{answer: func(context.Context, orb.Point) (oracle.Answer, error) {
		mustAsk(t, rival, 1)
		return oracle.Answer{Total: 99, Retries: 1}, nil
	}}
	if got := mustAsk(t, store.Wrap(slow, Options{}), 1); got.Total != 1 || got.Cached || got.Retries != 1 {
		t.Errorf("got %+v, want the rival's answer, counted as paid for", got)
	}
}

func TestMaxAge(t *testing.T) {
	store, paid, now := newStore(t), &service{}, time.Unix(1e9, 0)
	store.now = func() time.Time { return now }
	var stored time.Time
	terms := Options{MaxAge: time.Hour, Replayed: func(at time.Time) { stored = at }}
	o := store.Wrap(paid, terms)
	mustAsk(t, o, 1)
	mustAsk(t, o, 2)

	now = now.Add(time.Hour)
	if !mustAsk(t, o, 1).Cached || !stored.Equal(time.Unix(1e9, 0)) {
		t.Errorf("an answer at its maximum age was not replayed, or was dated %v", stored)
	}
	now = now.Add(time.Second)
	if _, err := store.Wrap(paid, Options{MaxAge: time.Hour, Offline: true}).Nearest(t.Context(), orb.Point{1, 50}); !errors.Is(err, ErrMiss) {
		t.Errorf("offline, an expired answer gives %v", err)
	}
	if fresh, again := mustAsk(t, o, 1), mustAsk(t, o, 1); fresh.Cached || fresh.Total != 3 || !again.Cached || again.Total != 3 {
		t.Errorf("an expired answer was not replaced: got %+v, then %+v", fresh, again)
	}
	before, _ := store.Count(Filter{})
	mustAsk(t, store.Wrap(paid, terms), 1)
	if after, _ := store.Count(Filter{}); before != 2 || after != 1 {
		t.Errorf("a new run took the cache from %d answers to %d, want 2 to 1", before, after)
	}
}

// typical answers every query with 20 records of three fields each.
func typical() oracle.Oracle {
	records := make([]oracle.Record, 20)
	for i := range records {
		records[i] = oracle.Record{ID: strconv.Itoa(100000 + i), Point: orb.Point{-123.1, 49.2},
			Fields: map[string]any{"name": "High Street branch", "rating": 4.5, "open": true}}
	}
	return &service{answer: func(context.Context, orb.Point) (oracle.Answer, error) {
		return oracle.Answer{Records: records, Proved: 500, Calls: 1}, nil
	}}
}

// scatter spreads keys over the index, as real queries do.
func scatter(i int) float64 { return math.Mod(float64(i)*math.Phi*360, 360) - 180 }

func BenchmarkStore(b *testing.B) {
	o := newStore(b).Wrap(typical(), Options{})
	for i := 0; b.Loop(); i++ {
		mustAsk(b, o, scatter(i))
	}
	b.ReportMetric(float64(b.N)/b.Elapsed().Seconds(), "answers/s")
}

func BenchmarkReplay(b *testing.B) {
	const stored = 10_000
	o := newStore(b).Wrap(typical(), Options{})
	for i := range stored {
		mustAsk(b, o, scatter(i))
	}
	for i := 0; b.Loop(); i++ {
		if !mustAsk(b, o, scatter(i%stored)).Cached {
			b.Fatal("not replayed")
		}
	}
	b.ReportMetric(float64(b.N)/b.Elapsed().Seconds(), "answers/s")
}
