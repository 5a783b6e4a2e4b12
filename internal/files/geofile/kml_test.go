package geofile

import (
	"fmt"
	"strings"
	"testing"

	"github.com/nearcount/nearcount/warning"
)

const kmlTriangle = `<Polygon><outerBoundaryIs><LinearRing><coordinates>1,2 3,2 3,4 1,2</coordinates></LinearRing></outerBoundaryIs></Polygon>`

func kmlOf(body string) string { return "<kml><Document>" + body + "</Document></kml>" }

func named(name, body string) string {
	return "<Placemark><name>" + name + "</name>" + body + "</Placemark>"
}

var kmlSpellings = map[string]string{
	"plain":       kmlOf(named("Sé &amp; Co", kmlTriangle)),
	"bare entity": kmlOf(named("S&eacute; & Co", kmlTriangle)),
	"CDATA":       kmlOf(named("<![CDATA[ Sé & Co ]]>", "<description><![CDATA[<b>1,2</b>]]></description>"+kmlTriangle)),
	"declared":    `<?xml version="1.0" encoding="macintosh"?>` + kmlOf(named("S\x8e &amp; Co", kmlTriangle)),
	"misdeclared": `<?xml version="1.0" encoding="UTF-8"?>` + kmlOf(named("S\xe9 &amp; Co", kmlTriangle)),
	"prefixes":    strings.NewReplacer("</", "</k:", "<", "<k:").Replace(kmlOf(named("Sé &amp; Co", kmlTriangle))),
	"no document": named("Sé &amp; Co", "<LookAt><longitude>9</longitude></LookAt><MultiGeometry><MultiGeometry>"+kmlTriangle+"</MultiGeometry></MultiGeometry>"),
	"spaces":      kmlOf(named("Sé &amp; Co", strings.Replace(kmlTriangle, "1,2 3,2 3,4", "\r\n1, 2, 0\t3 ,2,\n3,4,7", 1))),
	"data":        kmlOf(named("", `<ExtendedData><Data name="name"><displayName>x</displayName><value>Sé &amp; Co</value></Data></ExtendedData>`+kmlTriangle)),
}

func TestKMLSpellings(t *testing.T) {
	for name, text := range kmlSpellings {
		features, remarks := mustRead(t, write(t, "a.kml", []byte(text)), Polygons)
		if values(features, "name") != "Sé & Co" || fmt.Sprint(features[0].Polygons) != "[[[[1 2] [3 2] [3 4] [1 2]]]]" || len(remarks.Warnings) > 0 {
			t.Errorf("%s: got %v, %v", name, features, remarks)
		}
	}
}

func TestFoldersAreLayers(t *testing.T) {
	folder := func(name, body string) string { return "<Folder><name>" + name + "</name>" + body + "</Folder>" }
	path := write(t, "a.kml", []byte(kmlOf(folder("North", named("a", kmlTriangle)+folder("Isles", named("b", kmlTriangle)))+folder("South", named("c", kmlTriangle)))))
	for layer, want := range map[string]string{"": "North|Isles|South", "#north": "North|Isles", "#Isles": "Isles"} {
		features, remarks := mustRead(t, path+layer, Polygons)
		if got := values(features, "folder"); got != want || (len(remarks.Notes) == 1) != (layer == "") {
			t.Errorf("%q: got %s and %v, want %s", layer, got, remarks, want)
		}
	}
}

func TestLinksAreReportedWithoutTheirKeys(t *testing.T) {
	const link = "<NetworkLink><Link><href>https://maps.example/kml?key=s3cret</href></Link></NetworkLink>"
	wantRefusal(t, write(t, "a.kml", []byte(kmlOf(link))), `only links to "maps.example", which`)
	_, remarks := mustRead(t, write(t, "a.kml", []byte(kmlOf(link+named("a", kmlTriangle)))), Polygons)
	if len(remarks.Warnings) != 1 || remarks.Warnings[0].Code != warning.SkippedFeatures || strings.Contains(remarks.Warnings[0].Message, "s3cret") {
		t.Errorf("got %v", remarks)
	}
}

func TestBadKMLIsRefused(t *testing.T) {
	whole := kmlOf(named("a", kmlTriangle) + "\n" + named("b", kmlTriangle))
	for text, want := range map[string]string{
		whole[:len(whole)-40]:                               "line 2: the XML is cut short",
		strings.TrimSuffix(whole, "</Document></kml>"):      "cut short",
		strings.Replace(whole, "3,4", "3,5,4,5", 1):         `line 1: the coordinates have "3,5,4,5"`,
		strings.Replace(whole, "1,2 3,2", "1 2 3 2", 1):     "longitude,latitude",
		"<html><body>Sign in</body></html>":                 "not KML",
		"<kml>" + strings.Repeat("<Folder>", 200):           "nested more than",
		"<kml> <a" + strings.Repeat(` b=""`, maxTagBytes/4): "a tag is longer",
	} {
		wantRefusal(t, write(t, "a.kml", []byte(text)), want)
	}
}

func TestEntitiesAreNotExpanded(t *testing.T) {
	const doctype = `<!DOCTYPE kml [<!ENTITY a "ha"><!ENTITY b "&a;&a;&a;&a;">]>`
	if features, _ := mustRead(t, write(t, "a.kml", []byte(doctype+kmlOf(named("&b;", kmlTriangle)))), Polygons); values(features, "name") != "&b;" {
		t.Errorf("got %v", features)
	}
}

func FuzzKML(f *testing.F) {
	f.Add(fixture(f, "wards.kml"))
	for _, text := range kmlSpellings {
		f.Add([]byte(text))
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		_ = checked(t, MaxVertices).kml([]*part{memoryPart("a.kml", text)})
	})
}
