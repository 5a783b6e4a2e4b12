package cache

import (
	"bytes"
	"context"
	"errors"
	"io"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/oracle"
)

// A mended service reads every earlier reading's answer as it is.
type mended struct {
	service
	name string
}

func (m *mended) Readings() []oracle.Reading {
	return []oracle.Reading{{Source: m.name, Request: "the same", Description: m.name}}
}

func (m *mended) SearchAndKeep(ctx context.Context, query oracle.Shape) (oracle.Answer, []byte, error) {
	answer, err := m.Nearest(ctx, query.Centre)
	return answer, bytes.Repeat([]byte("raw reply "), 2000), err
}

func (m *mended) Reread(_ oracle.Shape, _ string, answer oracle.Answer, kept []byte) (oracle.Answer, bool) {
	return answer, len(kept) > 0
}

func wrapMended(store *Store, name string, maxAge time.Duration) oracle.Oracle {
	m := &mended{name: name}
	return store.Wrap(m, Options{Source: name, MaxAge: maxAge, Rereader: m})
}

func isOnDisk(store *Store, text string) bool {
	file, _ := os.ReadFile(store.path)
	log, _ := os.ReadFile(store.path + "-wal")
	return strings.Contains(string(file)+string(log), text)
}

// Each is long enough to need pages of its own, which deleting frees whole.
func TestExpiredAnswersRepliesAndStudiesLeaveTheDisk(t *testing.T) {
	store, now := newStore(t), time.Unix(1e9, 0)
	store.now = func() time.Time { return now }
	records := []oracle.Record{{ID: strings.Repeat("High Street ", 2000)}}
	first := &mended{name: "first"}
	first.answer = func(context.Context, orb.Point) (oracle.Answer, error) { return oracle.Answer{Records: records}, nil }
	mustAsk(t, store.Wrap(first, Options{Source: "first", MaxAge: time.Hour, Rereader: first}), 1)
	study := Study{SourceID: SourceID("first", first.Limits()), Oldest: now}
	if err := saveStudy(store, study, nil, []Weighted{{Record: records[0]}}); err != nil || !isOnDisk(store, "High Street") || !isOnDisk(store, "raw reply") {
		t.Fatal("nothing was stored: ", err)
	}

	// A copy made later is no younger than its original.
	now = now.Add(50 * time.Minute)
	if !mustAsk(t, wrapMended(store, "second", time.Hour), 1).Cached {
		t.Error("the answer was not inherited")
	}
	now = now.Add(11 * time.Minute)
	if studies, err := store.Studies(""); err != nil || len(studies) > 0 {
		t.Errorf("an expired study is listed: %v (%v)", studies, err)
	}
	failing := &mended{name: "third"}
	failing.answer = func(context.Context, orb.Point) (oracle.Answer, error) { return oracle.Answer{}, io.EOF }
	if _, err := oracle.Ask(t.Context(), store.Wrap(failing, Options{Source: "third", Rereader: failing}), pointAt(1)); !errors.Is(err, io.EOF) {
		t.Errorf("an expired answer was inherited (%v)", err)
	}
	if isOnDisk(store, "High Street") || isOnDisk(store, "raw reply") {
		t.Error("what has expired can still be read from the disk")
	}
}

func TestRelativesAnswersAreListedOnceAndRetractedForAll(t *testing.T) {
	store := newStore(t)
	first := wrapMended(store, "first", 0)
	mustAsk(t, first, 1)
	mustAsk(t, first, 2)
	second := wrapMended(store, "second", 0)
	mustAsk(t, second, 3)
	mustAsk(t, second, 1)
	if got := storedQueries(t, second); !slices.Equal(got, []oracle.Shape{pointAt(1), pointAt(2), pointAt(3)}) {
		t.Errorf("got %v", got)
	}
	if err := second.(oracle.Archive).Retract([]oracle.Shape{pointAt(1)}); err != nil {
		t.Fatal(err)
	}
	if mustAsk(t, second, 1).Cached {
		t.Error("a retracted answer was inherited again")
	}
}

func TestEveryConnectionOverwritesAndFlushesFully(t *testing.T) {
	store := newStore(t)
	for range connections {
		conn, err := store.db.Conn(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _ = conn.Close() })
		for _, pragma := range []string{"secure_delete", "checkpoint_fullfsync"} {
			var value int
			if err := conn.QueryRowContext(t.Context(), "PRAGMA "+pragma).Scan(&value); err != nil || value != 1 {
				t.Errorf("%s is %d (%v)", pragma, value, err)
			}
		}
	}
}
