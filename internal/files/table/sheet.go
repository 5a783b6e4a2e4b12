package table

import (
	"bytes"
	"cmp"
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/files/workbook"
	"github.com/nearcount/nearcount/internal/text/field"
	"github.com/nearcount/nearcount/internal/text/figure"
	"github.com/nearcount/nearcount/warning"
)

const zipMagic = "PK\x03\x04"

// openSheet reads a workbook. stream has all of it, and so does original if that is a regular file.
func openSheet(ctx context.Context, original, stream io.Reader, name string, options Options) (_ *Reader, err error) {
	r := &Reader{name: name}
	defer func() {
		if err != nil {
			_ = r.Close()
		}
	}()
	file, size, err := r.seekable(original, stream)
	if err != nil {
		return nil, err
	}
	sheet, err := workbook.Open(ctx, file, size, options.Sheet)
	if err != nil {
		return nil, cmp.Or(ctx.Err(), fault.Inputf("%s: %w", name, err))
	}
	r.closers, r.sheet = append(r.closers, sheet.Close), sheet
	r.name = fmt.Sprintf("%s, sheet %s", name, field.Quote(sheet.Name))
	if len(sheet.Others) > 0 {
		r.advise(warning.OtherSheets, "only this sheet was read, and not "+field.List(sheet.Others), "choose one with --sheet", noLine)
	}
	if sheet.Uncomputed > 0 {
		r.advise(warning.UncomputedFormulas, "no result is saved for "+figure.Plural(sheet.Uncomputed, "formula")+", and each is read as blank",
			"open the workbook in a spreadsheet and save it again", noLine)
	}
	if sheet.HiddenRows > 0 {
		r.note("read "+figure.Plural(sheet.HiddenRows, "hidden row")+" like the others", noLine)
	}
	r.CountIn("row")
	options.Delimiter = ','
	text := &sheetText{sheet: sheet, name: r.name, typed: typedNumbers{}}
	r.source, err = newDelimitedSource(text, r, options, text.typed)
	return r, err
}

// seekable returns original if it is a regular file, and otherwise copies stream to a temporary one.
func (r *Reader) seekable(original, stream io.Reader) (io.ReaderAt, int64, error) {
	if file, ok := original.(*os.File); ok {
		if info, _ := file.Stat(); info != nil && info.Mode().IsRegular() {
			return file, info.Size(), nil
		}
	}
	file, err := os.CreateTemp("", "nearcount-*")
	if err != nil {
		return nil, 0, err
	}
	r.closers = append(r.closers, func() error { return errors.Join(file.Close(), os.Remove(file.Name())) })
	size, err := io.Copy(file, io.LimitReader(stream, workbook.MaxBytes+1))
	return file, size, err
}

// sheetText gives a sheet as CSV, so that one set of rules finds the header and the totals in both.
type sheetText struct {
	sheet *workbook.Sheet
	name  string
	text  bytes.Buffer
	csv   *csv.Writer
	rows  int
	typed typedNumbers
}

// typedNumbers gives, for each row of a sheet that has been read ahead, the columns whose text is a number
// with a point. The text 15.000 may be fifteen thousand, whereas a stored number is never in doubt.
type typedNumbers map[int][]int

func (s *sheetText) Read(p []byte) (int, error) {
	if s.csv == nil {
		s.csv = csv.NewWriter(&s.text)
	}
	if s.text.Len() == 0 {
		row, err := s.sheet.Next()
		if errors.Is(err, io.EOF) || errors.Is(err, context.Canceled) {
			return 0, err
		}
		if err != nil {
			return 0, fault.Inputf("%s: %w", s.name, err)
		}
		s.rows++
		for column, cell := range row {
			if strings.Contains(cell, ".") && s.sheet.IsText(column) && isNumber(cell) {
				s.typed[s.rows] = append(s.typed[s.rows], column)
			}
		}
		_ = s.csv.Write(row) // A buffer cannot fail.
		s.csv.Flush()
	}
	return s.text.Read(p)
}

// IsSheet reports whether the rows come from a workbook.
func (r *Reader) IsSheet() bool { return r.sheet != nil }

// MayHoldNumbers reports whether a column's text stands for numbers if it reads as them.
// That is so in delimited text, but not where the format has a type for text.
func (r *Reader) MayHoldNumbers(column int) bool {
	if r.sheet != nil {
		return r.sheet.HoldsNumbers(column)
	}
	_, delimited := r.source.(*delimitedSource)
	return delimited
}
