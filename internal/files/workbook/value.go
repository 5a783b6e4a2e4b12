package workbook

import (
	"cmp"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/nearcount/nearcount/internal/text/date"
	"github.com/nearcount/nearcount/internal/text/field"
)

// A display is what a number's format makes of it. A sheet stores a date as a count of days.
type display uint8

const (
	asNumber display = iota
	asDate
	asDateAndTime
	asTime
)

var (
	// formatLiteral is the part of a format's code that is printed as it stands, or sets a colour or a language.
	formatLiteral = regexp.MustCompile(`"[^"]*"|[\\_*].|\[[^\]]*\]|(?i:general)`)
	elapsedTime   = regexp.MustCompile(`(?i)\[(h+|m+|s+)\]`)
)

func displayOfCode(code string) display {
	letters := strings.ToLower(formatLiteral.ReplaceAllString(code, ""))
	hasTime := strings.ContainsAny(letters, "hs")
	switch {
	case elapsedTime.MatchString(code) || !strings.ContainsAny(letters, "ymdhs"):
		return asNumber
	case !hasTime:
		return asDate
	case strings.ContainsAny(letters, "yd"):
		return asDateAndTime
	}
	return asTime
}

// displayOfBuiltIn goes by the numbers that ECMA-376 gives to formats. Those from 27 to 36 and from 50 are East Asian.
func displayOfBuiltIn(id int) display {
	switch {
	case id == 22:
		return asDateAndTime
	case 18 <= id && id <= 21, id == 32, id == 33, id == 45, id == 47:
		return asTime
	case 14 <= id && id <= 17, 27 <= id && id <= 36, 50 <= id && id <= 58:
		return asDate
	}
	return asNumber
}

// displaysOf returns the display of each style.
func displaysOf(file *excelize.File) (displays []display) {
	if file.Styles == nil || file.Styles.CellXfs == nil {
		return nil
	}
	custom := map[int]display{}
	if file.Styles.NumFmts != nil {
		for _, format := range file.Styles.NumFmts.NumFmt {
			custom[format.NumFmtID] = displayOfCode(format.FormatCode)
		}
	}
	for _, style := range file.Styles.CellXfs.Xf {
		id := *cmp.Or(style.NumFmtID, new(int))
		d, ok := custom[id]
		if !ok {
			d = displayOfBuiltIn(id)
		}
		displays = append(displays, d)
	}
	return displays
}

// text returns a stored value as a table would write it.
func (s *Sheet) text(c cell, stored string) string {
	if c.kind == 'b' {
		truth, _ := strconv.ParseBool(stored)
		return strings.ToUpper(strconv.FormatBool(truth))
	}
	x, ok := field.Parse(stored)
	if c.kind != 'n' || !ok {
		return stored
	}
	const lastDay = 2958465 // The end of the year 9999.
	if c.style >= 0 && c.style < len(s.displays) && s.displays[c.style] != asNumber && math.Abs(x) <= lastDay {
		return dateText(x, s.displays[c.style], s.from1904)
	}
	if !strings.ContainsAny(stored, ".eE") { // A long id keeps its digits.
		return stored
	}
	return field.Text(x)
}

func dateText(days float64, shown display, from1904 bool) string {
	const clock, daysTo1904 = time.TimeOnly + ".999", 1462
	if shown == asTime && 0 <= days && days < 1 {
		return date.FromSerial(days).Format(clock)
	}
	if from1904 {
		days += daysTo1904
	}
	if shown == asDate && days == math.Floor(days) {
		return date.FromSerial(days).Format(time.DateOnly)
	}
	return date.FromSerial(days).Format(time.DateOnly + " " + clock)
}
