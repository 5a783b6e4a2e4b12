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
	zeroMask      = regexp.MustCompile(`^0[0-]{0,30}0$`)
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

// A format is what is heeded of a style.
type format struct {
	display
	// mask is set for a code whose digits are filled up with zeros, as 00000 is for a postcode.
	mask string
}

func formatOfCode(code string) format {
	if mask := strings.NewReplacer(`\`, "", `"`, "").Replace(code); zeroMask.MatchString(mask) {
		return format{mask: mask}
	}
	return format{display: displayOfCode(code)}
}

// fill puts a whole number's digits in place of the mask's last zeros. It returns false for any other number.
func (f format) fill(number string) (string, bool) {
	if strings.Trim(number, "0123456789") != "" || len(number) > strings.Count(f.mask, "0") {
		return "", false
	}
	filled := []byte(f.mask)
	for i := len(filled) - 1; number != ""; i-- {
		if filled[i] == '0' {
			filled[i], number = number[len(number)-1], number[:len(number)-1]
		}
	}
	return string(filled), true
}

// formatsOf returns the format of each style.
func formatsOf(file *excelize.File) (formats []format) {
	if file.Styles == nil || file.Styles.CellXfs == nil {
		return nil
	}
	custom := map[int]format{}
	if file.Styles.NumFmts != nil {
		for _, given := range file.Styles.NumFmts.NumFmt {
			custom[given.NumFmtID] = formatOfCode(given.FormatCode)
		}
	}
	for _, style := range file.Styles.CellXfs.Xf {
		id := *cmp.Or(style.NumFmtID, new(int))
		f, ok := custom[id]
		if !ok {
			f.display = displayOfBuiltIn(id)
		}
		formats = append(formats, f)
	}
	return formats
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
	var f format
	if c.style >= 0 && c.style < len(s.formats) {
		f = s.formats[c.style]
	}
	if f.display != asNumber && math.Abs(x) <= lastDay {
		return dateText(x, f.display, s.from1904)
	}
	if strings.ContainsAny(stored, ".eE") { // Otherwise a long id keeps its digits.
		stored = field.Text(x)
	}
	if code, ok := f.fill(stored); ok {
		return code
	}
	return stored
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
