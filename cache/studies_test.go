package cache

import (
	"errors"
	"reflect"
	"strconv"
	"testing"
	"time"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/oracle"
)

func saveStudy(store *Store, study Study, result []byte, records []Weighted) error {
	return store.SaveStudy(study, result, len(records), func(i int) (Weighted, error) { return records[i], nil })
}

func TestStudyIsKeptWholeReplacedAndPruned(t *testing.T) {
	store := newStore(t)
	mustAsk(t, store.Wrap(&service{}, Options{}), 1)
	want := make([]Weighted, recordsPerPart+2)
	for i := range want {
		want[i] = Weighted{Record: oracle.Record{ID: strconv.Itoa(i)}, Weight: float64(i) / 7, Cluster: i / 3}
	}
	study := Study{SourceID: SourceID("", oracle.Limits{}), Oldest: time.Now().Add(-2 * time.Hour)}
	for _, result := range []string{"first", "second"} {
		if err := saveStudy(store, study, []byte(result), want); err != nil {
			t.Fatal(err)
		}
	}
	studies, err := store.Studies(study.SourceID)
	if err != nil || len(studies) != 1 {
		t.Fatalf("got %v, %v", studies, err)
	}
	if result, got, err := store.ReadStudy(studies[0]); err != nil || string(result) != "second" || !reflect.DeepEqual(got, want) {
		t.Errorf("got %q and %d records (%v)", result, len(got), err)
	}

	runSQL(t, store.path, "DELETE FROM study_parts WHERE part = 1")
	if _, _, err := store.ReadStudy(studies[0]); !fault.IsInput(err) {
		t.Errorf("a study that has lost records gives %v", err)
	}
	var parts int
	_, err = store.Prune(Filter{OlderThan: time.Hour})
	if err := errors.Join(err, store.db.QueryRow("SELECT count(*) FROM study_parts").Scan(&parts)); err != nil || parts > 0 {
		t.Errorf("%d parts are left (%v)", parts, err)
	}
}
