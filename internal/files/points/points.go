// Package points reads a file of places: CSV, TSV, JSON Lines or GeoJSON.
package points

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/files/table"
	"github.com/nearcount/nearcount/internal/text/field"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/sampling"
	"github.com/nearcount/nearcount/warning"
)

// Options name columns that do not have one of the usual names.
type Options struct{ Lat, Lon, ID string }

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

// Read reads a file of places. Rows without usable coordinates are skipped and
// reported, unless that suggests that the coordinates are swapped or projected.
func Read(path string, options Options) (*Set, error) {
	r, err := table.Open(path, table.Options{})
	if err != nil {
		return nil, err
	}
	defer func() { _ = r.Close() }()

	b := builder{reader: r, options: options, listed: map[string]bool{}}
	if header := r.Columns(); header != nil {
		if b.layout = findLayout(header, options); b.layout.err != nil {
			return nil, fault.Inputf("%s: %w", path, b.layout.err)
		}
	}
	for r.Next() {
		b.add(r.Row().Flat())
	}
	if err := r.Err(); err != nil {
		return nil, err
	}
	if err := b.check(); err != nil {
		return nil, fault.Inputf("%s: %w", path, err)
	}
	b.set.Warnings, b.set.Notes = r.Warnings(), r.Notes()
	if doubt := b.survey.doubt(b.set.Records); doubt != "" {
		b.set.Warnings = append(b.set.Warnings, sampling.Warning{Code: warning.DoubtfulCoordinates, Message: path + ": " + doubt})
	}
	if b.ambiguity != "" {
		b.set.Warnings = append(b.set.Warnings, sampling.Warning{Code: warning.AmbiguousNumbers, Message: path + ", " + b.ambiguity})
	}
	if repeats := separateIDs(b.set.Records); repeats > 0 {
		b.set.Notes = append(b.set.Notes, fmt.Sprintf("%s: %d rows repeat an earlier id; each counts as a record of its own", path, repeats))
	}
	return &b.set, nil
}

type builder struct {
	reader  *table.Reader
	options Options
	layout  layout
	survey  survey
	set     Set
	listed  map[string]bool
	// layoutErr is why the first JSON row without coordinates had none.
	layoutErr error
	sawID     bool
	// ambiguity describes the first number that could be read two ways.
	ambiguity string
}

func (b *builder) add(row table.Row) {
	if b.layout.columns == nil || !slices.Equal(row.Columns, b.layout.columns) {
		b.layout = findLayout(row.Columns, b.options)
	}
	l := &b.layout
	b.sawID = b.sawID || l.id >= 0
	if l.err != nil {
		if b.layoutErr == nil {
			b.layoutErr = fmt.Errorf("line %d: %w", row.Line, l.err)
		}
		b.reader.Skip(row.Line, noCoordinates)
		return
	}
	point, problem := l.point(row)
	if problem = b.survey.add(row, l, point, problem); problem != "" {
		b.reader.Skip(row.Line, problem)
		return
	}
	record := oracle.Record{Point: point, Fields: make(map[string]any, len(l.fields))}
	if l.id >= 0 {
		record.ID = field.Trim(field.Text(row.Cells[l.id]))
	}
	for _, i := range l.fields {
		name := row.Columns[i]
		value := row.Value(i)
		if text, ok := value.(table.Ambiguous); ok && b.ambiguity == "" {
			b.ambiguity = fmt.Sprintf("line %d: nothing shows whether %s in the column %s has a decimal mark or a thousands mark; "+
				"before measuring that column, save the file without thousands marks, with commas between cells and decimal points",
				row.Line, field.Quote(string(text)), field.Quote(name))
		}
		record.Fields[name] = attribute(value)
		if !l.listed && !b.listed[name] {
			b.listed[name], b.set.Columns = true, append(b.set.Columns, name)
		}
	}
	l.listed = true
	b.set.Records = append(b.set.Records, record)
}

func (b *builder) check() error {
	if err := b.survey.check(len(b.set.Records)); err != nil {
		return err
	}
	switch {
	case len(b.set.Records) == 0 && b.layoutErr != nil:
		return b.layoutErr
	case len(b.set.Records) == 0:
		return errors.New("there are no rows of data")
	case b.options.ID != "" && !b.sawID:
		return fmt.Errorf("--id: there is no column %s; the columns are %s", field.Quote(b.options.ID), field.List(b.layout.columns))
	}
	return nil
}

// attribute narrows a cell to the types that a record may hold. A whole number too long for a float64 stays text.
func attribute(cell any) any {
	switch v := cell.(type) {
	case json.Number:
		if x, ok := field.Parse(string(v)); ok && (x > -1<<53 && x < 1<<53) {
			return x
		}
		return string(v)
	case table.Ambiguous:
		return string(v)
	case json.RawMessage:
		return string(v)
	}
	return cell
}

// separateIDs numbers the records whose id is blank or already used, and counts the latter.
func separateIDs(records []oracle.Record) (repeats int) {
	first := make(map[string]int, len(records))
	for i, record := range slices.Backward(records) {
		first[record.ID] = i
	}
	for i := range records {
		id := records[i].ID
		if id != "" && first[id] == i {
			continue
		}
		if id != "" {
			repeats, id = repeats+1, id+"#"
		}
		id += "row-" + strconv.Itoa(i+1)
		for _, taken := first[id]; taken; _, taken = first[id] {
			id += "+"
		}
		records[i].ID, first[id] = id, i
	}
	return repeats
}
