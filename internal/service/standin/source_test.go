package standin

import (
	"maps"
	"net/http/httptest"
	"reflect"
	"slices"
	"testing"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/adapters"
	"github.com/nearcount/nearcount/oracle"
)

func TestSourceFileReadsBackEveryField(t *testing.T) {
	want := oracle.Record{ID: "007", Point: orb.Point{-0.1234567890123, 51.5}, Fields: map[string]any{"rating": 4.5, "open": true}}
	for _, name := range []string{
		"Crime type", "a.b", "geo", "geo_", "null", "2019", "#", "a*", "@this", "x: y", `"q"`, `back\slash`, "größe", "a|b", "{k}", "${HOME}",
		"point", "id", "lng", "price ($)", "a\nb", "[0]", "!", "<<",
	} {
		want.Fields[name] = "of " + name
	}
	limits := oracle.Limits{K: 3, Radius: 1609.344}
	hidden, _ := oracle.NewMemory([]oracle.Record{want}, limits)
	s := New(hidden, Options{})
	server := httptest.NewServer(s)
	defer server.Close()

	text := s.SourceFile(server.Listener.Addr().String(), slices.Sorted(maps.Keys(want.Fields)))
	source, err := adapters.Parse(text)
	if err != nil {
		t.Fatalf("%v in\n%s", err, text)
	}
	// A source file gives these two names a meaning of their own.
	want.Fields = maps.Clone(want.Fields)
	for _, name := range []string{"point", "id"} {
		want.Fields[name+"_"] = want.Fields[name]
		delete(want.Fields, name)
	}
	got, err := source.Nearest(t.Context(), want.Point)
	if err != nil || !reflect.DeepEqual(got.Records, []oracle.Record{want}) || got.Proved != limits.Radius {
		t.Errorf("got  %+v (%v)\nwant %+v", got, err, want)
	}
}
