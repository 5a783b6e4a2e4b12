package table

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/csv"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"strings"
	"unicode/utf8"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/text/field"
	"github.com/nearcount/nearcount/internal/text/figure"
	"github.com/nearcount/nearcount/sampling"
	"github.com/nearcount/nearcount/warning"
)

// A Format is a way to write rows.
type Format string

// The formats that a Writer writes.
const (
	CSV       Format = "csv"
	TSV       Format = "tsv"
	JSONLines Format = "jsonl"
	XLSX      Format = "xlsx"
)

// ParseFormat reads the value of a --format flag.
func ParseFormat(name string) (Format, error) {
	switch strings.ToLower(name) {
	case "csv":
		return CSV, nil
	case "tsv", "tab":
		return TSV, nil
	case "jsonl", "ndjson":
		return JSONLines, nil
	case "xlsx":
		return XLSX, nil
	}
	return "", fault.Inputf("unknown format %q: use csv, tsv, jsonl or xlsx", name)
}

// FormatOf returns the format that a file's name asks for, or otherwise if it asks for none.
func FormatOf(path string, otherwise Format) Format {
	extension := filepath.Ext(strings.TrimSuffix(strings.ToLower(path), ".gz"))
	if format, err := ParseFormat(strings.TrimPrefix(extension, ".")); err == nil {
		return format
	}
	return otherwise
}

// A Dialect is the form of a table's text.
type Dialect struct {
	Format       Format
	Delimiter    byte
	DecimalComma bool
}

// WriterOptions adjust CSV, TSV and workbooks.
type WriterOptions struct {
	// SpreadsheetSafe puts an apostrophe before text that a spreadsheet would run as
	// a formula, and a byte-order mark first, so that Excel reads accents rightly.
	SpreadsheetSafe bool
	// Delimiter replaces the comma of CSV.
	Delimiter byte
	// Untyped, if set, reports whether a column came from a format that has only text.
	// A workbook gets such a column as numbers, if all its values are plain ones.
	Untyped func(column int) bool
}

// A Writer writes rows as UTF-8. Call Flush at the end.
type Writer struct {
	out     *bufio.Writer
	csv     *csv.Writer // Nil for JSON Lines and workbooks.
	columns []string
	options WriterOptions
	texts   []string
	encoded bytes.Buffer
	// held is a workbook's header and rows.
	held [][]any
	// altered counts the cells that a workbook cannot hold as they are.
	altered int
	// formulas counts the cells that a spreadsheet would run, and formula is the first.
	formulas int
	formula  string
}

// NewWriter starts a table. CSV and TSV get their header even if no row follows.
func NewWriter(w io.Writer, format Format, columns []string, options WriterOptions) *Writer {
	writer := &Writer{out: bufio.NewWriter(w), columns: columns, options: options}
	if format == JSONLines {
		return writer
	}
	header := make([]any, len(columns))
	for i, name := range columns {
		header[i] = name
	}
	if format == XLSX {
		writer.held = [][]any{header}
		return writer
	}
	writer.csv = csv.NewWriter(writer.out)
	if format == TSV {
		writer.csv.Comma = '\t'
	} else if options.Delimiter != 0 {
		writer.csv.Comma = rune(options.Delimiter)
	}
	// The buffer keeps a failure, and Write or Flush reports it.
	if options.SpreadsheetSafe {
		_, _ = writer.out.WriteString("\ufeff")
	}
	_ = writer.Write(header)
	return writer
}

// Absent is a cell that JSON Lines leaves out, where nil would be null.
type Absent struct{}

// Write writes one cell for each column. Bytes that are not text are written in hexadecimal.
func (w *Writer) Write(cells []any) error {
	if len(cells) != len(w.columns) {
		return fmt.Errorf("a row has %d cells for %d columns", len(cells), len(w.columns))
	}
	if w.held != nil {
		w.hold(cells)
		return nil
	}
	if w.csv == nil {
		return w.writeJSON(cells)
	}
	w.texts = w.texts[:0]
	for _, cell := range cells {
		w.texts = append(w.texts, w.text(cell))
	}
	return w.csv.Write(w.texts)
}

// Warnings tells of cells written so far that a spreadsheet would run, or that a workbook cannot hold.
func (w *Writer) Warnings() []sampling.Warning {
	if w.altered > 0 {
		return []sampling.Warning{{Code: warning.AlteredCells, Message: "a workbook cannot hold control characters, so those in " +
			figure.Plural(w.altered, "cell") + " are written as \ufffd: CSV and JSON Lines keep them"}}
	}
	if w.formulas == 0 {
		return nil
	}
	return []sampling.Warning{{Code: warning.FormulaCells, Message: fmt.Sprintf(
		"the rows written have %s that a spreadsheet would run as a formula, such as %s: before opening them in one, write .xlsx or pass --spreadsheet-safe",
		figure.Plural(w.formulas, "cell"), field.Quote(w.formula))}}
}

// Flush ends the table.
func (w *Writer) Flush() error {
	if w.held != nil {
		if err := w.writeSheet(); err != nil {
			return err
		}
	}
	if w.csv != nil {
		if w.csv.Flush(); w.csv.Error() != nil {
			return w.csv.Error()
		}
	}
	return w.out.Flush()
}

// portable replaces the values that a text format cannot hold.
func portable(cell any) any {
	switch v := cell.(type) {
	case Absent:
		return nil
	case []byte:
		if utf8.Valid(v) && bytes.IndexByte(v, 0) < 0 {
			return string(v)
		}
		return hex.EncodeToString(v)
	case float64:
		if math.IsNaN(v) || math.IsInf(v, 0) {
			return field.Text(v)
		}
	}
	return cell
}

func (w *Writer) text(cell any) string {
	text := field.Text(portable(cell))
	switch {
	case !isFormula(text):
	case w.options.SpreadsheetSafe:
		return "'" + text
	case len(field.Trim(text)) > 1: // A lone dash is shown as it is.
		w.formulas, w.formula = w.formulas+1, cmp.Or(w.formula, text)
	}
	return text
}

func isFormula(text string) bool {
	trimmed := field.Trim(text)
	first, _ := utf8.DecodeRuneInString(trimmed)
	return trimmed != "" && (text[0] == '\t' || text[0] == '\r' || strings.ContainsRune("=+-@＝＋－＠", first) && !isNumber(trimmed))
}

func (w *Writer) writeJSON(cells []any) error {
	w.encoded.Reset()
	encoder := json.NewEncoder(&w.encoded)
	encoder.SetEscapeHTML(false)
	put := func(v any, after byte) error {
		if err := encoder.Encode(v); err != nil {
			return err
		}
		w.encoded.Bytes()[w.encoded.Len()-1] = after // In place of the encoder's line end.
		return nil
	}
	for i, cell := range cells {
		if cell == (Absent{}) {
			continue
		}
		if err := put(w.columns[i], ':'); err != nil {
			return err
		}
		if err := put(portable(cell), ','); err != nil {
			return fmt.Errorf("column %s: %w", field.Quote(w.columns[i]), err)
		}
	}
	_, err := fmt.Fprintf(w.out, "{%s}\n", bytes.TrimSuffix(w.encoded.Bytes(), []byte(",")))
	return err
}
