package standin

import (
	"context"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/oracle"
)

func shops(t *testing.T) oracle.Oracle {
	o, err := oracle.NewMemory([]oracle.Record{
		{ID: "a", Point: orb.Point{1, 50}, Fields: map[string]any{"rating": 4.5}},
		{ID: "b", Point: orb.Point{1.1, 50}, Fields: map[string]any{"geo": "north"}},
		{ID: "c", Point: orb.Point{1.2, 50}},
	}, oracle.Limits{K: 2, Radius: 40_000})
	if err != nil {
		t.Fatal(err)
	}
	return o
}

func ask(s *Server, target string) *httptest.ResponseRecorder {
	reply := httptest.NewRecorder()
	s.ServeHTTP(reply, httptest.NewRequest(http.MethodGet, target, nil))
	return reply
}

func TestReplies(t *testing.T) {
	const a, b = `{"geo":{"lat":50,"lng":1},"id":"a","rating":4.5}`, `{"geo":{"lat":50,"lng":1.1},"geo_":"north","id":"b"}`
	s := New(shops(t), Options{})
	for _, c := range []struct {
		target string
		status int
		body   string
	}{
		{"/near?lat=50&lon=1&limit=1", 200, `{"stores":[` + a + `]}`},
		{"/near?lat=50&lon=1&limit=99", 200, `{"stores":[` + a + `,` + b + `]}`},
		{"/near?lat=50&lon=1", 200, `{"stores":[` + a + `,` + b + `]}`},
		{"/near?lat=0&lon=0", 200, `{"stores":[]}`},
		{"/near?lat=NaN&lon=0", 400, `{"error":"lat must be a number from -90 to 90"}`},
		{"/near?lat=0", 400, `{"error":"lon must be a number from -180 to 180"}`},
		{"/near?lat=0&lon=0&limit=-1", 400, `{"error":"limit must be a whole number from 1 to 2"}`},
		{"/robots.txt", 404, "404 page not found\n"},
		{"/stats", 200, `{"requests":7,"answered":4,"limited":0,"failed":0,"invalid":3}`},
	} {
		if got := ask(s, c.target); got.Code != c.status || got.Body.String() != c.body {
			t.Errorf("%s: got %d %s, want %d %s", c.target, got.Code, got.Body, c.status, c.body)
		}
	}
}

func TestRateAndLatency(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, start := New(shops(t), Options{Rate: 10, Latency: 50 * time.Millisecond}), time.Now()
		for range 200 {
			if reply := ask(s, "/near?lat=50&lon=1"); reply.Code == 429 && reply.Header().Get("Retry-After") != "1" {
				t.Fatalf("Retry-After is %q", reply.Header().Get("Retry-After"))
			}
		}
		// Ten seconds at the rate, and a second of slack.
		if c := s.Counts(); time.Since(start) != 10*time.Second || c.Answered != 110 || c.Limited != 90 {
			t.Errorf("after %v: %+v", time.Since(start), c)
		}
	})
}

func TestFailShare(t *testing.T) {
	s, failed := New(shops(t), Options{FailShare: 0.1, Faults: []Fault{ServerError}, Seed: 1}), 0
	for range 2000 {
		if ask(s, "/near?lat=50&lon=1").Code == 500 {
			failed++
		}
	}
	// 200 are expected, with a standard deviation of 13.4.
	if failed < 160 || failed > 240 || s.Counts().Failed != failed {
		t.Errorf("%d failed, and the service counts %+v", failed, s.Counts())
	}
}

// fetch asks a new service once over loopback, under a host name.
func fetch(t *testing.T, options Options, host string, patience time.Duration) (status int, err error) {
	listener, err := Listen("0")
	if err != nil {
		t.Fatal(err)
	}
	go func() { _ = New(shops(t), options).Serve(t.Context(), listener) }()
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	request, _ := http.NewRequestWithContext(ctx, http.MethodGet, "http://"+listener.Addr().String()+"/near?lat=50&lon=1", nil)
	request.Host = host
	reply, err := http.DefaultClient.Do(request)
	if err != nil {
		return 0, err
	}
	defer func() { _ = reply.Body.Close() }()
	_, err = io.ReadAll(reply.Body)
	return reply.StatusCode, err
}

func TestFaults(t *testing.T) {
	for f, want := range map[Fault]struct {
		status int
		err    string
	}{
		ServerError: {500, ""}, Unavailable: {503, ""}, TooMany: {429, ""},
		Cut: {200, "unexpected EOF"}, Drop: {0, "EOF"}, Stall: {0, "deadline exceeded"},
	} {
		patience := time.Minute
		if f == Stall {
			patience = 50 * time.Millisecond
		}
		status, err := fetch(t, Options{FailShare: 1, Faults: []Fault{f}}, "", patience)
		if status != want.status || (err == nil) != (want.err == "") || err != nil && !strings.Contains(err.Error(), want.err) {
			t.Errorf("%s: got %d, %v; want %+v", f, status, err, want)
		}
	}
}

func TestOnlyLoopbackNamesAreServed(t *testing.T) {
	for host, want := range map[string]int{"localhost:1": 200, "[::1]:1": 200, "rebound.invalid": 403} {
		if status, err := fetch(t, Options{}, host, time.Minute); status != want {
			t.Errorf("Host %s: got %d, %v; want %d", host, status, err, want)
		}
	}
}

func TestLoopbackAddress(t *testing.T) {
	for address, want := range map[string]string{
		"8080": "127.0.0.1:8080", ":0": "127.0.0.1:0", "localhost:80": "127.0.0.1:80", "[::1]:9": "[::1]:9",
		"0.0.0.0:80": "", "[::]:80": "", "192.0.2.1:80": "", "shops.invalid:80": "", "127.0.0.1": "", ":65536": "", "": "",
	} {
		if got, err := loopbackAddress(address); got != want || fault.IsInput(err) != (want == "") {
			t.Errorf("%q: got %q, %v; want %q", address, got, err, want)
		}
	}
}
