package measure

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"slices"
	"strings"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/text/date"
	"github.com/nearcount/nearcount/internal/text/field"
	"github.com/nearcount/nearcount/sampling"
	"github.com/nearcount/nearcount/warning"
)

// firstDoubtfulYear begins the two-digit years that spreadsheets put in different centuries.
const firstDoubtfulYear = 2030

// A calendar settles whether a Set's dates have the day or the month first.
//
// Records come one at a time, and the one that shows the order may come late. Until
// then, a record with an ambiguous date is evaluated both ways. If its terms differ, the
// month-first ones are used, and the run fails unless that order is shown in the end.
type calendar struct {
	// stated is the user's order, and shown the one that the records have shown.
	stated, shown date.Order
	// trial is the order of the evaluation under way, and met an ambiguous date that it used.
	trial date.Order
	met   value
	// decisive is the first ambiguous date on which a term rested.
	decisive value
	// guessed is set if that was before any order was shown.
	guessed bool
	// mixed is set once the records have shown both orders.
	mixed bool

	// literal, shortYear, serial and notDate are examples for Warnings.
	literal, shortYear, serial, notDate string
}

// An OrderError says that a result rests on whether the day or the month comes first.
type OrderError struct {
	// Records is how many had been read.
	Records int
	// shown is the order that a record showed, after others had been read in the other.
	shown date.Order
	mixed bool
	// fields names those that held dates.
	fields  []string
	example value
}

func (e *OrderError) Error() string {
	what := field.Quote(e.example.text) + " in the condition"
	if e.example.from != nil {
		what = field.Quote(e.example.text) + " in the field " + field.Quote(e.example.from.name)
	}
	d, _ := date.Parse(e.example.text)
	monthFirst, _ := d.In(date.MonthFirst)
	dayFirst, _ := d.In(date.DayFirst)
	advice := "pass --dates dmy if the day comes first, or --dates mdy if the month does"
	switch {
	case e.mixed:
		advice = "some dates have the day first and some the month, so write them all in one way"
	case e.shown != "":
		advice = "a later date has the day first, so pass --dates dmy"
	}
	return fmt.Sprintf("%s could be %s or %s, and the result depends on which: %s", what, dayFirst, monthFirst, advice)
}

// OrderAfter returns the value of Spec.Dates with which to repeat a run that failed with
// an OrderError, or "" if nothing settles it. values, if not nil, gives a field in all the data.
func OrderAfter(err error, values func(field string) iter.Seq[string]) string {
	var e *OrderError
	switch {
	case !errors.As(err, &e) || e.mixed:
		return ""
	case values != nil:
		late := e.shown != ""
		e.shown = date.OrderOf(func(yield func(string) bool) {
			for _, name := range e.fields {
				for text := range values(name) {
					if !yield(text) {
						return
					}
				}
			}
		})
		e.mixed = e.shown == "" && late
	}
	if e.shown == "" {
		return ""
	}
	return shownPrefix + string(e.shown)
}

// ShownOrder returns the value of Spec.Dates for the order that the records so far have shown, or "".
func (s *Set) ShownOrder() string {
	if s.calendar.shown == "" || s.calendar.mixed {
		return ""
	}
	return shownPrefix + string(s.calendar.shown)
}

// shownPrefix marks an order in Spec.Dates as the data's own, and not the user's.
const shownPrefix = "shown "

func newCalendar(dates string) (calendar, error) {
	name, shown := strings.CutPrefix(dates, shownPrefix)
	order, err := date.ParseOrder(name)
	if shown {
		return calendar{shown: order}, err
	}
	return calendar{stated: order}, fault.Input(err)
}

func (s *Set) orderError() error {
	c := &s.calendar
	e := &OrderError{Records: s.records, shown: c.shown, mixed: c.mixed, example: c.decisive}
	for _, column := range s.columns {
		if column.dated {
			e.fields = append(e.fields, column.name)
		}
	}
	return fault.Input(e)
}

// evalDated fills terms, in both orders if need be, and returns the unknown results to tally.
func (s *Set) evalDated(terms []Term) ([]value, error) {
	c := &s.calendar
	c.met, c.trial = value{}, cmp.Or(c.stated, c.shown, date.MonthFirst)
	unknowns := s.fill(terms, s.unknowns[:0])
	if c.shown == date.DayFirst && c.trial != c.shown { // This very record showed it.
		c.trial = c.shown
		unknowns = s.fill(terms, unknowns[:0])
	}
	s.unknowns = unknowns
	if c.met.kind != unknown && c.stated == "" {
		s.weighOtherOrder(terms)
	}
	if c.decisive.kind != unknown && (c.mixed || c.shown == date.DayFirst && c.guessed) {
		return nil, s.orderError()
	}
	return unknowns, nil
}

// weighOtherOrder notes whether the terms would differ if day and month were swapped.
func (s *Set) weighOtherOrder(terms []Term) {
	c := &s.calendar
	if c.decisive.kind != unknown {
		return
	}
	if c.trial == date.MonthFirst {
		c.trial = date.DayFirst
	} else {
		c.trial = date.MonthFirst
	}
	s.fill(s.otherTerms, nil)
	if !slices.Equal(terms, s.otherTerms) {
		c.decisive, c.guessed = c.met, c.shown == ""
	}
}

// dateOf reads text as a date.
func dateOf(v value) (date.Date, bool) {
	switch {
	case v.date != nil:
		return *v.date, true
	case v.kind != textual || v.from == nil:
		return date.Date{}, false
	}
	return date.Parse(v.text)
}

// asDates returns the dates of two values, if one is a date and the other is one too, or a number that stands for one.
// If only one is, it returns the other as stray.
func asDates(a, b value) (x, y date.Date, stray *value, dated bool) {
	x, isX := dateOf(a)
	y, isY := dateOf(b)
	fromNumber := func(v value) (date.Date, bool) {
		number, ok := v.number, v.kind == numeric && v.from != nil
		if v.kind == textual {
			number, ok = field.Parse(v.text)
		}
		d, isDate := date.FromNumber(number)
		return d, ok && isDate
	}
	switch {
	case !isX && !isY:
		return x, y, nil, false
	case !isX:
		x, isX = fromNumber(a)
	case !isY:
		y, isY = fromNumber(b)
	}
	switch {
	case !isX || isY && x.TimeOnly != y.TimeOnly && a.from != nil:
		return x, y, new(a), true
	case !isY || x.TimeOnly != y.TimeOnly:
		return x, y, new(b), true
	}
	return x, y, nil, true
}

// span returns the time that v covers in the order on trial, and learns what it can from v.
func (c *calendar) span(v value, d date.Date) (date.Span, bool) {
	order, shows := c.trial, d.Shows()
	switch {
	case d.Ambiguous() && (c.met.kind == unknown || v.from != nil):
		c.met = value{kind: textual, text: v.text, from: v.from}
	case shows == "":
	case v.from == nil && c.stated != date.YearFirst:
		order = shows
	case c.stated == "":
		c.shown = cmp.Or(c.shown, shows)
		c.mixed, order = c.mixed || shows != c.shown, shows
	}
	if v.from == nil && d.Ambiguous() {
		c.literal = v.text
	}
	if v.from != nil {
		v.from.dated = true
	}
	if d.ShortYear >= firstDoubtfulYear && c.shortYear == "" && order != date.YearFirst {
		c.shortYear = fmt.Sprintf("%s was read as a date in %d", field.Quote(v.text), d.ShortYear)
	}
	if d.Serial && c.serial == "" {
		read, _ := d.In(order)
		c.serial = fmt.Sprintf("%s was read as %s", v.asText().text, read)
	}
	return d.In(order)
}

func (c *calendar) compare(a, b value, x, y date.Date, holds func(order int) bool) value {
	first, fitsA := c.span(a, x)
	second, fitsB := c.span(b, y)
	if fitsA && fitsB {
		a.accept(textual, 0)
		b.accept(textual, 0)
		return truth(holds(first.Compare(second)))
	}
	misfit := a
	if fitsA {
		misfit = b
	}
	return value{from: cmp.Or(misfit.from, a.from, b.from), text: misfit.text, wanted: "a date in the order " + string(c.trial)}
}

// equal compares dates as dates, and anything else as the function equal does.
func (c *calendar) equal(a, b value) value {
	// Beside a literal that is no date, there is no need to read the field as one.
	if a.from == nil && a.date == nil || b.from == nil && b.date == nil || a.kind == textual && b.kind == textual && a.text == b.text {
		return equal(a, b)
	}
	x, y, stray, dated := asDates(a, b)
	if !dated || stray != nil {
		return equal(a, b)
	}
	return c.compare(a, b, x, y, func(order int) bool { return order == 0 })
}

// ordered compares dates as dates, and anything else as the function ordered does.
func (c *calendar) ordered(a, b value, holds func(order int) bool) value {
	if a.kind == unknown || b.kind == unknown || a.from == nil && a.kind != textual || b.from == nil && b.kind != textual {
		return compare(a.asNumber(), b.asNumber(), holds)
	}
	x, y, stray, dated := asDates(a, b)
	switch {
	case !dated:
		return ordered(a, b, holds)
	case stray == nil:
		return c.compare(a, b, x, y, holds)
	case sortsAsDate(a.text) && sortsAsDate(b.text): // Such as the season 2012-13, or 0000-00-00.
		return truth(holds(cmp.Compare(a.accept(textual, 0).text, b.accept(textual, 0).text)))
	case stray.from != nil && (a.date != nil && x.TimeOnly || b.date != nil && y.TimeOnly):
		return stray.reject("a time of day alone")
	case stray.from != nil:
		return stray.reject("a date")
	case strings.ContainsAny(stray.text, "0123456789"):
		c.notDate = stray.text
	}
	return ordered(a, b, holds)
}

// sortsAsDate reports whether text begins as YYYY-MM does.
func sortsAsDate(text string) bool {
	digits := func(s string) bool { return strings.Trim(s, "0123456789") == "" }
	return len(text) >= 7 && text[4] == '-' && digits(text[:4]) && digits(text[5:7])
}

// unsettled reports whether a term rests on an order that nothing has shown.
func (c *calendar) unsettled() bool { return c.decisive.kind != unknown && c.shown == "" }

func (c *calendar) warnings() (warnings []sampling.Warning) {
	add := func(format string, args ...any) {
		warnings = append(warnings, sampling.Warning{Code: warning.DoubtfulDates, Message: fmt.Sprintf(format, args...)})
	}
	if c.literal != "" && c.decisive.kind != unknown {
		d, _ := date.Parse(c.literal)
		read, _ := d.In(c.shown)
		add("%s in the condition was read as %s, in the order of the data's dates: write it as YYYY-MM-DD to be sure", field.Quote(c.literal), read)
	}
	if c.shortYear != "" {
		add("%s, since two digits stand for %d to %d: save the years in full if that is wrong", c.shortYear, date.FirstShortYear, date.FirstShortYear+99)
	}
	if c.serial != "" {
		add("%s, as a spreadsheet counts days: if it is no such count, save the dates as YYYY-MM-DD", c.serial)
	}
	if c.notDate != "" {
		add("%s in the condition is not a date, so it was compared with dates letter by letter: write it as YYYY-MM-DD", field.Quote(c.notDate))
	}
	return warnings
}
