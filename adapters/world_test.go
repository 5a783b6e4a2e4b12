package adapters_test

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/adapters"
	"github.com/nearcount/nearcount/estimator"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/region"
)

type (
	object = map[string]any
	list   = []any
)

// A shop is a record of the stand-ins, with its distance from the query.
type shop struct {
	id       int
	lat, lon float64
	metres   float64
}

// study is the box that is counted. Shops lie around it too.
var study = orb.Bound{Min: orb.Point{-0.4, 51.2}, Max: orb.Point{0.4, 51.7}}

// newShops returns a town on the prime meridian, a scatter around it, and a pile of three.
func newShops(n int) []shop {
	random := rand.New(rand.NewPCG(4, uint64(n)))
	shops := make([]shop, n)
	for i := range shops {
		spread := []float64{0.05, 0.3}[i%2]
		round := func(x float64) float64 { return math.Round(x*1e6) / 1e6 }
		shops[i] = shop{id: i + 1, lat: round(51.48 + spread*random.NormFloat64()), lon: round(spread * random.NormFloat64())}
	}
	for i := range 3 {
		shops[i].lat, shops[i].lon = 51.4779, 0
	}
	return shops
}

// nearest ranks by brute force.
func nearest(shops []shop, lat, lon, radius float64) []shop {
	var found []shop
	for _, s := range shops {
		if s.metres = sphere.Distance(orb.Point{lon, lat}, orb.Point{s.lon, s.lat}); s.metres <= radius {
			found = append(found, s)
		}
	}
	slices.SortFunc(found, func(a, b shop) int { return cmp.Or(cmp.Compare(a.metres, b.metres), a.id-b.id) })
	return found
}

// window returns up to n shops from an offset, each in a service's shape.
func window(shops []shop, offset, n float64, shape func(shop) any) list {
	out := list{}
	for _, s := range shops[min(int(offset), len(shops)):min(int(offset+n), len(shops))] {
		out = append(out, shape(s))
	}
	return out
}

// An exchange is one request to a stand-in, with checks that fail the test.
type exchange struct {
	t *testing.T
	w http.ResponseWriter
	r *http.Request
}

func (x exchange) want(what, got, want string) {
	if got != want {
		x.t.Errorf("%s is %q, want %q", what, got, want)
	}
}

func (x exchange) header(name, want string) { x.want(name, x.r.Header.Get(name), want) }

// query checks the method, the path, that the fixed parameters have their values, and that only the free ones are beside them.
func (x exchange) query(path, fixed string, free ...string) url.Values {
	x.want("the request", x.r.Method+" "+x.r.URL.Path, "GET "+path)
	got, err := url.ParseQuery(x.r.URL.RawQuery)
	if err != nil {
		x.t.Error(err)
	}
	rest := maps.Clone(got)
	for _, name := range free {
		rest.Del(name)
	}
	want, _ := url.ParseQuery(fixed)
	x.want("the fixed parameters", rest.Encode(), want.Encode())
	return got
}

// body decodes a JSON POST strictly.
func (x exchange) body(path string, into any) {
	x.want("the request", x.r.Method+" "+x.r.URL.Path, "POST "+path)
	x.header("Content-Type", "application/json")
	decoder := json.NewDecoder(x.r.Body)
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(into); err != nil {
		x.t.Error(err)
	}
}

func (x exchange) within(n, least, most float64) float64 {
	if !(n >= least && n <= most) {
		x.t.Errorf("%v is not from %v to %v in %s", n, least, most, x.r.URL)
	}
	return n
}

func (x exchange) number(text string, least, most float64) float64 {
	n, err := strconv.ParseFloat(text, 64)
	if err != nil || strings.ContainsAny(text, "eE") {
		x.t.Errorf("%q is not a plain number in %s", text, x.r.URL)
	}
	return x.within(n, least, most)
}

func (x exchange) whole(text string, least, most float64) float64 {
	x.want("the fraction of "+text, strings.TrimLeft(text, "0123456789"), "")
	return x.number(text, least, most)
}

func (x exchange) point(text, separator string) (lat, lon float64) {
	a, b, _ := strings.Cut(text, separator)
	return x.number(a, -90, 90), x.number(b, -180, 180)
}

func (x exchange) send(body any) {
	x.w.Header().Set("Content-Type", "application/json")
	if err := json.NewEncoder(x.w).Encode(body); err != nil {
		x.t.Error(err)
	}
}

func mustParse(t testing.TB, format string, args ...any) *adapters.Source {
	t.Helper()
	source, err := adapters.Parse(fmt.Appendf(nil, format, args...))
	if err != nil {
		t.Fatal(err)
	}
	return source
}

// mustCount checks that an estimate with calls to spare is the exact count, without a warning, and returns it.
func mustCount(t *testing.T, source *adapters.Source, shops []shop) *estimator.Result {
	t.Helper()
	area, err := region.Box(study.Left(), study.Bottom(), study.Right(), study.Top())
	if err != nil {
		t.Fatal(err)
	}
	result, err := estimator.Estimate(t.Context(), source, area, estimator.Options{Budget: 5000, Seed: 1, NoPrior: true})
	if err != nil {
		t.Fatal(err)
	}
	want := 0.0
	for _, s := range shops {
		if study.Contains(orb.Point{s.lon, s.lat}) {
			want++
		}
	}
	if got := result.Estimates[0]; got.Value != want || !got.Exact || len(result.Warnings) > 0 {
		t.Errorf("got %+v with warnings %v, want exactly %v", got, result.Warnings, want)
	}
	t.Logf("%v shops in %d calls and %d retries", want, result.Calls, result.Retries)
	return result
}
