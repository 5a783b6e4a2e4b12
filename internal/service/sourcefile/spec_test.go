package sourcefile

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/text/yamlnode"
)

const minimal = `url: "http://127.0.0.1:8080/near?lat={lat}&lon={lon}&limit={k}"
k: 20
results: stores
fields: {id: id, lat: geo.lat, lon: geo.lng, rating: rating}
`

func mustParse(t *testing.T, text string) *Spec {
	t.Helper()
	spec, err := Parse([]byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return spec
}

func edited(old, text string) string { return strings.Replace(minimal, old, text, 1) }

func TestDefaultsAndUnits(t *testing.T) {
	s := mustParse(t, minimal)
	if s.Fetch.Rate != 1 || s.Radius != 0 || s.Method != "GET" || s.Pages() != 1 || s.Slack() != 0 || s.PublishedAPI {
		t.Errorf("defaults: %+v", s)
	}
	s = mustParse(t, minimal+"radius: 25 miles\nrate: 120/min\nmax_age: 30d\nmax_reply: 2MiB\nretries: 0\nprice: $32 per 1,000")
	if s.Radius != 40233.6 || s.Fetch.Rate != 2 || s.MaxAge != 720*time.Hour || s.Fetch.MaxBytes != 2<<20 ||
		s.Fetch.Attempts != 1 || s.Price != 0.032 || s.Currency != "USD" {
		t.Errorf("units: %+v", s)
	}
}

func TestMistakesAreNamedWithTheirLine(t *testing.T) {
	for text, want := range map[string]string{
		"":                                   "empty",
		"id,lat,lon":                         "line 1: a source file is",
		minimal + "raduis: 4km":              `line 5: unknown key "raduis": did you mean "radius"?`,
		minimal + "raduis:":                  `line 5: unknown key "raduis"`,
		minimal + "paging:\n  sise: 5":       `line 6: paging: unknown key "sise"`,
		minimal + "k: 30":                    `line 5: "k" is given twice`,
		minimal + "radius: 40":               `line 5: radius: "40" is not a length`,
		minimal + "radius: 0km":              "line 5: radius: must be above 0",
		minimal + "rate: 0/s":                "line 5: rate:",
		minimal + "timeout: 5":               "line 5: timeout:",
		minimal + "price: cheap":             "line 5: price:",
		minimal + "full_at: 21":              "line 5: full_at:",
		minimal + "\tk: 1":                   "line 5",
		minimal + "---\nk: 1":                "one YAML document",
		minimal + "body: {a: &x [1], b: *x}": "line 5: YAML aliases",
		minimal + "body: " + strings.Repeat("[", 99) + strings.Repeat("]", 99): "nested more than 32",
		minimal + strings.Repeat("#", yamlnode.MaxBytes):                       "at most 256 KiB",

		edited("k: 20", "k: 0"):             "line 2: k:",
		edited("k: 20\n", ""):               "`k` is missing",
		edited("{lon}", "16"):               "line 1: the request must hold {lat} and {lon}",
		edited("{lon}", "{long}"):           "line 1: url: unknown placeholder {long}",
		edited("{k}", "{radius_km}"):        "`radius` must be set",
		edited("{k}", "{page}"):             "needs `paging",
		edited("{k}", "${MY-KEY}"):          "${NAME}",
		edited("8080", ""):                  "the port after the colon is missing",
		edited("near?", "#near?"):           "never sent",
		edited("http://", "file://"):        "must be a valid address",
		edited("127.0.0.1", "{lat}"):        "must be a valid address",
		edited("127.0.0.1", "${NO_HOST_}"):  "NO_HOST_, which gives the host",
		edited("stores", "$.stores[*]"):     "line 3: results: write a JSON path",
		edited("lon: geo", "lng: geo"):      "line 4: `fields` needs both",
		edited("geo.lng", "geo.lat"):        "use `point`",
		edited("rating:", "point:"):         "gives the place twice",
		edited("lat: geo.lat, lon", "long"): "line 4: name the coordinates",

		edited("rating}", "{path: a, match: '('}}"):                    "line 4: fields: rating: match:",
		edited("stores", "'li[['") + "format: html":                    "line 3: results: \"li[[\" is not a CSS selector",
		minimal + "headers: {'A B': c}":                                "not a valid HTTP header",
		minimal + "method: GET\nbody: {a: 1}":                          "line 5: a GET request has no body",
		minimal + `body: '{"a": }'`:                                    "line 5: `body` is not valid JSON",
		minimal + "paging: {by: offset, size: 5}":                      "must hold {offset}",
		minimal + "paging: {by: page, size: 5}":                        "needs `first`",
		minimal + "paging: {by: token, size: 5}":                       "needs `next`",
		minimal + "paging: {by: link, size: 15}":                       "not a whole number of pages",
		minimal + "replies:\n- {means: empty}":                         "line 6: replies: a rule needs a condition",
		minimal + "radius: 100m\ndecimals: 3":                          "leave nothing of the radius",
		minimal + "vars: {kind: cafe}":                                 "line 5: vars: nothing uses {kind}",
		"preset: yellp":                                                `line 1: unknown preset "yellp": did you mean "yelp"?`,
		minimal + "session: {take: {}}":                                "line 5: session: `url` is missing",
		minimal + "session: {url: 'http://a/{lat}'}":                   "cannot hold {lat}",
		minimal + "session: {url: 'http://a/', take: {n: {match: a}}}": "does not hold {n}",
		minimal + "session: {url: 'http://a/', take: {k: {match: a}}}": "not like another placeholder",
		minimal + "session: {url: 'http://a/', take: {n: {}}}":         "take: n: say where it is",
		minimal + "params: {a: '{session.n}'}":                         "takes no such value",
		minimal + "replies: {status: 419, means: expired}":             "needs a `session`",
		minimal + "replies: {error: none, means: empty}":               "use `contains`",
		minimal + "within: html":                                       "line 5: `within` needs",
		edited("stores", "[a, a]"):                                     "a list of different paths",
		edited("stores", "[a, b]") + "paging: {by: link, size: 5}":     "cannot be paged",
		edited("geo.lat", "'@lat'") + "format: xml":                    "line 4: fields: lat: write an XML path",
		"preset: algolia":                                              "needs your own `url`",
		"preset: yelp\nk: 250":                                         "line 2: k is 250, but this service returns at most 240",
		"preset: yelp\nradius: 50km":                                   "line 2: this service reaches at most 40 km",
		"preset: photon\nfields:\n  name: {pth: a, b: c}":              `line 3: fields: name: unknown key "pth"`,
	} {
		if _, err := Parse([]byte(text)); !fault.IsInput(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("%.300q:\ngot %v\nwant %s", text, err, want)
		}
	}
}

func TestLoadReadsAFileAsWindowsSavesIt(t *testing.T) {
	data := []byte{0xff, 0xfe}
	for _, c := range strings.ReplaceAll(minimal, "\n", "\r\n") {
		data = append(data, byte(c), 0)
	}
	path := filepath.Join(t.TempDir(), "shop.yaml")
	if err := os.WriteFile(path, data, 0o600); err != nil {
		t.Fatal(err)
	}
	if spec, err := Load(path); err != nil || spec.Identity() != mustParse(t, minimal).Identity() {
		t.Errorf("got %v, %v", spec, err)
	}
}

func TestIdentity(t *testing.T) {
	// If this changes, every user's cache is lost.
	base := mustParse(t, minimal).Identity()
	if base != "127.0.0.1:8080 2eeeaafd8f9fd9f1" {
		t.Errorf("got %s", base)
	}
	for _, same := range []string{
		"rate: 9/s", "timeout: 1s", "price: 1 EUR", "max_age: 1h", "keep_replies: true", "terms: x", "concurrency: 2", "daily_quota: 5",
		"published_api: true", "contact: me", "headers: {user-agent: x}", "replies: [{status: 403, means: quota}]",
		"replies: [{error: spent, means: quota, advice: wait}]", "merge_repeats: true",
	} {
		if mustParse(t, minimal+same).Identity() != base {
			t.Errorf("%q changes the identity", same)
		}
	}
	seen := []string{base}
	for _, other := range []string{
		edited("8080", "8081"), edited("k: 20", "k: 21"), edited("rating}", "stars}"), edited("stores", "shops"),
		edited("rating}", "{path: rating, match: a}}"), edited("rating}", "{path: rating, match: b}}"),
		minimal + "radius: 1km", minimal + "tolerance: 1m", minimal + "decimals: 0", minimal + "full_at: 0",
		minimal + "params: {key: shop}", minimal + "params: {key: amenity}", minimal + "headers: {X-Brand: a}",
		minimal + "session: {url: 'http://a/de'}", minimal + "session: {url: 'http://a/fr'}", minimal + "format: xml", edited("stores", "[stores, atms]"),
		minimal + "body: {a: 1}", minimal + "replies: [{status: 404, means: empty}]",
	} {
		id := mustParse(t, other).Identity()
		if slices.Contains(seen, id) {
			t.Errorf("%q does not change the identity", other)
		}
		seen = append(seen, id)
	}
}

func TestIdentityFollowsTheHostButNotTheKey(t *testing.T) {
	identity := func(port, key string) string {
		t.Setenv("SHOP_PORT", port)
		t.Setenv("SHOP_KEY", key)
		return mustParse(t, edited("127.0.0.1:8080", "me:${SHOP_KEY}@127.0.0.1:${SHOP_PORT}")+"headers: {X-Api-Key: "+key+"}").Identity()
	}
	if a := identity("81", "one"); a != identity("81", "two") || a == identity("82", "one") || !strings.HasPrefix(a, "127.0.0.1:81 ") {
		t.Errorf("got %s", a)
	}
}

func FuzzParse(f *testing.F) {
	f.Add(minimal + "vars: {a: b}\nbody: {x: ['{a}', {lat}]}\npaging: {by: link, size: 5}")
	f.Add("preset: yelp\nparams: {categories: null}\nreplies: {status: 404, means: empty}\nfields: {point: at}")
	f.Fuzz(func(t *testing.T, text string) {
		spec, err := Parse([]byte(text))
		if err != nil {
			if !fault.IsInput(err) {
				t.Errorf("%v is not marked as a fault of the input", err)
			}
			return
		}
		if spec.K < 1 || spec.Pages() < 1 || !spec.Uses("lat") || spec.Identity() != mustParse(t, text).Identity() {
			t.Errorf("accepted %+v", spec)
		}
	})
}

func FuzzShieldQueries(f *testing.F) {
	f.Add(`{"query":"query{s(a:{lat}){o{name}}}","b":"{lon}"}`)
	f.Add(`/?query={s{o{name}}}&query={t({k})}`)
	f.Fuzz(func(t *testing.T, text string) {
		if sent := unshield(shieldQueries(text)); sent != text && !strings.Contains(text, shield) {
			t.Errorf("%q is sent as %q", text, sent)
		}
	})
}
