package table

import (
	"encoding/json"
	"regexp"
	"slices"
	"strings"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/files/workbook"
	"github.com/nearcount/nearcount/internal/text/field"
)

// plainNumber leaves out codes with leading zeros, and ids with more digits than a spreadsheet or a float64 keeps.
var plainNumber = regexp.MustCompile(`^-?(0|[1-9]\d{0,14})(\.\d+)?$`)

// IsPlainNumber reports whether text loses nothing by being taken for a number.
func IsPlainNumber(text string) bool { return plainNumber.MatchString(text) }

// sheetCell narrows a cell to what a sheet holds.
func sheetCell(cell any) any {
	switch v := portable(cell).(type) {
	case nil, bool, float64:
		return v
	case string:
		if v == "" {
			return nil
		}
		return v
	case json.Number, int, int64:
		text := field.Text(v)
		if x, ok := field.Parse(text); ok && (IsPlainNumber(text) || strings.ContainsAny(text, "eE")) {
			return x
		}
		return text
	default:
		return field.Text(v)
	}
}

func (w *Writer) hold(cells []any) {
	isControl := func(r rune) bool { return r < ' ' && r != '\t' && r != '\n' && r != '\r' }
	row := make([]any, len(cells))
	for i, cell := range cells {
		row[i] = sheetCell(cell)
		if text, _ := row[i].(string); strings.ContainsFunc(text, isControl) {
			w.altered++
		}
	}
	w.held = append(w.held, row)
}

func (w *Writer) writeSheet() error {
	body := w.held[1:]
	for i := range w.columns {
		if w.options.Untyped == nil || !w.options.Untyped(i) || slices.ContainsFunc(body, func(row []any) bool {
			text, isText := row[i].(string)
			return isText && !IsPlainNumber(field.Trim(text)) && !field.Missing(field.Trim(text))
		}) {
			continue
		}
		for _, row := range body {
			text, _ := row[i].(string)
			if x, ok := field.Parse(text); ok {
				row[i] = x
			}
		}
	}
	return fault.Input(workbook.Write(w.out, w.held))
}
