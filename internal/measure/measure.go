// Package measure turns --sum, --avg, --share, --median, --quantile and --where into the terms that
// each record adds to an estimate.
package measure

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/text/field"
	"github.com/nearcount/nearcount/sampling"
	"github.com/nearcount/nearcount/warning"
)

// A Kind is a sort of figure.
type Kind = sampling.Kind

// The kinds, in the order in which a Set lists them.
const (
	Count = sampling.Count
	Sum   = sampling.Sum
	Avg   = sampling.Avg
	Share = sampling.Share
)

// A Measure is one figure to estimate.
type Measure = sampling.Measure

// A Term is one record's part in a measure. A total is Σw·Value, and a mean or share is Σw·Value / Σw·Base.
type Term = sampling.Term

// A Set is a compiled Spec. It tallies what it sees, so it is not safe for concurrent use.
type Set struct {
	measures []Measure
	// values holds the evaluator of each measure after the count.
	values  []evaluator
	where   evaluator
	columns []*column
	// averaged has the field of each mean, by its place in measures.
	averaged map[int]*column
	records  int
	// keys holds the field.Key of every name met while looking for a column.
	keys map[string]string

	calendar calendar
	// unknowns and otherTerms are room for evalDated.
	unknowns   []value
	otherTerms []Term
}

// Compile checks a Spec and prepares it for Eval.
func Compile(spec Spec) (*Set, error) {
	s := &Set{measures: []Measure{{Name: "count", Kind: Count}}, keys: map[string]string{}, averaged: map[int]*column{}}
	var err error
	if s.calendar, err = newCalendar(spec.Dates); err != nil {
		return nil, err
	}
	for _, group := range spec.groups() {
		for _, text := range group.texts {
			if err := s.addMeasure(group, text); err != nil {
				return nil, fault.Inputf("--%s %s: %w", group.label, field.Quote(text), err)
			}
		}
	}
	if strings.TrimSpace(spec.Where) != "" {
		if s.where, err = s.compileCondition(spec.Where); err != nil {
			return nil, fault.Inputf("--where %s: %w", field.Quote(spec.Where), err)
		}
	}
	s.otherTerms = make([]Term, len(s.measures))
	return s, nil
}

func (s *Set) addMeasure(group specGroup, text string) error {
	rest, kind, err := group.read(text)
	if err != nil {
		return err
	}
	evaluate, err := s.compileMeasure(kind, rest)
	s.measures = append(s.measures, Measure{Name: fmt.Sprintf("%s(%s)", group.label, text), Kind: kind})
	s.values = append(s.values, evaluate)
	return err
}

func (s *Set) compileMeasure(kind Kind, text string) (evaluator, error) {
	if field.Key(text) == "" {
		return nil, errors.New("it is empty")
	}
	if kind == Share {
		return s.compileCondition(text)
	}
	c := s.column(strings.Trim(text, "`"))
	c.summed = true
	if kind == Avg {
		c.span, s.averaged[len(s.measures)] = &span{}, c
	}
	return func() value { return c.current.asNumber() }, nil
}

// Measures returns the count, then the sums, means, shares, medians and quantiles in the order asked.
func (s *Set) Measures() []Measure { return s.measures }

// Need adds a field that is used elsewhere, as for --group-by, to those of Fields and Check.
func (s *Set) Need(name string) { s.column(name) }

// Fields returns the names of the fields that Eval reads, as the user spelt them.
func (s *Set) Fields() []string {
	names := make([]string, len(s.columns))
	for i, c := range s.columns {
		names[i] = c.name
	}
	return names
}

// Eval fills one term for each measure, and reports whether the record meets Where.
// If it does not, all terms are zero. So is a term that rests on a blank, which is tallied.
func (s *Set) Eval(fields map[string]any, terms []Term) (matches bool, err error) {
	if len(s.columns) == 0 && s.where == nil && len(s.values) == 0 {
		terms[0] = Term{Value: 1, Base: 1}
		return true, nil
	}
	s.records++
	for _, c := range s.columns {
		if err := c.load(fields, s.keys); err != nil {
			return false, err
		}
	}
	unknowns, err := s.evalDated(terms[:len(s.measures)])
	for _, v := range unknowns {
		v.tally(s.records)
	}
	return terms[0].Value == 1 && err == nil, err
}

// fill computes the current record's terms, and appends the results that were unknown.
func (s *Set) fill(terms []Term, unknowns []value) []value {
	clear(terms)
	if s.where != nil {
		switch v := s.where(); {
		case v.kind == unknown:
			return append(unknowns, v)
		case v.number == 0:
			return unknowns
		}
	}
	terms[0] = Term{Value: 1, Base: 1}
	for i, evaluate := range s.values {
		if v := evaluate(); v.kind == unknown {
			unknowns = append(unknowns, v)
		} else {
			terms[i+1] = Term{Value: v.number, Base: 1}
		}
	}
	return unknowns
}

// Blanks counts, by field, the records skipped for having no usable value. It is nil if there were none.
func (s *Set) Blanks() map[string]int {
	var blanks map[string]int
	for _, c := range s.columns {
		if c.skipped > 0 {
			if blanks == nil {
				blanks = map[string]int{}
			}
			blanks[c.name] = c.skipped
		}
	}
	return blanks
}

// Warnings names the fields in which a value was skipped that was not blank, such as text among numbers.
func (s *Set) Warnings() []sampling.Warning {
	warnings := s.calendar.warnings()
	for _, c := range s.columns {
		if c.unusable > 0 {
			warnings = append(warnings, sampling.Warning{Code: warning.UnusableValues, Message: fmt.Sprintf(
				"field %s is not %s in %d of the records read, which were skipped like blanks; the first holds %s",
				field.Quote(c.name), c.wanted, c.unusable, field.Quote(c.example))})
		}
	}
	return warnings
}

// CheckBlanks is Check, once a field that is summed has been blank in so many records and a number in none.
func (s *Set) CheckBlanks(records int) error {
	if slices.ContainsFunc(s.columns, func(c *column) bool { return c.summed && !c.usable && c.skipped >= records }) {
		return s.Check()
	}
	return nil
}

// Check reports a field that no record so far has had, or that never held what was asked of it.
// It returns an OrderError if the terms so far rest on a guess about dates.
func (s *Set) Check() error {
	if s.records == 0 {
		return nil
	}
	for _, c := range s.columns {
		name := field.Quote(c.name)
		switch {
		case !c.found && len(s.keys) == 0:
			return fault.Inputf("no record has a field %s, or any other field", name)
		case !c.found:
			return fault.Inputf("no record has a field %s%s; the fields are %s", name, c.hint, field.List(slices.Sorted(maps.Keys(s.keys))))
		case c.unusable > 0 && !c.usable:
			return fault.Inputf("field %s never holds %s: it has values such as %s", name, c.wanted, field.Quote(c.example))
		case c.summed && !c.usable && c.skipped > 0:
			return fault.Inputf("field %s never holds a number: it is blank in every record read", name)
		}
	}
	if s.calendar.unsettled() {
		return s.orderError()
	}
	return nil
}

// Label returns a field as text for grouping, or "" if it is blank. The name's case and spacing do not matter.
func Label(fields map[string]any, name string) string {
	v, ok := fields[name]
	if !ok {
		key, best := field.Key(name), ""
		for candidate, held := range fields {
			if (!ok || candidate < best) && field.Key(candidate) == key {
				v, best, ok = held, candidate, true
			}
		}
	}
	return field.Tidy(field.Text(v))
}

// Number returns the finite number that a value holds, as a number or as plain decimal text.
func Number(v any) (float64, bool) { return field.Number(v) }
