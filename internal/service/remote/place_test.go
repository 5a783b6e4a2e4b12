package remote

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/warning"
)

var zip, oddTown = orb.Point{4, 50}, orb.Point{5, 51}

func openByPlace(t *testing.T, request string, handle http.HandlerFunc) *Service {
	t.Helper()
	path := filepath.Join(t.TempDir(), "zips.csv")
	if err := os.WriteFile(path, []byte("place,lat,lon\n01001,50,4\n\"A&B \"\"é\"\"/{k}\",51,5\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	return open(t, fmt.Sprintf("%s\ngazetteer: '%s'\nk: 5\nresults: stores\nfields: {lat: lat, lon: lon}", request, path), handle)
}

func TestPlacesAreSentAsText(t *testing.T) {
	const escaped = "A%26B%20%22%C3%A9%22%2F%7Bk%7D"
	for _, c := range []struct {
		request string
		at      orb.Point
		want    string
	}{
		{`url: "HOST/{place}?q={place}"`, oddTown, "/" + escaped + "?q=" + escaped},
		{"url: HOST/\nform: {q: {place}}", oddTown, "/q=" + escaped},
		{"url: HOST/\nbody: {q: {place}}", oddTown, `/{"q":"A\u0026B \"é\"/{k}"}`},
		{"url: HOST/\nbody: {q: {place}}", zip, `/{"q":"01001"}`},
	} {
		sent := make(chan string, 1)
		s := openByPlace(t, c.request, func(w http.ResponseWriter, r *http.Request) {
			body, _ := io.ReadAll(r.Body)
			sent <- r.RequestURI + string(body)
			fmt.Fprint(w, `{"stores": []}`)
		})
		if _, err := s.Nearest(t.Context(), c.at); err != nil {
			t.Fatal(err)
		}
		if got := <-sent; got != c.want {
			t.Errorf("%s sent %s, want %s", c.request, got, c.want)
		}
		if _, err := s.Nearest(t.Context(), orb.Point{4.001, 50}); !errors.Is(err, oracle.ErrInput) {
			t.Errorf("a point that is no place gave %v", err)
		}
	}
}

func TestARejectedTextIsNoFailureAndABlockIs(t *testing.T) {
	for _, c := range []struct {
		status   int
		body     string
		rejected bool
	}{
		{400, `{"error": "Invalid postal code"}`, true},
		{404, `<html><h1>Not Found</h1></html>`, true},
		{422, `{"message": "Could not geocode 01001"}`, true},
		{200, `{"status": "ZERO_RESULTS"}`, true},
		{200, `{"success": false, "error": "unknown zip"}`, true},
		{200, `<p>Please enter a valid ZIP code</p>`, true},
		{200, `{"error": "daily quota exceeded"}`, false},
		{200, `{"stores": [{"lat": 50, "lo`, false},
		{403, `Forbidden`, false},
		{503, `Service Unavailable`, false},
	} {
		s := openByPlace(t, "url: HOST/?q={place}\nretries: 0", func(w http.ResponseWriter, _ *http.Request) {
			w.WriteHeader(c.status)
			fmt.Fprint(w, c.body)
		})
		answer, err := oracle.Ask(t.Context(), s, oracle.PointAt(zip))
		named := len(answer.Doubts) == 1 && answer.Doubts[0].Code == warning.UnknownPlaces && strings.Contains(answer.Doubts[0].Evidence, "01001")
		if (err == nil) != c.rejected || named != c.rejected || answer.Proved > 0 {
			t.Errorf("%d %s gave %+v, %v", c.status, c.body, answer, err)
		}
	}
}
