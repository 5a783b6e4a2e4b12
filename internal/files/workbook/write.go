package workbook

import (
	"errors"
	"fmt"
	"io"
	"unicode/utf16"

	"github.com/xuri/excelize/v2"

	"github.com/nearcount/nearcount/internal/text/field"
)

// Write writes a workbook of one sheet, whose first row is the header. A cell is nil, a bool,
// a float64 or a string. A string is stored as text, whatever it looks like, so it is never run.
func Write(w io.Writer, rows [][]any) (err error) {
	if len(rows) > excelize.TotalRows || len(rows[0]) > excelize.MaxColumns {
		return fmt.Errorf("a sheet holds at most %d rows and %d columns: write CSV instead", excelize.TotalRows, excelize.MaxColumns)
	}
	file := excelize.NewFile()
	defer func() { err = errors.Join(err, file.Close()) }()
	const textFormat = 49 // It keeps a cell text even after someone edits it.
	text, err := file.NewStyle(&excelize.Style{NumFmt: textFormat})
	if err != nil {
		return err
	}
	stream, err := file.NewStreamWriter(file.GetSheetName(0))
	if err != nil {
		return err
	}
	if err := stream.SetPanes(&excelize.Panes{Freeze: true, YSplit: 1, TopLeftCell: "A2", ActivePane: "bottomLeft"}); err != nil {
		return err
	}
	cells := make([]any, len(rows[0]))
	for n, row := range rows {
		for i, value := range row {
			cells[i] = value
			s, isText := value.(string)
			if len(s) > excelize.TotalCellChars && len(utf16.Encode([]rune(s))) > excelize.TotalCellChars {
				return fmt.Errorf("row %d of the column %s is longer than the %d characters that a cell holds: write CSV instead",
					n+1, field.Quote(field.Text(rows[0][i])), excelize.TotalCellChars)
			}
			if isText {
				cells[i] = excelize.Cell{StyleID: text, Value: s}
			}
		}
		if err := stream.SetRow(fmt.Sprint("A", n+1), cells); err != nil {
			return err
		}
	}
	if err := stream.Flush(); err != nil {
		return err
	}
	return file.Write(w)
}
