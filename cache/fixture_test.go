package cache

import (
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"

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
func openFixture(t *testing.T) *Store {
	path := filepath.Join(t.TempDir(), "v1.db")
	file, err := os.ReadFile("testdata/v1.db")
	if err != nil || os.WriteFile(path, file, 0o600) != nil {
		t.Fatal("cannot copy the fixture: ", err)
	}
	return mustOpen(t, path)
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
		want.Cached = true
		if got := mustAsk(t, o, float64(i)); exactly(got) != exactly(want) {
			t.Errorf("got  %s\nwant %s", exactly(got), exactly(want))
		}
	}
	if mustAsk(t, o, 99); !mustAsk(t, o, 99).Cached || paid.calls.Load() != 1 {
		t.Errorf("a new answer took %d calls", paid.calls.Load())
	}
}
