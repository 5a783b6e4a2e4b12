package features

import (
	"bytes"
	"io"
	"math"
	"testing"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/geojson"
)

func TestAnotherReaderReadsWhatIsWritten(t *testing.T) {
	all := []Feature{
		{ID: `a "b"`, Geometry: orb.Point{1.5, -2}, Properties: map[string]any{"size": 3.0, "high": math.Inf(1)}},
		{Geometry: orb.MultiPolygon{{{{0, 0}, {1, 0}, {0, 1}, {0, 0}}}}, Properties: map[string]any{"size": 3.0}},
		{Properties: map[string]any{"size": 3.0}},
	}
	for n := range len(all) + 1 {
		var text bytes.Buffer
		w := NewWriter(&text)
		for _, f := range all[:n] {
			w.Write(f)
		}
		if err := w.Close(); err != nil {
			t.Fatal(err)
		}
		read, err := geojson.UnmarshalFeatureCollection(text.Bytes())
		if err != nil || len(read.Features) != n {
			t.Fatalf("%v in %s", err, &text)
		}
		for i, got := range read.Features {
			id, _ := got.ID.(string)
			if id != all[i].ID || !orb.Equal(got.Geometry, all[i].Geometry) || got.Properties["size"] != 3.0 || got.Properties["high"] != nil {
				t.Errorf("feature %d is %+v", i, got)
			}
		}
	}
}

func TestCloseReportsAnEarlierError(t *testing.T) {
	w := NewWriter(io.Discard)
	w.Write(Feature{Geometry: orb.Point{math.NaN(), 0}})
	w.Write(Feature{})
	if w.Close() == nil {
		t.Error("a feature was lost with no error")
	}
}
