package cli

import (
	"encoding/json"
	"net/http/httptest"
	"os"
	"path/filepath"
	"testing"

	"github.com/nearcount/nearcount/internal/files/points"
)

func TestServeRefusesBadInput(t *testing.T) {
	b := newBench(t, 20, "")
	for flags, phrase := range map[string]string{
		"--addr 127.0.0.1":               "HOST:PORT",
		"--rate fast":                    "not a rate",
		"--latency -1s":                  "negative",
		"--faults cut":                   "--fail 10%",
		"--fail 10% --faults fire":       `no fault "fire"`,
		"--write-source towns.csv":       "something else",
		"--search bbox":                  `no --search "bbox"`,
		"--order file":                   "--search box",
		"--search box --radius 5km":      "no radius",
		"--search box --order colour":    `"colour"`,
		"--search box --totals capped:0": "capped:240",
		"--flaw fog":                     `no flaw "fog"`,
		"--flaw ads=lots":                "as in ads=10%",
		"--flaw popular":                 "need a radius",
		"--lat north":                    "north",
	} {
		b.fails("serve towns.csv --addr :0 "+flags, 2, phrase)
	}
	taken := httptest.NewServer(nil)
	defer taken.Close()
	b.fails("serve towns.csv --addr "+taken.Listener.Addr().String(), 1, "is in use")
}

func TestOnlyColumnsOfPlainNumbersAreServedAsNumbers(t *testing.T) {
	path := filepath.Join(t.TempDir(), "places.csv")
	if err := os.WriteFile(path, []byte("lat,lon,rating,zip,long_id\n1,2,-4.50,10001,12345678901234567\n1,2,,02134,\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	places, err := points.Load(t.Context(), path, points.Options{})
	if err != nil {
		t.Fatal(err)
	}
	if err := markNumbers(t.Context(), places); err != nil {
		t.Fatal(err)
	}
	first, _ := places.Record(0)
	if got, _ := json.Marshal(first.Fields); string(got) != `{"long_id":"12345678901234567","rating":-4.50,"zip":"10001"}` {
		t.Errorf("got %s", got)
	}
}
