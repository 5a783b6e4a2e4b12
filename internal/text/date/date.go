// Package date reads dates and times as people save them. It exists because the
// libraries at hand settle 3/2/2004 by a preference, and do not say that they did.
package date

import (
	"fmt"
	"iter"
	"math"
	"strings"
	"time"
)

// An Order says which part of a date such as 3/2/04 comes first. The zero Order is not known.
type Order string

// The orders.
const (
	MonthFirst Order = "mdy"
	DayFirst   Order = "dmy"
	// YearFirst is never inferred, since nearly every date with a two-digit year would fit it.
	YearFirst Order = "ymd"
)

// ParseOrder reads the value of --dates.
func ParseOrder(name string) (Order, error) {
	switch order := Order(strings.ToLower(name)); order {
	case "", MonthFirst, DayFirst, YearFirst:
		return order, nil
	}
	return "", fmt.Errorf("--dates is %q: write dmy (day first), mdy (month first) or ymd", name)
}

// A Span is the time that a date covers: a year, a month, a day or an instant.
type Span struct {
	// start and end are microseconds by the clock as written, and end is not within the span.
	start, end int64
	// offset is how far that clock is ahead of UTC, if zoned.
	offset int64
	zoned  bool
}

func (s Span) valid() bool { return s.end > s.start }

// String gives the first day in words.
func (s Span) String() string { return time.UnixMicro(s.start).UTC().Format("2 January 2006") }

// Compare returns -1 if s ends before other begins, +1 if it begins after other ends, and 0 if they overlap.
// Zones count only if both have one: otherwise both are taken as written.
func (s Span) Compare(other Span) int {
	shift := int64(0)
	if s.zoned && other.zoned {
		shift = other.offset - s.offset
	}
	switch {
	case s.end+shift <= other.start:
		return -1
	case s.start+shift >= other.end:
		return 1
	}
	return 0
}

// A Date is text read in each order that fits it.
type Date struct {
	monthFirst, dayFirst, yearFirst Span
	// ShortYear is the year that two digits were taken for, or 0.
	ShortYear int
	// Serial is set for a count of days, which any number of five digits could pass for.
	Serial bool
	// TimeOnly is set for a time of day with no date.
	TimeOnly bool
}

func only(s Span) Date { return Date{monthFirst: s, dayFirst: s, yearFirst: s} }

// In returns the date's reading in an order, if it has one.
func (d Date) In(order Order) (Span, bool) {
	s := d.monthFirst
	switch order {
	case DayFirst:
		s = d.dayFirst
	case YearFirst:
		s = d.yearFirst
	}
	return s, s.valid()
}

// Ambiguous reports whether day first and month first give two dates.
func (d Date) Ambiguous() bool {
	return d.monthFirst.valid() && d.dayFirst.valid() && d.monthFirst != d.dayFirst
}

// Shows returns the order of a date that fits only one of day first and month first.
func (d Date) Shows() Order {
	switch {
	case d.monthFirst.valid() == d.dayFirst.valid():
		return ""
	case d.monthFirst.valid():
		return MonthFirst
	}
	return DayFirst
}

// OrderOf returns the order that some texts show. It is not known if they show none, or both.
func OrderOf(texts iter.Seq[string]) (order Order) {
	for text := range texts {
		d, _ := Parse(text)
		switch shown := d.Shows(); {
		case order == "":
			order = shown
		case shown != "" && shown != order:
			return ""
		}
	}
	return order
}

// The numbers that FromNumber takes for Unix time run from 1973 to 2286, and for counts of days from 1927 to 2064.
const (
	leastUnix, mostUnix     = 1e8, 1e10
	leastSerial, mostSerial = 10_000, 60_000
)

// FromSerial reads a spreadsheet's count of days from 30 December 1899. That is right
// from March 1900 on, and for LibreOffice's earlier dates too.
func FromSerial(days float64) time.Time {
	whole := math.Floor(days)
	within := time.Duration((days - whole) * float64(24*time.Hour)).Round(time.Millisecond)
	return midnight(1899, 12, 30+int(whole)).Add(within)
}

// FromNumber reads a number that stands where a date is wanted: 2021, 20210131,
// Unix time in seconds or milliseconds, or a spreadsheet's count of days.
func FromNumber(x float64) (Date, bool) {
	const leastYear, mostYear = 1000, 2999
	var s Span
	switch n := int(x); {
	case x >= leastUnix && x < mostUnix:
		s = Span{start: int64(x * 1e6), end: int64(x*1e6) + 1, zoned: true}
	case x >= 1e3*leastUnix && x < 1e3*mostUnix:
		s = Span{start: int64(x * 1e3), end: int64(x*1e3) + 1, zoned: true}
	case x >= leastSerial && x < mostSerial:
		at := FromSerial(x)
		s = between(at, at.Add(time.Microsecond))
		if x == float64(n) {
			s = between(at, at.AddDate(0, 0, 1))
		}
		d := only(s)
		d.Serial = true
		return d, true
	case x != float64(n):
	case n >= leastYear && n <= mostYear:
		s = between(midnight(n, 1, 1), midnight(n+1, 1, 1))
	case n/1e4 >= leastYear && n/1e4 <= mostYear:
		s = daySpan(n/1e4, n/100%100, n%100)
	}
	return only(s), s.valid()
}

func midnight(year, month, day int) time.Time {
	return time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC)
}

func between(start, end time.Time) Span { return Span{start: start.UnixMicro(), end: end.UnixMicro()} }

func daySpan(year, month, day int) Span {
	start := midnight(year, month, day)
	if year < 1 || month < 1 || month > 12 || start.Day() != day {
		return Span{}
	}
	return between(start, start.Add(24*time.Hour))
}

func monthSpan(year, month int) Span {
	if year < 1 || month < 1 || month > 12 {
		return Span{}
	}
	return between(midnight(year, month, 1), midnight(year, month+1, 1))
}
