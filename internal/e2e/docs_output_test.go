//go:build unix

package e2e

import (
	"os"
	"regexp"
	"runtime"
	"strings"
	"testing"
)

var (
	anyBlock = regexp.MustCompile("(?ms)^```(\\w*)\n(.*?)^```")
	// resultHeading begins the table of every estimate.
	resultHeading = regexp.MustCompile(`estimate +\d+% interval`)
)

// withOutput returns a page in which each block marked output holds what the last sh block
// before it printed. It also returns the blocks that show such a result without being marked.
func withOutput(page string, printed []string) (rewritten string, unchecked []string) {
	last, ran := -1, false
	rewritten = anyBlock.ReplaceAllStringFunc(page, func(block string) string {
		switch m := anyBlock.FindStringSubmatch(block); {
		case m[1] == "sh":
			last, ran = last+1, true
		case m[1] == "console":
			ran = false
		case m[1] == "output" && ran:
			return "```output\n" + printed[last] + "```"
		case m[1] == "output", ran && resultHeading.MatchString(m[2]):
			unchecked = append(unchecked, block)
		}
		return block
	})
	return rewritten, unchecked
}

func compareOutput(t *testing.T, path, page string, printed []string) {
	rewritten, unchecked := withOutput(page, printed)
	for _, block := range unchecked {
		t.Errorf("nothing checks this block. Mark it as output, after an sh block with a --seed:\n%s", block)
	}
	switch {
	case rewritten == page:
	case runtime.GOARCH != "amd64":
		t.Log("the output shown is amd64's, and this processor may round differently")
	case *update:
		check(t, os.WriteFile(path, []byte(rewritten), 0o644))
	default:
		shown := anyBlock.FindAllString(page, -1)
		for i, block := range anyBlock.FindAllString(rewritten, len(shown)) {
			if block != shown[i] {
				t.Errorf("the page shows\n%s\nand its commands print\n%s\nIf that is right, run\n\tgo test ./internal/e2e -run %s -update", shown[i], block, t.Name())
			}
		}
	}
}

func TestOutputFollowsItsCommands(t *testing.T) {
	block := func(kind, text string) string { return "```" + kind + "\n" + text + "\n```\nWords.\n" }
	const table = "   estimate   95% interval"
	page := block("sh", "a") + block("sh", "b") + block("yaml", "k: 1") + block("output", "stale") + block("text", table) +
		block("console", "c") + block("text", table) + block("output", "of nothing")
	got, unchecked := withOutput(page, []string{"first\n", "second\n"})
	if got != strings.Replace(page, "stale", "second", 1) || len(unchecked) != 2 {
		t.Errorf("got\n%s\nwith these unchecked: %q", got, unchecked)
	}
}
