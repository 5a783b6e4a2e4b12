package experiments

import (
	"context"
	"encoding/csv"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/nearcount/nearcount/internal/fault"
)

// everyKind is a cheap experiment with each kind of run. Its results hold blanks and infinities too.
const everyKind = `
seeds: 1..3
data:
  d: {generate: clustered, records: 600, region: "10,40,11,41"}
cases:
  - {name: estimate, data: d, method: [adaptive, voronoi, naive], prior: none, budget: 30, avg: size}
  - {name: crawl, kind: crawl, data: d, method: quadtree, seeds: 1..1}
  - {name: cell, kind: cell, data: d, method: voronoi-walk}
  - {name: btree, kind: btree, data: d, method: [random-path, bounded], fanout: 8, n: 20, avg: key}
  - {name: table, kind: table, data: d, n: 50, sum: size}
`

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func write(t testing.TB, folder, name, text string) string {
	t.Helper()
	path := filepath.Join(folder, name)
	must(t, os.WriteFile(path, []byte(text), 0o666))
	return path
}

func read(t testing.TB, folder, name string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(folder, name))
	must(t, err)
	return string(text)
}

func readRowsOf(t *testing.T, out, name string) (rows []map[string]string) {
	t.Helper()
	cells, err := csv.NewReader(strings.NewReader(read(t, out, name))).ReadAll()
	must(t, err)
	for _, row := range cells[1:] {
		rows = append(rows, byColumn(cells[0], row))
	}
	return rows
}

// runText runs an experiment whose file lies in folder, and returns its scores and its output folder.
func runText(t *testing.T, folder, text string, options Options) ([]Score, string) {
	t.Helper()
	out := t.TempDir()
	scores, err := Run(t.Context(), write(t, folder, "e.yaml", text), out, options)
	must(t, err)
	return scores, out
}

func requireError(t *testing.T, err error, input bool, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) || fault.IsInput(err) != input {
		t.Errorf("got the error %v (of input: %v), want %q (of input: %v)", err, fault.IsInput(err), want, input)
	}
}

func requireSameOutputs(t *testing.T, a, b string) {
	t.Helper()
	for _, name := range []string{resultsName, summaryName} {
		if read(t, a, name) != read(t, b, name) {
			t.Errorf("%s differs", name)
		}
	}
}

// stopAfter interrupts an experiment once it has finished some runs.
func stopAfter(t *testing.T, runs int, file, out string) {
	t.Helper()
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	_, err := Run(ctx, file, out, Options{Workers: 1, Progress: func(done, _ int) {
		if done >= runs {
			cancel()
		}
	}})
	if !errors.Is(err, context.Canceled) {
		t.Fatalf("an interrupted run returned %v", err)
	}
}

// resume finishes an experiment, and returns the number of runs that it did not have to do.
func resume(t *testing.T, file, out string, options Options) (kept int) {
	t.Helper()
	kept = -1
	options.Progress = func(done, _ int) {
		if kept < 0 {
			kept = done
		}
	}
	_, err := Run(t.Context(), file, out, options)
	must(t, err)
	if _, err := os.Stat(filepath.Join(out, journalName)); err == nil {
		t.Error("the journal outlived the experiment")
	}
	return kept
}

// TestQuickIsRepeatable compares one worker with two that are killed part of the way through.
func TestQuickIsRepeatable(t *testing.T) {
	const killedAt, variable = 23, "NEARCOUNT_TEST_KILLED_FOLDER"
	options := Options{Seeds: 2, Workers: 2}
	if out := os.Getenv(variable); out != "" {
		options.Progress = func(done, _ int) {
			if self, err := os.FindProcess(os.Getpid()); err == nil && done == killedAt {
				must(t, self.Kill())
				select {}
			}
		}
		_, err := Run(t.Context(), "quick.yaml", out, options)
		t.Fatalf("the run was not killed: %v", err)
	}

	whole, killed := t.TempDir(), t.TempDir()
	resume(t, "quick.yaml", whole, Options{Seeds: options.Seeds, Workers: 1})
	child := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
	child.Env = append(os.Environ(), variable+"="+killed)
	output, _ := child.CombinedOutput() // How it ended shows in the runs that it left.
	if kept := resume(t, "quick.yaml", killed, options); kept != killedAt {
		t.Errorf("%d runs survived the kill, want %d\n%s", kept, killedAt, output)
	}
	requireSameOutputs(t, whole, killed)
}

func TestResumesPastATornLine(t *testing.T) {
	folder, out := t.TempDir(), t.TempDir()
	_, whole := runText(t, folder, everyKind, Options{Workers: 4})
	file := filepath.Join(folder, "e.yaml")

	stopAfter(t, 10, file, out)
	journal := read(t, out, journalName)
	write(t, out, journalName, journal[:len(journal)-20])
	stopAfter(t, 15, file, out)
	if kept := resume(t, file, out, Options{}); kept != 15 {
		t.Errorf("%d runs were kept, want 15", kept)
	}
	requireSameOutputs(t, whole, out)
}

func TestUnfinishedWorkIsNeitherMixedNorLost(t *testing.T) {
	const text = "{seeds: 1..4, data: {d: {file: d.csv}}, cases: [{name: c, kind: table, data: d, n: 2, sum: x}]}"
	for name, change := range map[string]func(folder string, options *Options){
		"experiment": func(folder string, _ *Options) { write(t, folder, "e.yaml", strings.Replace(text, "n: 2", "n: 3", 1)) },
		"input":      func(folder string, _ *Options) { write(t, folder, "d.csv", "x,y\n1,1\n2,1\n4,1\n9,1\n") },
		"seeds":      func(_ string, options *Options) { options.Seeds = 3 },
	} {
		t.Run(name, func(t *testing.T) {
			folder, out := t.TempDir(), t.TempDir()
			file := write(t, folder, "e.yaml", text)
			write(t, folder, "d.csv", "x,y\n1,1\n2,1\n4,1\n8,1\n")
			stopAfter(t, 2, file, out)
			before := read(t, out, journalName)

			var options Options
			change(folder, &options)
			_, err := Run(t.Context(), file, out, options)
			if requireError(t, err, true, "--restart"); read(t, out, journalName) != before {
				t.Error("the journal was changed")
			}
			options.Restart = true
			if kept := resume(t, file, out, options); kept != 0 {
				t.Errorf("%d runs were kept", kept)
			}
		})
	}
}

func TestRefusesToOverwriteAnInput(t *testing.T) {
	const rows = "x,y\n1,1\n2,1\n"
	folder := t.TempDir()
	write(t, folder, resultsName, rows)
	file := write(t, folder, "e.yaml", "{seeds: 1..1, data: {d: {file: results.csv}}, cases: [{name: c, kind: table, data: d, n: 1}]}")
	_, err := Run(t.Context(), file, folder, Options{})
	if requireError(t, err, true, resultsName); read(t, folder, resultsName) != rows {
		t.Error("the input was changed")
	}
}

func TestBadInputsFailBeforeAnyRun(t *testing.T) {
	folder := t.TempDir()
	write(t, folder, "rows.csv", "x,y\n1,1\n2,1\n")
	const even = `{generate: even, records: 9, region: "0,0,1,1"}`
	for _, c := range []struct{ data, settings, want string }{
		{"{file: absent.csv, region: world}", "k: 1", `no file "absent.csv"`},
		{"{towns: UK, region: world}", "k: 1", `country "UK"`},
		{"{generate: normal, records: 9, region: world}", "k: 1", "no coordinates"},
		{even, "region: Atlantis", "Atlantis"},
		{even, "region: quick.yaml", `no file "quick.yaml"`},
		{even, "sum: height", "height"},
		{even, "prior: nome", "not auto, none, a shift or a sample"},
		{even, "prior: random:70", "not a sample"},
		{even, "prior: random:0.001%", "holds no record"},
		{even, "prior: shift:95N", "past a pole"},
		{even, `kind: cell, region: "5,5,6,6"`, "no record"},
		{even, "kind: btree", "give a budget"},
		{"{file: rows.csv}", "kind: table", "needs n"},
		{"{file: rows.csv}", "kind: table, method: stratified, n: 1", "needs the key strata"},
		{"{file: rows.csv}", "kind: table, method: weighted, n: 1, by: z", `no row has a value for "z"`},
	} {
		file := write(t, folder, "e.yaml", "seeds: 1..1\ndata: {d: "+c.data+"}\ncases: [{name: c, data: d, "+c.settings+"}]")
		out := filepath.Join(folder, "out")
		_, err := Run(t.Context(), file, out, Options{})
		requireError(t, err, true, c.want)
		requireError(t, err, true, "line 3")
		if _, err := os.Stat(out); err == nil {
			t.Fatalf("%s: the output folder was made", c.want)
		}
	}
}
