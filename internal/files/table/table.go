// Package table reads and writes rows. It reads CSV, TSV, JSON Lines, JSON
// arrays and GeoJSON as people save them, workbooks and SQLite, and says what it skipped
// or had to guess.
package table

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/tidwall/gjson"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/files/textfile"
	"github.com/nearcount/nearcount/internal/files/workbook"
	"github.com/nearcount/nearcount/sampling"
	"github.com/nearcount/nearcount/warning"
)

// Options settle what a file leaves ambiguous. The zero value guesses everything.
type Options struct {
	// Sheet is the name of a workbook's sheet, or its number from 1.
	Sheet string
	// Encoding is a name such as windows-1251.
	Encoding string
	// Delimiter separates cells. Decimal is '.' or ','.
	Delimiter, Decimal byte
	// Header is the line of the column names. If it is set, a row below that looks like no data is counted, with a warning.
	Header int
	// KeepRows counts every row that looks like totals, units or a note. SkipLines are left out whatever they hold.
	KeepRows  bool
	SkipLines []LineRange

	// Measured names the columns that the caller will use, which get the closer look.
	Measured []string
	// LabelledTotals is for rows that are seldom added up, such as places. Arithmetic alone then shows no total.
	LabelledTotals bool
}

// A Row is one record as it was written.
type Row struct {
	// Line is where the row starts, from 1. In a database it is the row's position.
	Line int
	// Columns may be shared between rows. In JSON each row has its own.
	Columns []string
	// Cells holds a string for each column of delimited text. JSON adds nil, bool,
	// json.Number and json.RawMessage, and SQLite nil, int64, float64 and []byte.
	Cells []any
	// numbers says how each column writes its numbers, in delimited text.
	numbers []numberStyle
}

// Ambiguous is text such as "1,234", in a file that does not show whether that is a thousand or about one.
type Ambiguous string

// Value returns a cell ready for use: nil if blank, trimmed if text, a float64 if it
// is a number written with a decimal comma or thousands marks, or else Ambiguous.
func (r Row) Value(column int) any {
	text, ok := r.Cells[column].(string)
	switch {
	case !ok:
		return r.Cells[column]
	case column < len(r.numbers):
		return r.numbers[column].value(text)
	}
	return numberStyle{textual: true}.value(text)
}

// Flat returns the row with each nested JSON object spread over columns such as "geo.lat".
func (r Row) Flat() Row {
	nested := false
	for _, cell := range r.Cells {
		nested = nested || isObject(cell)
	}
	if !nested {
		return r
	}
	flat := Row{Line: r.Line}
	var add func(name string, cell any)
	add = func(name string, cell any) {
		if !isObject(cell) {
			flat.Columns, flat.Cells = append(flat.Columns, name), append(flat.Cells, cell)
			return
		}
		gjson.ParseBytes(cell.(json.RawMessage)).ForEach(func(key, member gjson.Result) bool {
			add(name+"."+key.Str, jsonCell(member))
			return true
		})
	}
	for i, cell := range r.Cells {
		add(r.Columns[i], cell)
	}
	return flat
}

func isObject(cell any) bool {
	raw, ok := cell.(json.RawMessage)
	return ok && len(raw) > 0 && raw[0] == '{'
}

// A source is one format's way through a file.
type source interface {
	// next moves to the next row, or returns io.EOF.
	next() error
	// row copies the current row. Rows that are passed over cost no allocation.
	row() Row
}

// A Reader steps through the rows of a table.
type Reader struct {
	name    string
	source  source
	columns []string
	dialect Dialect
	text    *textfile.Reader
	sheet   *workbook.Sheet
	// closers release what the reader holds, the last first.
	closers []func() error
	err     error
	log
}

// Open is OpenContext for a read that is never interrupted.
func Open(path string, options Options) (*Reader, error) {
	return OpenContext(context.Background(), path, options)
}

// OpenContext opens a workbook or a text file, gzipped or not. Its content settles its format, whatever its name.
func OpenContext(ctx context.Context, path string, options Options) (*Reader, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, fault.Input(err)
	}
	r, err := NewReaderContext(ctx, file, path, options)
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	r.closers = slices.Insert(r.closers, 0, file.Close)
	return r, nil
}

// NewReader is NewReaderContext for a read that is never interrupted.
func NewReader(stream io.Reader, name string, options Options) (*Reader, error) {
	return NewReaderContext(context.Background(), stream, name, options)
}

// NewReaderContext reads a table from a stream, which messages call name.
func NewReaderContext(ctx context.Context, stream io.Reader, name string, options Options) (*Reader, error) {
	peeked := bufio.NewReader(textfile.Interruptible(ctx, stream))
	if magic, _ := peeked.Peek(len(zipMagic)); string(magic) == zipMagic { // A failed read fails again below.
		return openSheet(ctx, stream, peeked, name, options)
	}
	text, err := textfile.NewReader(peeked, name, options.Encoding)
	if err != nil {
		return nil, err
	}
	if options.Sheet != "" {
		return nil, fault.Inputf("--sheet needs an .xlsx workbook, which %s is not", name)
	}
	r := &Reader{name: name, text: text}
	buffered := bufio.NewReader(text)
	head, err := buffered.Peek(buffered.Size())
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	head = bytes.TrimSpace(head)
	if end := bytes.IndexAny(head, "\r\n"); end >= 0 && bytes.HasPrefix(head, fence) {
		head = bytes.TrimSpace(head[end:])
	}
	switch {
	case len(head) == 0 && err != nil:
		return nil, fault.Inputf("%s is empty", name)
	case markupStart.Match(head):
		return nil, fault.Inputf("%s is HTML or XML, not a table: export it as CSV or GeoJSON", name)
	case jsonStart.Match(head):
		r.dialect.Format = JSONLines
		r.source = newJSONSource(buffered, r)
	default:
		if r.source, err = newDelimitedSource(buffered, r, options, nil); err != nil {
			return nil, err
		}
	}
	return r, nil
}

// FromRows makes a table of the rows that next returns, until it returns io.EOF. Each row has its own columns.
func FromRows(name string, next func() (Row, error), closeRows func() error) *Reader {
	r := &Reader{name: name, source: &funcSource{read: next}, dialect: Dialect{Format: JSONLines}}
	if closeRows != nil {
		r.closers = append(r.closers, closeRows)
	}
	return r
}

type funcSource struct {
	read    func() (Row, error)
	current Row
}

func (s *funcSource) next() (err error) {
	s.current, err = s.read()
	return err
}

func (s *funcSource) row() Row { return s.current }

// Columns returns the header. JSON has none.
func (r *Reader) Columns() []string { return r.columns }

// Dialect returns how to write rows in the form in which these were read.
func (r *Reader) Dialect() Dialect { return r.dialect }

// Next moves to the next row. When it returns false, check Err.
func (r *Reader) Next() bool {
	if r.err == nil {
		r.err = r.source.next()
	}
	return r.err == nil
}

// Row returns a copy of the current row.
func (r *Reader) Row() Row { return r.source.row() }

// Value is Row().Value(column) for a table that has Columns. In delimited text it copies no other cell.
func (r *Reader) Value(column int) any {
	s, ok := r.source.(*delimitedSource)
	switch {
	case !ok:
		return r.Row().Value(column)
	case column >= len(s.cells):
		return nil
	}
	return s.styles[column].value(string(s.cells[column]))
}

// Err returns the error that ended the rows, if any.
func (r *Reader) Err() error {
	if errors.Is(r.err, io.EOF) {
		return nil
	}
	return r.err
}

// Close releases the file.
func (r *Reader) Close() error {
	var err error
	for _, release := range slices.Backward(r.closers) {
		err = errors.Join(err, release())
	}
	r.closers = nil
	return err
}

// Warnings returns the reasons so far to doubt that the rows are what the file meant.
func (r *Reader) Warnings() []sampling.Warning {
	var warnings []sampling.Warning
	for _, e := range r.entries {
		if e.code != "" {
			warnings = append(warnings, sampling.Warning{Code: e.code, Message: r.name + ": " + e.String()})
		}
	}
	if r.text != nil {
		if _, doubtful := r.text.Guessed(); doubtful {
			warnings = append(warnings, sampling.Warning{Code: warning.UnknownEncoding, Message: r.name +
				" is not UTF-8 and does not read like Windows-1252, so its text may be garbled: save it as UTF-8"})
		}
	}
	return warnings
}

// Notes returns what was passed over or assumed with no likely effect on a result.
func (r *Reader) Notes() []string {
	var notes []string
	for _, e := range r.entries {
		if e.code == "" {
			notes = append(notes, r.name+": "+e.String())
		}
	}
	if r.text != nil {
		if western, doubtful := r.text.Guessed(); western && !doubtful {
			notes = append(notes, r.name+": not UTF-8, so read as Windows-1252")
		}
	}
	return notes
}

func (r *Reader) errorf(line int, format string, args ...any) error {
	return fault.Inputf("%s, line %d: %w", r.name, line, fmt.Errorf(format, args...))
}
