package region

import (
	"strings"
	"testing"

	"github.com/nearcount/nearcount/warning"
)

func namesOf(zones []Zone) string {
	var names []string
	for _, zone := range zones {
		names = append(names, zone.Name)
	}
	return strings.Join(names, "|")
}

func TestChoosingTheNamingProperties(t *testing.T) {
	path := zoneFile(t,
		`"id":"a1","properties":{"Name":"Newton","AREA":3.5,"shire":"Fife"}`,
		`"id":"a2","properties":{"Name":"Newton","AREA":4.5,"shire":"Kent"}`,
		`"id":"a3","properties":{"Name":"Deal","AREA":5.5,"shire":"Kent","coast":true}`)
	for _, c := range []struct{ nameBy, names, note, code string }{
		{"", "Newton|Deal", "", warning.SharedZoneNames},
		{"name shire", "Newton, Fife|Newton, Kent|Deal, Kent", "", ""},
		{"id", "a1|a2|a3", "", ""},
		{"shire", "Fife|Kent", "3 features make 2 zones", ""},
		{"coast", "(blank)|true", "3 features make 2 zones", ""},
	} {
		file, err := ReadZoneFile(path, strings.Fields(c.nameBy)...)
		if err != nil || namesOf(file.Zones) != c.names {
			t.Fatalf("by %q: got %s, %v", c.nameBy, namesOf(file.Zones), err)
		}
		wantRemarks(t, c.nameBy, file.Notes, file.Warnings, c.note, c.code)
		if c.code != "" && !strings.Contains(file.Warnings[0].Message, "--zone-name Name --zone-name shire") {
			t.Errorf("the warning does not say what tells them apart: %v", file.Warnings)
		}
	}
	if _, err := ReadZoneFile(path, "county"); err == nil || !strings.Contains(err.Error(), `the features have "AREA", "Name", "coast", "shire"`) {
		t.Error(err)
	}
}

func TestABlankNameIsRemarkedOn(t *testing.T) {
	file, err := ReadZoneFile(zoneFile(t, `"properties":{"name":"a \"NaN\" \\","code":"X","mean":NaN}`, `"properties":{"name":NaN,"code":"NaN","mean":-Infinity}`))
	if err != nil || namesOf(file.Zones) != "X|NaN" {
		t.Fatalf("got %+v, %v", file, err)
	}
	wantRemarks(t, "blank", file.Notes, file.Warnings, "some features have no name", "")
}

func TestZonesWithNoAreaAreLeftOutByName(t *testing.T) {
	for _, geometry := range []string{
		`{"type":"Polygon","coordinates":[[[7,7],[7,7],[7,7],[7,7]]]}`, `{"type":"Polygon","coordinates":[[[7,7],[8,8],[7,7]]]}`,
		`{"type":"Polygon","coordinates":[[[7,7]]]}`, `{"type":"Polygon","coordinates":[]}`, `{"type":"MultiPolygon","coordinates":[]}`,
		`{"type":"LineString","coordinates":[[7,7],[8,8]]}`, "null",
	} {
		file, err := ReadZoneFile(writeFile(t, "a.geojson", `[{"type":"Feature","properties":{"name":"Rock"},"geometry":`+geometry+`},
			{"type":"Feature","properties":{"name":"Main"},"geometry":`+unitSquare+`}]`))
		if err != nil || namesOf(file.Zones) != "Main" || codes(file.Warnings) != warning.SkippedFeatures || !strings.Contains(file.Warnings[0].Message, `"Rock"`) {
			t.Errorf("%s: got %+v, %v", geometry, file, err)
		}
	}
}

func TestZoneNamesInOtherEncodings(t *testing.T) {
	for _, c := range []struct{ stored, note, code string }{
		{"\xd1\xe5\xe2\xe5\xf0", "", warning.UnknownEncoding},
		{"Cr\xe9teil", "Windows-1252", ""},
		{"Север", "", ""},
	} {
		path := zoneFile(t, `"properties":{"name":"`+c.stored+`"}`)
		file, err := ReadZoneFile(path)
		if err != nil {
			t.Fatal(err)
		}
		wantRemarks(t, c.stored, file.Notes, file.Warnings, c.note, c.code)
		r := mustParse(t, path)
		wantRemarks(t, "as a region, which has no use for names", r.Notes(), r.Warnings(), "", "")
	}
}

func TestShiftJISThatBreaksTheJSONIsNamed(t *testing.T) {
	if _, err := ReadZones(zoneFile(t, "\"properties\":{\"name\":\"\x95\\\x8e\x51\"}")); err == nil || !strings.Contains(err.Error(), "not UTF-8") {
		t.Error(err)
	}
}

func TestEveryFormatGivesTheSameZones(t *testing.T) {
	const folder = "../internal/files/geofile/testdata/"
	want, err := ReadZones(folder + "wards.geojson")
	if err != nil {
		t.Fatal(err)
	}
	for _, name := range []string{"loose/wards.shp", "ldid.shp.zip", "town.zip", "town.gpkg#wards", "town.gpkg#surfaces", "wards.kml", "town.kmz#wards"} {
		file, err := ReadZoneFile(folder + name)
		if err != nil || namesOf(file.Zones) != namesOf(want) || len(file.Warnings) > 0 {
			t.Fatalf("%s: got %+v, %v", name, file, err)
		}
		for i, zone := range file.Zones {
			if zone.Region.Area() != want[i].Region.Area() || zone.Region.Bound() != want[i].Region.Bound() {
				t.Errorf("%s: %s has area %v, want %v", name, zone.Name, zone.Region.Area(), want[i].Region.Area())
			}
		}
		if got := mustParse(t, folder+name); got.Area() != mustParse(t, folder+"wards.geojson").Area() {
			t.Errorf("%s has area %v", name, got.Area())
		}
	}
}
