package probe

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/oracle"
)

// locator serves at most 30 shops within 25 km, from an offset. It refuses a limit above 50.
func locator(t *testing.T) (url string, requests *atomic.Int64) {
	o, _ := oracle.NewMemory(shops, oracle.Limits{K: 30, Radius: 25e3})
	requests = new(atomic.Int64)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		requests.Add(1)
		number := func(name string) float64 {
			n, _ := strconv.ParseFloat(r.FormValue(name), 64)
			return n
		}
		switch {
		case r.URL.Path == "/empty":
			_, _ = w.Write([]byte(`{"stores":[]}`))
			return
		case r.URL.Path == "/locked":
			w.WriteHeader(http.StatusForbidden)
			return
		case r.URL.Path != "/near" || number("n") > 50:
			w.WriteHeader(http.StatusBadRequest)
			return
		}
		answer, _ := o.Nearest(r.Context(), orb.Point{number("lon"), number("lat")})
		stores, from := []any{}, int(number("from"))
		for _, shop := range answer.Records[min(from, len(answer.Records)):min(from+int(number("n")), len(answer.Records))] {
			stores = append(stores, map[string]any{"id": shop.ID, "at": shop.Point})
		}
		_ = json.NewEncoder(w).Encode(map[string]any{"stores": stores})
	}))
	t.Cleanup(server.Close)
	return server.URL, requests
}

func TestSourceFilesAreProbedOverHTTP(t *testing.T) {
	const layout = "results: stores\nfields: {id: id, point: at}\n"
	for name, test := range map[string]struct{ query, settings, lines, codes string }{
		"a draft":        {"&n={k}", "", "k: 30|radius: 25km|results: stores|fields:|  id: id|  lat: at.1|  lon: at.0", ""},
		"a refused k":    {"&n={k}", "k: 80\nradius: 25km\n" + layout, "k: 30|radius: 25km", "k-clamped"},
		"a fixed k":      {"&n=12", "k: 20\nradius: 25km\n" + layout, "k: 12|radius: 25km", "k-clamped"},
		"a preset's cap": {"&n={k}", "k: 10\nmax_k: 20\nradius: 25km\n" + layout, "k: 20|radius: 25km", ""},
		"pages":          {"&n={k}&from={offset}", "k: 30\nradius: 25km\npaging: {by: offset, size: 10}\n" + layout, "k: 30|radius: 25km", ""},
		"too few pages":  {"&n={k}&from={offset}", "k: 1000\nradius: 25km\npaging: {by: offset, size: 10}\n" + layout, "k: 30|radius: 25km", "k-clamped"},
	} {
		t.Run(name, func(t *testing.T) {
			url, requests := locator(t)
			r, err := File(t.Context(), "url: "+url+"/near?lat={lat}&lon={lon}"+test.query+"\nrate: 5000/s\n"+test.settings, Plan{Area: paris(t), Seed: 1})
			if err != nil {
				t.Fatal(err)
			}
			if strings.Join(r.Lines, "|") != test.lines+"|keep_replies: true" || r.codes() != test.codes || requests.Load() > MaxCalls {
				t.Errorf("after %d requests: %+v", requests.Load(), *r)
			}
		})
	}
}

func TestFailuresNameTheirCause(t *testing.T) {
	url, _ := locator(t)
	draft := func(path string) string { return "url: " + url + path + "?lat={lat}&lon={lon}\nrate: 5000/s\n" }
	for _, test := range []struct {
		text, want string
		input      bool
	}{
		{draft("/empty"), `none of 10 replies held a list of records; the last began "{\"stores\":[]}"`, false},
		{draft("/locked"), "HTTP 403", false},
		{draft("/locked") + "k: 5\nfields: {id: id}", "HTTP 403", false},
		{draft("/near") + "radios: 5km", "radios", true},
		{"- a list", "", true},
	} {
		if _, err := File(t.Context(), test.text, Plan{Area: paris(t), Seed: 1}); err == nil || !strings.Contains(err.Error(), test.want) || fault.IsInput(err) != test.input {
			t.Errorf("%q: %v", test.text, err)
		}
	}
}
