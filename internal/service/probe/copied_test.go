package probe

import (
	"fmt"
	"io"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/oracle"
)

const (
	siteKey  = "k3y+With/0dd=Marks99"
	asChrome = ` -H 'User-Agent: Mozilla/5.0 Chrome/140' -H 'sec-ch-ua-platform: "Linux"' -H 'Referer: SITE/stores?from=ad' -H 'Accept: */*'`
)

// reading has a site take lat, lon, n and r from wherever find has them.
func reading(find func(r *http.Request, body string) []string) func(http.ResponseWriter, *http.Request) bool {
	return func(_ http.ResponseWriter, r *http.Request) bool {
		body, _ := io.ReadAll(r.Body)
		r.Form = url.Values{}
		for i, value := range find(r, string(body)) {
			r.Form.Set([]string{"lat", "lon", "n", "r"}[i], value)
		}
		return true
	}
}

func inJSON(paths ...string) func(http.ResponseWriter, *http.Request) bool {
	return reading(func(_ *http.Request, body string) (values []string) {
		for _, value := range gjson.GetMany(body, paths...) {
			values = append(values, value.String())
		}
		return values
	})
}

func TestACopiedRequestBecomesAWorkingFile(t *testing.T) {
	numbers := regexp.MustCompile(`-?\d+(\.\d+)?`)
	inPath := reading(func(r *http.Request, _ string) []string { return numbers.FindAllString(r.URL.Path, 2) })
	inBody := reading(func(_ *http.Request, body string) []string { return numbers.FindAllString(body, 3) })
	asGraphQL := func(w http.ResponseWriter, r []oracle.Record, _ int) {
		fmt.Fprintf(w, `{"data":{"shops":{"edges":[%s]}}}`, rows(r, `{"node":{"id":%q,"geo":{"lat":%v,"lng":%v},"owner":{"name":"A"}}}`, ","))
	}
	for name, test := range map[string]searchCase{
		"a query": {site{}, "curl 'SITE/s?lat=48.85&lon=2.35&n=10&city=Paris&_=1766210000000'", []string{`/s?lat={lat}&lon={lon}&n={k}"`}},
		"a path":  {site{before: inPath}, "curl 'SITE/near/48.85/2.35'", []string{"/near/{lat}/{lon}"}},
		"a form":  {site{unit: mile}, "curl 'SITE/s' --data-raw 'lat=48.85&lon=2.35&r=25'", []string{`body: "lat={lat}&lon={lon}&r={radius_mi}"`}},
		"a multipart form": {site{}, "curl 'SITE/s' -H 'Content-Type: multipart/form-data; boundary=----WebKitFormBoundaryA' --data-raw $'" +
			`------WebKitFormBoundaryA\r\nContent-Disposition: form-data; name="lat"\r\n\r\n48.85\r\n` +
			`------WebKitFormBoundaryA\r\nContent-Disposition: form-data; name="lon"\r\n\r\n2.35\r\n------WebKitFormBoundaryA--\r\n'`, []string{"!WebKit"}},
		"nested JSON": {site{unit: kilometre, before: inJSON("where.at.1", "where.at.0", "page.size", "where.within")},
			`curl 'SITE/s' -H 'content-type: application/json' --data-raw '{"where":{"at":[2.35,48.85],"within":25},"page":{"size":10}}'`,
			[]string{`'{"where":{"at":[{lon},{lat}],"within":{radius_km}},"page":{"size":{k}}}'`, "k: 20\n"}},
		"GraphQL with variables": {site{write: asGraphQL, before: inJSON("variables.lat", "variables.lng", "variables.first")},
			`curl 'SITE/g' --data-raw $'{"query":"query S($lat:Float\u0021){shops(lat:$lat){edges{node{id geo{lat} owner{name}}}}}","variables":{"lat":48.85,"lng":2.35,"first":10}}'`,
			[]string{"geo{lat} owner{name}", `"lat":{lat}`}},
		"GraphQL with arguments": {site{write: asGraphQL, before: inBody},
			`curl 'SITE/g' --data-raw '{"query":"{shops(lat:48.85,lng:2.35,limit:10){edges{node{id owner{name}}}}}"}'`, []string{"(lat:{lat},lng:{lon},limit:{k})"}},
		"a size that is not k": {site{}, "curl 'SITE/s?lat=48.85&lon=2.35&size=42'", []string{"size=42"}},
	} {
		t.Run(name, func(t *testing.T) {
			v := test.start(t)
			r := v.mustProbe(t, test.request+asChrome, 1)
			r.expect(t, "", append(test.want, "keep_replies: true\n")...)
			crawlsExactly(t, r.file())
			if i := slices.IndexFunc(v.requests, regexp.MustCompile(`Mozilla|Sec-|Referer|_=`).MatchString); i >= 0 {
				t.Errorf("it sent %s", v.requests[i])
			}
		})
	}
}

func TestTheReplyTellsTheOrderOfAPair(t *testing.T) {
	lonFirst := reading(func(r *http.Request, _ string) []string {
		lon, lat, _ := strings.Cut(r.URL.Query().Get("ll"), ",")
		return []string{lat, lon}
	})
	p := plan(t, 1)
	p.Area = mustRegion(t, "-60,-60,60,60") // It holds the point either way round.
	r, err := Curl(t.Context(), "curl '"+site{before: lonFirst}.start(t).url+"/s?ll=2.35,48.85'", p)
	if err != nil {
		t.Fatal(err)
	}
	r.expect(t, "", "ll={lon},{lat}")
}

func TestKeysAreSentButNeverShown(t *testing.T) {
	echo := func(w http.ResponseWriter, r []oracle.Record, _ int) {
		if len(r) == 0 {
			fmt.Fprintf(w, `{"message":"No results for %s"}`, siteKey)
			return
		}
		fmt.Fprintf(w, `{%q:1,"stores":%s}`, siteKey, list(r))
	}
	v := site{radius: 40e3, write: echo, before: func(w http.ResponseWriter, r *http.Request) bool {
		known := r.FormValue("apikey") == siteKey && r.Header.Get("Authorization") == "Bearer t0ken"
		if !known {
			http.Error(w, "unknown key "+r.FormValue("apikey"), http.StatusUnauthorized)
		}
		return known
	}}.start(t)
	command := "curl 'SITE/s?lat=48.85&lon=2.35&apikey=" + url.QueryEscape(siteKey) + "' -H 'authorization: Bearer t0ken'"
	r := v.mustProbe(t, command, 1)
	r.expect(t, "", "apikey=${SITE_APIKEY}", "Bearer ${SITE_TOKEN}")
	_, err := v.probe(t, strings.Replace(command, "t0ken", "t0ken2", 1), 1)
	if shown := fmt.Sprint(r, err); err == nil || strings.Contains(shown, "0dd") || strings.Contains(shown, "t0ken") || !strings.Contains(shown, "export SITE_APIKEY=") {
		t.Fatal(shown)
	}
	t.Setenv("SITE_APIKEY", siteKey)
	t.Setenv("SITE_TOKEN", "t0ken")
	crawlsExactly(t, r.file())
}

func TestAKeyTypedIntoAURLIsNotPrinted(t *testing.T) {
	r := site{}.start(t).mustProbe(t, near+"&key="+url.QueryEscape(siteKey)+"&token=another-long-one", 1)
	r.expect(t, "", "key=${API_KEY}&token=${API_KEY_2}")
}

// guarded has a site want the cookie and the nonce that its page at path hands out.
func guarded(path, robots string) site {
	return site{before: func(w http.ResponseWriter, r *http.Request) bool {
		switch cookies := r.Header.Get("Cookie"); {
		case r.URL.Path == "/robots.txt":
			fmt.Fprint(w, robots)
		case r.URL.Path == path:
			w.Header().Set("Set-Cookie", "sid=fresh1234; Path=/")
			fmt.Fprint(w, `<script>var cart = {"nonce_url":"/n"}, locator = {"search_nonce":"f00d1e5a77"};</script>`)
		case strings.Contains(cookies, "cf_clearance") || !slices.Contains([]string{"sid=fresh1234f00d1e5a77", "sid=c0pied999a1b2c3d4e5"}, cookies+r.FormValue("security")):
			http.Error(w, "-1", http.StatusForbidden)
		default:
			return true
		}
		return false
	}}
}

const withTokens = "curl 'SITE/s?lat=48.85&lon=2.35&security=a1b2c3d4e5' -b 'cf_clearance=x9; sid=c0pied999'" + asChrome

func TestTokensAreLeftOutIfTheyCanBe(t *testing.T) {
	site{}.start(t).mustProbe(t, withTokens, 1).expect(t, "", "!security", "!Cookie", "!session")
}

func TestTokensAreTakenFromThePage(t *testing.T) {
	r := guarded("/stores", "").start(t).mustProbe(t, withTokens, 1)
	r.expect(t, "", "security={security}", "session:", "search_nonce", "!${", "!f00d", "!from=ad")
	crawlsExactly(t, r.file())
}

func TestATokenIsFoundWhereverThePageHasIt(t *testing.T) {
	const fresh = "Fr3sh0123456789=="
	for _, page := range []string{
		`<meta name="csrf-token" content="TOKEN">`, `<input type="hidden" name="_token" id="t" value="TOKEN">`, `<div data-nonce='TOKEN'>`, "",
	} {
		v := site{before: func(w http.ResponseWriter, r *http.Request) bool {
			switch {
			case r.URL.Path == "/" && page == "":
				w.Header().Set("Set-Cookie", "XSRF-TOKEN="+url.QueryEscape(fresh))
			case r.URL.Path == "/":
				fmt.Fprint(w, strings.Replace(page, "TOKEN", fresh, 1))
			case r.Header.Get("X-Csrf-Token") != fresh:
				w.WriteHeader(statusPageExpired)
			default:
				return true
			}
			return false
		}}.start(t)
		// The page of another host is not read.
		r := v.mustProbe(t, "curl 'SITE/s?lat=48.85&lon=2.35' -H 'x-csrf-token: St4le0123456789==' -H 'Referer: http://127.0.0.1:1/shops'", 1)
		r.expect(t, "", `"{csrf_token}"`, "status: 419, means: expired", "!Fr3sh", "!St4le", "!:1/")
	}
}

func TestTokensThatNoPageGivesBecomeVariables(t *testing.T) {
	v := guarded("/elsewhere", "").start(t)
	r := v.mustProbe(t, withTokens, 1)
	if r.expect(t, "", "security=${SITE_SECURITY}", `Cookie: "${SITE_COOKIE}"`); !strings.Contains(strings.Join(r.Notes, ""), "session: {url:") {
		t.Error(r)
	}
	_, err := v.probe(t, strings.Replace(withTokens, "c0pied999", "expired777", 1), 1)
	if err == nil || !strings.Contains(err.Error(), "security={security}\"\nsession:\n") || strings.Contains(err.Error(), "expired777") {
		t.Error(err)
	}
}

func TestATokenIsNoWayRoundRobots(t *testing.T) {
	v := guarded("/stores", "User-agent: *\nDisallow: /s?").start(t)
	if _, err := v.probe(t, withTokens+" -H 'X-Build: 0a1b2c3d4e5f6a7b8c9d0e1f'", 1); err == nil || !strings.Contains(err.Error(), "robots.txt") || len(v.requests) > 1 {
		t.Errorf("%v after %v", err, v.requests)
	}
}

// wordPress is WP Store Locator, set to miles.
func wordPress() site {
	return site{
		unit: mile, maxK: 100, grant: outside(1, 500, 50), write: func(w http.ResponseWriter, r []oracle.Record, _ int) {
			if len(r) == 0 {
				fmt.Fprint(w, `""`)
				return
			}
			fmt.Fprint(w, "["+rows(r, `{"id":%q,"lat":"%v","lng":"%v","store":"A","city":"B","country":"C"}`, ",")+"]")
		},
		before: reading(func(r *http.Request, _ string) []string {
			q := r.URL.Query()
			return []string{q.Get("lat"), q.Get("lng"), q.Get("max_results"), q.Get("search_radius")}
		}),
	}
}

func TestAPresetIsOfferedAndItsHarmfulParameterDropped(t *testing.T) {
	const address = "SITE/wp-admin/admin-ajax.php?action=store_search&"
	for _, request := range []string{
		"curl '" + address + "lat=48.85&lng=2.35&max_results=25&search_radius=50&autoload=1'",
		"curl '" + address + "lat=48.85&lng=2.35&autoload=1'",
		address + "lat={lat}&autoload=1&lng={lon}&max_results={k}&search_radius={radius_km}",
	} {
		v := wordPress().start(t)
		r := v.mustProbe(t, request, 1)
		r.expect(t, "", "search_radius={radius_mi}", "k: 100\n", "radius: 500mi\n", `body: '""'`, "!autoload")
		if notes := strings.Join(r.Notes, ""); !strings.Contains(notes, "sources wp-store-locator") || !strings.Contains(notes, "autoload") ||
			strings.Contains(strings.Join(v.requests, ""), "autoload") {
			t.Errorf("%v after %v", r, v.requests)
		}
		crawlsExactly(t, r.file())
	}
}

func TestTheLinesMendAFileWhoseUnitIsWrong(t *testing.T) {
	v := wordPress().start(t)
	file := "preset: wp-store-locator\nurl: " + v.url + "/wp-admin/admin-ajax.php\n"
	r := v.mustProbe(t, file, 1)
	r.expect(t, "radius-unit", `search_radius: "{radius_mi}"`, "radius: 500mi\n", "max_radius: 500mi\n")
	v.mustProbe(t, file+r.file(), 2).expect(t, "", "!params")
	crawlsExactly(t, file+r.file())
}

func TestARequestWithoutCoordinatesIsExplained(t *testing.T) {
	v := site{}.start(t)
	for command, want := range map[string]string{
		"curl 'SITE/s?zip=75001&key=" + url.QueryEscape(siteKey) + "'": "zip={place}&key=${SITE_KEY}\"\ngazetteer: towns",
		"curl 'SITE/all.json'": "no latitude and longitude",
	} {
		if _, err := v.probe(t, command, 1); !fault.IsInput(err) || !strings.Contains(err.Error(), want) || len(v.requests) > 0 {
			t.Errorf("%s: %v", command, err)
		}
	}
}
