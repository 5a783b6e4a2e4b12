//go:build unix

package e2e

import (
	"bufio"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"
	"testing"

	"github.com/nearcount/nearcount/estimator"
	"github.com/nearcount/nearcount/internal/cli"
	"github.com/nearcount/nearcount/internal/service/standin"
	"github.com/nearcount/nearcount/oracle"
)

// With asCommand set, the test binary is nearcount, which saves linking a second one.
const asCommand = "NEARCOUNT_TEST_AS_COMMAND"

func TestMain(m *testing.M) {
	if os.Getenv(asCommand) != "" {
		os.Exit(cli.Main(os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
	}
	os.Exit(m.Run())
}

// A process is one run of the command.
type process struct {
	*exec.Cmd
	t              testing.TB
	stdout, stderr strings.Builder
}

// command prepares a run in a folder, which is also its home.
func command(t testing.TB, folder string, args ...string) *process {
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	p := &process{Cmd: exec.CommandContext(t.Context(), self, args...), t: t}
	p.Dir, p.Stdout, p.Stderr = folder, &p.stdout, &p.stderr
	p.Env = []string{asCommand + "=1", "HOME=" + folder, "GORACE=atexit_sleep_ms=0"}
	return p
}

func (p *process) start() *process {
	if err := p.Start(); err != nil {
		p.t.Fatal(err)
	}
	return p
}

// exits waits, and checks the exit code and that standard error holds some phrases.
func (p *process) exits(code int, phrases ...string) {
	p.t.Helper()
	_ = p.Wait()
	if got := p.ProcessState.ExitCode(); got != code {
		p.t.Fatalf("%q exited with %d, want %d\n%s", p.Args[1:], got, code, &p.stderr)
	}
	for _, phrase := range phrases {
		if !strings.Contains(p.stderr.String(), phrase) {
			p.t.Errorf("standard error lacks %q:\n%s", phrase, &p.stderr)
		}
	}
}

// result waits for a run with --json.
func (p *process) result() *estimator.Result {
	p.t.Helper()
	p.exits(0)
	result := new(estimator.Result)
	if err := json.Unmarshal([]byte(p.stdout.String()), result); err != nil {
		p.t.Fatalf("%v in %s", err, &p.stdout)
	}
	return result
}

// sameDigits checks that two results differ in nothing but what was paid for them.
func sameDigits(t *testing.T, got, want *estimator.Result) {
	t.Helper()
	digits := func(r estimator.Result) any {
		r.Usage, r.Cost = oracle.Usage{Calls: r.Calls}, nil
		text, _ := json.Marshal(r)
		return string(text)
	}
	if !reflect.DeepEqual(digits(*got), digits(*want)) {
		t.Errorf("got  %s\nwant %s", digits(*got), digits(*want))
	}
}

// A served is a running 'nearcount serve'.
type served struct {
	t testing.TB
	// source is the path of its source file.
	source, url string
}

func serve(t testing.TB, data string, flags ...string) *served {
	t.Helper()
	folder := t.TempDir()
	data, _ = filepath.Abs(data)
	p := command(t, folder, append([]string{"serve", data, "--addr", ":0", "--write-source", "source.yaml"}, flags...)...)
	p.Cancel, p.Stderr = func() error { return p.Process.Signal(os.Interrupt) }, nil
	messages, err := p.StderrPipe()
	if err != nil {
		t.Fatal(err)
	}
	p.start()
	t.Cleanup(func() {
		_, _ = io.Copy(&p.stderr, messages)
		p.exits(0, " answered, ")
	})
	for lines := bufio.NewScanner(messages); lines.Scan() && !strings.HasPrefix(lines.Text(), "Ask it with"); {
		p.stderr.WriteString(lines.Text() + "\n")
	}
	return &served{t, filepath.Join(folder, "source.yaml"), regexp.MustCompile(`http://\S+`).FindString(p.stderr.String())}
}

// counts asks the service for its own tallies.
func (s *served) counts() (counts standin.Counts) {
	reply, err := http.Get(s.url + "/stats")
	if err != nil {
		s.t.Fatal(err)
	}
	if err := errors.Join(json.NewDecoder(reply.Body).Decode(&counts), reply.Body.Close()); err != nil {
		s.t.Fatal(err)
	}
	return counts
}
