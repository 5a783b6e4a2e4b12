//go:build unix

package e2e

import (
	"encoding/json"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// output runs a command that must succeed.
func output(t *testing.T, folder string, args ...string) string {
	t.Helper()
	p := command(t, folder, args...).start()
	p.exits(0)
	return p.stdout.String()
}

var (
	helpCommand = regexp.MustCompile(`(?m)^  ([a-z]+)  +[A-Z]`)
	helpFlag    = regexp.MustCompile(`(?m)^  (?:(-\w), |    )(--[\w-]+)( \S)?`)
)

func TestPromisedFlags(t *testing.T) {
	folder := t.TempDir()
	var lines []string
	var visit func(words []string)
	visit = func(words []string) {
		name, help := strings.Join(words, " "), output(t, folder, slices.Concat(words[1:], []string{"--help"})...)
		for _, flag := range helpFlag.FindAllStringSubmatch(help, -1) {
			for _, spelling := range strings.Fields(flag[1] + " " + flag[2]) {
				if flag[3] != "" {
					spelling += " VALUE"
				}
				lines = append(lines, name+" "+spelling)
			}
		}
		for _, sub := range helpCommand.FindAllStringSubmatch(help, -1) {
			if sub[1] == "completion" || sub[1] == "help" { // cobra's own
				lines = append(lines, name+" "+sub[1])
			} else {
				visit(slices.Concat(words, sub[1:]))
			}
		}
	}
	visit([]string{"nearcount"})
	keepsPromises(t, "flags.txt", lines)
}

// The runs are chosen so that every optional field appears, whatever the estimators' digits.
func TestPromisedJSON(t *testing.T) {
	folder := t.TempDir()
	if err := os.CopyFS(folder, os.DirFS(filepath.Join(root, "examples"))); err != nil {
		t.Fatal(err)
	}
	text, err := os.ReadFile(serve(t, exampleData).source)
	if err != nil {
		t.Fatal(err)
	}
	for name, text := range map[string]string{
		"towns.yaml": string(text) + "price: 1 USD/1000\n",
		"blanks.csv": "kind,size\na,1\na,\nb,2\nb,3\n",
		"one.yaml":   "seeds: 1..2\ndata: {orders: {file: orders.csv}}\ncases: [{name: a, kind: table, data: orders, n: 9}]\n",
	} {
		if err := os.WriteFile(filepath.Join(folder, name), []byte(text), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	const ask = "--source towns.yaml --region Belgium --seed 1 --json "
	var lines []string
	record := func(name, text string) {
		var value any
		if err := json.NewDecoder(strings.NewReader(text)).Decode(&value); err != nil {
			t.Fatalf("%s: %v in %s", name, err, text)
		}
		lines = appendPaths(lines, name+" ", value)
	}
	for _, run := range [][2]string{
		{"estimate", ask + "--budget 5 --method naive --avg population --group-by country"},
		{"estimate", "--source towns.csv --region " + exampleRegion + " --k 500 --avg population --seed 1 --json"},
		{"estimate", ask + "--budget 10 --known towns.csv --match-field country"},
		{"crawl", ask + "--budget 10 --out crawl.csv"},
		{"sample", ask + "--budget 10 -n 1000 --out sample.csv"},
		{"change", ask + "--budget 10 --before nearcount-cache.db --cache later.db --group-by country --out events.csv"},
		{"estimate", ask + "--budget 5 --reuse"},
		{"probe", "--source towns.csv --region Belgium --seed 1 --json"},
		{"demo", "--budget 5 --seed 1 --json"},
		{"cache stats", "--json"},
		{"cache export", ""},
		{"btree estimate", "visits.db --pages 10 --seed 1 --json"},
		{"btree sample", "visits.db -n 2 --walk random-path --seed 1 --json"},
		{"btree sample", "visits.db -n 2 --out rows.csv --seed 1 --json"},
		{"table estimate", "blanks.csv --sum size --group-by kind --json"},
		{"table sample", "orders.csv -n 2 --design systematic --sum amount --seed 1 --json"},
		{"table sample", "orders.csv -n 2 --out rows.csv --seed 1 --json"},
	} {
		record(run[0], output(t, folder, strings.Fields(run[0]+" "+run[1])...))
	}
	output(t, folder, "experiment", "run", "one.yaml", "--out", "one")
	manifest, err := os.ReadFile(filepath.Join(folder, "one", "manifest.json"))
	if err != nil {
		t.Fatal(err)
	}
	record("manifest.json", string(manifest))
	keepsPromises(t, "json.txt", lines)
}

// opaque names the fields whose own keys are data, or are recorded elsewhere.
var opaque = []string{"blanks", "fields", "outputs", "results", "rows", "truth", "warnings"}

func appendPaths(lines []string, path string, value any) []string {
	switch value := value.(type) {
	case []any:
		for _, item := range value {
			lines = appendPaths(lines, path+"[]", item)
		}
	case map[string]any:
		for key, item := range value {
			member := path + "." + key
			if lines = append(lines, member); !slices.Contains(opaque, key) {
				lines = appendPaths(lines, member, item)
			}
		}
	}
	return lines
}
