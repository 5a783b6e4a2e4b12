package region

import (
	"encoding/csv"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"testing"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/files/textfile"
	"github.com/nearcount/nearcount/internal/geo/atlas"
)

func TestNamesOfOnePlaceAgree(t *testing.T) {
	for _, names := range [][]string{
		{"United Kingdom", "uk", "GB", "gbr", "the U.K.", "country: UK"},
		{"United States", "US", "usa", "U.S.A.", "United States of America"},
		{"Texas", "TEXAS", "tx", "US-TX", "state:tx"},
		{"Côte d'Ivoire", "cote divoire", "Ivory Coast"},
		{"Saint Kitts and Nevis", "St. Kitts & Nevis"},
		{"state:Georgia", "US-GA", "State:GA"},
		{"country:Georgia", "GE"},
		{"District of Columbia", "Washington, D.C."},
	} {
		want := mustParse(t, names[0]).Area()
		for _, name := range names[1:] {
			if got := mustParse(t, name).Area(); got != want {
				t.Errorf("%s has area %v, but %s has %v", name, got, names[0], want)
			}
		}
	}
}

func TestCoastsAreInAndNeighboursOut(t *testing.T) {
	var (
		batteryPark, hoboken    = orb.Point{-74.016, 40.703}, orb.Point{-74.032, 40.744}
		miamiBeach, keyWest     = orb.Point{-80.13, 25.79}, orb.Point{-81.80, 24.555}
		fishermansWharf, reno   = orb.Point{-122.417, 37.808}, orb.Point{-119.81, 39.53}
		detroit, windsor        = orb.Point{-83.05, 42.335}, orb.Point{-83.02, 42.30}
		copenhagen, malmo       = orb.Point{12.60, 55.69}, orb.Point{13.0, 55.61}
		maseru, durban          = orb.Point{27.55, -29.35}, orb.Point{31.04, -29.86}
		cayenne, paris          = orb.Point{-52.33, 4.94}, orb.Point{2.35, 48.86}
		honolulu, attu, anadyr  = orb.Point{-157.83, 21.28}, orb.Point{173.18, 52.85}, orb.Point{177.5, 64.73}
		uelen, taveuni, southPt = orb.Point{-169.81, 66.16}, orb.Point{180, -16.85}, orb.Point{0, -90}
	)
	for _, c := range []struct {
		name    string
		in, out []orb.Point
	}{
		{"New York", []orb.Point{batteryPark}, []orb.Point{hoboken}},
		{"New Jersey", []orb.Point{hoboken}, []orb.Point{batteryPark}},
		{"Florida", []orb.Point{miamiBeach, keyWest}, []orb.Point{{-79.5, 25.79}}},
		{"California", []orb.Point{fishermansWharf}, []orb.Point{reno}},
		{"USA", []orb.Point{detroit, honolulu, attu}, []orb.Point{windsor, uelen}},
		{"Lower 48", []orb.Point{keyWest, reno}, []orb.Point{honolulu, attu}},
		{"Denmark", []orb.Point{copenhagen}, []orb.Point{malmo}},
		{"South Africa", []orb.Point{durban}, []orb.Point{maseru}},
		{"France", []orb.Point{paris, cayenne}, nil},
		{"Metropolitan France", []orb.Point{paris}, []orb.Point{cayenne}},
		{"Russia", []orb.Point{anadyr, uelen}, []orb.Point{attu}},
		{"Fiji", []orb.Point{taveuni}, []orb.Point{{0, -16.85}}},
		{"Antarctica", []orb.Point{southPt, {180, -88}}, []orb.Point{{0, -60}}},
	} {
		r := mustParse(t, c.name)
		for _, p := range append(c.in, c.out...) {
			if want := slices.Contains(c.in, p); r.Contains(p) != want {
				t.Errorf("%s contains %v: want %v", c.name, p, want)
			}
		}
	}
}

func TestNamedRegionsAreConsistent(t *testing.T) {
	for _, name := range []string{"Fiji", "Antarctica", "Alaska", "Italy"} {
		t.Run(name, func(t *testing.T) { checkConsistent(t, mustParse(t, name)) })
	}
}

// Published areas in km² of places with no coast, and so no waters added.
func TestInlandAreas(t *testing.T) {
	for name, want := range map[string]float64{"Colorado": 269601, "Switzerland": 41285, "Mongolia": 1564116} {
		if got := mustParse(t, name).Area() / 1e6; got < 0.99*want || got > 1.01*want {
			t.Errorf("%s has %.0f km², want %.0f within 1%%", name, got, want)
		}
	}
}

func TestEveryPlaceHoldsItsTowns(t *testing.T) {
	towns := map[string][]orb.Point{}
	for _, town := range atlas.Towns() {
		towns[town.Country] = append(towns[town.Country], town.Point)
	}
	total, outside := 0, 0
	for _, place := range atlas.Places() {
		r := mustParse(t, place.UniqueName())
		if place.Kind == "state" {
			continue
		}
		for _, name := range place.Names {
			for _, p := range towns[name] {
				if total++; !r.Contains(p) {
					outside++
				}
			}
		}
	}
	t.Logf("%d of %d towns lie outside their country", outside, total)
	if total < len(atlas.Towns())-10 || outside > total/100 {
		t.Errorf("%d of %d towns lie outside their country", outside, total)
	}
}

// TestRealRecordsLieInTheirPlace gives the figures in docs/measurements.md.
func TestRealRecordsLieInTheirPlace(t *testing.T) {
	folder := os.Getenv("NEARCOUNT_DATA")
	if folder == "" {
		t.Skip("NEARCOUNT_DATA is not set")
	}
	for _, c := range []struct {
		file, place, column string
		mostOutside         float64
	}{
		{"us_starbucks", "state:", "state", 0.002},
		{"us_starbucks", "USA", "", 0.001},
		{"uk_pubs", "UK", "", 0.001},
		{"vancouver_trees", "Canada", "", 0},
		{"world_airports", "country:", "country", 0.01},
	} {
		file, err := textfile.Open(filepath.Join(folder, c.file+".csv.gz"))
		if err != nil {
			t.Fatal(err)
		}
		rows, err := csv.NewReader(file).ReadAll()
		if err != nil || file.Close() != nil {
			t.Fatal(c.file, err)
		}
		regions, outside := map[string]*Region{}, 0
		for _, row := range rows[1:] {
			name := c.place
			if c.column != "" {
				name += row[slices.Index(rows[0], c.column)]
			}
			if regions[name] == nil {
				regions[name] = mustParse(t, name)
			}
			lat, _ := strconv.ParseFloat(row[1], 64)
			lon, _ := strconv.ParseFloat(row[2], 64)
			if !regions[name].Contains(orb.Point{lon, lat}) {
				outside++
			}
		}
		t.Logf("%s in %s%s: %d of %d outside", c.file, c.place, c.column, outside, len(rows)-1)
		if float64(outside) > c.mostOutside*float64(len(rows)-1) {
			t.Errorf("%s: more than %v%% are outside", c.file, 100*c.mostOutside)
		}
	}
}
