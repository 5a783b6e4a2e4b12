package region

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/fault"
)

func writeFile(t *testing.T, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestFilesInAnyEncoding(t *testing.T) {
	const wkt = "POLYGON((0 0,1 0,1 1,0 1,0 0))\r\n"
	var zipped bytes.Buffer
	w := gzip.NewWriter(&zipped)
	if _, err := w.Write([]byte(unitSquare)); err != nil || w.Close() != nil {
		t.Fatal(err)
	}
	for name, content := range map[string]string{
		"bom.geojson":    "\ufeff" + unitSquare,
		"zip.geojson.gz": zipped.String(),
		"no extension":   wkt,
		"utf16.wkt":      "\xff\xfe" + strings.Join(strings.Split(wkt, ""), "\x00") + "\x00",
	} {
		if got := mustParse(t, writeFile(t, name, content)).Bound(); got != box(0, 0, 1, 1) {
			t.Errorf("%s has bound %v", name, got)
		}
	}
}

func TestOtherFilesAreRefused(t *testing.T) {
	for content, want := range map[string]string{"": "empty", "id,lat,lon\n1,2,3\n": "neither GeoJSON"} {
		if _, err := Parse(writeFile(t, "a.geojson", content)); !fault.IsInput(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v", content, err)
		}
	}
}

// zoneFile has a unit square for each feature's members, the first at longitude 0, the next at 1, and so on.
func zoneFile(t *testing.T, members ...string) string {
	features := make([]string, len(members))
	for i, m := range members {
		features[i] = fmt.Sprintf(`{"type":"Feature",%s,"geometry":{"type":"Polygon","coordinates":[[[%d,0],[%d,0],[%[3]d,1],[%[2]d,1]]]}}`, m, i, i+1)
	}
	return writeFile(t, "zones.geojson", `{"type":"FeatureCollection","features":[`+strings.Join(features, ",")+`]}`)
}

func TestZoneNames(t *testing.T) {
	for want, members := range map[string][]string{
		"West|East":     {`"properties":{"NAME":"West","a":"1"}`, `"properties":{"NAME":"East","a":"2"}`},
		"Soho|Bow":      {`"properties":{"CD":"E1","CITY_NAME":"L","WD23NM":"Soho"}`, `"properties":{"CD":"E2","CITY_NAME":"L","WD23NM":"Bow"}`},
		"7|x":           {`"id":7`, `"id":"x"`},
		"N1|E3":         {`"properties":{"area":1,"code":"N1"}`, `"properties":{"area":2,"code":"E3"}`},
		"zone 1|zone 2": {`"properties":{"name":"a"}`, `"properties":null`},
	} {
		zones, err := ReadZones(zoneFile(t, members...))
		if err != nil || len(zones) != 2 || zones[0].Name+"|"+zones[1].Name != want {
			t.Errorf("got %v, %v, want %s", zones, err, want)
		}
	}
}

func TestFeaturesOfOneNameMakeOneZone(t *testing.T) {
	zones, err := ReadZones(zoneFile(t, `"properties":{"name":"a"}`, `"properties":{"name":"b"}`, `"properties":{"name":"a"}`))
	if err != nil || len(zones) != 2 {
		t.Fatal(zones, err)
	}
	for lon, want := range map[float64]bool{0.5: true, 1.5: false, 2.5: true} {
		if zones[0].Region.Contains(orb.Point{lon, 0.5}) != want {
			t.Errorf("zone a is wrong at longitude %v", lon)
		}
	}
}

func TestForeignSystemsAreRefusedAtAnyDepth(t *testing.T) {
	const crs, rings = `"crs":{"type":"name","properties":{"name":"urn:ogc:def:crs:EPSG::4277"}}`, `"coordinates":[[[0,50],[1,50],[1,51]]]`
	const polygon = `{"type":"Polygon",` + crs + `,` + rings + `}`
	for _, text := range []string{
		polygon, collectionOf(unitSquare, polygon), collectionOf(`{"type":"GeometryCollection","geometries":[` + polygon + `]}`),
		collectionOf(unitSquare + "," + crs), `{"type":"Polygon","crs":{"type":"EPSG","properties":{"code":4277}},` + rings + `}`,
	} {
		if _, err := Parse(writeFile(t, "old.geojson", text)); !fault.IsInput(err) || !strings.Contains(err.Error(), "ogr2ogr -s_srs EPSG:4277 -t_srs EPSG:4326 old-wgs84.geojson") {
			t.Errorf("%s gives %v", text, err)
		}
	}
}
