package geofile

import (
	"database/sql"
	"encoding/binary"
	"errors"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/encoding/wkb"

	"github.com/nearcount/nearcount/internal/files/sqlitedb"
)

// blobHeader has no envelope.
const blobHeader = "GP\x00\x01\xe6\x10\x00\x00"

// editedTown returns a copy of the GeoPackage, after some SQL.
func editedTown(t *testing.T, statements string) string {
	path := write(t, "town.gpkg", fixture(t, "town.gpkg"))
	db, err := sql.Open(sqlitedb.Driver, path)
	if err == nil {
		_, err = db.Exec(statements)
		err = errors.Join(err, db.Close())
	}
	if err != nil {
		t.Fatal(err)
	}
	return path
}

func TestBlobsAgreeWithAnotherWriter(t *testing.T) {
	ring := orb.Ring{{0, 0}, {4, 0}, {4, 4}, {0, 0}}
	all := orb.Collection{orb.MultiPoint{{1, 2}, {3, 4}}, orb.MultiLineString{{{0, 0}, {1, 1}}, orb.LineString(ring)}, orb.Collection{orb.MultiPolygon{{ring, ring}, {ring}}}}
	want := Shape{Points: []orb.Point{{1, 2}, {3, 4}}, Polygons: orb.MultiPolygon{{ring, ring}, {ring}}, Lines: 2, ClosedLines: 1}
	for _, order := range []binary.ByteOrder{le, be} {
		blob := append([]byte(blobHeader), wkb.MustMarshal(all, order)...)
		if got, err := decodeBlob(blob); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%v: got %v, %v", order, got, err)
		}
		for end := range blob {
			if _, err := decodeBlob(blob[:end]); err == nil {
				t.Fatalf("%v: the first %d bytes pass for a geometry", order, end)
			}
		}
	}
}

func TestHostileBlobsAreRefused(t *testing.T) {
	const collectionOfOne, hugeCount = "\x01\x07\x00\x00\x00\x01\x00\x00\x00", "\xff\xff\xff\xff"
	for body, want := range map[string]error{
		strings.Repeat(collectionOfOne, 100):                                       ErrTooDeep,
		"\x01\x02\x00\x00\x00" + hugeCount:                                         errCounts,
		"\x01\x06\x00\x00\x00" + hugeCount:                                         errCounts,
		"\x01\x03\x00\x00\x00" + hugeCount + strings.Repeat("\x00", 4*MaxVertices): ErrTooManyVertices,
	} {
		if _, err := decodeBlob([]byte(blobHeader + body)); !errors.Is(err, want) {
			t.Errorf("%.20q: got %v, want %v", body, err, want)
		}
	}
}

func TestGeoPackageColumns(t *testing.T) {
	features, _ := mustRead(t, editedTown(t, `PRAGMA journal_mode = WAL;
		ALTER TABLE wards ADD COLUMN "is ""big""" BOOLEAN DEFAULT 1; ALTER TABLE wards ADD COLUMN photo BLOB;
		ALTER TABLE wards ADD COLUMN seen DATETIME DEFAULT '2024-05-06T07:08:09Z'`)+"#wards", Polygons)
	if got := values(features, `is "big"`) + " " + values(features[:1], "seen"); got != "true|true 2024-05-06T07:08:09Z" || slices.Contains(features[0].Columns, "photo") {
		t.Errorf("got %s among %v", got, features[0].Columns)
	}
}

func TestEndlessViewIsRefused(t *testing.T) {
	wantRefusal(t, editedTown(t, `DROP TABLE wards;
		CREATE VIEW wards AS WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT i AS geom FROM n WHERE i < 0`)+"#wards", "is a view")
}

func TestAHugeListOfLayersIsRefused(t *testing.T) {
	wantRefusal(t, editedTown(t, `UPDATE gpkg_spatial_ref_sys SET definition = hex(zeroblob(20000))`)+"#wards", "limit of 16 KiB")
	wantRefusal(t, editedTown(t, `WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 10000)
		INSERT INTO gpkg_geometry_columns SELECT 'layer' || i, 'geom', 'POINT', 4326, 0, 0 FROM n`)+"#wards", "more than 10000 layers")
}

func FuzzBlob(f *testing.F) {
	db, err := sqlitedb.Open(f.Context(), "testdata/town.gpkg")
	if err != nil {
		f.Fatal(err)
	}
	blobs, err := db.Strings(f.Context(), `SELECT geom FROM wards UNION SELECT geom FROM surfaces UNION SELECT geom FROM arcs UNION SELECT geom FROM shops WHERE geom NOT NULL`)
	if err := errors.Join(err, db.Close()); err != nil {
		f.Fatal(err)
	}
	for _, blob := range blobs {
		f.Add([]byte(blob))
	}
	f.Fuzz(func(t *testing.T, blob []byte) {
		if shape, err := decodeBlob(blob); err == nil {
			_ = checked(t, len(blob)/pointSize).emit(Feature{Shape: shape})
		}
	})
}
