//go:build unix

package e2e

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"
)

// usualAddress is where serve listens by default, and where examples/towns.yaml looks for it.
var usualAddress = regexp.MustCompile(`(127\.0\.0\.1|localhost):8080`)

// prelude gives a page's service a free port, and points the examples at it once it is known.
// It keeps what each block prints in a file of its own.
const prelude = `set -euo pipefail
port=0
next_block() { exec >"$PRINTED/$1"; }
start_service() {
	local log ready
	log=$(mktemp)
	nearcount serve "$@" --addr :0 2>"$log" &
	until ready=$(grep -o '127.0.0.1:[0-9]* until' "$log"); do
		kill -0 $! || { cat "$log" >&2; return 1; }
		sleep 0.05
	done
	ready=${ready% *}
	sed -i.old "s/127.0.0.1:$port/$ready/" examples/towns.yaml
	port=${ready#*:}
}
set -x
`

var (
	shellBlock = regexp.MustCompile("(?ms)^```sh\n(.*?)^```")
	// setUp matches the lines that fetch, build and test the project, which have been done by now.
	setUp      = regexp.MustCompile(`(?m)^(go (build|generate|install|test|vet)|git|cd nearcount|\.ci/run)\b.*$`)
	background = regexp.MustCompile(`(?m)^nearcount serve (.*)&\s*?(#.*)?$`)
)

// script returns the commands of a page, or "" if it has none.
func script(page string) string {
	var commands string
	for i, block := range shellBlock.FindAllStringSubmatch(page, -1) {
		commands += fmt.Sprintf("next_block %d\n%s", i, block[1])
	}
	commands = strings.ReplaceAll(commands, "go run ./cmd/nearcount", "nearcount")
	commands = setUp.ReplaceAllString(commands, "")
	commands = background.ReplaceAllString(commands, "start_service $1")
	return strings.TrimSpace(usualAddress.ReplaceAllLiteralString(commands, "127.0.0.1:${port}"))
}

func TestDocumentedCommandsRun(t *testing.T) {
	if _, err := exec.LookPath("bash"); err != nil {
		t.Skip("bash is not on PATH")
	}
	self, err := os.Executable()
	check(t, err)
	bin := t.TempDir()
	check(t, os.Symlink(self, filepath.Join(bin, "nearcount")))

	ran := 0
	for name, page := range pages(t) {
		if commands := script(page); commands != "" {
			ran++
			t.Run(strings.TrimSuffix(filepath.Base(name), ".md"), func(t *testing.T) {
				printed := runScript(t, bin, commands)
				if !t.Failed() {
					compareOutput(t, name, page, printed)
				}
			})
		}
	}
	if ran == 0 {
		t.Error("no page has an sh block")
	}
	t.Run("examples", func(t *testing.T) {
		runScript(t, bin, script("```sh\nnearcount serve examples/towns.csv &\nnearcount estimate --source examples/towns.yaml --region Luxembourg\n```"))
	})
}

// runScript returns the standard output of each block.
func runScript(t *testing.T, bin, commands string) (printed []string) {
	// Requests for any host but this one come here, and go no further.
	proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		t.Errorf("a command asked %s: mark its block as console", r.Host)
		w.WriteHeader(http.StatusForbidden)
	}))
	defer proxy.Close()
	// A pipe would be held open by the service in the background.
	log, err := os.Create(filepath.Join(t.TempDir(), "log"))
	check(t, err)
	defer func() { check(t, log.Close()) }()

	outputs := t.TempDir()
	cmd := exec.CommandContext(t.Context(), "bash", "-c", prelude+commands)
	cmd.Dir, cmd.Stdout, cmd.Stderr = readersFolder(t), log, log
	cmd.Env = []string{
		asCommand + "=1", "GORACE=atexit_sleep_ms=0", "HOME=" + cmd.Dir, "TMPDIR=" + t.TempDir(), "PRINTED=" + outputs,
		fmt.Sprintf("PATH=%s:%s", bin, os.Getenv("PATH")), "HTTP_PROXY=" + proxy.URL, "HTTPS_PROXY=" + proxy.URL,
	}
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	check(t, cmd.Start())
	err = cmd.Wait()
	_ = syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) // It fails if the page left nothing running.
	if err != nil {
		text, _ := os.ReadFile(log.Name())
		t.Errorf("%v:\n%s", err, text)
	}
	files, err := os.ReadDir(outputs)
	check(t, err)
	for i := range files {
		text, err := os.ReadFile(filepath.Join(outputs, strconv.Itoa(i)))
		check(t, err)
		printed = append(printed, string(text))
	}
	return printed
}

// readersFolder returns a new folder with the files of a clone that the docs use.
func readersFolder(t *testing.T) string {
	folder := t.TempDir()
	for _, name := range []string{"examples", "experiments"} {
		check(t, os.CopyFS(filepath.Join(folder, name), os.DirFS(filepath.Join(root, name))))
	}
	// Someone else may be listening on the usual port.
	path := filepath.Join(folder, "examples", "towns.yaml")
	text, err := os.ReadFile(path)
	check(t, err)
	check(t, os.WriteFile(path, usualAddress.ReplaceAll(text, []byte("127.0.0.1:0")), 0o644))
	return folder
}

func TestScriptOfAPage(t *testing.T) {
	const page = "```sh\ngit clone x\ngo run ./cmd/nearcount serve a.csv &  # a stand-in\ngo test ./...\n```\n" +
		"```console\nnearcount estimate\n```\n```sh\ncurl localhost:8080/stats\n```\n"
	if got, want := script(page), "next_block 0\n\nstart_service a.csv \n\nnext_block 1\ncurl 127.0.0.1:${port}/stats"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
