package gazetteer

import (
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode"

	"github.com/nearcount/nearcount/internal/fault"
)

// macOS saves an accent apart from its letter, and a copy from a web page has no-break spaces. A service expects neither.
func TestPlaceNamesAreSentInTheirUsualSpelling(t *testing.T) {
	folder := t.TempDir()
	if err := os.WriteFile(filepath.Join(folder, "zips"), []byte("place,lat,lon\nLie\u0300ge,50.6,5.6\nB1\u00a01AA,52.5,-1.9\n"), 0o666); err != nil {
		t.Fatal(err)
	}
	g, _, err := Load("zips", folder, 0)
	if err != nil {
		t.Fatal(err)
	}
	if p := g.Places(); len(p) != 2 || p[0].Text != "Li\u00e8ge" || p[1].Text != "B1 1AA" {
		t.Errorf("got %+v", p)
	}
}

func TestColumnsGoByTheirUsualNames(t *testing.T) {
	for table, column := range map[string]string{
		"zip,city,lat,lng\n01001,Agawam,42.06,-72.62\n":                             "zip",
		"id,Town,Postal Code,latitude,longitude\n7,Agawam,01001,42.06,-72.62":       "Postal Code",
		"GEOID\tALAND\tINTPTLAT\tINTPTLONG   \n01001\t29797658\t42.06\t-72.62   \n": "GEOID",
		"zip,place,lat,lon\n9,01001,42.06,-72.62\n":                                 "",
	} {
		folder := t.TempDir()
		if err := os.WriteFile(filepath.Join(folder, "zips"), []byte(table), 0o666); err != nil {
			t.Fatal(err)
		}
		g, notes, err := Load("zips", folder, 0)
		if err != nil {
			t.Fatal(err)
		}
		noted := len(notes) == 1 && strings.Contains(notes[0], `column "`+column+`"`)
		if p := g.Places(); len(p) != 1 || p[0].Text != "01001" || p[0].Point.Lon() != -72.62 || noted != (column != "") {
			t.Errorf("%q gives %+v, with the notes %q", table, p, notes)
		}
	}
}

func FuzzLoad(f *testing.F) {
	f.Add("place,lat,lon\n01001,50,4\n01001,51,4\n,52,4\n")
	f.Add("Place;Latitude;Longitude\r\n\"Lyon, FR\";45,75;4,85\r\n")
	f.Add(`{"place": 1000, "lat": 50, "lon": 4}`)
	f.Add("place,lat,lon\n\"two\nlines\",50,4\n")
	f.Add("place,lat,lon\n" + strings.Repeat("a", longestText+1) + ",50,4\n")
	folder := f.TempDir()
	f.Fuzz(func(t *testing.T, text string) {
		if err := os.WriteFile(filepath.Join(folder, "zips"), []byte(text), 0o666); err != nil {
			t.Fatal(err)
		}
		g, _, err := Load("zips", folder, 0)
		if err != nil {
			if !fault.IsInput(err) {
				t.Errorf("%v is not marked as a fault of the input", err)
			}
			return
		}
		seen := map[string]bool{"": true}
		for _, p := range g.Places() {
			sendable := len(p.Text) <= longestText && !strings.ContainsFunc(p.Text, unicode.IsControl)
			onEarth := math.Abs(p.Point.Lat()) <= 90 && math.Abs(p.Point.Lon()) <= 180
			if seen[p.Text] || !sendable || !onEarth {
				t.Errorf("got %+v", p)
			}
			seen[p.Text] = true
		}
	})
}
