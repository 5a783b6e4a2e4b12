package standin

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/nearcount/nearcount/internal/text/field"
	"github.com/nearcount/nearcount/oracle"
)

// An Order decides which matches a box or radius search shows first. It is
// RandomOrder, FileOrder, or the name of a field, with - before it for falling order.
type Order string

// The orders that name no field.
const (
	RandomOrder Order = "random"
	FileOrder   Order = "file"
)

// shuffleSeed is fixed, because a service's order is the same for every run.
const shuffleSeed = 0x5eed

// Arrange returns the indexes of n records, in this order. Ties keep their
// order, numbers come before text, and blanks come last.
func (o Order) Arrange(n int, record func(i int) oracle.Record) ([]int, error) {
	if o == RandomOrder {
		return rand.New(rand.NewPCG(shuffleSeed, shuffleSeed)).Perm(n), nil
	}
	indexes := make([]int, n)
	for i := range indexes {
		indexes[i] = i
	}
	if o == FileOrder {
		return indexes, nil
	}
	name, falling := strings.CutPrefix(string(o), "-")
	keys := make([]sortKey, n)
	for i := range keys {
		keys[i] = keyOf(valueOf(record(i), name))
	}
	if n > 0 && !slices.ContainsFunc(keys, func(k sortKey) bool { return k.kind != blank }) {
		return nil, fmt.Errorf("no record has a value for %s: order by random, file, id, lat, lon or a field", field.Quote(name))
	}
	slices.SortStableFunc(indexes, func(i, j int) int {
		a, b := keys[i], keys[j]
		byValue := cmp.Or(cmp.Compare(a.number, b.number), cmp.Compare(a.text, b.text))
		if falling {
			byValue = -byValue
		}
		return cmp.Or(cmp.Compare(a.kind, b.kind), byValue)
	})
	return indexes, nil
}

// Sorted returns a copy of records in this order.
func (o Order) Sorted(records []oracle.Record) ([]oracle.Record, error) {
	indexes, err := o.Arrange(len(records), func(i int) oracle.Record { return records[i] })
	sorted := make([]oracle.Record, len(indexes))
	for place, i := range indexes {
		sorted[place] = records[i]
	}
	return sorted, err
}

// valueOf finds a field as --avg would, or else the id or a coordinate.
func valueOf(r oracle.Record, name string) any {
	if value, found := r.Fields[name]; found {
		return value
	}
	key, spelt := field.Key(name), ""
	for candidate := range r.Fields {
		if field.Key(candidate) == key {
			spelt = max(spelt, candidate) // Of several, always the same one.
		}
	}
	switch {
	case spelt != "":
		return r.Fields[spelt]
	case key == "id":
		return r.ID
	case key == "lat" || key == "latitude":
		return r.Point.Lat()
	case key == "lon" || key == "lng" || key == "longitude":
		return r.Point.Lon()
	}
	return nil
}

type sortKey struct {
	kind   int
	number float64
	text   string
}

// The kinds of sortKey, in their order.
const (
	numeric = iota
	textual
	blank
)

func keyOf(value any) sortKey {
	if number, isNumber := field.Number(value); isNumber {
		return sortKey{kind: numeric, number: number}
	}
	if text := field.Text(value); text != "" {
		return sortKey{kind: textual, text: text}
	}
	return sortKey{kind: blank}
}
