package remote

import (
	"fmt"
	"io"
	"math"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/service/sourcefile"
	"github.com/nearcount/nearcount/oracle"
)

const (
	near   = "url: HOST/near?lat={lat}&lon={lon}\n"
	places = "fields: {id: id, lat: lat, lon: lon}\n"
)

var origin = orb.Point{10, 50}

// open starts a server with no robots.txt, and returns the source with HOST pointed at it.
func open(t testing.TB, file string, handle http.HandlerFunc) *Service {
	t.Helper()
	routes := http.NewServeMux()
	routes.Handle("/robots.txt", http.NotFoundHandler())
	routes.Handle("/", handle)
	server := httptest.NewServer(routes)
	t.Cleanup(server.Close)
	spec, err := sourcefile.Parse([]byte(strings.ReplaceAll(file, "HOST", server.URL) + "\nrate: 100000/s"))
	if err != nil {
		t.Fatal(err)
	}
	return New(spec)
}

func always(body string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, body) }
}

func echo(w http.ResponseWriter, r *http.Request) {
	body, _ := io.ReadAll(r.Body)
	fmt.Fprintln(w, r.Method, r.URL.RequestURI(), r.Header.Get("Content-Type"), string(body))
}

func TestRequests(t *testing.T) {
	t.Setenv("SHORT", `a"/&`)
	for file, want := range map[string]string{
		near:                 "GET /near?lat=0.0000001&lon=-169.12345678901238",
		near + "decimals: 4": "GET /near?lat=0&lon=-169.1235",
		"url: HOST/${SHORT}/{lat},{lng}\ndecimals: 0\nradius: 500km":                                                              "GET /a%22%2F%26/0,-169",
		"url: HOST\ndecimals: 1\nradius: 25mi\nparams: {at: '{lat}|{lon}', m: {radius}, km: '{radius_km}', mi: '{radius_mi}'}":    "GET /?at=0%7C-169.1&m=40234&km=40.2336&mi=25",
		"url: HOST\ndecimals: 1\nbody: {at: [{lon}, '{lat}'], s: '{k} of ${SHORT}', n: '7', b: True, zip: 007}":                   `POST / application/json {"at":[-169.1,0],"s":"20 of a\"/\u0026","n":"7","b":true,"zip":"007"}`,
		"url: HOST\ndecimals: 1\nbody: '{\"lat\": \"{lat}\", \"lon\": {lon}}'":                                                    `POST / application/json {"lat": "0", "lon": -169.1}`,
		"url: HOST\ndecimals: 1\nform: {t: '{token}', at: '{lat} {lon}', key: '${SHORT}'}\npaging: {by: token, size: 5, next: t}": "POST / application/x-www-form-urlencoded at=0%20-169.1&key=a%22%2F%26",
	} {
		raw, err := open(t, "k: 20\n"+places+file, echo).RawSearch(t.Context(), oracle.PointAt(orb.Point{190.87654321098762, 1e-7}))
		if got := strings.TrimSpace(string(raw.Body)); err != nil || got != want {
			t.Errorf("%s:\ngot  %s, %v\nwant %s", file, got, err, want)
		}
	}
}

func TestWithVariesTheQueryAndSharesTheClient(t *testing.T) {
	s := open(t, "url: HOST/?p={lat},{lon}&k={k}&r={radius_km}\nk: 20\nradius: 1km\npublished_api: true\n"+places, echo)
	raw, err := s.With(500, 2500).RawSearch(t.Context(), oracle.PointAt(origin))
	if err != nil || !strings.Contains(string(raw.Body), "k=500&r=2.5") || s.Limits().K != 20 || s.Requests() != 1 {
		t.Errorf("got %s, %v, after %d requests", raw.Body, err, s.Requests())
	}
}

func TestAPointOffTheEarthIsNotSent(t *testing.T) {
	s := open(t, near+places+"k: 1", always("[]"))
	for _, at := range []orb.Point{{0, 91}, {math.NaN(), 0}, {0, math.NaN()}, {math.Inf(1), 0}} {
		if _, err := s.Nearest(t.Context(), at); err == nil || s.Requests() > 0 {
			t.Errorf("%v: got %v", at, err)
		}
	}
}

func TestAKeyIsNeededOnlyToSend(t *testing.T) {
	for _, key := range []string{"", "two\nlines"} {
		t.Setenv("SHOP_KEY", key)
		s := open(t, near+places+"k: 1\nheaders: {X-Key: '${SHOP_KEY}'}", always("[]"))
		if _, err := s.Nearest(t.Context(), origin); !fault.IsInput(err) || !strings.Contains(err.Error(), "SHOP_KEY") || s.Requests() > 0 {
			t.Errorf("got %v", err)
		}
	}
}

func TestRobotsIsAskedOnlyOfAnUnkeyedUnpublishedSource(t *testing.T) {
	t.Setenv("SHOP_KEY", "hunter22")
	for setting, requests := range map[string]int{"": 3, "published_api: true": 2, "params: {key: '${SHOP_KEY}'}": 2} {
		s := open(t, near+places+"k: 1\n"+setting, always("[]"))
		for range 2 {
			if _, err := s.Nearest(t.Context(), origin); err != nil {
				t.Fatal(err)
			}
		}
		if s.Requests() != requests {
			t.Errorf("%q: %d requests, want %d", setting, s.Requests(), requests)
		}
	}
}

func TestEchoedKeysAreHiddenEverywhere(t *testing.T) {
	const key = "Zq81/secret+Zq82="
	t.Setenv("SHOP_KEY", key)
	echoed := key + " " + url.QueryEscape(key) + " " + strings.ReplaceAll(key, "/", `\/`)
	for _, setting := range []string{"params: {key: '${SHOP_KEY}'}", "params: {api_key: '" + key + "'}", "headers: {Authorization: Bearer " + key + "}"} {
		for _, body := range []string{
			`[{"id": "ECHO", "lat": 50, "lon": 10, "note": ["ECHO", {"a": "ECHO"}]}, {"id": "ECHO2"}]`,
			`{"error": "ECHO"}`, `{"ECHO": [{}]}`, `ECHO`,
		} {
			s := open(t, near+"fields: {id: id, lat: lat, lon: lon, note: note}\nk: 5\nretries: 0\n"+setting, always(strings.ReplaceAll(body, "ECHO", echoed)))
			answer, err := s.Nearest(t.Context(), origin)
			raw, _ := s.RawSearch(t.Context(), oracle.PointAt(origin))
			if all := fmt.Sprint(answer, err, string(raw.Body), s.spec.Identity()); strings.Contains(all, "Zq8") || !strings.Contains(all, "hidden") {
				t.Errorf("%s: %s", setting, all)
			}
		}
	}
}

func TestPagesOfHTMLAndScripts(t *testing.T) {
	const rows = "format: html\nresults: tr\nfields: {id: '@id', lat: 'td:first-child', lon: 'td:last-child'}\n"
	for _, c := range []struct{ file, body, want string }{
		{rows, "<tr id=a><td>50,1<td>10", "[{a [10 50.1] map[]}]"},
		{"format: html\nresults: marker\nfields: {lat: '@Lat', lon: '@lng', name: .}", `<markers><marker lat="50" lng="10">A</marker></markers>`, "[{50,10 [10 50] map[name:A]}]"},
		{places + "embedded: {after: 'show('}", `show([{"id": 1, "lat": 50, "lon": 10}]);`, "[{1 [10 50] map[]}]"},
		{places + "embedded: {select: '#map@data-pins'}", `<p id=map data-pins='[{&quot;id&quot;: 1, "lat": 50, "lon": 10}]'>`, "[{1 [10 50] map[]}]"},
		{places + "embedded: {select: script, each: true}", `<script>{"id": 1, "lat": 50, "lon": 10}</script><script>{"id": 2, "lat": 51, "lon": 10}</script>`, "[{1 [10 50] map[]} {2 [10 51] map[]}]"},
		{rows, "<h1>Are you a robot?</h1>", `nothing matches "tr"`},
		{rows, "", "no body"},
		{rows, strings.Repeat("<div>", 5000), "nests too deeply"},
		{places + "embedded: {select: script, after: 'pins ='}", "<script>pins = [{id: 1}]</script>", "is not JSON"},
		{places + "max_reply: 1kB", "[" + strings.Repeat(" ", 999) + "]", "raise `max_reply`"},
	} {
		answer, err := open(t, near+"k: 5\nretries: 0\n"+c.file, always(c.body)).Nearest(t.Context(), origin)
		if got := fmt.Sprint(answer.Records, err); !strings.Contains(got, c.want) {
			t.Errorf("%.60s:\ngot  %s\nwant %s", c.body, got, c.want)
		}
	}
}

func TestAPageThatEndsWithItsConnectionMustBeWhole(t *testing.T) {
	s := open(t, near+"k: 5\nretries: 0\nformat: html\nresults: li\nfields: {id: .}", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Transfer-Encoding", "identity")
		fmt.Fprint(w, "<html><li>a<li>b")
	})
	if _, err := s.Nearest(t.Context(), origin); err == nil || !strings.Contains(err.Error(), "cut off") {
		t.Errorf("got %v", err)
	}
}

func TestAWrongResultsPathCostsOneRequest(t *testing.T) {
	s := open(t, near+places+"k: 5\npublished_api: true\nresults: shops", always(`{"stores": `+north(1)+"}"))
	if _, err := s.Nearest(t.Context(), origin); !fault.IsInput(err) || s.Requests() != 1 {
		t.Errorf("got %v after %d requests", err, s.Requests())
	}
}
