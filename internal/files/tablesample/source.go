package tablesample

import (
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"math"
	"os"
	"slices"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/files/table"
	"github.com/nearcount/nearcount/internal/files/textfile"
	"github.com/nearcount/nearcount/internal/text/field"
)

// An Input says where a table is.
type Input struct {
	// Path is a text file, a workbook or a SQLite database, or "-" for Stdin.
	Path  string
	Stdin io.Reader
	// Table or Query picks the rows of a database.
	Table, Query string
	table.Options
}

func (in Input) name() string {
	if in.Path == "-" {
		return "standard input"
	}
	return in.Path
}

// A source reads an Input, as many times as a design needs.
type source struct {
	Input
	ctx context.Context
	// reader is that of the latest pass. It has not been read from if fresh.
	reader *table.Reader
	fresh  bool
	// spool is a copy of a stream that cannot be read twice.
	spool *os.File
	// repeatable is set if there can be more than one pass.
	repeatable bool
	// err is the first failure. An iterator cannot return it, so it ends this pass and all later ones.
	err error
}

func openSource(ctx context.Context, in Input, onePass bool) (*source, error) {
	s := &source{Input: in, ctx: ctx}
	info, err := os.Stat(in.Path)
	switch {
	case in.Path != "-" && err != nil:
		return nil, fault.Inputf("cannot read %s: %w", in.Path, errors.Unwrap(err))
	case (in.Table != "" || in.Query != "") && (in.Path == "-" || !table.IsSQLite(in.Path)):
		return nil, fault.Inputf("--table and --query need a SQLite file, which %s is not", in.name())
	case in.Sheet != "" && table.IsSQLite(in.Path):
		return nil, fault.Inputf("%s is a SQLite file, which has no sheets: choose with --table", in.name())
	case !onePass && (in.Path == "-" || !info.Mode().IsRegular() && !info.IsDir()):
		s.err = s.spoolStream()
	}
	s.repeatable = s.spool != nil || in.Path != "-" && info.Mode().IsRegular()
	if s.open(); s.err != nil {
		s.close()
		return nil, s.err
	}
	return s, nil
}

func (s *source) spoolStream() (err error) {
	stream := s.Stdin
	if s.Path != "-" {
		pipe, err := os.Open(s.Path)
		if err != nil {
			return fault.Input(err)
		}
		defer func() { _ = pipe.Close() }()
		stream = pipe
	}
	if s.spool, err = os.CreateTemp("", "nearcount-*"); err == nil {
		_ = os.Remove(s.spool.Name()) // Where an open file can be removed, even a crash then leaves nothing.
		_, err = io.Copy(s.spool, textfile.Interruptible(s.ctx, stream))
	}
	if err == nil || s.ctx.Err() != nil {
		return s.ctx.Err()
	}
	return fmt.Errorf("this design reads the table more than once, and copying %s to a temporary file failed: %w", s.name(), err)
}

func (s *source) open() {
	if s.err != nil {
		return
	}
	if s.reader != nil {
		_ = s.reader.Close()
	}
	var next *table.Reader
	switch {
	case s.spool != nil:
		next, s.err = table.NewReaderContext(s.ctx, io.NewSectionReader(s.spool, 0, math.MaxInt64), s.name(), s.Options)
	case s.Path == "-":
		next, s.err = table.NewReaderContext(s.ctx, s.Stdin, s.name(), s.Options)
	case table.IsSQLite(s.Path):
		next, s.err = table.OpenSQLite(s.ctx, s.Path, s.Table, s.Query)
	default:
		next, s.err = table.OpenContext(s.ctx, s.Path, s.Options)
	}
	if s.fresh = s.err == nil; s.fresh {
		s.reader = next
	}
}

func (s *source) close() {
	if s.reader != nil {
		_ = s.reader.Close()
	}
	if s.spool != nil {
		_ = s.spool.Close()
		_ = os.Remove(s.spool.Name())
	}
}

func (s *source) fail(err error) {
	if s.err == nil {
		s.err = err
	}
}

func (s *source) failAt(r *record, format string, args ...any) {
	s.fail(fault.Inputf("%s, line %d: %w", s.name(), r.written().Line, fmt.Errorf(format, args...)))
}

// rows makes one pass. Each record is valid only until the next, unless it is kept.
func (s *source) rows(yield func(*record) bool) {
	if !s.fresh {
		s.open()
	}
	s.fresh = false
	current := new(record)
	for n := 0; s.err == nil && s.reader.Next(); n++ {
		if n%1024 == 0 {
			s.fail(s.ctx.Err())
		}
		if *current = (record{reader: s.reader}); !yield(current) {
			return
		}
	}
	s.fail(s.reader.Err())
}

// labels makes a pass for the text of one column.
func (s *source) labels(name string) iter.Seq[string] {
	return func(yield func(string) bool) {
		c := s.column("", name)
		for row := range s.rows {
			if !yield(c.label(row)) {
				return
			}
		}
	}
}

// A record is a row that is copied out of its reader only if need be.
type record struct {
	reader    *table.Reader // Nil once row is filled.
	row, flat table.Row
}

func (r *record) written() table.Row {
	if r.reader != nil {
		r.row, r.reader = r.reader.Row(), nil
		r.flat = r.row.Flat()
	}
	return r.row
}

func (r *record) keep() *record {
	r.written()
	kept := *r
	return &kept
}

// A column finds a name in the header or, in JSON, in each row.
type column struct {
	source     *source
	flag, name string
	// index is the place among columns, or -1.
	index   int
	columns []string
	found   bool
}

// column fails the source if there is a header that lacks name.
func (s *source) column(flag, name string) *column {
	c := &column{source: s, flag: flag, name: name, columns: s.reader.Columns()}
	if c.locate(); c.columns != nil {
		c.require()
	}
	return c
}

func (c *column) locate() {
	c.index = field.Index(c.columns, c.name)
	if c.index < 0 {
		return
	}
	c.found = true
	if rest := c.columns[c.index+1:]; c.columns[c.index] != c.name && field.Index(rest, c.name) >= 0 {
		c.source.fail(fault.Inputf("%s: %s could be the column %s or %s: spell it exactly", c.source.name(),
			field.Quote(c.name), field.Quote(c.columns[c.index]), field.Quote(rest[field.Index(rest, c.name)])))
	}
}

// require fails the source if the rows so far have not had the column.
func (c *column) require() {
	if !c.found && c.columns != nil {
		c.source.fail(fault.Inputf("%s: %s has no column %s; the columns are %s", c.flag, c.source.name(), field.Quote(c.name), field.List(c.columns)))
	}
}

// lookup returns the column's value, and whether the row has the column at all.
func (c *column) lookup(r *record) (value any, present bool) {
	if r.reader != nil && r.reader.Columns() != nil && c.index >= 0 {
		return r.reader.Value(c.index), true
	}
	if r.written(); !slices.Equal(r.flat.Columns, c.columns) {
		c.columns = r.flat.Columns
		c.locate()
	}
	if c.index < 0 {
		return nil, false
	}
	return r.flat.Value(c.index), true
}

// value is lookup for a cell that may be used as a number.
func (c *column) value(r *record) (value any, present bool) {
	value, present = c.lookup(r)
	if text, ok := value.(table.Ambiguous); ok {
		c.source.failAt(r, "nothing shows whether %s in the column %s has a decimal mark or a thousands mark: pass --decimal point or --decimal comma",
			field.Quote(string(text)), field.Quote(c.name))
	}
	return value, present
}

func (c *column) label(r *record) string {
	value, _ := c.lookup(r)
	return field.Tidy(field.Text(value))
}

// number returns NaN for a blank, and fails the source on anything else that is not a number.
func (c *column) number(r *record) float64 {
	value, _ := c.value(r)
	if x, ok := field.Number(value); ok {
		return x
	}
	if text := field.Text(value); !field.Missing(text) {
		c.source.failAt(r, "%s: the column %s holds %s, which is not a number", c.flag, field.Quote(c.name), field.Quote(text))
	}
	return math.NaN()
}
