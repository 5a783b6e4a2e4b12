package fetch

import (
	"fmt"
	"io"
	"net/http"
	"net/url"
	"testing"

	"github.com/nearcount/nearcount/internal/service/secret"
)

func echo(_ int, w http.ResponseWriter, r *http.Request) {
	body, _ := io.ReadAll(r.Body)
	fmt.Fprintf(w, "%s key=%s body=%s referer=%s", r.Method, r.Header.Get("X-Key"), body, r.Referer())
}

func TestRedirectsOnOneHost(t *testing.T) {
	for status, want := range map[int]string{
		307: "POST key=k body=lat=1 referer=", 303: "GET key=k body= referer=", 301: "",
	} {
		s := serve(t, func(n int, w http.ResponseWriter, r *http.Request) {
			if n == 1 {
				http.Redirect(w, r, "/new", status)
				return
			}
			echo(n, w, r)
		})
		c := quick(Options{})
		res, err := c.Do(t.Context(), Request{Method: "POST", URL: s.URL, Body: []byte("lat=1"), Header: http.Header{"X-Key": {"k"}}})
		if want == "" {
			wantError(t, err, "would lose the request's body")
		} else if err != nil || string(res.Body) != want || c.Sent() != 2 || res.Redirects != 1 {
			t.Errorf("HTTP %d: got %+v, %v", status, res, err)
		}
	}
}

func TestNoKeyFollowsARedirectToAnotherHost(t *testing.T) {
	other := serve(t, echo)
	s := serve(t, func(_ int, w http.ResponseWriter, r *http.Request) {
		http.Redirect(w, r, other.URL+r.URL.RequestURI(), http.StatusTemporaryRedirect)
	})
	request := Request{URL: s.URL + "/?key=hunter22", Header: http.Header{"X-Key": {"hunter22"}}}
	_, err := quick(Options{Secrets: secret.New("hunter22")}).Do(t.Context(), request)
	wantError(t, err, "redirects to another host")
	if other.requests.Load() != 0 {
		t.Error("the other host was asked")
	}

	// With no known key the redirect is followed, but a header that might be one stays behind.
	res, err := quick(Options{}).Do(t.Context(), request)
	if err != nil || string(res.Body) != "GET key= body= referer=" {
		t.Errorf("got %+v, %v", res, err)
	}
}

func TestRedirectLoopsAndOtherSchemesEnd(t *testing.T) {
	for target, want := range map[string]string{"/again": "more than 5 times", "mailto:me@example.org": "not an http"} {
		s := serve(t, func(_ int, w http.ResponseWriter, r *http.Request) { http.Redirect(w, r, target, http.StatusFound) })
		_, err := get(t, quick(Options{}), s.URL)
		wantError(t, err, want)
	}
}

func TestSameHost(t *testing.T) {
	for pair, want := range map[[2]string]bool{
		{"http://a.example/x", "https://A.example/y"}:    true,
		{"https://a.example", "https://a.example:443"}:   true,
		{"https://a.example", "http://a.example"}:        false,
		{"https://a.example", "https://b.a.example"}:     false,
		{"http://a.example:81", "http://a.example:8080"}: false,
	} {
		from, _ := url.Parse(pair[0])
		to, _ := url.Parse(pair[1])
		if SameHost(from, to) != want {
			t.Errorf("%v: want %v", pair, want)
		}
	}
}
