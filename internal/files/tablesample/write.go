package tablesample

import (
	"cmp"
	"io"
	"slices"
	"strings"

	"github.com/nearcount/nearcount/internal/files/table"
	"github.com/nearcount/nearcount/internal/text/field"
	"github.com/nearcount/nearcount/sampling"
)

// Output says how to write a sample.
type Output struct {
	// Format is empty to keep that of the table.
	Format          table.Format
	SpreadsheetSafe bool
	// Escape, if set, is applied to all text, as for a terminal.
	Escape func(string) string
}

// WriteSample writes the rows as they were, then their weights and whatever else their design's variance needs.
// It adds any warning about what it wrote to the Result.
func (r *Result) WriteSample(w io.Writer, out Output) error {
	format, options := cmp.Or(out.Format, r.dialect.Format), table.WriterOptions{SpreadsheetSafe: out.SpreadsheetSafe}
	if out.Format == "" || r.dialect.Delimiter != '\t' {
		options.Delimiter = r.dialect.Delimiter
	}
	escape := out.Escape
	if escape == nil {
		escape = func(text string) string { return text }
	}
	columns, place := r.unitedColumns()
	options.Untyped = func(i int) bool { return i < len(columns) && r.untyped(i) }
	added := r.designColumns(columns)
	header := slices.Concat(columns, added)
	for i := range header {
		header[i] = escape(header[i])
	}
	writer := table.NewWriter(w, format, header, options)
	cells := make([]any, len(header))
	for _, drawn := range r.sample.Rows {
		for i := range columns {
			cells[i] = table.Absent{}
		}
		row := drawn.Data.row
		for i, cell := range row.Cells {
			// In JSON or a sheet, nothing would show that "1,5" is a number.
			if isTyped(format) {
				if x, ok := row.Value(i).(float64); ok {
					cell = x
				}
			}
			cells[place[row.Columns[i]]] = cell
		}
		for i, name := range added {
			cells[len(columns)+i] = r.designCell(name, drawn, format)
		}
		for i, cell := range cells {
			if text := field.Text(cell); out.Escape != nil && escape(text) != text {
				cells[i] = escape(text)
			}
		}
		if err := writer.Write(cells); err != nil {
			return err
		}
	}
	r.Warnings = append(r.Warnings, writer.Warnings()...)
	return writer.Flush()
}

func isTyped(format table.Format) bool { return format == table.JSONLines || format == table.XLSX }

// unitedColumns returns the header or, for JSON, every name in the sample in the order first met.
func (r *Result) unitedColumns() (columns []string, place map[string]int) {
	place = map[string]int{}
	add := func(names []string) {
		for _, name := range names {
			if _, ok := place[name]; !ok {
				place[name], columns = len(columns), append(columns, name)
			}
		}
	}
	if add(r.columns); r.columns == nil {
		for _, row := range r.sample.Rows {
			add(row.Data.row.Columns)
		}
	}
	return columns, place
}

func (r *Result) designColumns(taken []string) []string {
	weight := weightColumn
	if field.Index(taken, weightColumn) >= 0 {
		weight = spareWeightColumn
	}
	switch r.sample.Design {
	case sampling.Stratified:
		return []string{weight, designColumn, stratumColumn}
	case sampling.Cluster:
		return []string{weight, designColumn, clusterColumn, clustersColumn}
	}
	return []string{weight, designColumn}
}

func (r *Result) designCell(name string, row sampling.Row[*record], format table.Format) any {
	switch name {
	case designColumn:
		return string(r.sample.Design)
	case stratumColumn:
		return row.Stratum
	case clusterColumn:
		return row.Cluster
	case clustersColumn:
		return r.sample.Clusters
	}
	if !r.dialect.DecimalComma || isTyped(format) {
		return row.Weight
	}
	// The sampled rows may not show the decimal mark, so the weight does: it has one, and never three decimals.
	whole, fraction, _ := strings.Cut(field.Text(row.Weight), ".")
	if len(fraction) == 0 || len(fraction) == 3 {
		fraction += "0"
	}
	return whole + "," + fraction
}
