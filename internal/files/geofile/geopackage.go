package geofile

import (
	"bytes"
	"database/sql"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/nearcount/nearcount/internal/files/sqlitedb"
	"github.com/nearcount/nearcount/internal/text/field"
)

const (
	// applicationAt is where SQLite's header says whose file it is: GPKG, or GP10 or GP11 in early versions.
	applicationAt = 68
	// maxRowBytes holds a shape of MaxVertices with heights and measures, and as much again.
	maxRowBytes = 128 << 20
	// maxLayers and maxLayerBytes bound the list of layers, which is held in memory. A coordinate system takes a kilobyte or two.
	maxLayers, maxLayerBytes = 10_000, 16 << 10
	// lengthLimit is SQLITE_LIMIT_LENGTH.
	lengthLimit = 0
)

func isGeoPackage(head []byte) bool {
	return bytes.HasPrefix(head, []byte("SQLite format 3\x00")) && len(head) > applicationAt &&
		(bytes.HasPrefix(head[applicationAt:], []byte("GPKG")) || bytes.HasPrefix(head[applicationAt:], []byte("GP1")))
}

// A featureTable is a layer of a GeoPackage.
type featureTable struct {
	name, geometry string
	// code and definition give its coordinate system.
	code, definition string
}

func (r *reading) geoPackage() error {
	db, err := sqlitedb.Open(r.ctx, r.path)
	if err != nil {
		return err
	}
	defer func() { _ = db.Close() }()
	if err := r.limitRows(db, maxLayerBytes); err != nil {
		return err
	}
	// A view is a program, which need never end.
	stored, err := db.Strings(r.ctx, `SELECT lower(name) FROM sqlite_schema WHERE type = 'table' AND rootpage > 0`)
	if err != nil {
		return err
	}
	if !slices.Contains(stored, "gpkg_geometry_columns") || !slices.Contains(stored, "gpkg_spatial_ref_sys") {
		return errors.New("this database is not a GeoPackage of features: it lacks the table gpkg_geometry_columns or gpkg_spatial_ref_sys")
	}
	tables, layers, err := r.featureTables(db)
	if isTooBig(err) {
		return fmt.Errorf("the description of a layer is longer than the limit of %d KiB", maxLayerBytes>>10)
	}
	if err != nil {
		return err
	}
	at, err := r.choose(layers)
	if err != nil {
		return err
	}
	t := tables[at]
	if !slices.ContainsFunc(stored, func(name string) bool { return strings.EqualFold(name, t.name) }) {
		return fmt.Errorf("the layer %s is a view, or is missing: convert it with: %s", field.Quote(t.name), ToDegrees(r.path, t.name))
	}
	if !IsDegreeCode(t.code) {
		if err := r.checkSystem(t.definition, ToDegrees(r.path, t.name)); err != nil {
			return err
		}
	}
	err = r.featureRows(db, t)
	if errors.Is(err, errArcs) {
		return fmt.Errorf("%w: convert them with: %s", err, Convert(r.path, t.name, "-nlt", "CONVERT_TO_LINEAR"))
	}
	if isTooBig(err) {
		return fmt.Errorf("a feature is larger than the limit of %d MiB", maxRowBytes>>20)
	}
	return errors.Join(err, db.Unchanged())
}

func (r *reading) featureTables(db *sqlitedb.DB) (tables []featureTable, layers []layer, err error) {
	rows, err := db.QueryContext(r.ctx, `SELECT table_name, column_name, upper(geometry_type_name),
		coalesce(organization || ':' || organization_coordsys_id, ''), coalesce(definition, '')
		FROM gpkg_geometry_columns LEFT JOIN gpkg_spatial_ref_sys USING (srs_id) LIMIT ?`, maxLayers+1)
	if err != nil {
		return nil, nil, err
	}
	defer func() { _ = rows.Close() }()
	for rows.Next() {
		var t featureTable
		var typeName string
		if err := rows.Scan(&t.name, &t.geometry, &typeName, &t.code, &t.definition); err != nil {
			return nil, nil, err
		}
		// A system that needs the newer kind of well-known text has "undefined" in place of the older.
		if t.definition == "undefined" && strings.HasPrefix(strings.ToUpper(t.code), "EPSG:") {
			t.definition = field.Quote(t.code)
		}
		tables, layers = append(tables, t), append(layers, layer{t.name, geometryKind(typeName)})
	}
	if len(tables) > maxLayers {
		return nil, nil, fmt.Errorf("there are more than %d layers", maxLayers)
	}
	slices.SortStableFunc(tables, func(a, b featureTable) int { return strings.Compare(a.name, b.name) })
	slices.SortStableFunc(layers, func(a, b layer) int { return strings.Compare(a.name, b.name) })
	return tables, layers, rows.Err()
}

func geometryKind(typeName string) Kind {
	switch strings.TrimPrefix(typeName, "MULTI") {
	case "POINT":
		return Points
	case "POLYGON", "CURVEPOLYGON", "SURFACE":
		return Polygons
	case "LINESTRING", "CURVE", "COMPOUNDCURVE", "CIRCULARSTRING":
		return lines
	}
	return mixed
}

func (r *reading) featureRows(db *sqlitedb.DB, t featureTable) error {
	if err := r.limitRows(db, maxRowBytes); err != nil {
		return err
	}
	const properties = `SELECT name FROM pragma_table_info(?1) WHERE lower(name) != lower(?2) AND upper(type) NOT LIKE 'BLOB%'`
	columns, err := db.Strings(r.ctx, properties, t.name, t.geometry)
	if err != nil {
		return err
	}
	truths, err := db.Strings(r.ctx, properties+` AND upper(type) = 'BOOLEAN'`, t.name, t.geometry)
	if err != nil {
		return err
	}
	query := "SELECT t." + sqlitedb.Quote(t.geometry)
	for _, name := range columns {
		query += ", +t." + sqlitedb.Quote(name) // The plus hides the declared type, by which the driver would rewrite dates.
	}
	rows, err := db.QueryContext(r.ctx, query+" FROM "+sqlitedb.Quote(t.name)+" AS t")
	if err != nil {
		return err
	}
	defer func() { _ = rows.Close() }()
	for number := 1; rows.Next(); number++ {
		feature, err := scanFeature(rows, columns, truths)
		if err != nil {
			return fmt.Errorf("feature %d: %w", number, err)
		}
		feature.Number = number
		if err := r.emit(feature); err != nil {
			return err
		}
	}
	return rows.Err()
}

// limitRows makes later queries fail on a longer row or value. The limit belongs to a connection, so db is kept to one.
func (r *reading) limitRows(db *sqlitedb.DB, most int) error {
	db.SetMaxOpenConns(1)
	conn, err := db.Conn(r.ctx)
	if err != nil {
		return err
	}
	defer func() { _ = conn.Close() }()
	return conn.Raw(func(raw any) error {
		if limited, ok := raw.(interface{ SetLimit(id, value int) int }); ok {
			limited.SetLimit(lengthLimit, most)
		}
		return nil
	})
}

func isTooBig(err error) bool {
	return err != nil && strings.Contains(err.Error(), "string or blob too big")
}

// scanFeature takes a row of a geometry and then columns, of which truths hold booleans.
func scanFeature(rows *sql.Rows, columns, truths []string) (feature Feature, err error) {
	feature = Feature{Columns: columns, Values: make([]any, len(columns))}
	var blob sql.RawBytes
	targets := []any{&blob}
	for i := range columns {
		targets = append(targets, &feature.Values[i])
	}
	if err := rows.Scan(targets...); err != nil {
		return feature, err
	}
	for i, value := range feature.Values {
		switch v := value.(type) {
		case []byte:
			feature.Values[i] = nil
		case int64:
			if slices.Contains(truths, columns[i]) {
				feature.Values[i] = v != 0
			}
		}
	}
	if len(blob) > 0 {
		feature.Shape, err = decodeBlob(blob)
	}
	return feature, err
}
