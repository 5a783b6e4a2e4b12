package geofile

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/nearcount/nearcount/internal/text/field"
)

// The layout of a dBASE III table.
const (
	dbfHeaderSize   = 32
	dbfRowsAt       = 4
	dbfFirstRowAt   = 8
	dbfRowSizeAt    = 10
	dbfLanguageAt   = 29
	dbfColumnSize   = 32
	dbfNameSize     = 11
	dbfTypeAt       = 11
	dbfWidthAt      = 16
	dbfEndOfColumns = '\r'
	dbfDeleted      = '*'
)

// A dbfReader steps through the rows of a Shapefile's table.
type dbfReader struct {
	content *bufio.Reader
	part    *part
	text    *decoder
	columns []string
	cells   []dbfCell
	row     []byte
	// left counts the rows not yet read.
	left uint32
}

// A dbfCell is a column's type and its place in a row.
type dbfCell struct {
	kind     byte
	from, to int
}

func openDBF(content io.Reader, p *part, codePage string, remarks *Remarks) (*dbfReader, error) {
	d := &dbfReader{content: bufio.NewReader(content), part: p}
	header := make([]byte, dbfHeaderSize)
	if _, err := io.ReadFull(d.content, header); err != nil {
		return nil, p.explain(err)
	}
	d.left, d.row = le.Uint32(header[dbfRowsAt:]), make([]byte, le.Uint16(header[dbfRowSizeAt:]))
	d.text = newDecoder(codePage, header[dbfLanguageAt], remarks)
	list := make([]byte, max(int(le.Uint16(header[dbfFirstRowAt:]))-dbfHeaderSize, 0))
	if _, err := io.ReadFull(d.content, list); err != nil {
		return nil, p.explain(err)
	}
	end := 1 // A row starts with its mark of deletion.
	var unread []string
	for ; len(list) >= dbfColumnSize && list[0] != dbfEndOfColumns; list = list[dbfColumnSize:] {
		stored, _, _ := bytes.Cut(list[:dbfNameSize], []byte{0})
		name, cell := d.text.decode(stored), dbfCell{list[dbfTypeAt], end, end + int(list[dbfWidthAt])}
		end = cell.to
		switch {
		case !strings.ContainsRune("CNFLD", rune(cell.kind)):
			unread = append(unread, name)
			continue
		case slices.Contains(d.columns, name): // Cutting names to ten bytes can make two alike.
			name += "_" + strconv.Itoa(len(d.columns)+1)
		}
		d.columns, d.cells = append(d.columns, name), append(d.cells, cell)
	}
	if end > len(d.row) {
		return nil, fmt.Errorf("%s is corrupt: its columns take %d bytes, and its rows %d", field.Quote(p.name), end, len(d.row))
	}
	if len(unread) > 0 {
		remarks.Note("left out the memo or binary columns %s", field.List(unread))
	}
	return d, nil
}

func (d *dbfReader) next() (values []any, deleted bool, err error) {
	if _, err := io.ReadFull(d.content, d.row); err != nil {
		return nil, false, d.part.explain(err)
	}
	d.left--
	values = make([]any, len(d.cells))
	for i, cell := range d.cells {
		stored, _, _ := bytes.Cut(d.row[cell.from:cell.to], []byte{0})
		values[i] = dbfValue(cell.kind, d.text.decode(bytes.Trim(stored, " ")))
	}
	return values, d.row[0] == dbfDeleted, nil
}

// finish reads to the end, where a zip's checksum is tested, and says what it made of the text.
func (d *dbfReader) finish(remarks *Remarks) error {
	d.text.report(remarks)
	_, err := io.Copy(io.Discard, d.content)
	return d.part.explain(err)
}

// dbfValue leaves as text a cell that is not of its column's type, so that a measure will report it.
func dbfValue(kind byte, text string) any {
	const dateDigits = len("YYYYMMDD")
	switch {
	case text == "":
		return nil
	case kind == 'N' || kind == 'F':
		return dbfNumber(text)
	case kind == 'L' && strings.Contains("TtYy", text):
		return true
	case kind == 'L' && strings.Contains("FfNn", text):
		return false
	case kind == 'L', kind == 'D' && strings.Trim(text, "0") == "":
		return nil
	case kind == 'D' && len(text) == dateDigits && strings.Trim(text, "0123456789") == "":
		return text[:4] + "-" + text[4:6] + "-" + text[6:]
	}
	return text
}

func dbfNumber(text string) any {
	if strings.Trim(text, "*") == "" {
		return nil
	}
	if whole, err := strconv.ParseInt(text, 10, 64); err == nil {
		return whole
	}
	// The format has no thousands marks, so a comma is a writer's local decimal mark.
	if x, ok := field.Parse(strings.Replace(text, ",", ".", 1)); ok {
		return x
	}
	return text
}
