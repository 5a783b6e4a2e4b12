package table

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/bits"
)

const (
	// headSize is how much text is read at once, and how much the layout is guessed from.
	headSize = 256 << 10
	// maxRowSize also stops an unclosed quote from swallowing a large file.
	maxRowSize = 16 << 20
	maxColumns = 1 << 16
	// lookAhead is the text kept in hand past a row's start, to tell whether the row is the last.
	lookAhead = 8 << 10
)

var (
	errNeedMore      = errors.New("the row goes on past the text in hand")
	errUnclosedQuote = errors.New("a quote is opened and never properly closed")
)

// A splitter cuts delimited text into cells. Unlike encoding/csv it takes a
// lone carriage return for a line end, allows spaces around quotes, and
// allocates nothing for a row, which matters when a sample keeps few of them.
type splitter struct {
	stream    io.Reader
	buffer    []byte
	rest      []byte // The unread end of buffer.
	ended     bool   // Whether rest is all that is left.
	delimiter byte   // '\n' for a table of one column.
	// fromSheet is set if a row counts as one line, whatever breaks its cells have.
	fromSheet bool
	// noQuotes and noReturns are set if rest has none, which spares a search of each row.
	noQuotes, noReturns bool

	// cells is the current row, valid until the next. It starts on line, and the next on nextLine.
	cells          [][]byte
	line, nextLine int
	unescaped      []byte
}

// fill keeps the unread text and reads more after it.
func (s *splitter) fill() error {
	if size := min(max(headSize, 2*len(s.rest)), maxRowSize); size > len(s.buffer) {
		s.buffer = make([]byte, size)
	}
	kept := copy(s.buffer, s.rest)
	n, err := io.ReadFull(s.stream, s.buffer[kept:])
	s.rest = s.buffer[:kept+n]
	s.noQuotes, s.noReturns = bytes.IndexByte(s.rest, '"') < 0, bytes.IndexByte(s.rest, '\r') < 0
	if s.ended = errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF); s.ended {
		return nil
	}
	return err
}

// next moves to the next row. With no stream, it stops where the text in hand does.
func (s *splitter) next() error {
	s.line = s.nextLine
	short := len(s.rest) < lookAhead
	for {
		if short && !s.ended && s.stream != nil {
			if err := s.fill(); err != nil {
				return err
			}
		}
		if len(s.rest) == 0 {
			return io.EOF
		}
		size, lines, err := s.split(s.rest)
		switch {
		case err == nil:
			if s.fromSheet {
				lines = 1
			}
			s.rest, s.nextLine = s.rest[size:], s.nextLine+lines
			return nil
		case !errors.Is(err, errNeedMore):
			return err
		case s.stream == nil:
			return io.EOF
		case len(s.rest) >= maxRowSize:
			return fmt.Errorf("the row is longer than the limit of %d MiB; is a quote left open?", maxRowSize>>20)
		}
		short = true
	}
}

// split fills cells from the first row of text, and returns the bytes and lines that it takes.
func (s *splitter) split(text []byte) (size, lines int, err error) {
	s.cells, s.unescaped = s.cells[:0], s.unescaped[:0]
	if size := s.splitPlain(text); size > 0 {
		return size, 1, nil
	}
	for at := 0; ; at++ {
		start := at
		for at < len(text) && text[at] == ' ' && s.delimiter != ' ' {
			at++
		}
		var cell []byte
		quoted := at < len(text) && text[at] == '"'
		if quoted {
			var length int
			if cell, length, err = s.unquote(text[at:]); err != nil {
				return 0, 0, err
			}
			at += length
		}
		closed := at
		for at < len(text) && text[at] != s.delimiter && text[at] != '\n' && text[at] != '\r' {
			at++
		}
		if !s.ended && at >= len(text)-1 { // Even a last "\r" may be half of a line end.
			return 0, 0, errNeedMore
		}
		if quoted {
			breaks := countLines(cell)
			lines += breaks
			// Text after the closing quote means that the quotes were part of the text, as in `"Bud" Smith`.
			if quoted = len(bytes.TrimSpace(text[closed:at])) == 0; !quoted && breaks > 0 {
				return 0, 0, errUnclosedQuote
			}
		}
		if !quoted {
			cell = text[start:at]
		}
		if s.cells = append(s.cells, cell); len(s.cells) > maxColumns {
			return 0, 0, fmt.Errorf("the row has more than the limit of %d cells", maxColumns)
		}
		switch {
		case at == len(text):
			return at, lines + 1, nil
		case text[at] == '\r' && at+1 < len(text) && text[at+1] == '\n':
			return at + 2, lines + 1, nil
		case text[at] == '\r' || text[at] == '\n':
			return at + 1, lines + 1, nil
		}
	}
}

// splitPlain is split for the usual row, which is short and has no delimiter or quote within a cell. It returns 0 for any other.
func (s *splitter) splitPlain(text []byte) (size int) {
	const word, longest = 8, 2 << 10
	end := bytes.IndexByte(text[:min(len(text), longest)], '\n')
	if end <= 0 || end+word > len(text) {
		return 0
	}
	size = end + 1
	if text[end-1] == '\r' {
		end--
	}
	if !s.noReturns && bytes.IndexByte(text[:end], '\r') >= 0 {
		return 0
	}
	// Eight bytes are tested at a time: marks has the top bit of each that is the delimiter.
	const ones, lows = 0x0101010101010101, 0x7f7f7f7f7f7f7f7f
	cells, start, delimiters := s.cells, 0, uint64(s.delimiter)*ones
	for at := 0; at < end; at += word {
		differences := binary.LittleEndian.Uint64(text[at:]) ^ delimiters
		for marks := ^((differences&lows + lows) | differences | lows); marks != 0; marks &= marks - 1 {
			mark := at + bits.TrailingZeros64(marks)/word
			if mark >= end {
				break
			}
			cells, start = append(cells, text[start:mark]), mark+1
		}
	}
	s.cells = append(cells, text[start:end])
	if !s.noQuotes && bytes.IndexByte(text[:end], '"') >= 0 && !s.stripQuotes(bytes.Count(text[:end], []byte(`"`))) {
		s.cells = s.cells[:0]
		return 0
	}
	return size
}

// stripQuotes removes the quotes around whole cells, and reports whether those are all that the row has.
func (s *splitter) stripQuotes(quotes int) bool {
	for i, cell := range s.cells {
		if last := len(cell) - 1; last > 0 && cell[0] == '"' && cell[last] == '"' {
			s.cells[i], quotes = cell[1:last], quotes-2
		}
	}
	return quotes == 0
}

// unquote returns the content of the quoted cell that begins text, and its length with the quotes.
func (s *splitter) unquote(text []byte) (cell []byte, length int, err error) {
	first := len(s.unescaped)
	for at := 1; ; {
		n := bytes.IndexByte(text[at:], '"')
		switch {
		case n < 0 && s.ended:
			return nil, 0, errUnclosedQuote
		case n < 0:
			return nil, 0, errNeedMore
		}
		end := at + n
		if end+1 < len(text) && text[end+1] == '"' {
			s.unescaped = append(s.unescaped, text[at:end+1]...)
			at = end + 2
			continue
		}
		if at == 1 {
			return text[1:end], end + 1, nil
		}
		s.unescaped = append(s.unescaped, text[at:end]...)
		return s.unescaped[first:], end + 1, nil
	}
}

func countLines(text []byte) int {
	lines := bytes.Count(text, []byte("\n"))
	if returns := bytes.Count(text, []byte("\r")); returns > 0 {
		lines += returns - bytes.Count(text, []byte("\r\n"))
	}
	return lines
}
