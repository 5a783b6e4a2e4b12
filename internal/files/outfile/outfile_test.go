package outfile

import (
	"compress/gzip"
	"errors"
	"io"
	"os"
	"strings"
	"testing"

	"github.com/nearcount/nearcount/internal/fault"
)

func text(s string) func(io.Writer) error {
	return func(w io.Writer) error {
		_, err := io.WriteString(w, s)
		return err
	}
}

// inFolder moves to a folder that holds old.csv and a link to it.
func inFolder(t *testing.T) {
	t.Chdir(t.TempDir())
	if err := errors.Join(os.WriteFile("old.csv", []byte("old"), 0o600), os.Symlink("old.csv", "link.csv")); err != nil {
		t.Fatal(err)
	}
}

func wantOnly(t *testing.T, content string) {
	t.Helper()
	files, _ := os.ReadDir(".")
	if got, _ := os.ReadFile("old.csv"); string(got) != content || len(files) != 2 {
		t.Errorf("old.csv holds %q, want %q; the folder holds %v", got, content, files)
	}
}

func TestCheck(t *testing.T) {
	inFolder(t)
	for _, c := range []struct{ path, other, want string }{
		{"new.csv", "old.csv", ""},
		{"old.csv", "", ""},
		{os.DevNull, os.DevNull, ""},
		{"", "", "empty"},
		{".", "", "a folder"},
		{"new/", "", "a folder"},
		{"no/new.csv", "", "the folder no does not exist"},
		{"old.csv/new.csv", "", "not a directory"},
		{strings.Repeat("x", 300), "", "too long"},
		{"link.csv", "old.csv", "something else"},
		{"new.csv", "./new.csv", "something else"},
	} {
		err := Check(c.path, c.other)
		if c.want == "" && err != nil || c.want != "" && (!fault.IsInput(err) || !strings.Contains(err.Error(), c.want)) {
			t.Errorf("Check(%q, %q) = %v, want %q", c.path, c.other, err, c.want)
		}
	}
	wantOnly(t, "old")
}

func TestFileThatTakesStandardOutputIsRefused(t *testing.T) {
	inFolder(t)
	file, err := os.Open("old.csv")
	if err != nil {
		t.Fatal(err)
	}
	file, os.Stdout = os.Stdout, file
	err = Check("link.csv")
	file, os.Stdout = os.Stdout, file
	if _ = file.Close(); !fault.IsInput(err) {
		t.Errorf("got %v", err)
	}
}

func TestFailedWriteKeepsTheOldFile(t *testing.T) {
	inFolder(t)
	broken := errors.New("broken")
	err := Write("old.csv", func(w io.Writer) error { return errors.Join(text(strings.Repeat("x", 1<<17))(w), broken) })
	if !errors.Is(err, broken) {
		t.Errorf("got %v", err)
	}
	wantOnly(t, "old")
}

func TestWriteKeepsLinkAndMode(t *testing.T) {
	inFolder(t)
	if err := Write("link.csv", text("new")); err != nil {
		t.Fatal(err)
	}
	wantOnly(t, "new")
	if info, _ := os.Stat("old.csv"); info.Mode().Perm() != 0o600 {
		t.Errorf("the mode became %v", info.Mode())
	}
}

func TestWriteZips(t *testing.T) {
	inFolder(t)
	if err := Write("new.csv.gz", text("new")); err != nil {
		t.Fatal(err)
	}
	file, _ := os.ReadFile("new.csv.gz")
	unzipped, err := gzip.NewReader(strings.NewReader(string(file)))
	if err != nil {
		t.Fatal(err)
	}
	if got, err := io.ReadAll(unzipped); err != nil || string(got) != "new" {
		t.Errorf("got %q, %v", got, err)
	}
}
