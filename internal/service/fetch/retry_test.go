package fetch

import (
	"errors"
	"fmt"
	"net/http"
	"testing"
	"time"
)

func TestPassingFaultsAreRetriedAndCounted(t *testing.T) {
	faults := map[string]http.HandlerFunc{
		"dropped": func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) },
		"cut off": func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Length", "100")
			fmt.Fprint(w, "[]")
		},
	}
	for _, status := range []int{408, 429, 500, 503, 520} {
		faults[fmt.Sprint(status)] = func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(status) }
	}
	for name, fail := range faults {
		s := serve(t, func(n int, w http.ResponseWriter, r *http.Request) {
			if n == 2 || n == 3 {
				fail(w, r)
				return
			}
			fmt.Fprint(w, "good")
		})
		// The first request leaves a connection open, on which net/http retries by itself.
		c := quick(Options{})
		for _, retries := range []int{0, 2} {
			res, err := get(t, c, s.URL)
			if err != nil || string(res.Body) != "good" || res.Retries != retries {
				t.Errorf("%s: got %+v, %v", name, res, err)
			}
		}
		if c.Sent() != 4 || s.requests.Load() != 4 {
			t.Errorf("%s: %d requests passed the gate, and the site saw %d", name, c.Sent(), s.requests.Load())
		}
	}
}

func TestAttemptsAreBounded(t *testing.T) {
	for status, want := range map[int]int64{500: 3, 429: 3, 400: 1, 401: 1, 404: 1, 501: 1, 304: 1} {
		s := serve(t, func(_ int, w http.ResponseWriter, _ *http.Request) { w.WriteHeader(status) })
		_, err := get(t, quick(Options{Attempts: 3}), s.URL)
		if refusal, ok := errors.AsType[*StatusError](err); !ok || refusal.Status != status || s.requests.Load() != want {
			t.Errorf("HTTP %d: %v, after %d requests", status, err, s.requests.Load())
		}
	}
}

func TestASilentServiceTimesOut(t *testing.T) {
	s := serve(t, func(_ int, _ http.ResponseWriter, r *http.Request) { <-r.Context().Done() })
	_, err := get(t, quick(Options{Timeout: 10 * time.Millisecond, Attempts: 2}), s.URL)
	wantError(t, err, "gave up after 2 attempts")
	wantError(t, err, "no complete reply within 10ms")
}

func TestDoubtfulFaultsGetFullPatienceOnlyFromAServiceThatHasWorked(t *testing.T) {
	s := serve(t, func(int, http.ResponseWriter, *http.Request) {})
	c := quick(Options{})
	for _, attempts := range []int{doubtfulAttempts, DefaultAttempts} {
		_, err := c.Do(t.Context(), Request{URL: s.URL, Judge: func(*Response) error { return Doubtful(errors.New("odd")) }})
		wantError(t, err, fmt.Sprintf("after %d attempts: odd", attempts))
		if _, err := get(t, c, s.URL); err != nil {
			t.Fatal(err)
		}
	}
}

func TestRetryAfterHoldsBackOtherRequestsToo(t *testing.T) {
	s := serve(t, func(n int, w http.ResponseWriter, _ *http.Request) {
		if n == 1 {
			w.Header().Set("Retry-After", "0.2")
			w.WriteHeader(http.StatusServiceUnavailable)
		}
	})
	c, start := quick(Options{Attempts: 1}), time.Now()
	_, err := get(t, c, s.URL)
	wantError(t, err, "503")
	if _, err := get(t, c, s.URL+"/other"); err != nil || time.Since(start) < 200*time.Millisecond {
		t.Errorf("the next request ended after %v with %v", time.Since(start), err)
	}
}

func TestALongRetryAfterIsASpentQuota(t *testing.T) {
	s := serve(t, func(_ int, w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Retry-After", "7200")
		w.WriteHeader(http.StatusTooManyRequests)
	})
	c := quick(Options{})
	for range 3 {
		if _, err := get(t, c, s.URL); !errors.Is(err, ErrQuota) || s.requests.Load() != 1 {
			t.Errorf("got %v after %d requests", err, s.requests.Load())
		}
	}
}

func TestRetryAfterForms(t *testing.T) {
	for text, want := range map[string]time.Duration{
		"3": 3 * time.Second, "Mon, 02 Jan 2006 15:05:00 GMT": time.Minute, "1e99": 365 * 24 * time.Hour,
		"Mon, 02 Jan 2006 15:00:00 GMT": 0, "-5": 0, "NaN": 0, "soon": 0,
	} {
		header := http.Header{"Retry-After": {text}, "Date": {"Mon, 02 Jan 2006 15:04:00 GMT"}}
		if got := retryAfter(&Response{Header: header}); got != want {
			t.Errorf("%q: got %v, want %v", text, got, want)
		}
	}
}
