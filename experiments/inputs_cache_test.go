package experiments

import (
	"context"
	"os"
	"path/filepath"
	"testing"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/cache"
	"github.com/nearcount/nearcount/oracle"
)

// A manifest holds this hash, as the first release computed it, so it must outlive a migration.
func TestHashOfACacheOfFormat1NeverChanges(t *testing.T) {
	const want = "68ba11729faf2bd67e7a81baf770a498f7bb2731a97f49e7f1b3608ae8b5ffed"
	path := filepath.Join(t.TempDir(), "v1.db")
	data, err := os.ReadFile("../cache/testdata/v1.db")
	if err != nil || os.WriteFile(path, data, 0o600) != nil {
		t.Fatal("cannot copy the fixture: ", err)
	}
	before, _ := hashAnswers(path)
	store, err := cache.Open(path)
	if err != nil || store.SaveRun("migrate", cache.Run{}) != nil || store.Close() != nil {
		t.Fatal("cannot migrate the fixture: ", err)
	}
	if after, err := hashAnswers(path); before != want || after != want {
		t.Errorf("got %s, then %s (%v)", before, after, err)
	}
}

func TestHashOfACacheTellsDiscsApart(t *testing.T) {
	hashes := map[string]bool{}
	full := oracle.Func(oracle.Limits{Search: oracle.RadiusSearch}, func(context.Context, oracle.Shape) (oracle.Answer, error) { return oracle.Answer{}, nil })
	for _, radius := range []float64{1, 2} {
		path := filepath.Join(t.TempDir(), "cache.db")
		store, err := cache.Open(path)
		if err != nil {
			t.Fatal(err)
		}
		if _, err := oracle.Ask(t.Context(), store.Wrap(full, cache.Options{}), oracle.DiscAt(orb.Point{}, radius)); err != nil || store.Close() != nil {
			t.Fatal(err)
		}
		hash, _ := hashAnswers(path)
		hashes[hash] = true
	}
	if len(hashes) != 2 {
		t.Errorf("got %v", hashes)
	}
}
