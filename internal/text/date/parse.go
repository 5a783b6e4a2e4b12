package date

import (
	"strings"
	"time"
	"unicode"
)

const (
	// longestText is room for a weekday, a month's name, nanoseconds and a zone.
	longestText = 64
	// FirstShortYear is the earliest year that two digits stand for, as in Windows.
	FirstShortYear = 1950
)

// A part is a number in a date, or a month's name, which has no digits.
type part struct {
	value, digits int
	// mark is the character that follows a number.
	mark byte
}

// A parser takes a date's text apart, from the left.
type parser struct {
	rest  string
	parts [3]part
	count int

	timed, zoned  bool
	clock, offset time.Duration
}

// Parse reads a date, a month, a date with a time, or a time alone. A plain number is none of these.
func Parse(text string) (Date, bool) {
	if len(text) > longestText || !strings.ContainsAny(text, "0123456789") {
		return Date{}, false
	}
	p := parser{rest: strings.ToLower(text)}
	for p.rest != "" {
		if !p.step() {
			return Date{}, false
		}
	}
	d := p.date()
	if p.timed {
		d.monthFirst, d.dayFirst, d.yearFirst = p.instant(d.monthFirst), p.instant(d.dayFirst), p.instant(d.yearFirst)
	}
	return d, d.monthFirst.valid() || d.dayFirst.valid() || d.yearFirst.valid()
}

func (p *parser) instant(day Span) Span {
	if day.end-day.start != (24 * time.Hour).Microseconds() {
		return Span{}
	}
	start := day.start + p.clock.Microseconds()
	return Span{start: start, end: start + 1, offset: p.offset.Microseconds(), zoned: p.zoned}
}

func (p *parser) take(prefix string) (found bool) {
	p.rest, found = strings.CutPrefix(p.rest, prefix)
	return found
}

func (p *parser) skipSpaces() { p.rest = strings.TrimLeft(p.rest, " \u00a0\u202f") }

// number takes a run of digits, which may be empty.
func (p *parser) number() (n part) {
	const mostDigits = 9 // Those of nanoseconds.
	for n.digits < min(len(p.rest), mostDigits) && '0' <= p.rest[n.digits] && p.rest[n.digits] <= '9' {
		n.value = 10*n.value + int(p.rest[n.digits]-'0')
		n.digits++
	}
	p.rest = p.rest[n.digits:]
	if p.rest != "" {
		n.mark = p.rest[0]
	}
	return n
}

func (p *parser) word() string {
	rest := strings.TrimLeftFunc(p.rest, unicode.IsLetter)
	word := p.rest[:len(p.rest)-len(rest)]
	p.rest = rest
	return word
}

func (p *parser) push(n part) bool {
	if p.count == len(p.parts) {
		return false
	}
	p.parts[p.count] = n
	p.count++
	return true
}

// step takes one number, time, word or mark.
func (p *parser) step() bool {
	const basicDigits, basicTimeDigits = 8, 6 // As in 20210131T090000.
	switch n := p.number(); {
	case n.digits == 0:
	case n.digits == basicDigits && n.mark == 't':
		return p.push(part{n.value / 1e4, 4, '-'}) && p.push(part{n.value / 100 % 100, 2, '-'}) && p.push(part{n.value % 100, 2, 0})
	case p.count == len(p.parts) && n.digits == basicTimeDigits:
		return p.setClock(n.value/1e4, n.value/100%100, n.value%100)
	case n.mark == ':':
		return n.digits <= 2 && p.time(n.value)
	case n.digits <= 2 && p.hasHalfDay():
		return p.setClock(n.value, 0, 0)
	default:
		return p.push(n)
	}
	if word := p.word(); word != "" {
		return fillers[word] > 0 || months[word] > 0 && p.push(part{value: months[word]})
	}
	before := len(p.rest)
	p.rest = strings.TrimLeft(p.rest, "-/.,' \u00a0\u202f")
	return len(p.rest) < before
}

var halfDays = []string{"am", "pm", "a.m.", "p.m."}

func (p *parser) hasHalfDay() bool {
	ahead := *p
	return ahead.halfDay() != ""
}

func (p *parser) halfDay() string {
	p.skipSpaces()
	for _, half := range halfDays {
		if p.take(half) {
			return half
		}
	}
	return ""
}

// time takes what follows an hour and its colon.
func (p *parser) time(hour int) bool {
	p.take(":")
	minute, second := p.number(), part{digits: 2}
	if p.take(":") {
		second = p.number()
		if p.take(".") || p.take(",") {
			fraction := p.number()
			p.clock = time.Duration(fraction.value) * time.Second
			for range fraction.digits {
				p.clock /= 10
			}
		}
	}
	return minute.digits == 2 && second.digits == 2 && p.setClock(hour, minute.value, second.value)
}

// setClock also takes any "pm" and zone that follow.
func (p *parser) setClock(hour, minute, second int) bool {
	if half := p.halfDay(); half != "" {
		if hour > 12 {
			return false
		}
		hour %= 12
		if half[0] == 'p' {
			hour += 12
		}
	}
	if p.timed || minute > 59 || second > 60 || hour > 24 {
		return false
	}
	p.timed = true
	p.clock += time.Duration(hour)*time.Hour + time.Duration(minute)*time.Minute + time.Duration(second)*time.Second
	return p.zone()
}

func (p *parser) zone() bool {
	ahead := *p
	if offset, ok := zones[ahead.word()]; ok {
		p.rest, p.offset, p.zoned = ahead.rest, offset, true
	}
	sign := time.Duration(1)
	if p.take("-") {
		sign = -1
	} else if !p.take("+") {
		return true
	}
	hours, minutes := p.number(), 0
	if hours.digits == 4 {
		hours.value, minutes = hours.value/100, hours.value%100
	} else if p.take(":") {
		minutes = p.number().value
	}
	p.offset, p.zoned = sign*(time.Duration(hours.value)*time.Hour+time.Duration(minutes)*time.Minute), true
	const widestOffset = 14
	return hours.digits > 0 && hours.value <= widestOffset && minutes < 60 && p.count > 0 // With no date, 9:00-12:00 is opening hours.
}

func (n part) isName() bool { return n.digits == 0 }

func (n part) isShort() bool { return n.digits == 1 || n.digits == 2 }

// year returns the year that a part stands for, or 0.
func (n part) year() int {
	switch n.digits {
	case 4:
		return n.value
	case 2:
		return FirstShortYear + (n.value+100-FirstShortYear%100)%100
	}
	return 0
}

// date puts the parts together.
func (p *parser) date() (d Date) {
	a, b, c := p.parts[0], p.parts[1], p.parts[2]
	switch {
	case p.count == 0 && p.timed:
		d = only(daySpan(FirstShortYear, 1, 1))
		d.TimeOnly = true
		return d
	case p.count == 2:
		return only(monthOf(a, b))
	case p.count != 3 || c.isName():
		return Date{}
	case a.digits == 4 && b.digits <= 2 && c.isShort() && (b.isName() || isDateMark(a.mark, b.mark)):
		return only(daySpan(a.value, b.value, c.value))
	case a.isName() && b.isShort():
		d = only(daySpan(c.year(), a.value, b.value))
	case a.isShort() && b.isName():
		d = only(daySpan(c.year(), b.value, a.value))
	case !a.isShort() || !b.isShort() || !isDateMark(a.mark, b.mark):
		return Date{}
	case a.mark == '.' && c.digits == 2 && a.digits+b.digits < 4: // 1.2.10 is likelier a version.
		return Date{}
	default:
		d = Date{monthFirst: daySpan(c.year(), a.value, b.value), dayFirst: daySpan(c.year(), b.value, a.value)}
		if a.digits == 2 && c.isShort() {
			d.yearFirst = daySpan(a.year(), b.value, c.value)
		}
	}
	if c.digits == 2 {
		d.ShortYear = c.year()
	}
	return d
}

// isDateMark reports whether two marks are those between a date's numbers, or begin 年 and 月.
func isDateMark(first, second byte) bool {
	return first == second && strings.IndexByte("-/.", first) >= 0 || first == "年"[0] && second == "月"[0]
}

// monthOf reads 2021-01, 1/2021 and Jan 2021.
func monthOf(a, b part) Span {
	switch {
	case a.digits == 4 && (b.isName() || b.isShort() && (a.mark == '-' || a.mark == '/' || a.mark == "年"[0])):
		return monthSpan(a.value, b.value)
	case b.digits == 4 && (a.isName() || a.isShort() && (a.mark == '-' || a.mark == '/')):
		return monthSpan(b.value, a.value)
	}
	return Span{}
}
