package probe

import (
	"fmt"
	"math"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/nearcount/nearcount/oracle"
)

const (
	near    = "SITE/s?lat={lat}&lon={lon}&n={k}"
	copied  = "curl 'SITE/s?lat=48.85&lon=2.35&n=10&r=25'"
	boxURL  = "SITE/s?west={west}&south={south}&east={east}&north={north}&n={k}"
	refusal = -1
)

func cutAt(most float64) func(float64) float64 {
	return func(size float64) float64 { return min(size, most) }
}

func outside(least, most, then float64) func(float64) float64 {
	return func(size float64) float64 {
		if size < least || size > most {
			return then
		}
		return size
	}
}

func withTotal(w http.ResponseWriter, records []oracle.Record, matches int) {
	fmt.Fprintf(w, `{"total":%d,"stores":%s}`, matches, list(records))
}

type searchCase struct {
	site
	request string
	want    []string
}

func runCases(t *testing.T, cases map[string]searchCase) {
	for name, test := range cases {
		t.Run(name, func(t *testing.T) {
			v := test.start(t)
			for seed := range uint64(2) {
				r := v.mustProbe(t, test.request, seed)
				r.expect(t, "", test.want...)
				if seed == 0 {
					crawlsExactly(t, r.file())
				}
			}
		})
	}
}

func TestTheRadiusAndItsUnitAreMeasured(t *testing.T) {
	runCases(t, map[string]searchCase{
		"kilometres":               {site{unit: kilometre}, copied, []string{"r={radius_km}", "radius: 1000km\n", "k: 20\n", "!search:", "!drop"}},
		"miles":                    {site{unit: mile, grant: outside(1, 100, refusal)}, copied, []string{"r={radius_mi}", "radius: 100mi\n"}},
		"metres":                   {site{unit: 1, grant: cutAt(50e3)}, "curl 'SITE/s?lat=48.85&lon=2.35&r=5000'", []string{"r={radius_m}", "radius: 50km\n"}},
		"a default above the most": {site{unit: kilometre, grant: outside(1, 200, 50)}, copied, []string{"radius: 200km\n"}},
		"cut below the copied one": {site{unit: mile, grant: cutAt(15)}, copied, []string{"r={radius_mi}", "radius: 15mi\n"}},
		"not metres after all":     {site{unit: kilometre}, near + "&r={radius}", []string{"r={radius_km}", "radius: 1000km\n"}},
		"too many to be metres":    {site{unit: mile, grant: outside(1, 50, refusal)}, near + "&r={radius}", []string{"r={radius_mi}", "radius: 50mi\n"}},
		"a diameter":               {site{unit: kilometre / 2}, "curl 'SITE/s?lat=48.85&lon=2.35&r=60'", []string{"r=60", "radius: 30km\n"}},
		"ignored":                  {site{radius: 60e3}, copied, []string{"r=25", "radius: 60km\n"}},
		"ignored, with no limit":   {site{}, copied, []string{"r=25", "!radius"}},
	})
}

func TestASortedSearchOfABoxIsANearestSearch(t *testing.T) {
	const drop = "drop_beyond_radius: true\n"
	runCases(t, map[string]searchCase{
		"with a radius of its own": {site{radius: 20e3, gauge: square}, near, []string{"radius: 20km\n", drop}},
		"with one in the request":  {site{unit: kilometre, gauge: square, grant: outside(1, 50, refusal)}, copied, []string{"r={radius_km}", "radius: 50km\n", drop}},
		"of equal degrees":         {site{radius: 55e3, gauge: flatSquare}, near, []string{"radius: 34", drop}},
	})
}

func TestEveryMatchInNoOrderIsASoundSource(t *testing.T) {
	runCases(t, map[string]searchCase{
		"with a radius of its own": {site{radius: 30e3, maxK: -1, unsorted: true}, "SITE/s?lat={lat}&lon={lon}", []string{"radius: 30km\n", "k: 2000\n", "!search:"}},
		"with one in the request":  {site{unit: kilometre, grant: cutAt(50), maxK: -1, unsorted: true}, copied, []string{"radius: 50km\n", "search: radius\n"}},
	})
}

func TestCappedRadiiAreToldFromNearestSearches(t *testing.T) {
	menu := func(size float64) float64 {
		if !slices.Contains([]float64{5, 10, 25, 50}, size) {
			return refusal
		}
		return size
	}
	const isRadius = "search: radius\n"
	runCases(t, map[string]searchCase{
		"any radius":  {site{unit: kilometre, unsorted: true}, copied, []string{isRadius, "k: 20\n", "radius: 1000km\n", "!min_radius"}},
		"whole miles": {site{unit: mile, unsorted: true, maxK: 50, grant: math.Floor}, copied, []string{isRadius, "k: 50\n", "min_radius: 1mi\n", "radius_step: 1mi\n"}},
		"a menu":      {site{unit: kilometre, unsorted: true, maxK: 100, grant: menu}, copied, []string{isRadius, "radii: [5km, 10km, 25km, 50km]\n"}},
	})
}

func TestTheLinesMendAFileThatIsWrong(t *testing.T) {
	const file = "url: " + near + "&r={radius_km}\nresults: stores\nfields: {id: id, lat: lat, lon: lng}\n"
	for name, test := range map[string]struct {
		site
		claims, codes, want string
	}{
		"too large a k and radius": {site{unit: kilometre, grant: cutAt(30)}, "k: 100\nradius: 200km", "k-clamped radius-clamped", "radius: 30km\n"},
		"a radius that is ignored": {site{radius: 30e3}, "k: 20\nradius: 200km", "radius-clamped", "&r=200"},
		"metres for kilometres":    {site{unit: 1, grant: cutAt(50e3)}, "k: 20\nradius: 5000km", "radius-unit", "{radius_m}"},
		"not the nearest":          {site{unit: kilometre, unsorted: true}, "k: 20\nradius: 50km", "out-of-order", "search: radius\n"},
		"a radius search":          {site{unit: kilometre, unsorted: true}, "k: 20\nradius: 50km\nsearch: radius", "", "search: radius\n"},
		"the nearest after all":    {site{unit: kilometre}, "k: 20\nradius: 50km\nsearch: radius", "", "search: nearest\n"},
		"an unknown empty reply":   {site{unit: kilometre, grant: cutAt(50), write: orElse(200, `""`)}, "k: 20\nradius: 50km", "", "means: empty"},
	} {
		t.Run(name, func(t *testing.T) {
			v := test.start(t)
			own := strings.ReplaceAll(file, "SITE", v.url) + test.claims
			r := v.mustProbe(t, own, 1)
			r.expect(t, test.codes, test.want)
			crawlsExactly(t, mended(t, own, r.file()))
		})
	}
}

func TestBoxesAreMeasured(t *testing.T) {
	const isBox = "search: box\n"
	runCases(t, map[string]searchCase{
		"any box":      {site{maxK: 50}, boxURL, []string{isBox, "k: 50\n", "!_span"}},
		"refused":      {site{grant: outside(0.01, 2, refusal)}, boxURL, []string{isBox, "k: 20\n", "max_span: 2\n", "min_span: 0.01\n"}},
		"cut unsaid":   {site{grant: cutAt(0.5)}, boxURL, []string{"max_span: 0.5\n", "!min_span"}},
		"copied":       {site{write: withTotal}, "curl 'SITE/s?west=2.2&south=48.8&east=2.5&north=48.9&n=10'", []string{isBox, "total: total\n"}},
		"with a point": {site{}, "curl 'SITE/s?west=2.2&south=48.8&east=2.5&north=48.9&lat=48.85&lon=2.35'", []string{"!search:", "!west"}},
	})
	for want, stated := range map[string]func(matches int) int{
		totalBelievable: func(n int) int { return n },
		totalCapped:     func(n int) int { return min(n, 240) },
		totalFalse:      func(n int) int { return 2*n + 1 },
	} {
		write := func(w http.ResponseWriter, records []oracle.Record, matches int) {
			withTotal(w, records, stated(matches))
		}
		if r := (site{write: write}).start(t).mustProbe(t, boxURL, 1); r.Total != want || strings.Contains(r.file(), "total:") == (want == totalFalse) {
			t.Errorf("want %s: %v", want, r)
		}
	}
}
