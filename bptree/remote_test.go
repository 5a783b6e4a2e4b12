package bptree_test

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nearcount/nearcount/bptree"
	"github.com/nearcount/nearcount/internal/fault"
)

// A fileServer serves a file's folder, and counts what it is asked for and what it sends.
type fileServer struct {
	URL             string
	requests, bytes atomic.Int64
	// intercept, if set, may answer a request itself.
	intercept func(w http.ResponseWriter, r *http.Request, number int64) bool
}

type countingWriter struct {
	http.ResponseWriter
	bytes *atomic.Int64
}

func (w countingWriter) Write(data []byte) (int, error) {
	w.bytes.Add(int64(len(data)))
	return w.ResponseWriter.Write(data)
}

func serve(t *testing.T, path string) *fileServer {
	s, files := &fileServer{}, http.FileServer(http.Dir(filepath.Dir(path)))
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if number := s.requests.Add(1); s.intercept == nil || !s.intercept(w, r, number) {
			files.ServeHTTP(countingWriter{w, &s.bytes}, r)
		}
	}))
	t.Cleanup(server.Close)
	s.URL = server.URL + "/" + filepath.Base(path)
	return s
}

// estimate opens, estimates and closes.
func estimate(t *testing.T, location string, budget int, options bptree.Options) (*bptree.Result, *bptree.File, error) {
	f, err := bptree.Open(t.Context(), location, "t", bptree.Access{Budget: budget})
	if err != nil {
		return nil, nil, err
	}
	result, err := bptree.Estimate(t.Context(), f.Reader, options)
	return result, f, cmp.Or(err, f.Close())
}

// spilling returns a table in which column n lies behind overflow pages in some rows.
func spilling(t *testing.T, pageSize int) string {
	return create(t, fmt.Sprintf(`PRAGMA page_size = %d; CREATE TABLE t(pad, n);
		INSERT INTO t SELECT zeroblob(CASE WHEN i%%7 = 0 THEN 3*%[1]d ELSE %[1]d/9 END), 2 + i%%10 FROM %s`, pageSize, series(1500)))
}

func TestBudgetHoldsAtTheServer(t *testing.T) {
	for _, pageSize := range []int{512, 4096, 16384} {
		path := spilling(t, pageSize)
		for _, budget := range []int{1, 2, 3, 5, 9, 16, 17, 40, 150} {
			server := serve(t, path)
			_, f, err := estimate(t, server.URL, budget, bptree.Options{Sum: []string{"n"}})
			requests, bytes := int(server.requests.Load()), int(server.bytes.Load())
			if err != nil && (budget >= 40 || !errors.Is(err, bptree.ErrBudget)) {
				t.Errorf("page size %d, budget %d: %v", pageSize, budget, err)
			}
			allowed := budget
			if err == nil {
				allowed = min(budget, f.Reads())
			}
			if requests > allowed || bytes > allowed*pageSize {
				t.Errorf("page size %d, budget %d: %d requests and %d bytes for %d pages", pageSize, budget, requests, bytes, allowed)
			}
		}
	}
}

// journalLook is the request that asks whether a -journal file lies beside the database.
const journalLook = 1

func TestRemoteMatchesLocalDespiteFaults(t *testing.T) {
	path, options := spilling(t, 4096), bptree.Options{Avg: []string{"n"}, Seed: 3}
	want, _, err := estimate(t, path, 120, options)
	must(t, err)
	server := serve(t, path)
	server.intercept = func(w http.ResponseWriter, _ *http.Request, number int64) bool {
		if number%50 == 0 {
			w.WriteHeader(http.StatusServiceUnavailable)
		}
		return number%50 == 0
	}
	got, f, err := estimate(t, server.URL, 120+journalLook, options)
	must(t, err)
	if !reflect.DeepEqual(got, want) || f.Retries() != 2 {
		t.Errorf("got %+v after %d retries, want %+v after 2", got, f.Retries(), want)
	}
}

func TestRedirectIsFollowedOnceAndRenewed(t *testing.T) {
	path := spilling(t, 4096)
	front, store := serve(t, path), serve(t, path)
	front.intercept = func(w http.ResponseWriter, r *http.Request, number int64) bool {
		http.Redirect(w, r, fmt.Sprint(store.URL, "?ticket=", number), http.StatusFound)
		return true
	}
	store.intercept = func(w http.ResponseWriter, r *http.Request, number int64) bool {
		expired := number > 20 && r.FormValue("ticket") == "1"
		if expired {
			w.WriteHeader(http.StatusForbidden)
		}
		return expired
	}
	_, _, err := estimate(t, front.URL, 50, bptree.Options{})
	must(t, err)
	if a, b := front.requests.Load(), store.requests.Load(); a != 2+journalLook || a+b > 50 {
		t.Errorf("%d requests to the first address and %d to the second, want 3 and at most 47", a, b)
	}
}

func TestServerThatIgnoresRange(t *testing.T) {
	server := serve(t, spilling(t, 4096))
	server.intercept = func(_ http.ResponseWriter, r *http.Request, _ int64) bool {
		r.Header.Del("Range")
		return false
	}
	_, _, err := estimate(t, server.URL, 100, bptree.Options{})
	wantInputError(t, err, "does not honour Range")
	if n := server.requests.Load(); n != 1 {
		t.Errorf("%d requests, want 1", n)
	}
}

func TestRemoteChangeIsNoticed(t *testing.T) {
	path := spilling(t, 4096)
	server := serve(t, path)
	server.intercept = func(_ http.ResponseWriter, _ *http.Request, number int64) bool {
		if number == 10 {
			_ = os.Chtimes(path, time.Time{}, time.Now().Add(time.Hour))
		}
		return false
	}
	if _, _, err := estimate(t, server.URL, 100, bptree.Options{}); !errors.Is(err, bptree.ErrChanged) {
		t.Errorf("got %v, want ErrChanged", err)
	}
}

func TestChangeIsNoticedWithNoETagOrDate(t *testing.T) {
	path := spilling(t, 4096)
	before := contents(t, path)
	execute(t, path, "UPDATE t SET n = 5 WHERE rowid = 1")
	for want, later := range map[error][]byte{nil: before, bptree.ErrChanged: contents(t, path)} {
		server := serve(t, path)
		server.intercept = func(w http.ResponseWriter, r *http.Request, number int64) bool {
			data := before
			if number > 10 {
				data = later
			}
			http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(data))
			return true
		}
		if _, _, err := estimate(t, server.URL, 50+journalLook, bptree.Options{}); !errors.Is(err, want) || server.requests.Load() != 50+journalLook {
			t.Errorf("got %v after %d requests, want %v after 51", err, server.requests.Load(), want)
		}
	}
}

func TestRemoteWAL(t *testing.T) {
	path := filepath.Join(t.TempDir(), "live.db")
	db := connect(t, path)
	_, err := db.Exec(`PRAGMA journal_mode = WAL; CREATE TABLE t(x); INSERT INTO t VALUES (1)`)
	must(t, err)
	server := serve(t, path)
	_, _, err = estimate(t, server.URL, 100, bptree.Options{})
	wantInputError(t, err, "wal_checkpoint")

	must(t, db.Close())
	result, _, err := estimate(t, server.URL, 100, bptree.Options{})
	must(t, err)
	wantWarnings(t, result.Warnings)

	secretive := serve(t, path)
	secretive.intercept = func(w http.ResponseWriter, r *http.Request, _ int64) bool {
		if strings.HasSuffix(r.URL.Path, "-wal") {
			w.WriteHeader(http.StatusForbidden)
		}
		return strings.HasSuffix(r.URL.Path, "-wal")
	}
	result, _, err = estimate(t, secretive.URL, 100, bptree.Options{})
	must(t, err)
	wantWarnings(t, result.Warnings, "wal-unknown")
}

func TestSecretsStayOutOfErrors(t *testing.T) {
	const key = "s3cr3t-k3y"
	path := spilling(t, 512)
	replies := map[string]func(http.ResponseWriter, *http.Request){
		"403": func(w http.ResponseWriter, r *http.Request) {
			http.Error(w, "no access to "+r.RequestURI, http.StatusForbidden)
		},
		"it sent": func(w http.ResponseWriter, r *http.Request) {
			w.Header().Set("Content-Range", r.RequestURI)
			w.WriteHeader(http.StatusPartialContent)
		},
		"not a SQLite": func(w http.ResponseWriter, r *http.Request) { fmt.Fprint(w, r.RequestURI) },
	}
	for want, reply := range replies {
		server := serve(t, path)
		server.intercept = func(w http.ResponseWriter, r *http.Request, _ int64) bool {
			if _, password, _ := r.BasicAuth(); password != key {
				t.Errorf("the server got the password %q", password)
			}
			reply(w, r)
			return true
		}
		address := strings.Replace(server.URL, "//", "//me:"+key+"@", 1) + "/" + key + "?sig=" + key
		if _, _, err := estimate(t, address, 50, bptree.Options{}); err == nil || strings.Contains(err.Error(), key) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q and no key", err, want)
		}
	}
	for _, address := range []string{"s3://me:" + key + "@127.0.0.1/f", "http://127.0.0.1:port/?" + key, "http:/127.0.0.1/?" + key} {
		if _, _, err := estimate(t, address, 50, bptree.Options{}); !fault.IsInput(err) || strings.Contains(err.Error(), key) {
			t.Errorf("got %v, want an input error with no key", err)
		}
	}
}

// An unsizedWriter gives "*" for the file's size.
type unsizedWriter struct{ http.ResponseWriter }

func (w unsizedWriter) WriteHeader(status int) {
	if span, _, found := strings.Cut(w.Header().Get("Content-Range"), "/"); found {
		w.Header().Set("Content-Range", span+"/*")
	}
	w.ResponseWriter.WriteHeader(status)
}

func TestServerThatDoesNotGiveTheSize(t *testing.T) {
	rowid, _, bolt := specimens(t)
	stale := bytes.Clone(rowid)
	stale[95]++ // The header's own count of pages is not to be trusted.
	for name, data := range map[string][]byte{"sqlite": rowid, "bbolt": bolt, "old sqlite": stale, "cut off": rowid[:1200]} {
		path := filepath.Join(t.TempDir(), "a.db")
		must(t, os.WriteFile(path, data, 0o600))
		server := serve(t, path)
		server.intercept = func(w http.ResponseWriter, r *http.Request, _ int64) bool {
			http.FileServer(http.Dir(filepath.Dir(path))).ServeHTTP(unsizedWriter{w}, r)
			return true
		}
		got, remote, err := estimate(t, server.URL, 100, bptree.Options{})
		if name == "cut off" {
			wantInputError(t, err, "cut off")
			continue
		}
		must(t, err)
		want, local, err := estimate(t, path, 100, bptree.Options{})
		must(t, err)
		if name == "old sqlite" {
			local.Pages = 0
		}
		if !reflect.DeepEqual(got.Estimates, want.Estimates) || remote.Pages != local.Pages {
			t.Errorf("%s: got %v of %d pages, want %v of %d", name, got.Estimates, remote.Pages, want.Estimates, local.Pages)
		}
	}
}
