//go:build unix

package engines

import (
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"syscall"
	"testing"
	"time"
)

const (
	startTimeout = 2 * time.Minute
	stopTimeout  = 20 * time.Second
)

// absent ends a test whose engine is not installed.
func absent(t *testing.T, what string) {
	t.Helper()
	if os.Getenv("NEARCOUNT_REQUIRE_ENGINES") != "" {
		t.Fatalf("%s is not installed, and NEARCOUNT_REQUIRE_ENGINES is set", what)
	}
	t.Skipf("%s is not installed", what)
}

// startServer runs a server until the test ends, and returns once ready succeeds.
// Another process can take a port between our choosing it and the server binding it, so it tries thrice.
func startServer(t *testing.T, command func(port string) *exec.Cmd, ready func(port string) error) {
	t.Helper()
	log, err := os.Create(filepath.Join(t.TempDir(), "log"))
	must(t, err)
	defer func() { must(t, log.Close()) }()
	for range 3 {
		port := freePort(t)
		cmd := command(port)
		cmd.Stdout, cmd.Stderr = log, log
		must(t, cmd.Start())
		exited := make(chan struct{})
		go func() {
			_ = cmd.Wait() // Its log says more than its status.
			close(exited)
		}()
		t.Cleanup(func() { stop(cmd.Process, exited) })
		if err = await(func() error { return ready(port) }, exited); err == nil {
			return
		}
	}
	text, _ := os.ReadFile(log.Name())
	t.Fatalf("the server did not start: %v\n%s", err, text)
}

func await(ready func() error, exited <-chan struct{}) error {
	deadline := time.After(startTimeout)
	for {
		err := ready()
		if err == nil {
			return nil
		}
		select {
		case <-exited:
			return err
		case <-deadline:
			return err
		case <-time.After(50 * time.Millisecond):
		}
	}
}

// stop sends the signal that both engines take as "shut down now".
func stop(process *os.Process, exited <-chan struct{}) {
	_ = process.Signal(syscall.SIGINT) // It may have gone already.
	select {
	case <-exited:
	case <-time.After(stopTimeout):
		_ = process.Kill()
		<-exited
	}
}

func freePort(t *testing.T) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	must(t, listener.Close())
	return strconv.Itoa(listener.Addr().(*net.TCPAddr).Port)
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
