package e2e

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// keepsPromises compares what the project offers with the lines of a file in
// testdata. -update adds lines and never drops one, so it cannot hide a break.
func keepsPromises(t *testing.T, name string, offered []string) {
	t.Helper()
	path := filepath.Join("testdata", name)
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	promised := strings.FieldsFunc(string(text), func(r rune) bool { return r == '\n' || r == '\r' })
	if broken := without(promised, offered); len(broken) > 0 {
		t.Errorf("users rely on these, which are gone or changed, so put them back:\n%s", strings.Join(broken, "\n"))
	}
	switch added := without(offered, promised); {
	case len(added) == 0:
	case *update:
		all := slices.Sorted(slices.Values(append(promised, added...)))
		if err := os.WriteFile(path, []byte(strings.Join(all, "\n")+"\n"), 0o644); err != nil {
			t.Fatal(err)
		}
	default:
		t.Errorf("these are new. To promise them for good, run\n\tgo test ./internal/e2e -run Promised -update\nand commit %s:\n%s", path, strings.Join(added, "\n"))
	}
}

// without returns, sorted and once each, the lines that are not among the others.
func without(lines, others []string) []string {
	rest := slices.DeleteFunc(slices.Clone(lines), func(line string) bool { return slices.Contains(others, line) })
	slices.Sort(rest)
	return slices.Compact(rest)
}
