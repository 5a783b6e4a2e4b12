package cli

import (
	"strings"
	"testing"

	"github.com/nearcount/nearcount/internal/service/sourcefile"
)

func TestSourcesListsEveryPresetOpenOnesFirst(t *testing.T) {
	stdout, stderr, code := execute(t, "sources")
	if code != 0 {
		t.Fatalf("exit %d: %s", code, stderr)
	}
	lines := strings.Split(stdout, "\n")
	if got := strings.Join(strings.Fields(lines[1])[:6], " "); got != "mediawiki nearest 500 10 km no" {
		t.Errorf("the first row starts %q", got)
	}
	for i, name := range sourcefile.Presets() {
		if !strings.HasPrefix(lines[i+1], name+" ") {
			t.Errorf("row %d is %q, want %s", i+1, lines[i+1], name)
		}
	}
	if !strings.Contains(strings.Join(strings.Fields(stdout), " "), "not against the live services") {
		t.Errorf("the list does not say how the presets were tested:\n%s", stdout)
	}
}

func TestSourcesPrintsAFileEqualToThePreset(t *testing.T) {
	for _, name := range sourcefile.Presets() {
		printed, _, _ := execute(t, "sources", name)
		short := "preset: " + name
		if strings.Contains(printed, "\n# url: ") {
			printed = strings.Replace(printed, "\n# url: ", "\nurl: http://127.0.0.1/ # ", 1)
			short += "\nurl: http://127.0.0.1/"
		}
		full, err := sourcefile.Parse([]byte(printed))
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		derived, err := sourcefile.Parse([]byte(short))
		if err != nil || derived.Identity() != full.Identity() {
			t.Errorf("%s: the printed file and `preset:` differ (error %v)", name, err)
		}
	}
}

func TestSourcesRefusesAnUnknownName(t *testing.T) {
	_, stderr, code := execute(t, "sources", "foton")
	if code != 2 || !strings.Contains(stderr, `did you mean "photon"`) {
		t.Errorf("exit %d: %s", code, stderr)
	}
}
