package geofile

import (
	"bytes"
	"io"
	"reflect"
	"slices"
	"testing"

	"github.com/nearcount/nearcount/warning"
)

// wardParts returns the files of the bare Shapefile, for a test to alter.
func wardParts(t testing.TB) map[string][]byte {
	parts := map[string][]byte{}
	for _, ending := range shapefileParts {
		parts["wards"+ending] = fixture(t, "loose/wards"+ending)
	}
	return parts
}

func altered(t *testing.T, alter func(parts map[string][]byte)) string {
	parts := wardParts(t)
	alter(parts)
	return write(t, "wards.zip", zipped(t, parts))
}

func TestSideFilesMayBeMissingOrInCapitals(t *testing.T) {
	want, _ := mustRead(t, "testdata/loose/wards.shp", Polygons)
	for name, alter := range map[string]func(map[string][]byte){
		"no index":  func(p map[string][]byte) { delete(p, "wards.shx") },
		"no system": func(p map[string][]byte) { delete(p, "wards.prj") },
		"from a Mac": func(p map[string][]byte) {
			p["__MACOSX/._wards.shp"] = []byte("a resource fork")
		},
		"capitals": func(p map[string][]byte) {
			p["WARDS.DBF"] = p["wards.dbf"]
			delete(p, "wards.dbf")
		},
		"a stale shape that the index passes over": func(p map[string][]byte) {
			second := wordSize * be.Uint32(p["wards.shx"][shapeHeaderSize+indexEntrySize:])
			be.PutUint32(p["wards.shx"][shapeHeaderSize+indexEntrySize:], uint32(len(p["wards.shp"])/wordSize))
			moved := slices.Clone(p["wards.shp"][second:])
			clear(p["wards.shp"][second+recordHeaderSize:])
			p["wards.shp"] = append(p["wards.shp"], moved...)
		},
	} {
		if got, _ := mustRead(t, altered(t, alter), Polygons); !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %v, want %v", name, got, want)
		}
	}
	got, remarks := mustRead(t, write(t, "alone.shp", wardParts(t)["wards.shp"]), Polygons)
	if len(got) != 2 || !reflect.DeepEqual(got[0].Shape, want[0].Shape) || len(remarks.Notes) != 2 {
		t.Errorf("a .shp alone gives %v and %v", got, remarks)
	}
}

func TestDeletedRowsAreLeftOut(t *testing.T) {
	features, _ := mustRead(t, altered(t, func(p map[string][]byte) {
		p["wards.dbf"][le.Uint16(p["wards.dbf"][dbfFirstRowAt:])] = dbfDeleted
	}), Polygons)
	if values(features, "name") != "Заречье" || features[0].Polygons[0][0][0][0] != 37 {
		t.Errorf("got %v", features)
	}
}

func TestCorruptCountsAreRefused(t *testing.T) {
	const counts = shapeHeaderSize + recordHeaderSize + 4 + boxSize
	for _, c := range []struct {
		file  string
		at    int
		bytes string
		want  string
	}{
		{"wards.shp", 0, "PK", "does not start as"},
		{"wards.shp", shapeLengthAt, "\x7f\xff\xff\xff", "cut short"},
		{"wards.shp", shapeHeaderSize + 4, "\xff\xff\xff\xff", "feature 1: its geometry is corrupt"},
		{"wards.shp", shapeHeaderSize + recordHeaderSize, "\x1f", "type 31"},
		{"wards.shp", counts, "\xff\xff\xff\x7f", "states more than it holds"},
		{"wards.shp", counts + 4, "\xff\xff\xff\xff", "states more than it holds"},
		{"wards.shp", counts + 12, "\xff", "out of order"},
		{"wards.shx", shapeHeaderSize, "\x7f", "outside the .shp"},
		{"wards.shx", shapeHeaderSize + indexEntrySize, "\x00\x00\x00\x32", "feature 2: its geometry is corrupt"},
		{"wards.dbf", dbfRowsAt, "\xff\xff\xff\xff", "different numbers"},
		{"wards.dbf", dbfRowsAt, "\x01", "different numbers"},
		{"wards.dbf", dbfRowSizeAt, "\x00\x00", "its rows 0"},
		{"wards.dbf", dbfFirstRowAt, "\xff\xff", "cut short"},
	} {
		wantRefusal(t, altered(t, func(p map[string][]byte) { copy(p[c.file][c.at:], c.bytes) }), c.want)
	}
}

func TestCodePages(t *testing.T) {
	for _, c := range []struct{ cpg, stored, want string }{
		{"UTF-8\r\n", "Łódź", "Łódź"}, {"65001", "Łódź", "Łódź"}, {"utf8", "Łód\xc5", "Łód"}, {"", "Łódź", "Łódź"},
		{"", "Caf\xe9", "Café"}, {"UTF-8", "Caf\xe9", "Café"}, {"System", "Caf\xe9", "Café"},
		{"ANSI 1251", "\xc4\xee\xed", "Дон"}, {"\ufeffWindows-1251", "\xc4\xee\xed", "Дон"}, {"OEM 866", "\x84\xae\xad", "Дон"},
		{"88592", "\xa3\xf3d\xbc", "Łódź"}, {"ISO-8859-2", "\xa3\xf3d\xbc", "Łódź"}, {"885915", "\xa4", "€"}, {"CP850", "Caf\x82", "Café"},
		{"SJIS", "\x93\x8c\x8b\x9e", "東京"}, {"932", "\x93\x8c\x8b\x9e", "東京"}, {"CP936", "\xb1\xb1\xbe\xa9", "北京"}, {"Big5", "\xa5\x78\xa5\x5f", "台北"},
	} {
		if got := newDecoder(c.cpg, 0, new(Remarks)).decode([]byte(c.stored)); got != c.want {
			t.Errorf("%q in %q is %q, want %q", c.stored, c.cpg, got, c.want)
		}
	}
	for code, name := range languageDrivers {
		if encodingNamed(name) == nil {
			t.Errorf("language driver %#x has the unknown code page %s", code, name)
		}
	}
	_, remarks := mustRead(t, altered(t, func(p map[string][]byte) { delete(p, "wards.cpg") }), Polygons)
	if len(remarks.Warnings) != 1 || remarks.Warnings[0].Code != warning.UnknownEncoding {
		t.Errorf("Cyrillic with no code page gives %v", remarks)
	}
}

func TestCellTypes(t *testing.T) {
	for cell, want := range map[string]any{
		"N-12": int64(-12), "N1.50": 1.5, "N1,5": 1.5, "F1.5e+003": 1500.0, "N****": nil, "Nn/a": "n/a",
		"Ly": true, "LF": false, "L?": nil, "D20240229": "2024-02-29", "D00000000": nil, "C007": "007",
	} {
		if got := dbfValue(cell[0], cell[1:]); got != want {
			t.Errorf("%s is %#v, want %#v", cell, got, want)
		}
	}
}

func memoryPart(name string, data []byte) *part {
	return &part{name, int64(len(data)), func() (io.ReadCloser, error) { return io.NopCloser(bytes.NewReader(data)), nil }}
}

// checked is a reading that fails the test on a feature that could not have come from size bytes.
func checked(t *testing.T, size int) *reading {
	vertices := 0
	return &reading{ctx: t.Context(), want: Polygons, visit: func(f Feature) error {
		vertices += len(f.Points)
		for _, ring := range slices.Concat(f.Polygons...) {
			vertices += len(ring)
		}
		if len(f.Columns) != len(f.Values) || vertices > size {
			t.Fatal(f, "is not sound")
		}
		return nil
	}}
}

func FuzzShapefile(f *testing.F) {
	p := wardParts(f)
	f.Add(p["wards.shp"], p["wards.shx"], p["wards.dbf"], p["wards.cpg"], p["wards.prj"])
	f.Add(p["wards.shp"], []byte{}, p["wards.dbf"], []byte{}, []byte{})
	f.Fuzz(func(t *testing.T, shp, shx, dbf, cpg, prj []byte) {
		parts := shapefile{}
		for i, data := range [][]byte{shp, shx, dbf, prj, cpg} {
			parts[shapefileParts[i]] = memoryPart("a"+shapefileParts[i], data)
		}
		_ = checked(t, len(shp)/pointSize).shapefile(parts, "")
	})
}

func FuzzArchive(f *testing.F) {
	f.Add(zipped(f, wardParts(f)))
	f.Add(fixture(f, "town.zip"))
	f.Add(fixture(f, "town.kmz"))
	f.Fuzz(func(t *testing.T, archive []byte) {
		r := checked(t, MaxVertices)
		r.path = write(t, "a.zip", archive)
		_ = r.archive()
	})
}
