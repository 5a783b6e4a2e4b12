package cli

import (
	"io"
	"strings"
	"testing"

	"github.com/spf13/cobra"
)

func TestBadUsageSaysWhatToType(t *testing.T) {
	for line, want := range map[string]string{
		"estimate":                         "estimate needs --region AREA and --source FILE\n",
		"estimate shops.yaml":              "put --source before",
		"estimate --bugdet 4":              "did you mean --budget?",
		"estimate -k 4":                    "did you mean --k?",
		"estimate --colour red":            "unknown flag: --colour\n",
		"estimate --budget 1e3":            `--budget is "1e3": write a whole number`,
		"btree estimate a.db --budget 100": "did you mean --pages?",
		"table estimate a.csv --method x":  "did you mean --design?",
		"table":                            "table must be followed by estimate or sample",
		"experiment walk":                  "experiment must be followed by run or verify",
		"completion csh":                   "bash, fish, powershell or zsh",
		"sources a b":                      "at most one preset",
	} {
		if stdout, stderr, code := execute(t, strings.Fields(line)...); code != 2 || stdout != "" || !strings.Contains(stderr, want) {
			t.Errorf("%s: exit %d, want 2 and %q:\n%s%s", line, code, want, stdout, stderr)
		}
	}
}

func TestEveryCommandHasHelpWithAnExample(t *testing.T) {
	var check func(cmd *cobra.Command)
	check = func(cmd *cobra.Command) {
		path := strings.Fields(cmd.CommandPath())
		help, _, code := execute(t, append(path[1:], "--help")...)
		if code != 0 || !strings.Contains(cmd.Example, cmd.CommandPath()) || !strings.Contains(help, cmd.Example) {
			t.Errorf("%s: exit %d, and no example of it in:\n%s", cmd.CommandPath(), code, help)
		}
		if cmd.Name() == "completion" {
			return // cobra writes the help of each shell.
		}
		for _, sub := range cmd.Commands() {
			check(sub)
		}
	}
	check(newRootCommand(io.Discard))
}

func TestCompletionScriptGoesToStandardOutput(t *testing.T) {
	if stdout, stderr, code := execute(t, "completion", "bash"); code != 0 || !strings.Contains(stdout, "__start_nearcount") {
		t.Errorf("exit %d:\n%.200s%s", code, stdout, stderr)
	}
}

func TestVersionIsAFlagToo(t *testing.T) {
	command, _, _ := execute(t, "version")
	if flag, _, _ := execute(t, "--version"); flag != command || !strings.HasPrefix(flag, "nearcount ") {
		t.Errorf("--version prints %q, and version %q", flag, command)
	}
}

func TestResultSaysWhatItCannotSee(t *testing.T) {
	const piles, order = "records that share a coordinate", "longitude first"
	for flags, want := range map[string]string{
		"--region Luxembourg --k 1":  piles,
		"--region Luxembourg --k 2":  "",
		"--region 49.4,2.5,53.6,7.3": order,
		"--region 2.5,49.4,7.3,53.6": "",
	} {
		stdout, stderr, code := execute(t, strings.Fields("estimate --source ../../examples/towns.csv --budget 20 --seed 1 "+flags)...)
		for _, remark := range []string{piles, order} {
			if code != 0 || strings.Contains(stdout, remark) != (remark == want) {
				t.Errorf("%s: exit %d, and wrong about %q:\n%s%s", flags, code, remark, stdout, stderr)
			}
		}
	}
}
