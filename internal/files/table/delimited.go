package table

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/text/field"
	"github.com/nearcount/nearcount/warning"
)

// A delimitedSource gives the rows of CSV, TSV or a sheet that hold data.
type delimitedSource struct {
	splitter
	reader  *Reader
	options Options
	styles  []numberStyle
	header  []string // As written.
	// typed is nil but for a sheet. typedHere is its entry for the current row.
	typed     typedNumbers
	typedHere []int

	adder        *adder
	lastHeadLine int
	// afterGap is set if an empty row has come since the last row of data.
	afterGap bool
	// sparse is set if many rows have only one cell filled, and plainHead if the head has no delimiter of any kind.
	sparse, plainHead bool
}

// newDelimitedSource reads text. If typed is not nil, that is a sheet's rows, one to a line but for breaks within cells.
func newDelimitedSource(text io.Reader, r *Reader, options Options, typed typedNumbers) (*delimitedSource, error) {
	fromSheet := typed != nil
	s := &delimitedSource{splitter: splitter{stream: text, nextLine: 1, delimiter: '\n', fromSheet: fromSheet}, reader: r, options: options, typed: typed}
	if fromSheet {
		s.delimiter = options.Delimiter
	}
	if err := s.fill(); err != nil {
		return nil, err
	}
	delimiter, firstLine := options.Delimiter, options.Header
	if match := separatorLine.FindSubmatch(s.rest); match != nil && !fromSheet {
		firstLine, delimiter = max(firstLine, 2), cmp.Or(delimiter, match[1][0])
	}
	if err := s.skipTo(firstLine); err != nil {
		return nil, err
	}
	if delimiter == 0 {
		delimiter = guessDelimiter(&s.splitter)
	}
	s.delimiter, s.plainHead = delimiter, !bytes.ContainsAny(s.rest[:min(len(s.rest), lookAhead)], delimiters)
	rows := slices.DeleteFunc(readHead(&s.splitter, delimiter), func(row headRow) bool { return options.skips(row.line) })
	if len(rows) == 0 {
		if err := s.splitRow(); err != nil && !errors.Is(err, io.EOF) {
			return nil, err
		}
		return nil, fault.Inputf("%s has no row of column names in its first %d KiB", r.name, headSize>>10)
	}
	at := 0
	if options.Header == 0 {
		at = findHeader(rows)
		s.reportTitles(rows, at)
		if lacksNames(rows[at], rows[at+1:]) {
			return nil, r.errorf(rows[at].line, "expected column names but found data (%s): add a header row, or pass --header %d if this is one",
				field.List(rows[at].cells), rows[at].line)
		}
	}
	return s, s.adopt(rows[at], rows[at+1:], s.ended && len(rows) < headRows)
}

func (s *delimitedSource) reportTitles(rows []headRow, at int) {
	for _, title := range rows[:at] {
		// With no gap below it and no numbers further down, a title may as well be the header of one column.
		numbers, _ := rows[len(rows)-1].numbers()
		if numbers == 0 && title.line+1 == rows[at].line && !strings.HasPrefix(title.cells[0], "```") && !strings.HasPrefix(title.cells[0], "#") {
			s.reader.Skip(title.line, "that were taken for a title, but may be the column names")
		} else {
			s.reader.note("skipped what stands above the column names", title.line)
		}
	}
}

// adopt takes the columns from header and their styles from body, which may be the whole table, and moves past the header.
func (s *delimitedSource) adopt(header headRow, body []headRow, whole bool) error {
	r := s.reader
	var renamed []string
	r.columns, renamed = nameColumns(header, body)
	if renamed != nil {
		r.remark(warning.RepeatedColumns, "column names are repeated, so the later ones are read as "+field.List(renamed), header.line)
	}
	s.header = header.cells[:len(r.columns)]
	var decimal byte
	s.styles, decimal = guessStyles(body, len(r.columns), s.options.Decimal, s.delimiter, s.typed)
	r.dialect = Dialect{Format: CSV, Delimiter: s.delimiter, DecimalComma: decimal == ',' && !s.fromSheet}
	if s.delimiter == '\n' {
		r.dialect.Delimiter = ','
	}
	for i, style := range s.styles {
		if style.dotsInDoubt && field.Index(s.options.Measured, r.columns[i]) >= 0 {
			r.advise(warning.AmbiguousNumbers, "the points in the column "+field.Quote(r.columns[i])+" are read as decimal marks, though each has three digits after it",
				"if they mark thousands, pass --decimal comma", header.line)
		}
	}
	last := header.line
	for len(body) > 1 && !s.options.KeepRows && !slices.Equal(body[0].cells, header.cells) && s.skipsSubheading(body) {
		last, body = body[0].line, body[1:]
	}
	lone := 0
	for _, row := range body {
		s.lastHeadLine = row.line
		if row.filled == 1 {
			lone++
		}
	}
	s.sparse = 2*lone > len(body)
	s.adder = newAdder(r.columns, s.styles, body, whole, s.options)
	return s.skipTo(last + 1)
}

func (s *delimitedSource) skipsSubheading(body []headRow) bool {
	switch line := body[0].line; findSubheading(s.header, body, s.styles) {
	case unitsRow:
		return s.leaveOut(line, warning.SkippedRows, "that look like units, not data")
	case secondHeader:
		return s.leaveOut(line, "", "that look like a second header")
	case doubtfulSubheading:
		s.doubt(line, "with a word where the others have a number, which may be units or a second header")
	}
	return false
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
	if s.fromSheet {
		s.typedHere = s.typed[s.line]
		delete(s.typed, s.line)
	}
	if err == nil || errors.Is(err, io.EOF) || errors.Is(err, context.Canceled) || fault.IsInput(err) {
		return err
	}
	return s.reader.errorf(s.line, "%w", err)
}

func (s *delimitedSource) next() error {
	for {
		if err := s.splitRow(); err != nil {
			if errors.Is(err, io.EOF) {
				s.finish()
			}
			return err
		}
		if s.isData() {
			return nil
		}
	}
}

func (s *delimitedSource) row() Row {
	cells := make([]any, len(s.header))
	for i := range cells {
		cells[i] = ""
		if i < len(s.cells) {
			cells[i] = string(s.cells[i])
		}
	}
	styles := s.styles
	if s.typedHere != nil {
		styles = slices.Clone(styles)
		for i := range styles {
			_, typed := slices.BinarySearch(s.typedHere, i)
			styles[i].stored = !typed
		}
	}
	return Row{Line: s.line, Columns: s.reader.columns, Cells: cells, numbers: styles}
}
