package fetch

import (
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nearcount/nearcount/internal/service/secret"
)

// A site is a loopback server that counts its requests.
type site struct {
	*httptest.Server
	requests atomic.Int64
}

// serve starts a site whose handler is told the number of each request, from 1.
func serve(t *testing.T, handle func(n int, w http.ResponseWriter, r *http.Request)) *site {
	s := &site{}
	s.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		handle(int(s.requests.Add(1)), w, r)
	}))
	t.Cleanup(s.Close)
	return s
}

func quick(o Options) *Client {
	if o.Rate == 0 {
		o.Rate = 1e6
	}
	c := New(o)
	c.backoff = time.Microsecond
	return c
}

func get(t *testing.T, c *Client, url string) (*Response, error) {
	return c.Do(t.Context(), Request{URL: url})
}

func wantError(t *testing.T, err error, part string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), part) {
		t.Errorf("got error %v, want one with %q", err, part)
	}
}

func TestRequestsAreTruthfulAndCarryNoCookie(t *testing.T) {
	t.Setenv("COLLY_CACHE_DIR", t.TempDir())
	s := serve(t, func(_ int, w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Set-Cookie", "seen=1")
		fmt.Fprint(w, r.UserAgent(), r.Header.Get("Cookie"))
	})
	c := quick(Options{Contact: "me@example.org"})
	for range 2 {
		res, err := c.Do(t.Context(), Request{URL: s.URL, Header: http.Header{"user-agent": {"Study/1"}}})
		if err != nil || string(res.Body) != "Study/1 nearcount (me@example.org)" {
			t.Fatalf("got %v, %v", res, err)
		}
	}
	if s.requests.Load() != 2 {
		t.Error("colly's own cache answered")
	}
}

func TestReplySizeIsCappedAfterDecompression(t *testing.T) {
	var bomb bytes.Buffer
	packer := gzip.NewWriter(&bomb)
	fmt.Fprint(packer, strings.Repeat(" ", 100_000))
	if err := packer.Close(); err != nil {
		t.Fatal(err)
	}
	s := serve(t, func(_ int, w http.ResponseWriter, r *http.Request) {
		switch r.URL.Path {
		case "/packed":
			w.Header().Set("Content-Encoding", "gzip")
			fmt.Fprint(w, bomb.String())
		case "/archive":
			w.Header().Set("Content-Type", "application/gzip")
			fmt.Fprint(w, bomb.String())
		default:
			fmt.Fprint(w, strings.Repeat("x", 999+len(r.URL.Path)))
		}
	})
	c := quick(Options{MaxBytes: 1000})
	for path, want := range map[string]error{"/": nil, "/1": ErrTooLarge, "/packed": ErrTooLarge, "/archive": nil} {
		res, err := c.Do(t.Context(), Request{URL: s.URL + path, Header: http.Header{"Accept-Encoding": {"gzip"}}})
		if !errors.Is(err, want) || err == nil && len(res.Body) > 1000 {
			t.Errorf("%s: got %v, want %v", path, err, want)
		}
	}
}

func TestTextTrustsBytesOverLabels(t *testing.T) {
	for _, body := range []string{"café", "\ufeffcafé", "caf\xe9", "\xff\xfec\x00a\x00f\x00\xe9\x00"} {
		s := serve(t, func(_ int, w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Type", "application/json; charset=iso-8859-1")
			fmt.Fprint(w, body)
		})
		res, err := get(t, quick(Options{}), s.URL)
		if err != nil || string(res.Body) != body || string(res.Text()) != "café" {
			t.Errorf("%q: got %v, %v", body, res, err)
		}
	}
}

func TestErrorsHoldNoKeyAndNoControlCharacter(t *testing.T) {
	const key = "top/secret+key"
	s := serve(t, func(_ int, w http.ResponseWriter, r *http.Request) {
		// The key straddles the end of the excerpt.
		http.Error(w, "\x1b[2J"+strings.Repeat("x", excerptRunes-22)+r.URL.RawQuery, http.StatusForbidden)
	})
	c := quick(Options{Secrets: secret.New(key)})
	address := s.URL + "?key=top%2Fsecret%2Bkey"
	_, refused := get(t, c, address)
	s.Close()
	_, unreachable := get(t, c, address)
	for _, err := range []error{refused, unreachable} {
		if err == nil || strings.Contains(err.Error(), "top") || strings.Contains(err.Error(), "\x1b") {
			t.Errorf("got %q", err)
		}
	}
}

func TestCancellingSparesTheRequestOnTheWire(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	s := serve(t, func(_ int, w http.ResponseWriter, _ *http.Request) {
		cancel()
		time.Sleep(20 * time.Millisecond)
		fmt.Fprint(w, "paid for")
	})
	c := quick(Options{})
	c.grace = time.Minute
	if res, err := c.Do(ctx, Request{URL: s.URL}); err != nil || string(res.Body) != "paid for" {
		t.Errorf("got %v, %v", res, err)
	}
	if _, err := c.Do(ctx, Request{URL: s.URL}); !errors.Is(err, context.Canceled) || s.requests.Load() != 1 {
		t.Errorf("after cancelling: %v, with %d requests", err, s.requests.Load())
	}
}

func TestGraceEnds(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	s := serve(t, func(_ int, _ http.ResponseWriter, r *http.Request) {
		cancel()
		<-r.Context().Done()
	})
	c := quick(Options{Timeout: time.Hour})
	c.grace = time.Millisecond
	if _, err := c.Do(ctx, Request{URL: s.URL}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestParseRate(t *testing.T) {
	for text, want := range map[string]float64{
		"5/s": 5, "600 / min": 10, "1/2s": 0.5, "7200/H": 2, "0.5": 0.5,
		"0/s": 0, "-1/s": 0, "5/fortnight": 0, "5/": 0, "inf/s": 0, "nan": 0, "-5/-1s": 0, "": 0,
	} {
		if got, err := ParseRate(text); got != want || (err == nil) != (want > 0) {
			t.Errorf("ParseRate(%q) = %v, %v", text, got, err)
		}
	}
}
