package cache

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nearcount/nearcount/adapters"
	"github.com/nearcount/nearcount/internal/files/points"
	"github.com/nearcount/nearcount/internal/text/field"
	"github.com/nearcount/nearcount/oracle"
)

// openFixture opens a copy of a file that the first version wrote. Never rewrite
// the file: if a test of it fails, users would lose the answers that they paid for.
//
// It holds the awkward answers, and those of this command against
// "nearcount serve examples/towns.csv --k 5 --radius 30km":
//
//	nearcount estimate --source v1.yaml --region 2.5,49.4,7.3,53.6 --prior none --budget 30 --seed 7 --cache v1.db
func openFixture(t *testing.T) *Store { return mustOpen(t, copyFixture(t, "v1.db")) }

func copyFixture(t *testing.T, name string) string {
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, mustRead(t, filepath.Join("testdata", name)), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func mustRead(t *testing.T, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

// The queries come from the file, so the test holds whatever the estimator comes to ask.
func TestFirstVersionReplaysItsStudy(t *testing.T) {
	store := openFixture(t)
	source, err := adapters.Load("testdata/v1.yaml")
	if err != nil {
		t.Fatal(err)
	}
	towns, err := points.Read("../examples/towns.csv", points.Options{})
	if err != nil {
		t.Fatal(err)
	}
	truth, _ := oracle.NewMemory(towns.Records, source.Limits())
	offline, replayed := store.Wrap(source, Options{Source: source.Identity(), Offline: true}), 0

	err = store.Each(Filter{SourceID: "e9e149c34fd6a433"}, func(e Entry) error {
		got, err := offline.Nearest(t.Context(), e.At)
		want, _ := truth.Nearest(t.Context(), e.At)
		if replayed++; err == nil && (math.Abs(got.Proved-want.Proved) > 1e-3 || !slices.EqualFunc(got.Records, want.Records, sameTown)) {
			t.Errorf("at %v: got %+v\nwant %+v", e.At, got, want)
		}
		return err
	})
	if err != nil || replayed != 30 {
		t.Errorf("replayed %d answers of 30: %v", replayed, err)
	}
	if runs, err := store.Runs(source.Identity() + " 2.5,49.4,7.3,53.6"); len(runs) != 1 || runs[0].Seed != 7 || !runs[0].Finished {
		t.Errorf("the runs are %+v (%v)", runs, err)
	}
}

func sameTown(a, b oracle.Record) bool {
	return a.ID == b.ID && a.Point == b.Point && maps.EqualFunc(a.Fields, b.Fields, func(x, y any) bool { return field.Text(x) == field.Text(y) })
}

func TestFirstVersionKeepsEveryBitAndTakesMore(t *testing.T) {
	paid := &service{}
	o := openFixture(t).Wrap(paid, Options{Source: "awkward"})
	for i, want := range awkward {
		want.Cached, want.Searched = true, pointAt(float64(i))
		if got := mustAsk(t, o, float64(i)); exactly(got) != exactly(want) {
			t.Errorf("got  %s\nwant %s", exactly(got), exactly(want))
		}
	}
	if mustAsk(t, o, 99); !mustAsk(t, o, 99).Cached || paid.calls.Load() != 1 {
		t.Errorf("a new answer took %d calls", paid.calls.Load())
	}
}

// contents prints all that can be read from a store.
func contents(t *testing.T, store *Store) string {
	t.Helper()
	var all strings.Builder
	err := store.Each(Filter{}, func(e Entry) error {
		fmt.Fprintln(&all, e.SourceID, e.Query, e.Stored, exactly(e.Answer))
		return nil
	})
	stats, statsErr := store.Stats()
	studies, studiesErr := store.Studies("")
	if err := errors.Join(err, statsErr, studiesErr); err != nil {
		t.Fatal(err)
	}
	return fmt.Sprint(all.String(), stats, studies)
}

func TestFirstVersionIsMigratedWholeAndOnlyByAWrite(t *testing.T) {
	store := openFixture(t)
	reader := mustOpen(t, store.path)
	before := contents(t, store)
	offline := store.Wrap(&service{}, Options{Source: "awkward", Offline: true})
	mustAsk(t, offline, 1)
	if err := errors.Join(offline.(oracle.Archive).Retract([]oracle.Shape{pointAt(1)}), store.Close()); err != nil {
		t.Fatal(err)
	}
	if !bytes.Equal(mustRead(t, store.path), mustRead(t, "testdata/v1.db")) {
		t.Error("reading changed the file")
	}

	store = mustOpen(t, store.path)
	if err := store.SaveRun("any", Run{}); err != nil {
		t.Fatal(err)
	}
	if version, err := schemaVersion(store.db); version != len(migrations) {
		t.Errorf("after a write the format is %d (%v)", version, err)
	}
	if strings.Count(before, "\n") != 33 || contents(t, store) != before || contents(t, reader) != before {
		t.Errorf("the migration changed\n%s\nto\n%s", before, contents(t, store))
	}
}

func TestUnsettledAnswerOfFirstVersionComesBackRight(t *testing.T) {
	store, limits := openFixture(t), oracle.Limits{K: 5, Radius: 900}
	runSQL(t, store.path, "UPDATE answers SET source = '"+SourceID("natural", limits)+"' WHERE lon = 0")
	got := mustAsk(t, store.Wrap(&service{limits: limits}, Options{Source: "natural", Offline: true}), 0)
	if got.Proved != 900 || got.Searched != pointAt(0) {
		t.Errorf("an empty answer stored with nothing proved came back as %+v", got)
	}
}

// v2.db holds what fillSecondVersion stored with the first release of format 2. Never rewrite it.
func TestSecondVersionKeepsShapesAndStudies(t *testing.T) {
	fresh := newStore(t)
	fillSecondVersion(t, fresh)
	store := mustOpen(t, copyFixture(t, "v2.db"))
	if got, want := contents(t, store), contents(t, fresh); got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
	studies, _ := store.Studies("")
	result, records, err := store.ReadStudy(studies[0])
	if err != nil || string(result) != "result" || fmt.Sprintf("%#v", records) != fmt.Sprintf("%#v", awkwardWeights()) {
		t.Errorf("the study holds %q and %+v (%v)", result, records, err)
	}
}

func awkwardWeights() (records []Weighted) {
	for i, record := range awkward[2].Records {
		records = append(records, Weighted{Record: record, Weight: float64(i) / 3, Cluster: i})
	}
	return records
}

func fillSecondVersion(t *testing.T, store *Store) {
	store.now = func() time.Time { return time.Unix(1e9, 0) }
	for i, search := range []oracle.Search{oracle.NearestSearch, oracle.RadiusSearch, oracle.BoxSearch} {
		limits := oracle.Limits{Search: search, K: 3, Radius: 5000, MinSpan: 0.01}
		o := oracle.Func(limits, func(context.Context, oracle.Shape) (oracle.Answer, error) { return awkward[2], nil })
		if _, err := oracle.Ask(t.Context(), store.Wrap(o, Options{Source: "awkward", Label: string(search)}), shapes[i]); err != nil {
			t.Fatal(err)
		}
		study := Study{SourceID: SourceID("awkward", limits), Region: "Belgium", Question: "count", Seed: 1<<64 - 1, Oldest: store.now()}
		if err := saveStudy(store, study, []byte("result"), awkwardWeights()); err != nil {
			t.Fatal(err)
		}
	}
}
