package cache

import (
	"errors"
	"slices"
	"testing"
	"time"
)

// aged holds longitudes 1 and 2 from three days ago, and 3 and 4 from now.
// The even ones come from a source that allows one day.
func aged(t *testing.T) *Store {
	store, now := newStore(t), time.Unix(1e9, 0)
	store.now = func() time.Time { return now }
	lasting := store.Wrap(&service{}, Options{Source: "a", Label: "lasting"})
	brief := store.Wrap(typical(), Options{Source: "b", Label: "brief", MaxAge: 24 * time.Hour})
	mustAsk(t, lasting, 1)
	mustAsk(t, brief, 2)
	now = now.Add(72 * time.Hour)
	mustAsk(t, lasting, 3)
	now = now.Add(time.Second)
	mustAsk(t, brief, 4)
	return store
}

var briefID = SourceID("b", typical().Limits())

func longitudes(t *testing.T, store *Store, f Filter) []float64 {
	t.Helper()
	var found []float64
	if err := store.Each(f, func(e Entry) error { found = append(found, e.At.Lon()); return nil }); err != nil {
		t.Fatal(err)
	}
	return found
}

func TestStats(t *testing.T) {
	stats, err := aged(t).Stats()
	want := SourceStats{ID: briefID, Label: "brief", Answers: 2, Expired: 1, Calls: 2, MaxAge: 24 * time.Hour,
		Oldest: time.Unix(1e9, 0), Newest: time.Unix(1e9+72*3600+1, 0)}
	if err != nil || len(stats) != 2 || stats[0] != want || stats[1].Expired != 0 {
		t.Errorf("got %+v, %v\nwant first %+v", stats, err, want)
	}
}

func TestEachLeavesOutExpiredAnswersUnlessAsked(t *testing.T) {
	store := aged(t)
	for f, want := range map[Filter][]float64{{}: {1, 3, 4}, {Expired: true}: {2}, {SourceID: briefID}: {4}} {
		if got := longitudes(t, store, f); !slices.Equal(got, want) {
			t.Errorf("%+v gives %v, want %v", f, got, want)
		}
	}
	stop := errors.New("stop")
	if err := store.Each(Filter{}, func(Entry) error { return stop }); !errors.Is(err, stop) {
		t.Errorf("the visitor's error came back as %v", err)
	}
}

func TestPrune(t *testing.T) {
	for f, want := range map[Filter][]float64{
		{}:                     nil,
		{Expired: true}:        {1, 3, 4},
		{OlderThan: time.Hour}: {3, 4},
		{SourceID: briefID}:    {1, 3},
		{SourceID: briefID, OlderThan: time.Hour}: {1, 3, 4},
	} {
		store := aged(t)
		foretold, _ := store.Count(f)
		deleted, err := store.Prune(f)
		if got := longitudes(t, store, Filter{}); err != nil || !slices.Equal(got, want) || deleted != 4-len(want) || foretold != deleted {
			t.Errorf("%+v deleted %d (foretold %d) and left %v (%v), want %v left", f, deleted, foretold, got, err, want)
		}
	}
}

func TestPrunedAnswersLeaveTheDisk(t *testing.T) {
	store := aged(t)
	before := isOnDisk(store, "High Street")
	if _, err := store.Prune(Filter{SourceID: briefID}); err != nil || !before || isOnDisk(store, "High Street") {
		t.Errorf("on disk before: %v, after: %v (%v)", before, isOnDisk(store, "High Street"), err)
	}
}

func TestRunsComeLatestFirst(t *testing.T) {
	store := newStore(t)
	first, second := Run{Settings: "x", Seed: 1<<64 - 1}, Run{Settings: "y", Seed: 2}
	finished := Run{Settings: "x", Seed: first.Seed, Finished: true}
	err := errors.Join(store.SaveRun("a", first), store.SaveRun("a", second), store.SaveRun("b", first), store.SaveRun("a", finished))
	if runs, readErr := store.Runs("a"); err != nil || !slices.Equal(runs, []Run{finished, second}) {
		t.Errorf("got %+v (%v, %v)", runs, err, readErr)
	}
}
