package remote

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
)

// north returns a JSON list with record n at n km north of the origin. A string is taken as it is.
func north(records ...any) string {
	parts := make([]string, len(records))
	for i, record := range records {
		parts[i] = fmt.Sprint(record)
		if km, isNumber := record.(int); isNumber {
			parts[i] = fmt.Sprintf(`{"id": %d, "lat": %v, "lon": 10}`, km, sphere.Move(origin, 0, 1000*float64(km)).Lat())
		}
	}
	return "[" + strings.Join(parts, ",") + "]"
}

// brief gives an answer's ids, the kilometres that it proves, and its doubts.
func brief(a oracle.Answer) string {
	var words []string
	for _, r := range a.Records {
		words = append(words, r.ID)
	}
	words = append(words, fmt.Sprintf("proves %.4g", a.Proof().Radius/1000))
	for _, d := range a.Doubts {
		words = append(words, d.Code)
	}
	return strings.Join(words, " ")
}

func TestWhatAnAnswerProves(t *testing.T) {
	const (
		lost   = `{"id": "x", "lat": null, "lon": ""}`
		zeroed = `{"id": "x", "lat": 0, "lon": 0}`
		twin   = `{"lat": 50, "lon": 10}`
		ranks  = "fields: {id: id}\n"
	)
	for _, c := range []struct{ file, body, want string }{
		{places, north(1, 2, 3), "1 2 3 proves 3"},
		{places, north(1, 2, 3, 4), "1 2 3 4 proves 4"},
		{places, north(1), "1 proves +Inf"},
		{places + "radius: 9km\ntolerance: 100m", north(1), "1 proves 8.9"},
		{places + "radius: 9km\nfull_at: 2", north(1, 2), "1 2 proves 2"},
		{places + "radius: 9km\nfull_at: 1", north(), "proves 9"},
		{places + "radius: 9km\nfull_at: 0", north(), "proves 0"},
		{places + "radius: 9km\ndrop_beyond_radius: true", north(1, 10, 11), "1 proves 9"},
		// A reply that loses a record on the way in is still a full one.
		{places, north(1, lost, 3), "1 3 proves 3 missing-coordinates"},
		{places, north(1, 2, zeroed), "1 2 proves 2 missing-coordinates"},
		{places, north(1, 2, 2), "1 2 proves 2 repeated-record"},
		{places, north(lost, lost, lost), "proves 0 missing-coordinates"},
		{places, north(`{"id": 1, "lat": 50, "lon": 10}`, 1), "1 1 proves +Inf"},
		{"fields: {lat: lat, lon: lon}", north(twin, twin), "50,10 50,10#2 proves +Inf"},
		{"fields: {id: [a, b], lat: lat, lon: lon}", `[{"a": "x/", "b": "y", "lat": 50, "lon": 10}, {"a": "x", "b": "/y", "lat": 50, "lon": 10}]`, `x\//y x/\/y proves +Inf`},
		{"fields: {id: id, point: at}\nfull_at: 1", `[{"id": 1, "at": [[20, 20], [10, 50]]}]`, "1 proves 0"},
		{places + "results: hits\nretries: 1", `{"timed_out": true, "hits": ` + north(1) + "}", "1 proves 0 partial-reply"},
		{ranks, north(1, 2, 3), "1 2 3 proves 0"},
		{ranks + "radius: 9km", north(1, "{}"), "1 proves 9 missing-id"},
	} {
		s := open(t, near+"k: 3\n"+c.file, always(c.body))
		answer, err := s.Nearest(t.Context(), origin)
		if got := brief(answer); err != nil || got != c.want || s.Limits().RankOnly != strings.HasPrefix(c.file, ranks) {
			t.Errorf("%s\n%s\ngot  %s, %v\nwant %s", c.file, c.body, got, err, c.want)
		}
	}
}

func TestARecordAtZeroZeroIsBelievedNearThere(t *testing.T) {
	s := open(t, near+places+"k: 3", always(`[{"id": 1, "lat": 1, "lon": 1}, {"id": 2, "lat": 0, "lon": 0}]`))
	if answer, err := s.Nearest(t.Context(), orb.Point{1, 1}); err != nil || brief(answer) != "1 2 proves +Inf" {
		t.Errorf("got %s, %v", brief(answer), err)
	}
}

func TestDecimalsKeepTheDiscHonest(t *testing.T) {
	s := open(t, near+places+"k: 3\ndecimals: 3", always("[]"))
	random, worst := rand.New(rand.NewPCG(1, 2)), 0.0
	for range 5000 {
		at := orb.Point{random.Float64(), random.Float64()}
		lat, _ := strconv.ParseFloat(s.value("lat", oracle.PointAt(at), cursor{}), 64)
		lon, _ := strconv.ParseFloat(s.value("lon", oracle.PointAt(at), cursor{}), 64)
		worst = math.Max(worst, 2*sphere.Distance(at, orb.Point{lon, lat}))
	}
	if tolerance := s.Limits().Tolerance; worst > tolerance || worst < 0.95*tolerance {
		t.Errorf("rounding shifts the order by up to %.1f m, and the tolerance is %.1f m", worst, tolerance)
	}
}
