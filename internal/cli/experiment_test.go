package cli

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestExperimentRunAndVerify(t *testing.T) {
	t.Chdir(t.TempDir())
	save := func(name, text string) {
		if err := os.WriteFile(name, []byte(text), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	expect := func(wantCode int, want string, args ...string) {
		t.Helper()
		stdout, stderr, code := execute(t, append([]string{"experiment"}, args...)...)
		if code != wantCode || !strings.Contains(stdout+stderr, want) {
			t.Errorf("%v exits with %d, want %d and %q\n%s%s", args, code, wantCode, want, stdout, stderr)
		}
	}
	save("d.csv", "x,y\n1,1\n2,1\n4,1\n")
	save("e.yaml", "seeds: 1..9\ndata: {d: {file: d.csv}}\ncases: [{name: whole, kind: table, data: d, n: 3, sum: x}]")

	expect(0, `whole: data d, method srs, n 3, seeds 2
measure   rows    bias   RMSE   covered   warned   silent
count        3   +0.0%   0.0%    100.0%     0.0%     0.0%
sum(x)       3   +0.0%   0.0%    100.0%     0.0%     0.0%
`, "run", "e.yaml", "--out", "out", "--seeds", "2")
	expect(0, "2 of the 2 runs", "verify", filepath.Join("out", "manifest.json"))
	save("d.csv", "x,y\n1,1\n2,1\n5,1\n")
	expect(1, "has changed", "verify", "out")

	expect(2, "run or verify")
	expect(2, "needs --out DIR", "run", "e.yaml")
	expect(2, "the cases are whole", "run", "e.yaml", "--out", "out", "--case", "half")
	expect(2, "no data folder", "run", "e.yaml", "--out", "out", "--data", "absent")
	expect(2, "absent.yaml", "run", "absent.yaml", "--out", "out")
	expect(2, "absent", "verify", "absent")
}
