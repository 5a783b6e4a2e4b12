package cli

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestPagesNameNoFolder(t *testing.T) {
	b := newBench(t, 100, "")
	folder := filepath.Join(t.TempDir(), "client's secret")
	if err := os.Mkdir(folder, 0o700); err != nil {
		t.Fatal(err)
	}
	in := func(name string) string { return filepath.Join(folder, name) }
	b.write(in("places.csv"), "lat,lon\n50.5,4.5\n50.6,4.6\nnorth,east\n50.7,4.7\n")
	b.write(in("area.geojson"), `{"type": "Feature", "properties": {"name": "A"}, "geometry": {"type": "Polygon", "coordinates": [[[4,50],[5,50],[5,51],[4,51],[4,50]]]}}`)
	args := []string{"estimate"}
	for flag, name := range map[string]string{
		"source": "places.csv", "known": "places.csv", "prior": "places.csv", "region": "area.geojson", "group-by": "area.geojson",
		"cache": "c.db", "report": "r.html", "geojson": "r.geojson", "only-theirs": "leads.csv",
	} {
		args = append(args, "--"+flag, in(name))
	}
	if _, stderr, code := execute(t, args...); code != 0 || !strings.Contains(stderr, "secret") {
		t.Fatalf("exit code %d, and no warning that names a file:\n%s", code, stderr)
	}
	for _, name := range []string{"r.html", "r.geojson"} {
		if text := b.read(in(name)); strings.Contains(text, "secret") || strings.Contains(text, t.Name()) || !strings.Contains(text, "area.geojson") {
			t.Errorf("%s names the folder, or not the region's file", name)
		}
	}
}
