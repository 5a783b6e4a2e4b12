// Package workbook reads one sheet of an .xlsx file, a row at a time, and writes a table as such a file.
package workbook

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/xuri/excelize/v2"

	"github.com/nearcount/nearcount/internal/text/field"
)

const (
	// peekBytes is how much of a sheet is read to tell whether it holds a table, and mostPeeks how many sheets are.
	peekBytes = 1 << 20
	mostPeeks = 100
	// maxRowText bounds a row whose cells all repeat one long shared string.
	maxRowText = 64 << 20
)

// A Sheet gives the rows of one worksheet. Values are as stored and not as shown: a formula
// gives its saved result, and a date is written as YYYY-MM-DD.
type Sheet struct {
	Name string
	// Others names the other visible sheets that hold a table, if the caller named none.
	Others []string
	// HiddenRows counts the rows that are read though they are hidden, and Uncomputed the formulas with no saved result.
	HiddenRows, Uncomputed int

	folder   string
	file     *excelize.File
	rows     *excelize.Rows
	formats  []format
	from1904 bool

	whole survey
	// scanner runs beside rows. It is at the next row with a value, and number is that of the latest row given.
	scanner *rowScanner
	number  int
	merges  []merge
}

// Open opens the sheet of a name or a number, from 1. With neither, it is the first visible one that holds a table.
func Open(ctx context.Context, file io.ReaderAt, size int64, name string) (*Sheet, error) {
	a, err := openArchive(ctx, file, size)
	if err != nil {
		return nil, err
	}
	for _, part := range heldParts {
		if _, _, err := a.check(part, maxHeldPart, maxHeldTags); err != nil {
			return nil, err
		}
	}
	chosen, others, err := a.choose(name)
	if err != nil {
		return nil, err
	}
	s := &Sheet{Name: chosen.Name, Others: others}
	if err := s.inspect(a, chosen); err != nil {
		return nil, fmt.Errorf("sheet %s: %w", field.Quote(s.Name), err)
	}
	if err := s.start(a, chosen); err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return s, nil
}

func (a *archive) choose(name string) (chosen tab, others []string, err error) {
	tabs, err := a.tabs()
	if err != nil {
		return tab{}, nil, err
	}
	if name != "" {
		chosen, err = named(tabs, name)
		return chosen, nil, err
	}
	var tables, filled, hidden []tab
	for _, t := range tabs[:min(len(tabs), mostPeeks)] {
		rows, err := a.scanRows(t, peekBytes)
		for err == nil && rows.wideRows < 2 {
			err = rows.next()
		}
		switch {
		case t.hidden():
			hidden = append(hidden, t)
		case rows != nil && rows.wideRows >= 2:
			tables, others = append(tables, t), append(others, t.Name)
		case !errors.Is(err, io.EOF) || rows.rows > 0: // A sheet that cannot be read is not passed over as empty.
			filled = append(filled, t)
			if rows == nil || rows.rows > 1 {
				others = append(others, t.Name)
			}
		}
	}
	if len(tables)+len(filled) == 0 && hidden != nil {
		return tab{}, nil, fmt.Errorf("its visible sheets are empty: to read a hidden one, pass --sheet %s", field.Quote(hidden[0].Name))
	}
	if len(tables)+len(filled) == 0 {
		return tab{}, nil, errors.New("all its sheets are empty")
	}
	chosen = append(tables, filled...)[0]
	return chosen, slices.DeleteFunc(others, func(name string) bool { return name == chosen.Name }), nil
}

func named(tabs []tab, name string) (tab, error) {
	var names []string
	for _, t := range tabs {
		names = append(names, t.Name)
	}
	if at := field.Index(names, name); at >= 0 {
		return tabs[at], nil
	}
	if n, _ := strconv.Atoi(name); 1 <= n && n <= len(tabs) {
		return tabs[n-1], nil
	}
	return tab{}, fmt.Errorf("there is no sheet %s; the sheets are %s", field.Quote(name), field.List(names))
}

// inspect passes over the sheet and the shared strings, before excelize is given either.
func (s *Sheet) inspect(a *archive, t tab) error {
	texts, longest, err := a.check(stringsPart, maxStreamedPart, maxStringTags)
	if err != nil {
		return err
	}
	rows, err := a.scanRows(t, maxStreamedPart)
	for err == nil {
		err = rows.next()
	}
	switch {
	case !errors.Is(err, io.EOF):
		return err
	case rows.rows == 0:
		return errors.New("it is empty")
	case rows.neededStrings > texts:
		return errors.New("it is damaged: it refers to text that the workbook lacks")
	case rows.mostStrings*longest > maxRowText:
		return fmt.Errorf("a row could hold more text than the limit of %d MiB", maxRowText>>20)
	}
	s.whole, s.HiddenRows, s.Uncomputed = rows.survey, rows.hiddenRows, rows.uncomputed
	return nil
}

func (s *Sheet) start(a *archive, t tab) (err error) {
	if s.folder, err = os.MkdirTemp("", "nearcount-*"); err != nil {
		return err
	}
	slim := filepath.Join(s.folder, "sheet.xlsx")
	if err := a.extract(t.part, slim); err != nil {
		return err
	}
	const heldXML = 8 << 20 // Larger parts are unpacked to the folder.
	if s.file, err = excelize.OpenFile(slim, excelize.Options{RawCellValue: true, TmpDir: s.folder, UnzipXMLSizeLimit: heldXML}); err != nil {
		return fmt.Errorf("it is damaged: %w", err)
	}
	properties, err := s.file.GetWorkbookProps()
	if err != nil {
		return err
	}
	s.formats, s.from1904 = formatsOf(s.file), properties.Date1904 != nil && *properties.Date1904
	if s.rows, err = s.file.Rows(t.Name); err != nil {
		return err
	}
	s.scanner, err = a.scanRows(t, maxStreamedPart)
	return err
}

// Close removes the temporary files.
func (s *Sheet) Close() error {
	if s.rows != nil {
		_ = s.rows.Close() // Next has reported its error.
	}
	if s.file != nil {
		_ = s.file.Close() // It only removes files from the folder.
	}
	return os.RemoveAll(s.folder)
}

// HoldsNumbers reports whether any cell in a column of Next's rows is stored as a number.
func (s *Sheet) HoldsNumbers(column int) bool { return s.whole.numeric[column+s.whole.firstColumn] }

// IsText reports whether a cell of the row that Next last gave is stored as text.
func (s *Sheet) IsText(column int) bool {
	at, found := slices.BinarySearchFunc(s.scanner.cells, column+s.whole.firstColumn, func(c cell, column int) int { return c.column - column })
	return found && s.scanner.cells[at].kind == 's'
}

// Next returns the next row, or io.EOF. An empty one is nil, and the others run from the first column in use to the last.
func (s *Sheet) Next() ([]string, error) {
	if s.scanner.number <= s.number {
		if err := s.scanner.next(); err != nil {
			return nil, err
		}
	}
	s.number++
	found := s.rows.Next()
	stored, err := s.rows.Columns()
	if err != nil || s.scanner.number > s.number {
		return nil, err
	}
	row := make([]string, s.whole.width)
	for _, c := range s.scanner.cells {
		switch {
		case c.column < len(stored) && c.column < len(row) && stored[c.column] != "":
			row[c.column] = s.text(c, stored[c.column])
		case c.kind != 's' || !found:
			return nil, fmt.Errorf("row %d is damaged", s.number)
		}
	}
	s.fillMerged(row)
	return row[s.whole.firstColumn:], nil
}

// fillMerged repeats a label down the rows that it spans. A number is not repeated, since that would add to a sum.
func (s *Sheet) fillMerged(row []string) {
	s.merges = slices.DeleteFunc(s.merges, func(m merge) bool { return m.lastRow < s.number })
	for _, m := range s.merges {
		row[m.column] = cmp.Or(row[m.column], m.text)
	}
	for _, m := range s.whole.merges[s.number] {
		if m.column >= len(row) || len(s.merges) >= len(row) {
			continue
		}
		if _, isNumber := field.Parse(row[m.column]); !isNumber {
			m.text = row[m.column]
			s.merges = append(s.merges, m)
		}
	}
}
