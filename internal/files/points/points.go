// Package points reads a file of places: CSV, TSV, a workbook, JSON Lines or GeoJSON.
package points

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/files/spill"
	"github.com/nearcount/nearcount/internal/files/table"
	"github.com/nearcount/nearcount/internal/text/field"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/sampling"
	"github.com/nearcount/nearcount/warning"
)

// Options name columns that do not have one of the usual names, and settle what the file leaves ambiguous.
type Options struct {
	Lat, Lon, ID string
	// IDNames, if set, replaces the usual names of the column of ids. The first choice comes first.
	IDNames []string
	table.Options
}

// A Set is the places in a file.
type Set struct {
	// Records has one entry for each row with coordinates, each with an id of its own.
	Records []oracle.Record
	// Columns names the fields, in the file's order. The id and coordinates are not among them.
	Columns  []string
	Warnings []sampling.Warning
	// Notes says what was passed over or assumed with no likely effect on a result.
	Notes []string
}

// Read is Load with every record made.
func Read(path string, options Options) (*Set, error) {
	return ReadContext(context.Background(), path, options)
}

// ReadContext is Read that stops when ctx is done.
func ReadContext(ctx context.Context, path string, options Options) (*Set, error) {
	packed, err := Load(ctx, path, options)
	if err != nil {
		return nil, err
	}
	defer packed.Close()
	set := &Set{Records: make([]oracle.Record, 0, packed.Len()), Columns: packed.Columns, Warnings: packed.Warnings, Notes: packed.Notes}
	return set, packed.Each(ctx, func(r oracle.Record) { set.Records = append(set.Records, r) })
}

// Load reads a file of places. Rows without usable coordinates are skipped and
// reported, unless that suggests that the coordinates are swapped or projected.
func Load(ctx context.Context, path string, options Options) (*Packed, error) {
	return load(ctx, path, options, statedLimits)
}

func load(ctx context.Context, path string, options Options, most limits) (*Packed, error) {
	if err := most.checkSize(path); err != nil {
		return nil, err
	}
	r, err := open(ctx, path, options)
	if err != nil {
		return nil, err
	}
	defer func() { _ = r.Close() }()

	b := builder{path: path, reader: r, options: options, set: &Packed{numeric: map[int]bool{}}, ids: idSet{}}
	if err = b.addAll(ctx, most); err == nil {
		err = b.finish()
	}
	if err != nil {
		b.set.Close()
		return nil, err
	}
	b.set.Columns = b.columns.Names
	return b.set, nil
}

type builder struct {
	path    string
	reader  *table.Reader
	options Options
	layout  layout
	survey  survey
	set     *Packed
	columns spill.Columns
	packed  []byte
	// ids holds those met so far, and repeats counts the rows that have one of them again.
	ids     idSet
	repeats int
	// layoutErr is why the first JSON row without coordinates had none.
	layoutErr error
	// barePair is set once a place has been two numbers in one cell, with nothing to show their order.
	barePair bool
	// ambiguity describes the first number that could be read two ways.
	ambiguity string
}

func (b *builder) addAll(ctx context.Context, most limits) error {
	if header := b.reader.Columns(); header != nil {
		if b.layout = findLayout(header, b.options); b.layout.err != nil {
			return fault.Inputf("%s: %w", b.path, b.layout.err)
		}
	}
	for rows := 1; b.reader.Next(); rows++ {
		err := cmp.Or(ctx.Err(), b.add(b.reader.Row().Flat()))
		switch {
		case err != nil:
		case rows > most.rows:
			err = most.tooManyRows(b.path)
		case b.set.rows.Size() > most.bytes:
			err = most.tooLarge(b.path)
		case len(b.columns.Names) > maxFields:
			err = fault.Inputf("%s has more fields than the limit of %d", b.path, maxFields)
		case rows == most.countAt && !b.reader.IsSheet(): // A sheet is slow to read, and cannot hold so many.
			err = most.checkRows(ctx, b.path, b.options)
		}
		if err != nil {
			return err
		}
	}
	return b.reader.Err()
}

func (b *builder) finish() error {
	if err := b.check(); err != nil {
		return fault.Inputf("%s: %w", b.path, err)
	}
	set := b.set
	set.Warnings, set.Notes = b.reader.Warnings(), b.reader.Notes()
	if doubt := b.survey.doubt(set.points); doubt != "" {
		set.Warnings = append(set.Warnings, sampling.Warning{Code: warning.DoubtfulCoordinates, Message: b.path + ": " + doubt})
	}
	if b.ambiguity != "" {
		set.Warnings = append(set.Warnings, sampling.Warning{Code: warning.AmbiguousNumbers, Message: b.path + ", " + b.ambiguity})
	}
	if l := b.layout; b.barePair && l.geometry >= 0 && !l.latFirst && !l.lonFirst {
		set.Notes = append(set.Notes, fmt.Sprintf("%s: the column %s is read as latitude, then longitude; in square brackets, the other way round",
			b.path, field.Quote(l.columns[l.geometry])))
	}
	if b.repeats > 0 {
		set.Notes = append(set.Notes, fmt.Sprintf("%s: %d rows repeat an earlier id; each counts as a record of its own", b.path, b.repeats))
	}
	return set.separateIDs(b.ids)
}

func (b *builder) add(row table.Row) error {
	if b.layout.columns == nil || !slices.Equal(row.Columns, b.layout.columns) {
		b.layout = findLayout(row.Columns, b.options)
	}
	l := &b.layout
	if l.id >= 0 {
		b.set.IDColumn = l.columns[l.id]
	}
	if l.err != nil {
		if b.layoutErr == nil {
			b.layoutErr = fmt.Errorf("line %d: %w", row.Line, l.err)
		}
		b.reader.Skip(row.Line, noCoordinates)
		return nil
	}
	point, problem := l.point(row)
	if problem = b.survey.add(row, l, point, problem); problem != "" {
		b.reader.Skip(row.Line, problem)
		return nil
	}
	b.barePair = b.barePair || l.paired && !wktStart.MatchString(field.Text(row.Cells[l.geometry]))
	id := ""
	if l.id >= 0 {
		id = field.Trim(field.Text(row.Cells[l.id]))
	}
	b.packed = spill.PackText(b.packed[:0], id)
	for _, i := range l.fields {
		name, value := row.Columns[i], row.Value(i)
		if text, ok := value.(table.Ambiguous); ok && b.ambiguity == "" {
			b.ambiguity = fmt.Sprintf("line %d: nothing shows whether %s in the column %s has a decimal mark or a thousands mark; "+
				"before measuring that column, pass --decimal point or --decimal comma", row.Line, field.Quote(string(text)), field.Quote(name))
		}
		b.packed = spill.PackField(b.packed, b.columns.Number(name), attribute(value))
	}
	b.set.points, b.set.marks = append(b.set.points, point), append(b.set.marks, b.marksFor(id))
	return b.set.rows.Add(b.packed)
}

// marksFor notes the next row's id, and returns 1 if the row needs another.
func (b *builder) marksFor(id string) uint32 {
	switch {
	case id == "":
		return 1
	case b.ids.has(id):
		b.repeats++
		return 1
	}
	b.ids.add(id)
	return 0
}

func (b *builder) check() error {
	if err := b.survey.check(b.set.Len()); err != nil {
		return err
	}
	switch {
	case b.set.Len() == 0 && b.layoutErr != nil:
		return b.layoutErr
	case b.set.Len() == 0:
		return errors.New("there are no rows of data")
	case b.options.ID != "" && b.set.IDColumn == "":
		return fmt.Errorf("--id: there is no column %s; the columns are %s", field.Quote(b.options.ID), field.List(b.layout.columns))
	}
	return nil
}

// attribute narrows a cell to the types that a record may hold. A whole number too long for a float64 stays text.
func attribute(cell any) any {
	switch cell.(type) {
	case nil, bool, float64, string:
		return cell
	case json.Number, int64, int:
		if x, ok := field.Number(cell); ok && math.Abs(x) < 1<<53 {
			return x
		}
	}
	return field.Text(cell)
}
