package remote_test

import (
	"bytes"
	"compress/flate"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/cache"
	"github.com/nearcount/nearcount/internal/service/remote"
	"github.com/nearcount/nearcount/internal/service/sourcefile"
	"github.com/nearcount/nearcount/oracle"
)

// The street's reply depends on the query's longitude, which is an index into these.
var kindsOfReply = []struct {
	name, note string
	shops      int
}{
	{"full", "", 4}, {"short", "", 2}, {"empty", "", 0},
	{"full-late", "code Z9", 4}, {"short-late", "code Z9", 2}, {"empty-late", "code Z9", 0},
}

const (
	everyKind = "full short empty full-late short-late empty-late"
	shopKey   = "s3cret/key+1"
)

// A street is a service whose shops lie 1.1 km apart, due north of any query.
type street struct {
	t       *testing.T
	address string
}

func newStreet(t *testing.T) *street {
	s := &street{t: t}
	server := httptest.NewServer(s)
	t.Cleanup(server.Close)
	t.Setenv("SHOP_KEY", shopKey)
	s.address = server.URL
	return s
}

func (s *street) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	query := r.URL.Query()
	lon, _ := strconv.Atoi(query.Get("lon"))
	kind, from, to := kindsOfReply[lon], 0, 4
	if query.Has("from") {
		from, _ = strconv.Atoi(query.Get("from"))
		to = from + 2
	}
	var shops, cards []string
	for i := from; i < min(to, kind.shops); i++ {
		shops = append(shops, fmt.Sprintf(`{"id": %d, "code": "c%[1]d", "lat": 50.0%d, "lon": %d, "name": "shop %[1]d", "owner": "unmapped"}`, i, i+1, lon))
		cards = append(cards, fmt.Sprintf(`<li id=%d lat=50.0%d lon=%d name="shop %[1]d" owner=unmapped>`, i, i+1, lon))
	}
	w.Header().Set("Set-Cookie", "visit=crumb")
	w.Header().Set("Link", "<"+r.URL.String()+">; rel=self")
	if r.URL.Path == "/page" {
		fmt.Fprintf(w, "<html><p>%d found. %s<ul>%s</ul></html>", len(cards), kind.note, strings.Join(cards, ""))
		return
	}
	fmt.Fprintf(w, `{"note": %q, "asked": %q, "shops": [%s], "closed": []}`, kind.note, r.URL, strings.Join(shops, ", "))
}

// service returns the street under a source file whose top-level keys are overridden by the lines of changes.
func (s *street) service(changes ...string) *remote.Service {
	s.t.Helper()
	settings := map[string]string{}
	base := "url: /near?lat={lat}&lon={lon}&key=${SHOP_KEY}\nk: 4\nrate: 100000/s\nretries: 0\nresults: shops\nfields: {id: id, lat: lat, lon: lon, name: name}"
	for line := range strings.Lines(strings.Join(append([]string{base}, changes...), "\n")) {
		key, value, _ := strings.Cut(strings.TrimSpace(line), ": ")
		settings[key] = value
	}
	settings["url"] = strconv.Quote(s.address + settings["url"])
	file := ""
	for key, value := range settings {
		if value != "" && value != "none" {
			file += key + ": " + value + "\n"
		}
	}
	spec, err := sourcefile.Parse([]byte(file))
	if err != nil {
		s.t.Fatal(err)
	}
	return remote.New(spec)
}

func wrap(store *cache.Store, service *remote.Service, offline bool) oracle.Oracle {
	rereader := service.Rereader()
	return store.Wrap(service, cache.Options{Source: rereader.Readings()[0].Source, Rereader: rereader, Offline: offline})
}

func queryOf(kind int, search oracle.Search) oracle.Shape {
	at := orb.Point{float64(kind), 50}
	if search == oracle.RadiusSearch {
		return oracle.DiscAt(at, 9000)
	}
	return oracle.PointAt(at)
}

// Whatever is kept must be just what asking the service under the mended file gives.
func TestMendedFileKeepsTheAnswersThatStillHold(t *testing.T) {
	const (
		keep     = "keep_replies: true"
		paged    = "url: /near?lat={lat}&lon={lon}&from={offset}&key=${SHOP_KEY}\npaging: {by: offset, size: 2}"
		discs    = "url: /near?lat={lat}&lon={lon}&r={radius}&key=${SHOP_KEY}\nsearch: radius\nradius: 10km"
		noneRule = "replies: [{contains: 0 found, means: empty}]"
		page     = "url: /page?lat={lat}&lon={lon}&key=${SHOP_KEY}\nformat: html\nresults: li\nfields: {id: '@id', lat: '@lat', lon: '@lon'}\n" + noneRule
		newField = "fields: {id: id, lat: lat, lon: lon, name: name, owner: owner}"
		lateRule = "replies: [{contains: code Z9, means: retry}]"
		onTime   = "full short empty"
		empties  = "empty empty-late"
	)
	store, err := cache.Open(filepath.Join(t.TempDir(), "cache.db"))
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = store.Close() }()
	for _, c := range []struct{ before, change, kept string }{
		{"", "replies: [{status: 404, means: empty}]", everyKind},
		{"", lateRule, onTime},
		{"", "replies: [{path: note, means: partial}]", onTime},
		{"", "replies: [{path: note, equals: spent, means: quota}]", everyKind},
		{"", "replies: [{contains: shop 3, means: error}]", "short empty short-late empty-late"},
		{"", "replies: [{path: shops.0.owner, means: partial}]", empties},
		{"replies: [{path: note, means: partial}]", "replies: none", "full short empty empty-late"},
		{discs, "replies: [{path: note, means: full}]", "full short empty empty-late"},
		{paged, lateRule, onTime},

		{"", "tolerance: 300m", everyKind},
		{"tolerance: 0.3m", "tolerance: 70.7m", everyKind},
		{"", "radius: 3km", everyKind},
		{"", "radius: 3km\ndrop_beyond_radius: true", everyKind},
		{"", "k: 2", everyKind},
		{"", "full_at: 2", everyKind},
		{paged, "tolerance: 300m", everyKind},
		{discs, "tolerance: 300m", everyKind},
		{"", "fields: {id: id, lat: lat, lon: lon}", everyKind},
		{"", "k: 9", empties},
		{"radius: 3km\ndrop_beyond_radius: true", "radius: 9km", empties},
		{"", newField, empties},
		{"", "fields: {id: code, lat: lat, lon: lon, name: name}", empties},

		{keep, newField, everyKind},
		{keep, "fields: {id: code, lat: lat, lon: lon}\nk: 9\nradius: 50km\ntolerance: 1m", everyKind},
		{keep, "results: closed", everyKind},
		{keep, "results: nowhere", ""},
		{keep, "replies: [{path: shops.3.owner, means: partial}]", "short empty short-late empty-late"},
		{keep + "\n" + paged, newField, everyKind},
		{keep + "\n" + discs, newField, everyKind},
		{keep + "\n" + page, "fields: {id: '@id', lat: '@lat', lon: '@lon', name: '@name'}", everyKind},
		{page, "replies: [{contains: code Z9, means: retry}, {contains: 0 found, means: empty}]", "empty"},
		{page, "replies: [{contains: spent, means: quota}, {contains: 0 found, means: empty}]", "full empty full-late empty-late"},

		{keep, "url: /near?lat={lat}&lon={lon}&kind=cafe&key=${SHOP_KEY}", ""},
		{keep, "decimals: 3", ""},
		{keep + "\nurl: /near?lat={lat}&lon={lon}&n={k}&key=${SHOP_KEY}", "k: 9", ""},
		{keep + "\n" + discs, "radius: 20km", ""},
	} {
		s := newStreet(t)
		first, mended := wrap(store, s.service(c.before), false), s.service(c.before, c.change)
		t.Setenv("SHOP_KEY", "")
		offline := wrap(store, s.service(c.before, c.change), true)
		var kept []string
		for i, kind := range kindsOfReply {
			query := queryOf(i, mended.Limits().Search)
			if _, err := oracle.Ask(t.Context(), first, query); err != nil {
				t.Fatal(err)
			}
			got, err := oracle.Ask(t.Context(), offline, query)
			if err != nil {
				continue
			}
			kept = append(kept, kind.name)
			want, err := oracle.Ask(t.Context(), mended, query)
			want.Cached = true
			if err != nil || !reflect.DeepEqual(got, want) {
				t.Errorf("%q, then %q: the %s answer is\n%+v, and the service gives\n%+v (%v)", c.before, c.change, kind.name, got, want, err)
			}
		}
		if !slices.Equal(kept, strings.Fields(c.kept)) {
			t.Errorf("%q, then %q keeps %v, want %s", c.before, c.change, kept, c.kept)
		}
	}
}

func TestWhatIsKeptOfAReply(t *testing.T) {
	kept := func(s *street, settings string) string {
		_, packed, err := s.service(settings).Rereader().SearchAndKeep(t.Context(), queryOf(0, ""))
		text, readErr := io.ReadAll(flate.NewReader(bytes.NewReader(packed)))
		if err != nil || readErr != nil {
			t.Fatal(err, readErr)
		}
		return string(text)
	}
	s := newStreet(t)
	for settings, whole := range map[string]bool{"": false, "keep_replies: true": true} {
		text := kept(s, settings)
		if strings.Contains(text, "unmapped") != whole || !strings.Contains(text, "key=[hidden]") {
			t.Errorf("with %q, this is kept: %s", settings, text)
		}
		for _, secret := range []string{"s3cret", url.QueryEscape(shopKey), "crumb"} {
			if strings.Contains(text, secret) {
				t.Errorf("with %q, %s is kept: %s", settings, secret, text)
			}
		}
	}
	t.Setenv("SHOP_KEY", "zq7")
	if text := kept(s, "keep_replies: true"); strings.Contains(text, "zq7") {
		t.Errorf("a short key is kept: %s", text)
	}
}
