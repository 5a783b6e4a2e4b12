package table

import (
	"bufio"
	"bytes"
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
)

// A Format is a way to write rows.
type Format string

// The formats that a Writer writes.
const (
	CSV       Format = "csv"
	TSV       Format = "tsv"
	JSONLines Format = "jsonl"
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
	}
	return "", fault.Inputf("unknown format %q: use csv, tsv or jsonl", name)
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

// WriterOptions adjust CSV and TSV. JSON Lines has no use for them.
type WriterOptions struct {
	// SpreadsheetSafe puts an apostrophe before text that a spreadsheet would run as
	// a formula, and a byte-order mark first, so that Excel reads accents rightly.
	SpreadsheetSafe bool
	// Delimiter replaces the comma of CSV.
	Delimiter byte
}

// A Writer writes rows as UTF-8. Call Flush at the end.
type Writer struct {
	out     *bufio.Writer
	csv     *csv.Writer // Nil for JSON Lines.
	columns []string
	options WriterOptions
	texts   []string
	encoded bytes.Buffer
}

// NewWriter starts a table. CSV and TSV get their header even if no row follows.
func NewWriter(w io.Writer, format Format, columns []string, options WriterOptions) *Writer {
	writer := &Writer{out: bufio.NewWriter(w), columns: columns, options: options}
	if format == JSONLines {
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
	header := make([]any, len(columns))
	for i, name := range columns {
		header[i] = name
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
	if w.csv == nil {
		return w.writeJSON(cells)
	}
	w.texts = w.texts[:0]
	for _, cell := range cells {
		w.texts = append(w.texts, w.text(cell))
	}
	return w.csv.Write(w.texts)
}

// Flush writes what is buffered.
func (w *Writer) Flush() error {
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
	if w.options.SpreadsheetSafe && isFormula(text) {
		return "'" + text
	}
	return text
}

func isFormula(text string) bool {
	trimmed := field.Trim(text)
	return trimmed != "" && (text[0] == '\t' || text[0] == '\r' ||
		strings.ContainsRune("=+-@＝＋－＠", []rune(trimmed)[0]) && !isNumber(trimmed))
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
