package remote

import (
	"fmt"
	"math"
	"math/rand/v2"
	"net/http"
	"strconv"
	"strings"
	"testing"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
)

const (
	inBox  = "search: box\nurl: HOST/?b={west},{south},{east},{north}\n"
	inDisc = "search: radius\nurl: HOST/?p={lat},{lon}&km={radius_km}\n"
)

func box(west, south, east, north float64) oracle.Shape {
	return oracle.BoxOf(orb.Bound{Min: orb.Point{west, south}, Max: orb.Point{east, north}})
}

func TestAShapeIsSentRoundedOutwards(t *testing.T) {
	inMetres, inMiles := strings.Replace(inDisc, "km={radius_km}", "m={radius}", 1), strings.Replace(inDisc, "km={radius_km}", "mi={radius_mi}", 1)
	for _, c := range []struct {
		file  string
		query oracle.Shape
		want  string
	}{
		{inBox, box(-180, -90, 180, 90), "b=-180,-90,180,90"},
		{inBox, box(1e-7, 0.1, 0.30000000000000004, 2), "b=0.0000001,0.1,0.30000000000000004,2"},
		{inBox + "decimals: 2", box(-0.001, 1.119, 0.29, 1.121), "b=-0.01,1.11,0.29,1.13"},
		{inBox + "decimals: 1\nmin_span: 0.95", box(179.99, -90, 180, -89.99), "b=179,-90,180,-89"},
		{inBox + "params: {at: '{lat},{lon}'}", box(1, 2, 3, 6), "b=1,2,3,6&at=4%2C2"},
		{inDisc + "radius: 9km", oracle.DiscAt(orb.Point{190, 5}, 12.5), "p=5,-170&km=0.0125"},
		{inDisc + "radius: 9km\nradius_step: 1km", oracle.DiscAt(origin, 2001), "p=50,10&km=3"},
		{inDisc + "radius: 9km\nmin_radius: 100m", oracle.DiscAt(origin, 5), "p=50,10&km=0.1"},
		{inMetres + "radius: 9km", oracle.DiscAt(origin, 0), "p=50,10&m=1"},
		{inMetres + "radius: 9km\ndecimals: 3", oracle.DiscAt(orb.Point{10, 50.0004}, 100), "p=50,10&m=145"},
		{inMiles + "radii: [25mi, 5mi, 10mi]", oracle.DiscAt(origin, 8047), "p=50,10&mi=10"},
		{inMiles + "radius: 70mi\nradius_step: whole", oracle.DiscAt(origin, 7*1609.344), "p=50,10&mi=7"},
		{"url: HOST/?p={lat},{lon}&km={radius_km}\nradius: 9km", oracle.DiscAt(origin, 500), "p=50,10&km=0.5"},
	} {
		raw, err := open(t, "k: 3\n"+places+c.file, echo).RawSearch(t.Context(), c.query)
		if got := strings.TrimSpace(string(raw.Body)); err != nil || got != "GET /?"+c.want {
			t.Errorf("%s\ngot  %s, %v\nwant %s", c.file, got, err, c.want)
		}
	}
}

func TestWhatIsSearchedHoldsTheQueryAndSuitsTheService(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	// side returns an interval of up to most degrees, which often touches an end of the axis.
	side := func(end, most float64) (low, high float64) {
		low = min(max((2.2*random.Float64()-1.1)*end, -end), end)
		return low, min(low+most*min(1.1*math.Pow(random.Float64(), 4), 1), end)
	}
	for _, decimals := range []string{"", "decimals: 1", "decimals: 4", "decimals: 15"} {
		boxes := open(t, inBox+places+"k: 3\nmin_span: 0.3\nmax_span: 5\n"+decimals, echo)
		discs := open(t, inDisc+places+"k: 3\nradius: 50km\nradius_step: 500m\n"+decimals, echo)
		for range 2000 {
			west, east := side(180, boxes.Limits().MaxSpan)
			south, north := side(90, boxes.Limits().MaxSpan)
			query := box(west, south, east, north)
			sent, err := boxes.widen(query)
			b := sent.Bound
			width, height := b.Right()-b.Left(), b.Top()-b.Bottom()
			written, _ := strconv.ParseFloat(boxes.value("east", sent, cursor{}), 64)
			if err != nil || b.Union(query.Bound) != b || min(width, height) < 0.3 || max(width, height) > 5+hair ||
				!box(-180, -90, 180, 90).Bound.Contains(b.Min) || b.Right() > 180 || b.Top() > 90 || written != b.Right() {
				t.Fatalf("%s: %v is sent as %v, %v", decimals, query.Bound, b, err)
			}

			query = oracle.DiscAt(query.Centre, discs.Limits().Radius*min(1.1*random.Float64(), 1))
			sent, err = discs.widen(query)
			if err != nil || sphere.Distance(query.Centre, sent.Centre)+query.Radius > sent.Radius+1e-6 ||
				sent.Radius > 50e3 || math.Mod(sent.Radius, 500) != 0 {
				t.Fatalf("%s: %s is sent as %s, %v", decimals, query, sent, err)
			}
		}
	}
}

func TestAShapeThatTheSourceCannotTakeIsNotSent(t *testing.T) {
	for file, queries := range map[string][]oracle.Shape{
		inBox + "max_span: 2":  {box(0, 0, 3, 1), box(179, 0, 180.5, 1), box(1, 0, 0, 1), box(0, math.NaN(), 1, 1), oracle.PointAt(origin)},
		inDisc + "radius: 1km": {oracle.DiscAt(origin, 1001), oracle.DiscAt(origin, math.NaN()), oracle.PointAt(origin), box(0, 0, 1, 1)},
		near + "radius: 1km":   {oracle.DiscAt(origin, 10)},
	} {
		s := open(t, "k: 3\n"+places+file, always("[]"))
		for _, query := range queries {
			if _, err := s.Search(t.Context(), query); err == nil || s.Requests() > 0 {
				t.Errorf("%s\n%s: got %v", file, query, err)
			}
		}
	}
}

func TestOnlyAShortAnswerProvesItsShape(t *testing.T) {
	const lost, zeroed = `{"id": "x", "lat": null, "lon": ""}`, `{"id": "x", "lat": 0, "lon": 0}`
	for _, c := range []struct {
		file, body string
		records    int
		proves     bool
	}{
		{"", north(), 0, true},
		{"", north(2, 1), 2, true},
		{"", north(3, 1, 2), 3, false},
		{"", north(1, lost), 1, true},
		{"", north(1, lost, 2), 2, false},
		{"", north(1, zeroed, 2), 2, false},
		{"", north(1, 1, 2), 2, false},
		{"", north(1, 500), 2, true},
		{"drop_outside: true", north(1, 500), 1, true},
		{"drop_outside: true", north(1, 500, 600), 1, false},
		{"full_at: 2", north(1, 2), 2, false},
		{"results: hits\nretries: 1", `{"timed_out": true, "hits": []}`, 0, false},
		{"results: hits\nmore: cut", `{"cut": true, "hits": []}`, 0, false},
		{"results: hits\nmore: cut", `{"cut": false, "hits": []}`, 0, true},
		{"results: hits\nmore: clusters", `{"clusters": [{"n": 9}], "hits": []}`, 0, false},
		{"results: hits\nmore: clusters", `{"clusters": [], "hits": []}`, 0, true},
		{"results: hits\nmore: truncated\nretries: 0", `{"truncated": "false", "hits": []}`, 0, true},
		{"replies: {contains: zoom in, means: full}", `Too many results: zoom in.`, 0, false},
		{"results: hits\nreplies: {path: error, equals: 7, means: full}", `{"error": 7}`, 0, false},
		{"results: hits\npaging: {by: link, size: 3, next: next}", `{"next": "/2", "hits": ` + north(1) + "}", 1, false},
	} {
		for search, query := range map[string]oracle.Shape{inBox: box(9, 49, 11, 51), inDisc + "radius: 50km\n": oracle.DiscAt(origin, 9000)} {
			answer, err := oracle.Ask(t.Context(), open(t, search+places+"k: 3\n"+c.file, always(c.body)), query)
			want := oracle.Shape{}
			if c.proves {
				want = query
			}
			if err != nil || len(answer.Records) != c.records || answer.Proof() != want {
				t.Errorf("%s\n%s\n%s: got %d records that prove %s, %v", c.file, c.body, query, len(answer.Records), answer.Proof(), err)
			}
		}
	}
}

func TestPagesAreBoughtOnlyWhileTheyCanHelp(t *testing.T) {
	const file = inBox + places + "k: 6\nparams: {from: '{offset}'}\npaging: {by: offset, size: 2}\nresults: hits\ntotal: total\nmin_span: 0.5"
	for _, c := range []struct {
		name            string
		matches, stated int
		pile            bool
		query           oracle.Shape
		calls           int
		proves          bool
	}{
		{"too many", 50, 50, false, box(9, 49, 11, 51), 1, false},
		{"few enough", 5, 5, false, box(9, 49, 11, 51), 3, true},
		{"a capped total proves nothing", 50, 2, false, box(9, 49, 11, 51), 3, false},
		{"a pile", 5, 50, true, box(9, 49, 11, 51), 3, true},
		{"the smallest box", 5, 50, false, box(9.9, 49.9, 10.1, 50.1), 3, true},
	} {
		s := open(t, file, func(w http.ResponseWriter, r *http.Request) {
			from, _ := strconv.Atoi(r.FormValue("from"))
			var page []any
			for i := from; i < min(from+2, c.matches); i++ {
				if c.pile {
					page = append(page, fmt.Sprintf(`{"id": %d, "lat": 50, "lon": 10}`, i))
				} else {
					page = append(page, i)
				}
			}
			fmt.Fprintf(w, `{"total": %d, "hits": %s}`, c.stated, north(page...))
		})
		answer, err := oracle.Ask(t.Context(), s, c.query)
		if err != nil || answer.Calls != c.calls || (answer.Proved > 0) != c.proves || answer.Total != c.stated || !s.Limits().Totals {
			t.Errorf("%s: got %d calls that prove %s, %v", c.name, answer.Calls, answer.Proof(), err)
		}
	}
}

func TestARefusedFractionOfARadiusGetsAdviceThatWorks(t *testing.T) {
	wholeOnly := func(w http.ResponseWriter, r *http.Request) {
		if km, err := strconv.Atoi(r.URL.Query().Get("km")); err != nil || km > 8 {
			http.Error(w, `{"error": "invalid km"}`, http.StatusBadRequest)
			return
		}
		fmt.Fprint(w, "[]")
	}
	const advice = "radius_step: whole"
	file := inDisc + places + "k: 3\nradius: 9km\n"
	if _, err := open(t, file, wholeOnly).Search(t.Context(), oracle.DiscAt(origin, 2500)); err == nil || !strings.Contains(err.Error(), advice) {
		t.Errorf("for 2.5 km: %v", err)
	}
	if _, err := open(t, file, wholeOnly).Search(t.Context(), oracle.DiscAt(origin, 9000)); err == nil || strings.Contains(err.Error(), advice) {
		t.Errorf("for 9 km: %v", err)
	}
	if _, err := open(t, file+advice, wholeOnly).Search(t.Context(), oracle.DiscAt(origin, 2500)); err != nil {
		t.Errorf("with the advice: %v", err)
	}
}
