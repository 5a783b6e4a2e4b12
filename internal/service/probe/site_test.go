package probe

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/paulmach/orb"
	"go.yaml.in/yaml/v3"

	"github.com/nearcount/nearcount/adapters"
	"github.com/nearcount/nearcount/estimator"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
)

// branches lie round Paris as shops do, but are few enough to crawl over HTTP. Their order is the hidden one.
var branches = func() []oracle.Record {
	rng, records := rand.New(rand.NewPCG(2, 2)), make([]oracle.Record, 287)
	for i := range records {
		records[i] = oracle.Record{ID: fmt.Sprint("b", rng.Int()), Point: sphere.Move(centre, 2*math.Pi*rng.Float64(), 25e3*rng.ExpFloat64())}
	}
	return records
}()

// A site is a store locator that takes lat, lon, n and r, or the edges of a box. Its zero value sends the 20 nearest.
type site struct {
	// maxK is its cap, or negative for none.
	maxK int
	// unit is the metres in an r of 1, or 0 if it ignores r. radius is how far it looks then, if it has a limit.
	unit, radius float64
	// grant returns the r, or the side of a box, that it applies for the one asked, or a negative number to refuse that.
	grant    func(size float64) float64
	gauge    gauge
	unsorted bool
	// write sends the records, of so many matches.
	write func(w http.ResponseWriter, records []oracle.Record, matches int)
	// before may change a request, or answer it and return false.
	before func(w http.ResponseWriter, r *http.Request) bool
}

// A visit is a running site.
type visit struct {
	url string
	mu  sync.Mutex
	// requests has each as its address and headers.
	requests []string
}

func (s site) start(t *testing.T) *visit {
	v := &visit{}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		v.mu.Lock()
		defer v.mu.Unlock()
		v.requests = append(v.requests, fmt.Sprint(r.URL, r.Header))
		if s.before != nil && !s.before(w, r) {
			return
		}
		if r.URL.Path == "/robots.txt" {
			http.NotFound(w, r)
			return
		}
		s.answer(w, r)
	}))
	t.Cleanup(server.Close)
	v.url = server.URL
	return v
}

func (s site) answer(w http.ResponseWriter, r *http.Request) {
	number := func(name string) float64 {
		n, _ := strconv.ParseFloat(r.FormValue(name), 64)
		return n
	}
	at, size := orb.Point{number("lon"), number("lat")}, number("r")
	box := orb.Bound{Min: orb.Point{number("west"), number("south")}, Max: orb.Point{number("east"), number("north")}}
	isBox := r.Form.Has("west")
	if isBox {
		at, size = box.Center(), max(box.Right()-box.Left(), box.Top()-box.Bottom())
	}
	granted := size
	if s.grant != nil {
		granted = s.grant(size)
	}
	if granted < 0 {
		http.Error(w, `{"error":"that size is not allowed"}`, http.StatusBadRequest)
		return
	}
	if granted != size {
		box = at.Bound().Pad(granted / 2)
	}
	reach := cmp.Or(s.radius, math.Inf(1))
	if s.unit > 0 {
		reach = granted * s.unit
	}
	matches := slices.DeleteFunc(slices.Clone(branches), func(b oracle.Record) bool {
		return isBox && !box.Contains(b.Point) || !isBox && s.gauge.distance(at, b.Point) > reach
	})
	if !s.unsorted && !isBox {
		metres := map[string]float64{}
		for _, m := range matches {
			metres[m.ID] = sphere.Distance(at, m.Point)
		}
		slices.SortFunc(matches, func(a, b oracle.Record) int { return cmp.Compare(metres[a.ID], metres[b.ID]) })
	}
	k := len(matches)
	if s.maxK >= 0 {
		k = min(k, cmp.Or(s.maxK, 20), cmp.Or(int(number("n")), k))
	}
	if s.write == nil {
		s.write = writeStores
	}
	s.write(w, matches[:k], len(matches))
}

func rows(records []oracle.Record, form, between string) string {
	var all []string
	for _, r := range records {
		all = append(all, fmt.Sprintf(form, r.ID, r.Point.Lat(), r.Point.Lon()))
	}
	return strings.Join(all, between)
}

func list(records []oracle.Record) string {
	return "[" + rows(records, `{"id":%q,"lat":%v,"lng":%v}`, ",") + "]"
}

func writeStores(w http.ResponseWriter, records []oracle.Record, _ int) {
	fmt.Fprintf(w, `{"stores":%s}`, list(records))
}

// orElse writes a reply of its own where nothing is near.
func orElse(status int, body string) func(http.ResponseWriter, []oracle.Record, int) {
	sent := 0
	return func(w http.ResponseWriter, records []oracle.Record, matches int) {
		if sent++; len(records) > 0 {
			writeStores(w, records, matches)
			return
		}
		w.WriteHeader(status)
		fmt.Fprint(w, strings.ReplaceAll(body, "SERIAL", strconv.Itoa(sent)))
	}
}

func plan(t *testing.T, seed uint64) Plan { return Plan{Area: paris(t), Seed: seed, Rate: "100000/s"} }

// probe probes a running site by a command, or by the text of a source file, in which SITE is its address.
func (v *visit) probe(t *testing.T, text string, seed uint64) (*Report, error) {
	t.Helper()
	run := File
	if strings.HasPrefix(text, "curl") {
		run = Curl
	} else if strings.HasPrefix(text, "SITE") {
		run = URL
	}
	r, err := run(t.Context(), strings.ReplaceAll(text, "SITE", v.url), plan(t, seed))
	if err == nil && r.Calls > MaxCalls {
		t.Errorf("the probe took %d calls", r.Calls)
	}
	return r, err
}

func (v *visit) mustProbe(t *testing.T, text string, seed uint64) *Report {
	t.Helper()
	r, err := v.probe(t, text, seed)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func (r *Report) String() string {
	if r == nil {
		return "no report"
	}
	return fmt.Sprintf("seed %d, %d calls, %+v\n%s%v\n%v", r.Seed, r.Calls, r.Evidence, r.file(), r.Notes, r.Warnings)
}

func (r *Report) file() string { return strings.Join(r.Lines, "\n") + "\n" }

// expect checks that the file has each text, or lacks it if it begins with !, and that the warnings are just these.
func (r *Report) expect(t *testing.T, codes string, texts ...string) {
	t.Helper()
	for _, text := range texts {
		if bare, unwanted := strings.CutPrefix(text, "!"); strings.Contains(r.file(), bare) == unwanted {
			t.Fatalf("want %q: %v", text, r)
		}
	}
	if r.codes() != codes {
		t.Fatalf("want the warnings %q: %v", codes, r)
	}
}

// crawlsExactly follows a source file through a crawl, which must list every branch of the region and warn of nothing.
func crawlsExactly(t *testing.T, file string) {
	t.Helper()
	area, err := region.Circle(centre, 150e3)
	if err != nil {
		t.Fatal(err)
	}
	source, err := adapters.Parse([]byte(file))
	if err != nil {
		t.Fatalf("%v in:\n%s", err, file)
	}
	result, err := estimator.Crawl(t.Context(), source, area, estimator.Options{Seed: 1, Budget: 3000})
	if err != nil {
		t.Fatalf("%v with:\n%s", err, file)
	}
	want := len(slices.DeleteFunc(slices.Clone(branches), func(b oracle.Record) bool { return !area.Contains(b.Point) }))
	if !result.Complete || result.LowerBound || result.Seen != want || len(result.Warnings) > 0 {
		t.Errorf("a crawl saw %d of %d, complete %v, with %v and:\n%s", result.Seen, want, result.Complete, result.Warnings, file)
	}
}

func mustRegion(t *testing.T, text string) *region.Region {
	t.Helper()
	area, err := region.Parse(text)
	if err != nil {
		t.Fatal(err)
	}
	return area
}

// mended returns a source file in which each of some lines replaces the one that it had.
func mended(t *testing.T, file, lines string) string {
	t.Helper()
	settings := map[string]yaml.Node{}
	for _, text := range []string{file, lines} {
		var more map[string]yaml.Node
		if err := yaml.Unmarshal([]byte(text), &more); err != nil {
			t.Fatal(err)
		}
		maps.Copy(settings, more)
	}
	text, err := yaml.Marshal(settings)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}
