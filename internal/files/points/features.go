package points

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"iter"
	"math"
	"slices"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/files/geofile"
	"github.com/nearcount/nearcount/internal/files/table"
)

const (
	// farFromDegrees is a coordinate that can only be projected.
	farFromDegrees = 1000
	// noData is the size from which a Shapefile's number stands for none.
	noData = 1e38
)

// openFeatures gives the features of a Shapefile, a GeoPackage or KML as the rows that GeoJSON would have.
func openFeatures(ctx context.Context, location string, options Options) *table.Reader {
	var remarks geofile.Remarks
	var readErr error
	located := false
	next, stop := iter.Pull(func(yield func(geofile.Feature) bool) {
		remarks, readErr = geofile.Read(ctx, location, geofile.Points, func(f geofile.Feature) error {
			if size := magnitude(f); !located && options.Lat == "" && size > farFromDegrees && size < noData {
				return fmt.Errorf("feature %d lies at %.0f, which is not in degrees: %s", f.Number, f.Points[0], geofile.Unstated(location))
			}
			located = located || magnitude(f) <= farFromDegrees
			if !yield(f) {
				return io.ErrClosedPipe
			}
			return nil
		})
	})
	var r *table.Reader
	r = table.FromRows(location, func() (table.Row, error) {
		f, more := next()
		switch {
		case more:
			return featureRow(f), nil
		case errors.Is(readErr, context.Canceled):
			return table.Row{}, readErr
		case readErr != nil:
			return table.Row{}, fault.Inputf("%s: %w", location, readErr)
		case !located && options.Lat == "":
			return table.Row{}, fault.Inputf("%s has no feature that is a single point: save the shapes' centres as points, "+
				"or name properties that hold coordinates with --lat and --lon", location)
		}
		r.Relay(remarks.Notes, remarks.Warnings)
		return table.Row{}, io.EOF
	}, func() error {
		stop()
		return nil
	})
	r.CountIn("feature")
	return r
}

// magnitude is the larger coordinate of a feature that is one point, and NaN for any other.
func magnitude(f geofile.Feature) float64 {
	if len(f.Points) != 1 {
		return math.NaN()
	}
	return max(math.Abs(f.Points[0][0]), math.Abs(f.Points[0][1]))
}

func featureRow(f geofile.Feature) table.Row {
	var geometry any
	switch {
	case len(f.Points) > 1 || len(f.Polygons) > 0 || f.Lines > 0:
		geometry = "another shape"
	case magnitude(f) < noData:
		geometry = json.RawMessage(fmt.Appendf(nil, "[%v,%v]", f.Points[0][0], f.Points[0][1]))
	}
	row := table.Row{Line: f.Number, Columns: slices.Concat(f.Columns, []string{"geometry.type", "geometry.coordinates"}), Cells: append(f.Values, nil, geometry)}
	if f.ID != "" && !slices.Contains(row.Columns, "id") {
		row.Columns, row.Cells = append(row.Columns, "id"), append(row.Cells, f.ID)
	}
	return row
}
