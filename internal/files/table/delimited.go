package table

import (
	"bytes"
	"context"
	"errors"
	"io"
	"regexp"
	"slices"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/text/field"
	"github.com/nearcount/nearcount/warning"
)

var (
	fence      = []byte("```")
	totalLabel = regexp.MustCompile(`(?i)^(grand )?(totals?|sum|summe|gesamt|totale|totaal):?$`)
)

// A delimitedSource gives the rows of CSV or TSV that hold data.
type delimitedSource struct {
	splitter
	reader *Reader
	styles []numberStyle
	header []string // As written.
	// literal is set if the user named the header's line.
	literal bool
}

func newDelimitedSource(text io.Reader, r *Reader, options Options) (*delimitedSource, error) {
	s := &delimitedSource{splitter: splitter{stream: text, nextLine: 1, delimiter: '\n'}, reader: r, literal: options.Header > 0}
	if err := s.fill(); err != nil {
		return nil, err
	}
	delimiter, firstLine := options.Delimiter, options.Header
	if match := separatorLine.FindSubmatch(s.rest); match != nil {
		if firstLine = max(firstLine, 2); delimiter == 0 {
			delimiter = match[1][0]
		}
	}
	if err := s.skipTo(firstLine); err != nil {
		return nil, err
	}
	if delimiter == 0 {
		delimiter = guessDelimiter(&s.splitter)
	}
	s.delimiter = delimiter
	rows := readHead(&s.splitter, delimiter)
	if len(rows) == 0 {
		if err := s.splitRow(); err != nil && !errors.Is(err, io.EOF) {
			return nil, err
		}
		return nil, fault.Inputf("%s has no row of column names in its first %d KiB", r.name, headSize>>10)
	}
	if !s.literal {
		at := findHeader(rows)
		for _, title := range rows[:at] {
			// With no gap below it and no numbers further down, a title may as well be the header of one column.
			if numbers, _ := rows[len(rows)-1].numbers(); numbers == 0 && title.line+1 == rows[at].line && !bytes.HasPrefix([]byte(title.cells[0]), fence) {
				r.Skip(title.line, "that were taken for a title, but may be the column names")
			} else {
				r.note("skipped what stands above the column names", title.line)
			}
		}
		if rows = rows[at:]; rows[0].isData() {
			return nil, r.errorf(rows[0].line, "expected column names but found numbers (%s): add a header row", field.List(rows[0].cells))
		}
	}
	return s, s.adopt(rows[0], rows[1:], options.Decimal)
}

// adopt takes the columns from header and their styles from body, and moves past the header.
func (s *delimitedSource) adopt(header headRow, body []headRow, decimal byte) error {
	r := s.reader
	var renamed []string
	if r.columns, renamed = nameColumns(header, body); renamed != nil {
		r.remark(warning.RepeatedColumns, "column names are repeated, so the later ones are read as "+field.List(renamed), header.line)
	}
	s.header = header.cells[:len(r.columns)]
	s.styles, decimal = guessStyles(body, len(r.columns), decimal, s.delimiter)
	r.dialect = Dialect{Format: CSV, Delimiter: s.delimiter, DecimalComma: decimal == ','}
	if s.delimiter == '\n' {
		r.dialect.Delimiter = ','
	}
	last := header.line
	if !s.literal && len(body) > 1 && isUnits(body[0], s.styles) && !slices.Equal(body[0].cells, header.cells) {
		last = body[0].line
		r.Skip(last, "that look like units, not data")
	}
	return s.skipTo(last + 1)
}

func (s *delimitedSource) skipTo(line int) error {
	for s.nextLine < line {
		if err := s.splitRow(); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return err
		}
	}
	return nil
}

func (s *delimitedSource) splitRow() error {
	err := s.splitter.next()
	if err == nil || errors.Is(err, io.EOF) || errors.Is(err, context.Canceled) || fault.IsInput(err) {
		return err
	}
	return s.reader.errorf(s.line, "%w", err)
}

func (s *delimitedSource) next() error {
	for {
		if err := s.splitRow(); err != nil {
			return err
		}
		if s.isData() {
			return nil
		}
	}
}

func hasText(cell []byte) bool {
	return len(cell) > 0 && (' ' < cell[0] && cell[0] < 0x7f || field.Trim(string(cell)) != "")
}

// isData judges the current row, and reports it if it is left out or incomplete.
func (s *delimitedSource) isData() bool {
	r, width := s.reader, len(s.header)
	first := slices.IndexFunc(s.cells, hasText)
	switch {
	case first < 0:
		return false
	case len(s.cells) > width && slices.ContainsFunc(s.cells[width:], hasText):
		r.Skip(s.line, "with more cells than there are column names, as when a delimiter in a value is not quoted")
		return false
	case len(s.cells) == 1 && bytes.Equal(s.cells[0], fence):
		return false
	case len(s.cells) == 1 && width > 2:
		r.Skip(s.line, "that have no delimiter, such as comments")
		return false
	case width > 1 && s.repeatsHeader():
		r.note("skipped repeats of the column names", s.line)
		return false
	case s.ended && !s.literal && s.isTotals(first):
		r.Skip(s.line, "of totals at the end")
		return false
	case len(s.cells) < width:
		r.remark(warning.ShortRows, "some rows have fewer cells than there are column names, so their last columns are read as blank", s.line)
	}
	return true
}

func (s *delimitedSource) repeatsHeader() bool {
	if len(s.cells) < len(s.header) {
		return false
	}
	for i, name := range s.header {
		if string(bytes.TrimSpace(bytes.TrimPrefix(s.cells[i], []byte("\ufeff")))) != name {
			return false
		}
	}
	return true
}

// isTotals reports whether this is the last row, and holds only a word such as "Total" and numbers.
func (s *delimitedSource) isTotals(first int) bool {
	if !s.atLastRow() {
		return false
	}
	labels, numbers := 0, 0
	for _, cell := range s.cells[first:] {
		switch text := field.Trim(string(cell)); {
		case totalLabel.MatchString(text):
			labels++
		case isNumber(text):
			numbers++
		case text != "":
			return false
		}
	}
	return labels == 1 && numbers > 0
}

func (s *delimitedSource) row() Row {
	cells := make([]any, len(s.header))
	for i := range cells {
		cells[i] = ""
		if i < len(s.cells) {
			cells[i] = string(s.cells[i])
		}
	}
	return Row{Line: s.line, Columns: s.reader.columns, Cells: cells, numbers: s.styles}
}
