package sourcefile

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/nearcount/nearcount/oracle"
)

const (
	byPlace = "url: \"http://127.0.0.1:1/?zip={place}\"\ngazetteer: zips.csv\nk: 20\nfields: {lat: lat, lon: lon}\n"
	twoZips = "place,lat,lon\n01001,42.06,-72.62\n00501,40.81,-73.04\n"
)

func loadBeside(t *testing.T, source, table string) (*Spec, error) {
	t.Helper()
	folder := t.TempDir()
	for name, text := range map[string]string{"shop.yaml": source, "zips.csv": table} {
		if err := os.WriteFile(filepath.Join(folder, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return Load(filepath.Join(folder, "shop.yaml"))
}

func TestIdentityFollowsTheGazetteersContents(t *testing.T) {
	first, err := loadBeside(t, byPlace, twoZips)
	if err != nil || first.Gazetteer.Places()[1].Text != "00501" {
		t.Fatalf("got %+v, %v", first, err)
	}
	for table, same := range map[string]bool{
		twoZips: true,
		"\ufeffLon;Lat;Place\r\n-72,62;42,06; 01001\r\n-73,04;40,81;00501\r\n": true,
		twoZips + "01001,10,10\n,11,11\n99999,,\n":                             true,
		twoZips + "01002,42.37,-72.46\n":                                       false,
		strings.Replace(twoZips, "42.06", "42.07", 1):                          false,
		strings.Replace(twoZips, "01001", "1001", 1):                           false,
	} {
		spec, err := loadBeside(t, byPlace, table)
		if err != nil || (spec.Identity() == first.Identity()) != same || (spec.Notice != "") != strings.Contains(table, "99999") {
			t.Errorf("%q: %+v, %v", table, spec, err)
		}
	}
}

func TestBadGazetteersAreRefused(t *testing.T) {
	changed := func(from, to string) string { return strings.Replace(byPlace, from, to, 1) }
	for _, c := range []struct{ source, table, want string }{
		{changed("zips.csv", "lost.csv"), twoZips, "lost.csv"},
		{byPlace, "", "zips.csv"},
		{byPlace, "place,lat,lon\n", "no rows"},
		{byPlace, "district,lat,lon\n01001,42,-72\n", `this one has "district"`},
		{byPlace, "place,state\n01001,MA\n", "a gazetteer needs place, lat and lon"},
		{byPlace, "place,lat,lon\n,42,-72\n", "blank in every row"},
		{byPlace, "place,lat,lon\n94103,-122.4,37.7\n94104,-122.3,37.8\n", "swapped"},
		{byPlace, "place,lat,lon\n\"01\n001\",42,-72\n", "must be one line"},
		{changed("gazetteer: zips.csv\n", ""), twoZips, "needs `gazetteer`"},
		{changed("{place}", "{lat},{lon}"), twoZips, "needs {place}"},
		{changed("{place}", "{place}&at={lat},{lon}"), twoZips, "both {place} and coordinates"},
		{changed("lat: lat, lon: lon", "id: id"), twoZips, "needs each record's position"},
		{byPlace + "search: radius\nradius: 50km\n", twoZips, "cannot be asked by {place}"},
		{byPlace + "radius: 1km\n", twoZips, "too little of the radius"},
		{byPlace + "decimals: 2\n", twoZips, "`decimals` is for coordinates"},
		{changed("{place}\"\ngazetteer: zips.csv", "{lat},{lon}\"\nplace_error: 1km"), twoZips, "`place_error` is for"},
	} {
		_, err := loadBeside(t, c.source, c.table)
		if !errors.Is(err, oracle.ErrInput) || !strings.Contains(err.Error(), c.want) || strings.Contains(err.Error(), "--") {
			t.Errorf("want %q, and no flag: got %v", c.want, err)
		}
	}
}

func TestPlaceIsStillFreeAsAVar(t *testing.T) {
	spec, err := Parse([]byte("url: \"http://127.0.0.1:1/{place}?at={lat},{lon}\"\nvars: {place: cafes}\nk: 5\nfields: {id: id}"))
	if err != nil || !strings.Contains(string(spec.URL), "/cafes?") || spec.Gazetteer != nil {
		t.Errorf("got %+v, %v", spec, err)
	}
}
