package cache

import (
	"context"
	"errors"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/oracle"
)

// shapes share one centre. The first three are one of each form.
var shapes = []oracle.Shape{
	pointAt(1),
	oracle.DiscAt(orb.Point{1, 50}, 100),
	oracle.BoxOf(orb.Bound{Min: orb.Point{0, 49}, Max: orb.Point{2, 51}}),
	oracle.DiscAt(orb.Point{1, 50}, 0),
	oracle.DiscAt(orb.Point{1, 50}, math.Inf(1)),
	oracle.BoxOf(orb.Bound{Min: orb.Point{0, 48}, Max: orb.Point{2, 52}}),
}

func storedQueries(t *testing.T, o oracle.Oracle) (queries []oracle.Shape) {
	t.Helper()
	err := o.(oracle.Archive).Stored(func(query oracle.Shape, answer oracle.Answer) error {
		if !answer.Cached || answer.Searched.Form == 0 {
			t.Errorf("the answer for %s is not as a replay gives it: %+v", query, answer)
		}
		queries = append(queries, query)
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return queries
}

func TestEachShapeHasItsOwnAnswer(t *testing.T) {
	store, calls := newStore(t), 0
	rounded := oracle.DiscAt(orb.Point{1, 50}, 99)
	numbered := func(context.Context, oracle.Shape) (oracle.Answer, error) {
		calls++
		return oracle.Answer{Total: calls, Searched: rounded}, nil
	}
	points := store.Wrap(oracle.Func(oracle.Limits{K: 1, TakesDiscs: true}, numbered), Options{})
	boxes := store.Wrap(oracle.Func(oracle.Limits{K: 1, Search: oracle.BoxSearch}, numbered), Options{})
	for _, replay := range []bool{false, true} {
		for i, query := range shapes {
			o := points
			if query.Form == oracle.Box {
				o = boxes
			}
			got, err := oracle.Ask(t.Context(), o, query)
			if err != nil || got.Total != i+1 || got.Cached != replay || got.Searched != rounded || got.Proved != 99 {
				t.Errorf("%s: got %+v, %v", query, got, err)
			}
		}
	}
	if got := storedQueries(t, boxes); !slices.Equal(got, []oracle.Shape{shapes[2], shapes[5]}) {
		t.Errorf("the box search has stored %v", got)
	}
}

func TestRetractedAnswersAreAskedAgain(t *testing.T) {
	store, paid := newStore(t), &service{}
	other := store.Wrap(&service{}, Options{Source: "other"})
	mustAsk(t, other, 1)
	mustAsk(t, store.Wrap(paid, Options{}), 1)
	o := store.Wrap(paid, Options{})
	for lon := range 3 {
		mustAsk(t, o, float64(lon+1))
	}
	// One was replayed, one paid for, and one never asked.
	if err := o.(oracle.Archive).Retract([]oracle.Shape{pointAt(1), pointAt(3), pointAt(9)}); err != nil {
		t.Fatal(err)
	}
	later := mustOpen(t, store.path).Wrap(paid, Options{})
	if got := storedQueries(t, later); !slices.Equal(got, []oracle.Shape{pointAt(2)}) {
		t.Errorf("%v are left", got)
	}
	if mustAsk(t, later, 1).Cached || !mustAsk(t, other, 1).Cached {
		t.Error("the retracted answer should go, and the other source's stay")
	}
}

func TestOfflineRetractionLastsOnlyForTheRun(t *testing.T) {
	store := newStore(t)
	mustAsk(t, store.Wrap(&service{}, Options{}), 1)
	offline := store.Wrap(&service{}, Options{Offline: true})
	if err := offline.(oracle.Archive).Retract([]oracle.Shape{pointAt(1)}); err != nil {
		t.Fatal(err)
	}
	if _, err := oracle.Ask(t.Context(), offline, pointAt(1)); !errors.Is(err, ErrMiss) || len(storedQueries(t, offline)) > 0 {
		t.Errorf("the retracted answer is still given (%v)", err)
	}
	mustAsk(t, store.Wrap(&service{}, Options{Offline: true}), 1)
}

func TestStoredIsOldestFirstAndUnexpired(t *testing.T) {
	store, now := newStore(t), time.Unix(1e9, 0)
	store.now = func() time.Time { return now }
	o := store.Wrap(&service{}, Options{MaxAge: 3 * time.Hour})
	for _, lon := range []float64{5, 3, 4, 1} {
		mustAsk(t, o, lon)
		now = now.Add(time.Hour)
	}
	if got := storedQueries(t, o); !slices.Equal(got, []oracle.Shape{pointAt(3), pointAt(4), pointAt(1)}) {
		t.Errorf("got %v", got)
	}
}
