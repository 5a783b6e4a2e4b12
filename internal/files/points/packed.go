package points

import (
	"context"
	"encoding/json"
	"fmt"
	"hash/maphash"
	"strconv"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/files/spill"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/sampling"
)

// Packed is the places in a file, in a seventh of the memory of a Set. A record is made when it is asked for.
type Packed struct {
	// Columns, Warnings and Notes are those of a Set.
	Columns  []string
	Warnings []sampling.Warning
	Notes    []string
	// IDColumn names the column that gave the ids, if any did.
	IDColumn string

	points []orb.Point
	// rows holds each one's id and then its fields.
	rows spill.List
	// marks is 0 for a row with an id of its own. Otherwise the row is named by
	// its position, and marks is 1 plus the number of "+" that make that name unique.
	marks []uint32
	// order, if set, lists the rows in another order than the file's.
	order []int
	// numeric is set for the columns whose text is given as json.Number.
	numeric map[int]bool
}

// Len returns the number of places.
func (p *Packed) Len() int { return len(p.points) }

// Close releases the temporary file of a large set.
func (p *Packed) Close() { p.rows.Close() }

// Reorder makes record i the one that is record order[i] in the file. Call it before Oracle.
func (p *Packed) Reorder(order []int) { p.order = order }

// MarkNumeric has the text of one of Columns given as json.Number.
func (p *Packed) MarkNumeric(column int) { p.numeric[column] = true }

func (p *Packed) row(i int) int {
	if p.order == nil {
		return i
	}
	return p.order[i]
}

// Record returns the place at an index.
func (p *Packed) Record(i int) (oracle.Record, error) {
	i = p.row(i)
	packed, err := p.rows.Get(i)
	if err != nil {
		return oracle.Record{}, fmt.Errorf("reading back a place from a temporary file: %w", err)
	}
	id, packed := spill.UnpackText(packed)
	record := oracle.Record{ID: markedID(id, i, p.marks[i]), Point: p.points[i], Fields: map[string]any{}}
	for len(packed) > 0 {
		column, value, rest := spill.UnpackField(packed)
		if text, ok := value.(string); ok && p.numeric[column] {
			value = json.Number(text)
		}
		record.Fields[p.Columns[column]], packed = value, rest
	}
	return record, nil
}

// Written returns the id of the place at an index as the file has it, though it be blank or a repeat, and its position.
func (p *Packed) Written(i int) (id string, at orb.Point, err error) {
	packed, err := p.rows.Get(p.row(i))
	if err != nil {
		return "", at, fmt.Errorf("reading back a place from a temporary file: %w", err)
	}
	id, _ = spill.UnpackText(packed)
	return id, p.points[p.row(i)], nil
}

// Each calls visit with every record, in order.
func (p *Packed) Each(ctx context.Context, visit func(oracle.Record)) error {
	for i := range p.Len() {
		record, err := p.Record(i)
		if err != nil {
			return err
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		visit(record)
	}
	return nil
}

// Oracle is oracle.NewMemory for the places.
func (p *Packed) Oracle(limits oracle.Limits) (oracle.Oracle, error) {
	stubs := make([]oracle.Record, p.Len())
	for i := range stubs {
		stubs[i] = oracle.Record{ID: strconv.Itoa(i), Point: p.points[p.row(i)]}
	}
	index, err := oracle.NewMemory(stubs, limits)
	if err != nil {
		return nil, err
	}
	return oracle.Func(limits, func(ctx context.Context, query oracle.Shape) (oracle.Answer, error) {
		answer, err := oracle.Ask(ctx, index, query)
		if err != nil {
			return answer, err
		}
		for n, stub := range answer.Records {
			i, _ := strconv.Atoi(stub.ID)
			record, err := p.Record(i)
			if err != nil {
				return oracle.Answer{}, err
			}
			answer.Records[n].ID, answer.Records[n].Fields = record.ID, record.Fields
		}
		return answer, nil
	}), nil
}

// markedID returns the id of the row at index i: "a", "row-12" or "a#row-12", with any "+" after it.
func markedID(id string, i int, marks uint32) string {
	if marks == 0 {
		return id
	}
	if id != "" {
		id += "#"
	}
	id += "row-" + strconv.Itoa(i+1)
	for range marks - 1 {
		id += "+"
	}
	return id
}

// An idSet holds hashes in place of ids. A collision, one in a million at the limit of rows, only lengthens an id.
type idSet map[uint64]bool

var idSeed = maphash.MakeSeed()

func (s idSet) has(id string) bool { return s[maphash.String(idSeed, id)] }

func (s idSet) add(id string) { s[maphash.String(idSeed, id)] = true }

// separateIDs lengthens each made-up id until it is none of those in the file.
func (p *Packed) separateIDs(written idSet) error {
	for i := range p.marks {
		if p.marks[i] == 0 || len(written) == 0 {
			continue
		}
		packed, err := p.rows.Get(i)
		if err != nil {
			return err
		}
		id, _ := spill.UnpackText(packed)
		for written.has(markedID(id, i, p.marks[i])) {
			p.marks[i]++
		}
	}
	return nil
}
