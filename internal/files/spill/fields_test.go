package spill

import (
	"reflect"
	"strconv"
	"strings"
	"testing"
)

func TestFieldsComeBackFromMemoryAndFromTheFileAfterANewBeginning(t *testing.T) {
	var kept Fields
	defer kept.Close()
	for _, run := range []string{"abandoned", "final \xff"} {
		want := []map[string]any{nil}
		for i := range 50 {
			want = append(want, map[string]any{
				"n": float64(i) / 7, "open": i%2 == 0, "none": nil, strconv.Itoa(i % 3): run + strings.Repeat("x", HeldBytes/20),
			})
		}
		for i, fields := range want {
			if err := kept.Put(i, fields); err != nil {
				t.Fatal(err)
			}
		}
		if kept.rows.spilled == 0 || len(kept.rows.held) == 0 {
			t.Fatal("the rows should lie partly in the file and partly in memory")
		}
		for i := range want {
			if got, err := kept.Get(i); err != nil || !reflect.DeepEqual(got, want[i]) {
				t.Errorf("%s: record %d came back as %.20v (%v)", run, i, got, err)
			}
		}
	}
}
