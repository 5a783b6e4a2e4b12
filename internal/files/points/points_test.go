package points

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"golang.org/x/text/encoding/charmap"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/text/field"
)

func readText(t *testing.T, text string, options Options) (*Set, error) {
	t.Helper()
	return Read(writeFile(t, text), options)
}

func TestOnePlaceInManyForms(t *testing.T) {
	const feature = `{"type":"Feature","id":7,"geometry":{"type":"Point","coordinates":[-1.25,52.125,30]},"properties":{"zip":"01234","rating":4.5}}`
	for text, options := range map[string]Options{
		"id,lat,lon,zip,rating\n7,52.125,-1.25,01234,4.5":                                                           {},
		"zip,rating, LONGITUDE ,Latitude,ID\n01234,4.5,-1.25,52.125,7":                                              {},
		"OBJECTID;XGCSWGS84;YGCSWGS84;zip;rating\n7;-1,250;52,125;01234;4,5":                                        {},
		"id\tstop_lat\tstopLng\tzip\trating\n7\t52.125° N\t1.25 W\t01234\t4.5":                                      {},
		"id,lat,lon,zip,rating\n7,52.125,(1.25),01234,4.5":                                                          {},
		"id,X,Y,zip,rating\n7,-1.25,52.125,01234,4.5":                                                               {},
		"id,WKT,zip,rating\n7,POINT (-1.25 52.125),01234,4.5":                                                       {},
		"ref,up,across,zip,rating\n7,52.125,-1.25,01234,4.5":                                                        {Lat: "UP", Lon: "across", ID: "ref"},
		`{"id":"7","geo":{"lat":52.125,"lng":"-1.25"},"zip":"01234","rating":4.5}`:                                  {},
		`{"type":"FeatureCollection","features":[` + feature + `],"bbox":[0,0,1,1]}`:                                {},
		"id,lat,lon,zip,rating\n7,52°07'30\"N,W 1° 15′,01234,4.5":                                                   {},
		"id,Location,zip,rating\n7,\"1 High St\n(52.125, -1.25)\",01234,4.5":                                        {},
		"id;lng_lat;zip;rating\n7;-1.25,52.125;01234;4,5":                                                           {},
		"id;coordinates;zip;rating\n7;[-1.25, 52.125];01234;4,5":                                                    {},
		"id;spot;zip;rating\n7;52,125 -1,25;01234;4,5":                                                              {Lat: "spot", Lon: "spot"},
		`{"features":[{"attributes":{"OBJECTID":7,"zip":"01234","rating":4.5},"geometry":{"x":-1.25,"y":52.125}}]}`: {},
		feature: {},
	} {
		set, err := readText(t, text, options)
		if err != nil {
			t.Errorf("%q: %v", text, err)
		} else if got := fmt.Sprint(set.Records, set.Columns, set.Warnings); got != "[{7 [-1.25 52.125] map[rating:4.5 zip:01234]}] [zip rating] []" {
			t.Errorf("%q: got %s", text, got)
		}
	}
}

func TestNoRowIsMergedWithAnother(t *testing.T) {
	set, err := readText(t, "id,lat,lon\n,1,1\na,1,1\na,1,1\nrow-1,1,1\n,1,1\n", Options{})
	if err != nil {
		t.Fatal(err)
	}
	var ids []string
	for _, r := range set.Records {
		ids = append(ids, r.ID)
	}
	if got := fmt.Sprint(ids); got != "[row-1+ a a#row-3 row-1 row-5]" || len(set.Notes) != 1 {
		t.Errorf("got %s, with the notes %q", got, set.Notes)
	}
}

func TestDoubts(t *testing.T) {
	const good = "lat,lon,n\n1,2,3\n1,2,3\n"
	for text, want := range map[string]string{
		good + ",,3\n1,NA,3\n":        "with no coordinates (lines 4, 5)",
		good + "north,2,3\n":          "not decimal degrees (line 4)",
		good + "999,999,3\n":          "not on earth (line 4)",
		good + "0,0,3\n0,0,3\n":       "2 rows lie at exactly 0, 0",
		"lat,lon\n-74.0,40.7\n":       "latitude and longitude are swapped",
		"lat;lon;n\n1;2;1.234\n":      "decimal mark or a thousands mark",
		`{"lat":1,"lon":2}` + "\n{ }": "with no coordinates (line 2)",
	} {
		set, err := readText(t, text, Options{})
		if err != nil || len(set.Warnings) != 1 || !strings.Contains(set.Warnings[0].Message, want) {
			t.Errorf("%q: got %+v, %v, want %q", text, set, err, want)
		}
	}
}

func TestRefusals(t *testing.T) {
	for _, c := range []struct {
		text    string
		options Options
		want    string
	}{
		{"easting,northing\n457000,340000\n", Options{}, `look projected, not in degrees (line 2 has "northing" = "340000"`},
		{"lat,lon\n-74,40.7\n-122.4,37.8\n", Options{}, "look swapped"},
		{"lat,lon\n50,10\n40,286\n", Options{}, "from 0 to 360"},
		{"lat,lon\n52°70'N,13°24'E\n", Options{}, "no row is a point in degrees (line 2"},
		{"name,location\nx,\"LINESTRING (1.5 2.5)\"\ny,\"Leeds, UK\"\n", Options{}, "no row is a point in degrees (line 2"},
		{"start_lat,start_lon,end_lat,end_lon\n1,2,3,4\n", Options{}, `any of "start_lat", "end_lat": choose with --lat`},
		{"a,b\n1,2\n", Options{}, "name them with --lat and --lon"},
		{`{"a":1}`, Options{}, "line 1: found no latitude"},
		{"lat,lon\n1,2\n", Options{Lon: "lng"}, `--lon: there is no column "lng"`},
		{"lat,lon\n1,2\n", Options{Lon: "lat"}, "both latitude and longitude"},
		{"lat,lon\n1,2\n", Options{ID: "ref"}, `--id: there is no column "ref"`},
		{"lat,lon\n", Options{}, "no rows"},
		{`{"type":"Feature","geometry":{"type":"LineString","coordinates":[[1,2],[3,4]]}}`, Options{}, "no row is a point"},
	} {
		if _, err := readText(t, c.text, c.options); !fault.IsInput(err) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%q: got %v, want %q", c.text, err, c.want)
		}
	}
}

// Each clean copy is made with encoding/csv, from what the publisher says of the file's form.
func TestPublishedFilesMatchCleanCopies(t *testing.T) {
	folder := os.Getenv("NEARCOUNT_DATA")
	if folder == "" {
		t.Skip("NEARCOUNT_DATA is not set")
	}
	for name, delimiter := range map[string]rune{"berlin_unfaelle_2019.csv": ';', "2023-01-nottinghamshire-street.csv": ',', "lancashire_asb.tab": '\t'} {
		path := filepath.Join(folder, "as-saved", name)
		saved, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		if delimiter == ';' {
			saved, _ = charmap.ISO8859_1.NewDecoder().Bytes(saved)
			saved = []byte(strings.NewReplacer(",", ".", "XGCSWGS84", "lon", "YGCSWGS84", "lat", "OBJECTID", "id").Replace(string(saved)))
		}
		reader := csv.NewReader(bytes.NewReader(saved))
		reader.Comma = delimiter
		rows, err := reader.ReadAll()
		if err != nil {
			t.Fatal(err)
		}
		var clean strings.Builder
		_ = csv.NewWriter(&clean).WriteAll(rows)

		describe := func(set *Set, err error) []string {
			if err != nil || len(set.Warnings) > 0 || len(set.Records) != len(rows)-1 {
				t.Fatalf("%s: got %+v, %v", name, set, err)
			}
			var cells []string
			for _, r := range set.Records {
				cells = append(cells, fmt.Sprint(r.ID, r.Point))
				for _, column := range set.Columns {
					value := r.Fields[column]
					if x, ok := field.Number(value); ok {
						value = x
					}
					cells = append(cells, fmt.Sprint(column, value))
				}
			}
			return cells
		}
		if !reflect.DeepEqual(describe(Read(path, Options{})), describe(readText(t, clean.String(), Options{}))) {
			t.Errorf("%s differs from its clean copy", name)
		}
	}
}

func FuzzRead(f *testing.F) {
	for _, seed := range []string{"id;lat;lon\n;1,5 S;2\n", "wkt,a\nPOINT(1 2),x\n", `{"type":"Feature","geometry":{"type":"MultiPoint","coordinates":[[1,2]]}}`} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		set, err := readText(t, text, Options{})
		if err != nil {
			return
		}
		seen := map[string]bool{"": true}
		for _, r := range set.Records {
			if seen[r.ID] || !(math.Abs(r.Point.Lat()) <= 90 && math.Abs(r.Point.Lon()) <= 180) {
				t.Errorf("got %+v", r)
			}
			seen[r.ID] = true
		}
	})
}
