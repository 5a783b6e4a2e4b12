package workbook

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"
)

// A cell is what the XML says of a value beside the value itself, which is all that excelize streams.
type cell struct {
	column, style int
	// kind is 'n' for a number, 'b' for a truth, and 's' for any text.
	kind byte
}

// A rowScanner steps through a sheet's rows, and gathers facts about the whole.
type rowScanner struct {
	tags *tagScanner
	// number is that of the current row, from 1, and cells are those in it that have a value.
	number int
	cells  []cell
	survey
}

// A survey is what one pass over a sheet finds.
type survey struct {
	// rows counts those with a value, and wideRows those with several.
	rows, wideRows, hiddenRows int
	// firstColumn and width bound the columns with a value, from 0.
	firstColumn, width int
	// numeric is set for each column that holds a number.
	numeric map[int]bool
	// uncomputed counts the formulas that were saved without a value.
	uncomputed int
	// mostStrings is the most shared strings in a row, and neededStrings is how many the workbook must have.
	mostStrings, neededStrings int
	// merges holds, by first row, the ranges that span several rows.
	merges map[int][]merge
	merged int
}

type merge struct {
	column, lastRow int
	text            string
}

func (a *archive) scanRows(t tab, mostBytes int64) (*rowScanner, error) {
	most := uint64(maxStreamedPart)
	if !strings.HasPrefix(t.part, "xl/worksheets/sheet") { // Excelize holds any other in memory.
		most = maxHeldPart
	}
	text, err := a.open(t.part, most)
	if err != nil {
		return nil, err
	}
	return &rowScanner{
		tags:   newTagScanner(io.LimitReader(text, mostBytes)),
		survey: survey{firstColumn: excelize.MaxColumns, numeric: map[int]bool{}, merges: map[int][]merge{}},
	}, nil
}

// next moves to the next row that has a value, or returns io.EOF.
func (s *rowScanner) next() error {
	for s.cells = s.cells[:0]; len(s.cells) == 0; {
		err := s.tags.next()
		s.tags.sinceItem = 0
		switch {
		case err != nil:
		case s.tags.opened("row"):
			err = s.readRow()
		case s.tags.opened("mergeCell"):
			err = s.addMerge(string(s.tags.attribute("ref")))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *rowScanner) readRow() error {
	tags, previous := s.tags, s.number
	s.number = cmp.Or(integer(tags.attribute("r")), previous+1)
	if s.number <= previous || s.number > excelize.TotalRows {
		return fmt.Errorf("row %d is out of order, or past the limit of %d", s.number, excelize.TotalRows)
	}
	hidden, _ := strconv.ParseBool(string(tags.attribute("hidden")))
	shared := 0
	for column := 0; !tags.closed("row"); {
		if err := tags.next(); err != nil {
			return err
		}
		if !tags.opened("c") {
			continue
		}
		next := cmp.Or(columnOf(tags.attribute("r")), column+1)
		if next <= column || next > excelize.MaxColumns {
			return fmt.Errorf("a cell in row %d is out of order, or past the limit of %d columns", s.number, excelize.MaxColumns)
		}
		column = next
		if string(tags.attribute("t")) == "s" {
			shared++
		}
		if err := s.readCell(column - 1); err != nil {
			return err
		}
	}
	s.mostStrings = max(s.mostStrings, shared)
	s.rows += min(len(s.cells), 1)
	if len(s.cells) > 1 {
		s.wideRows++
	}
	if hidden && len(s.cells) > 0 {
		s.hiddenRows++
	}
	return nil
}

func (s *rowScanner) readCell(column int) error {
	tags := s.tags
	c, kind := cell{column, integer(tags.attribute("s")), 's'}, tags.attribute("t")
	shared := string(kind) == "s"
	if len(kind) == 0 || string(kind) == "n" {
		c.kind = 'n'
	} else if string(kind) == "b" {
		c.kind = 'b'
	}
	filled, formula := false, false
	for !tags.closed("c") {
		if err := tags.next(); err != nil {
			return err
		}
		formula = formula || tags.opened("f")
		filled = filled || tags.opened("is") || tags.opened("v") && !tags.closes && len(tags.content) > 0
		if shared && tags.opened("v") {
			s.neededStrings = max(s.neededStrings, integer(bytes.TrimSpace(tags.content))+1)
		}
	}
	switch {
	case filled:
		s.cells, s.firstColumn, s.width = append(s.cells, c), min(s.firstColumn, column), max(s.width, column+1)
		s.numeric[column] = s.numeric[column] || c.kind == 'n'
	case formula && c.kind == 'n':
		s.uncomputed++
	}
	return nil
}

func (s *rowScanner) addMerge(reference string) error {
	s.merged++
	if s.merged > excelize.TotalRows {
		return fmt.Errorf("it has more merged ranges than the limit of %d", excelize.TotalRows)
	}
	from, to, _ := strings.Cut(reference, ":")
	column, first, fromErr := excelize.CellNameToCoordinates(from)
	_, last, toErr := excelize.CellNameToCoordinates(to)
	if errors.Join(fromErr, toErr) == nil && last > first {
		s.merges[first] = append(s.merges[first], merge{column: column - 1, lastRow: last})
	}
	return nil
}

// integer returns 0 for what is not a whole number.
func integer(text []byte) int {
	if len(text) == 0 {
		return 0
	}
	n, _ := strconv.ParseInt(string(text), 10, 32)
	return int(n)
}

// columnOf returns the column of a reference such as B7, from 1, or 0 if there is none.
func columnOf(reference []byte) (column int) {
	for _, c := range reference {
		letter := c&^' ' - 'A'
		if letter >= 26 || column > excelize.MaxColumns {
			break
		}
		column = 26*column + int(letter) + 1
	}
	return column
}
