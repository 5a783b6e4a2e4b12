package e2e

import (
	"bytes"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

const (
	root   = "../.."
	module = "github.com/nearcount/nearcount/"
)

// A goPackage is what `go list` says of one.
type goPackage struct {
	ImportPath, Name, Dir, Export string
	GoFiles, Imports              []string
}

func (p goPackage) public() bool {
	return strings.HasPrefix(p.ImportPath, module) && !strings.Contains(p.ImportPath, "/internal/") && p.Name != "main"
}

// listPackages lists the module's packages, given flags for `go list`.
func listPackages(t *testing.T, flags ...string) []goPackage {
	t.Helper()
	var stderr strings.Builder
	cmd := exec.CommandContext(t.Context(), "go", slices.Concat([]string{"list", "-json=ImportPath,Name,Dir,Export,GoFiles,Imports"}, flags, []string{"./..."})...)
	cmd.Dir, cmd.Stderr = root, &stderr
	output, err := cmd.Output()
	if err != nil {
		t.Fatalf("go list: %v\n%s", err, &stderr)
	}
	var packages []goPackage
	for decoder := json.NewDecoder(bytes.NewReader(output)); decoder.More(); {
		var p goPackage
		if err := decoder.Decode(&p); err != nil {
			t.Fatal(err)
		}
		packages = append(packages, p)
		if strings.HasPrefix(p.ImportPath, module) {
			watch(p)
		}
	}
	return packages
}

// watch makes a change to a package void this test's cached result. The go
// command notes only the files that the test's own process looks at.
func watch(p goPackage) {
	_, _ = os.ReadDir(p.Dir)
	for _, name := range p.GoFiles {
		_, _ = os.Stat(filepath.Join(p.Dir, name))
	}
}

// layers orders the packages, from the bottom, as docs/architecture.md does. One
// may import only from its own layer and those below, and the compiler refuses a cycle.
var layers = []string{
	"fault warning stats sphere index peaks field date spelling yamlnode sqlitedb textfile spill workbook outfile features secret",
	"atlas oracle region sampling figure measure table geofile points gazetteer",
	"adapters fetch remote reply sourcefile cache standin",
	"estimator audit priorfile voronoi bptree tablesample",
	"experiments curl draft guess probe report studies",
	"cli cmd e2e",
}

// themes are the folders of internal that only gather packages.
var themes = []string{"service", "geo", "files", "text"}

// unaware lists, for a package, what it must not import even through others.
var unaware = map[string]string{
	"estimator": "adapters cache fetch points standin table", // It sees only the oracle.
	"voronoi":   "adapters cache estimator fetch points standin table",
	"bptree":    "estimator oracle region",
	"sampling":  "oracle region table",
	"cache":     "adapters fetch region",
	"adapters":  "cache region",
}

func TestImportsRunOneWay(t *testing.T) {
	// A folder's sub-packages count as the folder.
	folder := func(path string) string {
		names := strings.Split(strings.TrimPrefix(strings.TrimPrefix(path, module), "internal/"), "/")
		if slices.Contains(themes, names[0]) {
			return names[1]
		}
		return names[0]
	}
	layer := func(name string) int {
		return slices.IndexFunc(layers, func(names string) bool { return slices.Contains(strings.Fields(names), name) })
	}
	reach := map[string][]string{}
	for _, p := range listPackages(t, "-deps") { // Each comes after all that it imports.
		if !strings.HasPrefix(p.ImportPath, module) {
			continue
		}
		name := folder(p.ImportPath)
		if layer(name) < 0 {
			t.Errorf("%s is in no layer: add it here and to docs/architecture.md", name)
			continue
		}
		for _, path := range p.Imports {
			if !strings.HasPrefix(path, module) {
				continue
			}
			if layer(folder(path)) > layer(name) {
				t.Errorf("%s imports %s, which is in a layer above it", name, folder(path))
			}
			reach[p.ImportPath] = append(append(reach[p.ImportPath], folder(path)), reach[path]...)
		}
		for _, other := range strings.Fields(unaware[name]) {
			if slices.Contains(reach[p.ImportPath], other) {
				t.Errorf("%s depends on %s", name, other)
			}
		}
	}
	if !slices.Contains(reach[module+"cmd/nearcount"], "oracle") {
		t.Error("the imports were not read")
	}
}
