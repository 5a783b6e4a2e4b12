//go:build unix

package e2e

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strconv"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/nearcount/nearcount/estimator"
	"github.com/nearcount/nearcount/internal/files/points"
	"github.com/nearcount/nearcount/internal/service/standin"
	"github.com/nearcount/nearcount/oracle"
)

const (
	// stopAt is the request at which a run is stopped, of a budget of 300.
	stopAt = 120
	// inFlight is the most requests that the source file lets be under way.
	inFlight = 4
)

// A tripwire is a service that tells when a run is half done, and then slows down so that it cannot finish.
type tripwire struct {
	*standin.Server
	folder, source string
	reached        chan struct{}
	slow           atomic.Bool
}

// newTripwire adds settings to the source file. With any, the service never slows.
func newTripwire(t *testing.T, settings string) *tripwire {
	return newTripwireFor(t, oracle.NearestSearch, settings)
}

func newTripwireFor(t *testing.T, search oracle.Search, settings string) *tripwire {
	towns, err := points.Read(exampleData, points.Options{})
	if err != nil {
		t.Fatal(err)
	}
	hidden, _ := oracle.NewMemory(towns.Records, standin.Limits(search, 2, 0, standin.Totals{}))
	s := &tripwire{Server: standin.New(hidden, standin.Options{}), folder: t.TempDir(), reached: make(chan struct{})}
	var arrived atomic.Int64
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if arrived.Add(1) == stopAt && settings == "" {
			s.slow.Store(true)
			close(s.reached)
		}
		s.ServeHTTP(w, r) // The reply is held in a buffer until the handler returns.
		if s.slow.Load() {
			time.Sleep(200 * time.Millisecond)
		}
	}))
	t.Cleanup(server.Close)
	s.source = filepath.Join(s.folder, "source.yaml")
	source := fmt.Appendf(s.SourceFile(server.Listener.Addr().String(), towns.Columns), "concurrency: %d\n%s", inFlight, settings)
	if err := os.WriteFile(s.source, source, 0o600); err != nil {
		t.Fatal(err)
	}
	return s
}

// run gives no seed: the cache must remember the one chosen.
func (s *tripwire) run(t *testing.T, flags ...string) *process {
	return study(t, s.folder, s.source, append(flags, "--budget", "300")...)
}

func (s *tripwire) stop(t *testing.T, signal os.Signal, code int, phrases ...string) {
	p := s.run(t)
	select {
	case <-s.reached:
	case <-time.After(time.Minute):
		t.Error("the run never got half way")
	}
	if err := p.Process.Signal(signal); err != nil {
		t.Fatal(err)
	}
	p.exits(code, phrases...)
	s.slow.Store(false)
}

// resume finishes the run, and returns how many calls were paid for twice.
func (s *tripwire) resume(t *testing.T) (result *estimator.Result, wasted int) {
	result = s.run(t).result()
	wasted = s.Counts().Requests - result.Calls
	unbroken := s.run(t, "--cache", "none", "--seed", strconv.FormatUint(result.Seed, 10)).result()
	sameDigits(t, result, unbroken)
	return result, wasted
}

func TestKilledRunResumesAndRepeats(t *testing.T) {
	s := newTripwire(t, "")
	s.stop(t, syscall.SIGKILL, -1)
	result, wasted := s.resume(t)
	// Those on the wire are lost, and so may be a few that have arrived and are being stored.
	if wasted > 4*inFlight || result.CacheHits < stopAt-4*inFlight {
		t.Errorf("%d calls were paid for twice, and %d replayed", wasted, result.CacheHits)
	}

	cache, err := os.ReadFile(filepath.Join(s.folder, "nearcount-cache.db"))
	if err != nil || os.WriteFile(filepath.Join(s.folder, "copy.db"), cache, 0o600) != nil {
		t.Fatal("cannot copy the cache: ", err)
	}
	before := s.Counts()
	repeated := s.run(t, "--offline", "--cache", "copy.db").result()
	sameDigits(t, repeated, result)
	if s.Counts() != before || repeated.CacheHits != repeated.Calls {
		t.Errorf("offline, the service went from %+v to %+v", before, s.Counts())
	}
	if next := s.run(t).result(); next.Seed == result.Seed {
		t.Errorf("a finished run's seed, %d, was used again", next.Seed)
	}
}

func TestCtrlCLosesNothing(t *testing.T) {
	s := newTripwire(t, "")
	s.stop(t, os.Interrupt, 1, "interrupted", "kept in nearcount-cache.db", "Run the same command again")
	if _, wasted := s.resume(t); wasted != 0 {
		t.Errorf("%d calls were paid for twice", wasted)
	}
}

func TestSpentQuotaResumesOnceRenewed(t *testing.T) {
	s := newTripwire(t, "daily_quota: 200\n")
	s.run(t).exits(1, "quota", "kept in nearcount-cache.db", "run the same command again")
	// The day's count is kept under the home folder, so another home is another day.
	renewed := study(t, t.TempDir(), s.source, "--budget", "300", "--cache", filepath.Join(s.folder, "nearcount-cache.db")).result()
	if s.Counts().Requests != renewed.Calls || renewed.CacheHits < 190 {
		t.Errorf("the service counts %+v, and the result says %+v", s.Counts(), renewed.Usage)
	}
}
