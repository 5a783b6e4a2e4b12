//go:build unix

package e2e

import (
	"encoding/json"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/nearcount/nearcount/estimator"
)

func TestDemo(t *testing.T) {
	folder := t.TempDir()
	p := command(t, folder, "demo", "--seed", "1", "--budget", "200", "--json").start()
	p.exits(0)
	var demo struct {
		Truth    map[string]float64
		Requests int
		Results  []estimator.Result
	}
	if err := json.Unmarshal([]byte(p.stdout.String()), &demo); err != nil || len(demo.Results) != 5 {
		t.Fatalf("%v in %s", err, &p.stdout)
	}
	calls := 0
	for _, result := range demo.Results {
		calls += result.Calls
	}
	if calls != demo.Requests || calls > 5*200 {
		t.Errorf("the methods made %d calls, and the service counted %d", calls, demo.Requests)
	}
	for _, e := range demo.Results[0].Estimates {
		if truth := demo.Truth[e.Name]; !(math.Abs(e.Value-truth) <= 4*e.StdErr) {
			t.Errorf("%+v is more than 4 standard errors from the truth, %v", e, truth)
		}
	}
	if left, _ := os.ReadDir(folder); len(left) > 0 {
		t.Errorf("the demo left %v behind", left)
	}
}

// It compiles the committed project afresh, which is too slow for every run of the tests.
func TestInstalledBinaryNeedsNoClone(t *testing.T) {
	if os.Getenv("NEARCOUNT_TEST_INSTALL") == "" {
		t.Skip("NEARCOUNT_TEST_INSTALL is not set")
	}
	clone, bin := filepath.Join(t.TempDir(), "clone"), t.TempDir()
	run := func(folder string, args ...string) string {
		cmd := exec.CommandContext(t.Context(), args[0], args[1:]...)
		cmd.Dir, cmd.Env = folder, append(os.Environ(), "GOBIN="+bin)
		output, err := cmd.CombinedOutput()
		if err != nil {
			t.Fatalf("%q: %v\n%s", args, err, output)
		}
		return string(output)
	}
	run("../..", "git", "clone", "--quiet", ".", clone)
	fromClone := run(clone, "go", "run", "./cmd/nearcount", "demo", "--seed", "1")
	run(clone, "go", "install", "./cmd/nearcount")
	if err := os.RemoveAll(clone); err != nil {
		t.Fatal(err)
	}
	installed := run(t.TempDir(), filepath.Join(bin, "nearcount"), "demo", "--seed", "1")
	if !strings.HasSuffix(fromClone, installed) || !strings.Contains(installed, "the truth") {
		t.Errorf("in the clone:\n%s\ninstalled:\n%s", fromClone, installed)
	}
}
