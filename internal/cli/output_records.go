package cli

import (
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/nearcount/nearcount/estimator"
	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/files/features"
	"github.com/nearcount/nearcount/internal/files/table"
	"github.com/nearcount/nearcount/internal/text/field"
	"github.com/nearcount/nearcount/internal/text/figure"
)

const formatGeoJSON table.Format = "geojson"

// A recordFile is --out and the flags that say how to write it.
type recordFile struct {
	path, formatName string
	spreadsheetSafe  bool
	format           table.Format
}

// A column is written after a record's own fields.
type column struct {
	name  string
	value func(row int) any
}

func (f *recordFile) add(cmd *cobra.Command) {
	f.addOptional(cmd, "the records")
	requireFlags(cmd, "out")
}

func (f *recordFile) addOptional(cmd *cobra.Command, what string) {
	flags := cmd.Flags()
	flags.StringVar(&f.path, "out", "", "write "+what+" to `FILE`: .csv, .tsv, .jsonl, .xlsx or .geojson, with .gz to compress")
	flags.StringVar(&f.formatName, "format", "", "the format's `NAME`: csv, tsv, jsonl, xlsx or geojson (default: by the name of --out, or else csv)")
	addSpreadsheetFlag(cmd, &f.spreadsheetSafe)
	completeWith(cmd, "format", "csv", "tsv", "jsonl", "xlsx", "geojson")
}

// settle chooses the format.
func (f *recordFile) settle() (err error) {
	switch {
	case f.path == "":
		return fault.Inputf("--out is empty: name a file")
	case strings.EqualFold(f.formatName, string(formatGeoJSON)):
		f.format = formatGeoJSON
	case f.formatName != "":
		if f.format, err = table.ParseFormat(f.formatName); err != nil {
			return fault.Inputf("there is no format %s: use csv, tsv, jsonl, xlsx or geojson", field.Quote(f.formatName))
		}
	case isGeoJSON(f.path):
		f.format = formatGeoJSON
	default:
		f.format = table.FormatOf(f.path, table.CSV)
		return checkRowsFile(f.path)
	}
	return nil
}

// extensionOf looks past ".gz".
func extensionOf(path string) string {
	return filepath.Ext(strings.TrimSuffix(strings.ToLower(path), ".gz"))
}

func isGeoJSON(path string) bool {
	return extensionOf(path) == ".geojson" || extensionOf(path) == ".json"
}

// write saves the records, as id, lat, lon, their fields and the extra columns.
func (f *recordFile) write(o *outcome, fields []string, records []estimator.WeightedRecord, extra []column) error {
	header := headerFor(fields, extra)
	cells := make([]any, len(header))
	row := func(i int) []any {
		r := records[i]
		cells = append(cells[:0], r.ID, r.Point.Lat(), r.Point.Lon())
		for _, name := range fields {
			cells = append(cells, r.Fields[name])
		}
		for _, c := range extra {
			cells = append(cells, c.value(i))
		}
		return cells
	}
	err := o.writeFile(f.path, figure.Plural(len(records), "record"), func(w io.Writer) error {
		if f.format == formatGeoJSON {
			collection := features.NewWriter(w)
			for i, r := range records {
				properties := map[string]any{}
				for j, cell := range row(i) {
					if header[j] != "lat" && header[j] != "lon" {
						properties[header[j]] = cell
					}
				}
				collection.Write(features.Feature{ID: r.ID, Geometry: r.Point, Properties: properties})
			}
			return collection.Close()
		}
		writer := table.NewWriter(w, f.format, header, table.WriterOptions{
			SpreadsheetSafe: f.spreadsheetSafe, Untyped: func(column int) bool { return column > 0 },
		})
		for i := range records {
			if err := writer.Write(row(i)); err != nil {
				return err
			}
		}
		o.Warnings = append(o.Warnings, writer.Warnings()...)
		return writer.Flush()
	})
	if err == nil {
		o.Written = new(len(records))
	}
	return err
}

// headerFor puts "source_" before a field that has the name of one of our own columns.
func headerFor(fields []string, extra []column) []string {
	header := slices.Concat([]string{"id", "lat", "lon"}, make([]string, len(fields)))
	for _, c := range extra {
		header = append(header, c.name)
	}
	ours := slices.Clone(header)
	for i, name := range fields {
		if field.Index(ours, name) >= 0 {
			for name = "source_" + name; slices.Contains(fields, name) || slices.Contains(header, name); {
				name = "source_" + name
			}
		}
		header[3+i] = name
	}
	return header
}
