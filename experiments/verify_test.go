package experiments

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

const studyText = `
seeds: 1..3
data:
  d: {file: places.csv, region: area.wkt}
cases:
  - {name: a, data: d, k: 2, prior: prior.csv, budget: 20, sum: x}
  - {name: b, kind: table, data: d, n: 2, avg: x}
`

// study runs an experiment in folder/study, on files there and in folder/data, into folder/out.
func study(t *testing.T) (folder, out string) {
	t.Helper()
	folder = t.TempDir()
	must(t, os.Mkdir(filepath.Join(folder, "data"), 0o777))
	must(t, os.Mkdir(filepath.Join(folder, "study"), 0o777))
	write(t, folder, "data/places.csv", "id,lat,lon,x\na,0.1,0.2,1\nb,0.5,0.7,2\nc,0.8,0.3,4\nd,5,5,8\n")
	write(t, folder, "study/prior.csv", "lat,lon,weight\n0.5,0.5,3\n")
	write(t, folder, "study/area.wkt", "POLYGON((0 0,1 0,1 1,0 1,0 0))")
	out = filepath.Join(folder, "out")
	_, err := Run(t.Context(), write(t, folder, "study/e.yaml", studyText), out, Options{Data: filepath.Join(folder, "data")})
	must(t, err)
	return folder, out
}

func requireVerified(t *testing.T, path string, options Options, want int) {
	t.Helper()
	if repeated, total, err := Verify(t.Context(), path, options); err != nil || repeated != want || total != 6 {
		t.Errorf("repeated %d of %d runs, want %d of 6: %v", repeated, total, want, err)
	}
}

func TestVerify(t *testing.T) {
	folder, out := study(t)
	requireVerified(t, out, Options{}, 6)
	requireVerified(t, filepath.Join(out, manifestName), Options{Cases: []string{"b"}, Seeds: 2}, 2)

	moved := filepath.Join(t.TempDir(), "moved")
	must(t, os.Rename(folder, moved))
	out = filepath.Join(moved, "out")
	must(t, os.Remove(filepath.Join(moved, "study/e.yaml")))
	requireVerified(t, out, Options{}, 6)

	must(t, os.Rename(filepath.Join(moved, "data"), filepath.Join(moved, "elsewhere")))
	_, _, err := Verify(t.Context(), out, Options{})
	requireError(t, err, true, "--data")
	requireVerified(t, out, Options{Data: filepath.Join(moved, "elsewhere")}, 6)
}

func TestVerifyFailsIfAFileChanges(t *testing.T) {
	folder, out := study(t)
	for _, name := range []string{"data/places.csv", "study/prior.csv", "study/area.wkt", "study/e.yaml", "out/results.csv", "out/summary.csv"} {
		before := read(t, folder, name)
		write(t, folder, name, before+"\n")
		_, _, err := Verify(t.Context(), out, Options{})
		requireError(t, err, false, filepath.Base(name))
		requireError(t, err, false, "has changed")
		write(t, folder, name, before)
	}
}

// The hashes are mended after each change, as if another version had written the files.
func TestVerifyFailsIfARunDiffers(t *testing.T) {
	for _, c := range []struct{ name, from, to, want string }{
		{resultsName, ",3.75,", ",3.76,", `line 5: case b, seed 1 came out differently: "avg(x)_truth" was "3.76" and is now "3.75"`},
		{resultsName, "\nb,table", "\nc,table", "no row for case b, seed 1"},
		{summaryName, ",3.75,", ",3.76,", "summary.csv as a whole"},
	} {
		_, out := study(t)
		before := read(t, out, c.name)
		after := strings.ReplaceAll(before, c.from, c.to)
		write(t, out, c.name, after)
		write(t, out, manifestName, strings.Replace(read(t, out, manifestName), hashBytes([]byte(before)), hashBytes([]byte(after)), 1))
		_, _, err := Verify(t.Context(), out, Options{})
		requireError(t, err, false, c.want)
	}
}

func TestVerifyRefusesOtherFiles(t *testing.T) {
	for text, want := range map[string]string{"seeds: 1..2": "not the manifest", "{}": "not the manifest", `{"format": 2, "runs": []}`: "later version"} {
		_, _, err := Verify(t.Context(), write(t, t.TempDir(), manifestName, text), Options{})
		requireError(t, err, true, want)
	}
}
