package measure

import (
	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/text/field"
)

// maxNames bounds the field names remembered, since records may each bring their own.
const maxNames = 4096

// A column is a field that a Set reads, with its value in the current record and its tallies.
type column struct {
	name, key string
	// spelling is the name under which a record last had the field.
	spelling string
	// hint is added to the message if no record has the field.
	hint    string
	current value

	found, summed, usable bool
	// span is kept if the field is averaged.
	span *span
	// dated is set once the field has been compared as a date.
	dated bool
	// currency is the sign of the first amount that had one.
	currency          string
	skipped, unusable int
	lastSkipped       int
	// example is the first value that was not what was wanted.
	example, wanted string
}

func (s *Set) column(name string) *column {
	for _, c := range s.columns {
		if c.name == name {
			return c
		}
	}
	c := &column{name: name, key: field.Key(name), spelling: name}
	s.columns = append(s.columns, c)
	return c
}

func (c *column) load(fields map[string]any, keys map[string]string) error {
	held, ok := fields[c.spelling]
	if !ok {
		for name, v := range fields {
			key, known := keys[name]
			if !known {
				if key = field.Key(name); len(keys) < maxNames {
					keys[name] = key
				}
			}
			if key != c.key {
				continue
			}
			if ok {
				return fault.Inputf("%s could be the field %s or %s: spell it exactly",
					field.Quote(c.name), field.Quote(min(name, c.spelling)), field.Quote(max(name, c.spelling)))
			}
			held, c.spelling, ok = v, name, true
		}
	}
	c.found = c.found || ok
	c.current = valueOf(held)
	c.current.from = c
	// A number counts for Check, and for the span, even in a record that Where leaves out.
	if c.summed && !c.usable || c.span != nil {
		if v := c.current.asNumber(); v.kind == numeric && c.span != nil {
			c.span.add(v.number)
		}
	}
	return nil
}

// tally charges an unknown result to the field that caused it, once for each record.
func (v value) tally(record int) {
	c := v.from
	if v.kind != unknown || c == nil || c.lastSkipped == record {
		return
	}
	c.lastSkipped = record
	c.skipped++
	if v.wanted != "" {
		if c.unusable++; c.unusable == 1 {
			c.example, c.wanted = v.text, v.wanted
		}
	}
}
