package geofile

import (
	"archive/zip"
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func fixture(t testing.TB, name string) []byte {
	t.Helper()
	data, err := os.ReadFile(filepath.Join("testdata", name))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func write(t testing.TB, name string, data []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, data, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func zipped(t testing.TB, members map[string][]byte) []byte {
	t.Helper()
	var archive bytes.Buffer
	w := zip.NewWriter(&archive)
	for _, name := range slices.Sorted(maps.Keys(members)) {
		member, err := w.CreateHeader(&zip.FileHeader{Name: name})
		if err == nil {
			_, err = member.Write(members[name])
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	return archive.Bytes()
}

func readAll(location string, want Kind) (features []Feature, remarks Remarks, err error) {
	remarks, err = Read(context.Background(), location, want, func(f Feature) error {
		features = append(features, f)
		return nil
	})
	return features, remarks, err
}

func mustRead(t *testing.T, location string, want Kind) ([]Feature, Remarks) {
	t.Helper()
	features, remarks, err := readAll(location, want)
	if err != nil {
		t.Fatalf("%s: %v", location, err)
	}
	return features, remarks
}

func wantRefusal(t *testing.T, location, phrase string) {
	t.Helper()
	if _, _, err := readAll(location, Polygons); err == nil || !strings.Contains(err.Error(), phrase) {
		t.Errorf("%s: got %v, want %q", filepath.Base(location), err, phrase)
	}
}

// values joins one property of all the features.
func values(features []Feature, name string) string {
	var all []string
	for _, f := range features {
		var value any
		if at := slices.Index(f.Columns, name); at >= 0 {
			value = f.Values[at]
		}
		all = append(all, fmt.Sprint(value))
	}
	return strings.Join(all, "|")
}

func TestEveryFormatHasTheSameProperties(t *testing.T) {
	for _, name := range []string{"loose/wards.shp", "loose/wards.dbf", "ldid.shp.zip", "town.zip", "town.zip#WARDS.shp", "town.gpkg#wards", "wards.kml", "town.kmz#wards"} {
		features, remarks := mustRead(t, "testdata/"+name, Polygons)
		for column, want := range map[string]string{"name": "Озёрный|Заречье", "code": "007|012", "people": "1200|<nil>", "share": "0.25|0.75"} {
			if got := values(features, column); got != want || len(remarks.Warnings) > 0 {
				t.Errorf("%s: %s is %s, want %s; warnings %v", name, column, got, want, remarks.Warnings)
			}
		}
	}
}

func TestEveryFormatHasTheSamePoints(t *testing.T) {
	for _, name := range []string{"town.zip", "town.gpkg", "town.kmz#shops"} {
		features, _ := mustRead(t, "testdata/"+name, Points)
		var points []any
		for _, f := range features {
			points = append(points, f.Points)
		}
		got := fmt.Sprint(points, values(features, "name"), " ", values(features, "sales"), " ", strings.ReplaceAll(values(features, "opened"), "/", "-"))
		const want = "[[[30.5 50.5]] [[31.25 52]] [] [[38 51]]]Café Müller|Ferry & Co|Online|Mill 10.5|20|80|40 2019-03-01|<nil>|2020-05-06|2021-12-31"
		if got != want {
			t.Errorf("%s: got %s", name, got)
		}
	}
}

func TestContentDecidesTheFormat(t *testing.T) {
	for _, name := range []string{"town.zip", "town.kmz", "wards.kml"} {
		if features, _ := mustRead(t, write(t, "download#1", fixture(t, name)), Polygons); !strings.HasPrefix(values(features, "code"), "007|012") {
			t.Errorf("%s under another name has %v", name, features)
		}
	}
	for name, data := range map[string][]byte{
		"book.xlsx": zipped(t, map[string][]byte{"xl/workbook.xml": nil}), "table.zip": zipped(t, map[string][]byte{"a.csv": nil}),
		"a.csv": []byte("name\n<kml>\n"), "a.geojson": fixture(t, "wards.geojson"),
	} {
		if Is(write(t, name, data)) {
			t.Errorf("%s is taken for this package's", name)
		}
	}
}

func TestRefusalsSayWhatToDo(t *testing.T) {
	for location, want := range map[string]string{
		"testdata/utm.shp.zip":        `projected, in "WGS_1984_UTM_Zone_36N": convert them with: ogr2ogr -t_srs EPSG:4326 wards-wgs84.geojson '/vsizip/{testdata/utm.shp.zip}/wards.shp'`,
		"testdata/town.gpkg":          `"surfaces", "wards": choose one, as in 'testdata/town.gpkg#arcs'`,
		"testdata/town.gpkg#roads":    `no layer "roads"`,
		"testdata/town.gpkg#mercator": "ogr2ogr -t_srs EPSG:4326 town-wgs84.geojson testdata/town.gpkg mercator",
		"testdata/town.gpkg#pulkovo":  "a datum other than WGS 84",
		"testdata/town.gpkg#arcs":     "-nlt CONVERT_TO_LINEAR",
		"testdata/town.kmz#roads":     `no folder "roads": the folders of polygons are "wards"`,

		write(t, "a.json", []byte(`{"type": "Topology"}`)):                "TopoJSON, which cannot be read: convert it with: ogr2ogr a-wgs84.geojson",
		write(t, "a.parquet", []byte("PAR1\x15")):                         "Parquet driver",
		write(t, "a.gpkg", []byte("plain text, and no database")):         "not a database",
		write(t, "a.zip", fixture(t, "town.zip")[:900]):                   "the zip is cut short",
		write(t, "a.zip", zipped(t, map[string][]byte{"in/a.gpkg": nil})): `unpack "in/a.gpkg"`,
	} {
		wantRefusal(t, location, want)
	}
}

func TestCoordinateSystems(t *testing.T) {
	system := func(name, ellipsoid, meridian, unit string) string {
		return fmt.Sprintf(`GEOGCS[%q,DATUM["D",SPHEROID["S",%s]],PRIMEM["P",%s],UNIT[%q,0.01]]`, name, ellipsoid, meridian, unit)
	}
	const grs80 = "6378137.0,298.257222101"
	for definition, want := range map[string]bool{
		system("GCS_ETRS_1989", grs80, "0.0", "Degree"):                           true,
		`COMPD_CS["with heights",` + system("NAD83", grs80, "0", "degree") + "]":  true,
		system("GCS_North_American_1927", "6378206.4,294.9786982", "0", "Degree"): false,
		system("GCS_GGRS_1987", grs80, "0", "Degree"):                             false,
		system("from Paris", grs80, "2.337", "Degree"):                            false,
		system("in grads", grs80, "0", "Grad"):                                    false,
		`PROJCS["in km",` + system("WGS 84", grs80, "0", "Degree") + "]":          false,
	} {
		if err := new(reading).checkSystem(definition, "convert"); (err == nil) != want {
			t.Errorf("%s: got %v", definition, err)
		}
	}
}

func TestZipBombsAreRefusedUnread(t *testing.T) {
	// Each member states a size and holds nothing, so reading it would give another error.
	stating := func(size uint64, names ...string) string {
		var archive bytes.Buffer
		w := zip.NewWriter(&archive)
		for _, name := range names {
			if _, err := w.CreateRaw(&zip.FileHeader{Name: name, Method: zip.Deflate, UncompressedSize64: size}); err != nil {
				t.Fatal(err)
			}
		}
		if err := w.Close(); err != nil {
			t.Fatal(err)
		}
		return write(t, "bomb.zip", archive.Bytes())
	}
	wantRefusal(t, stating(MaxBytes+1, "a.shp"), "the limit is 256 MiB")
	wantRefusal(t, stating(1<<63, "a.shp"), "the limit is 256 MiB")
	wantRefusal(t, stating(MaxBytes/2, "a.kml", "b.kml", "c.kml"), "limit of 256 MiB")
	wantRefusal(t, stating(MaxBytes/2, "a.kml"), "200 times its size")
	wantRefusal(t, stating(0, slices.Repeat([]string{"a.shp"}, 30_000)...), "list of members")
}

func TestDamageInAZipIsNoticed(t *testing.T) {
	for _, ending := range []string{".shp", ".dbf"} {
		parts := wardParts(t)
		archive := zipped(t, parts)
		content := parts["wards"+ending]
		archive[bytes.Index(archive, content)+len(content)-2] ^= 1
		wantRefusal(t, write(t, "a.zip", archive), "checksum")
	}
}

func TestCancellingStopsARead(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	seen := 0
	_, err := Read(ctx, "testdata/town.zip", Points, func(Feature) error {
		seen++
		cancel()
		return nil
	})
	if !errors.Is(err, context.Canceled) || seen != 1 {
		t.Errorf("got %v after %d features", err, seen)
	}
}
