package cli

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/nearcount/nearcount/warning"
)

// geoBench also has the files that GDAL wrote.
func geoBench(t *testing.T) *bench {
	folder, _ := filepath.Abs("../files/geofile/testdata")
	b := newBench(t, 20, "")
	for _, name := range []string{"town.zip", "town.gpkg", "town.kmz", "utm.shp.zip", "wards.kml"} {
		b.write(name, b.read(filepath.Join(folder, name)))
	}
	return b
}

func TestGeographicFormatsServeEveryFlag(t *testing.T) {
	b := geoBench(t)
	for places, polygons := range map[string]string{"town.zip": "town.gpkg#wards", "town.gpkg#shops": "wards.kml", "town.kmz#shops": "town.zip"} {
		o := b.outcome(fmt.Sprintf("estimate --source %s --prior %[1]s --prior-weight sales --region %s --group-by %[2]s --sum sales", places, polygons))
		sales := map[string]float64{}
		for _, group := range o.Groups {
			sales[group.Name] = group.Estimates[1].Value
		}
		// One shop lies in a lake, and one has no place.
		if got := fmt.Sprint(o.Estimates[0].Value, sales); got != "2 map[Заречье:40 Озёрный:10.5]" || !strings.Contains(fmt.Sprint(o.Warnings), "no coordinates (feature ") {
			t.Errorf("%s in %s: got %s and %v", places, polygons, got, o.Warnings)
		}
	}
	b.fails("estimate --source utm.shp.zip", 2, "ogr2ogr -t_srs EPSG:4326")
	b.fails("estimate --source wards.kml", 2, "no feature that is a single point")
	b.fails("estimate --region town.gpkg#wards --geojson town.gpkg", 2, "town.gpkg")
	b.fails("estimate --group-by country --zone-name name", 2, "--group-by")
	b.write("grid.kml", "<kml><Placemark><Point><coordinates>530000,180000</coordinates></Point></Placemark></kml>")
	b.fails("estimate --source grid.kml", 2, "ogr2ogr -s_srs EPSG:CODE")
}

func TestEveryResultNamesItsRegion(t *testing.T) {
	b := newBench(t, 20, "")
	const line, name = "estimate --source towns.csv --region circle:Ghent,10km", "10.0 km around Gent, Belgium (51.05°N, 3.717°E)"
	b.text(line+" --report r.html --geojson r.geojson", "Region   "+name+": 314 km²")
	if o := b.outcome(line); o.Region.Name != name || int(o.Region.Area) != 314 || o.Seen == 0 {
		t.Errorf("got %+v and %d records", o.Region, o.Seen)
	}
	for _, path := range []string{"r.html", "r.geojson"} {
		if text := b.read(path); !strings.Contains(text, name) || !strings.Contains(text, "314") {
			t.Errorf("%s lacks the place or its area", path)
		}
	}
	b.text("estimate --source towns.csv --region circle:40,45,25km", "with latitude first")
}

func TestRemarksOnRegionsAndZonesReachTheUser(t *testing.T) {
	b := newBench(t, 20, "")
	const ward = `{"type":"Feature","properties":{"name":"Centre","city":%q},"geometry":{"type":"Polygon","coordinates":[%s]}}` + "\n"
	b.write("wards.geojsonl", fmt.Sprintf(ward, "A", "[[3,50],[4,50],[4,51]],[[4,51],[5,51],[5,52]]")+fmt.Sprintf(ward, "B", "[[5,50],[6,50],[6,51]]"))
	const line = "estimate --source towns.csv --region circle:Perth,20000km --group-by wards.geojsonl"
	_, stderr, _ := execute(t, b.words(line)...)
	o := b.outcome(line)
	for _, text := range []string{strings.Join(strings.Fields(stderr), " "), fmt.Sprint(o.Notes, o.Warnings)} {
		for _, phrase := range []string{"circle:Perth,Scotland,20000km", "outside the polygon", warning.SharedZoneNames} {
			if !strings.Contains(text, phrase) {
				t.Errorf("%q is missing from %s", phrase, text)
			}
		}
	}
	for _, flags := range []string{" --zone-name name --zone-name city", " --zone-name name,city"} {
		b.text(line+flags, "Centre, A", "Centre, B")
	}
	if o := b.outcome("estimate --source towns.csv --region circle:Birmingham,9km"); len(o.Warnings) != 1 || o.Warnings[0].Code != warning.AmbiguousTown {
		t.Errorf("got %v", o.Warnings)
	}
}
