package table

import (
	"strings"

	"github.com/nearcount/nearcount/internal/text/field"
)

// A numberStyle is how one column writes numbers.
type numberStyle struct {
	// numeric is set if most of the column's first values are numbers, and textual if most are not.
	numeric, textual bool
	// decimal is '.' or ',', or 0 if nothing shows which.
	decimal byte
	// continental is set where "1.234" may well be a thousand: in a file of semicolons, or beside whole numbers below 1000.
	continental bool
	// dotsInDoubt is set in a file of tabs, if nothing else shows that such a number is about one.
	dotsInDoubt bool
	// stored is set in a sheet, where a plain number is as the spreadsheet stored it.
	stored bool
}

// likelyDecimal returns the decimal mark, or a guess at it that keeps the column's sums consistent.
func (s numberStyle) likelyDecimal() byte {
	if !s.stored && (s.decimal == ',' || s.decimal == 0 && s.continental) {
		return ','
	}
	return '.'
}

// value converts a number that field.Parse would refuse or misread. It leaves plain
// numbers as text, since "01234" may be a code.
func (s numberStyle) value(text string) any {
	if text = field.Trim(text); text == "" {
		return nil
	}
	pointInDoubt := s.likelyDecimal() == ','
	if s.textual || !strings.ContainsFunc(text, func(r rune) bool { return r == '.' && pointInDoubt || isMark(r) }) && text[len(text)-1] != '-' {
		return text
	}
	withPoint, isPoint := parseMarked(text, '.')
	withComma, isComma := parseMarked(text, ',')
	switch _, plain := field.Parse(text); {
	case isPoint && isComma && withPoint != withComma && s.decimal == 0:
		return Ambiguous(text)
	case isComma && (!isPoint || s.decimal == ','):
		return withComma
	case isPoint && !plain:
		return withPoint
	}
	return text
}

// isMark reports whether r may be part of a number, but never of a plain one.
func isMark(r rune) bool {
	return r == ',' || r == '(' || r == '\'' || r == '\u2019' || r == ' ' || r == '\u00a0' || r == '\u202f'
}

// parseMarked reads a number with the given decimal mark. It may have its thousands
// marked, and be negative as accountants write it: (5) or 5-.
func parseMarked(text string, decimal byte) (float64, bool) {
	sign := ""
	for _, form := range [][2]string{{"-", ""}, {"\u2212", ""}, {"(", ")"}, {"", "-"}} {
		if len(text) > len(form[0])+len(form[1]) && strings.HasPrefix(text, form[0]) && strings.HasSuffix(text, form[1]) {
			sign, text = "-", text[len(form[0]):len(text)-len(form[1])]
			break
		}
	}
	whole, fraction, hasFraction := strings.Cut(text, string(rune(decimal)))
	if at := strings.IndexAny(whole, ".,'\u2019 \u00a0\u202f"); at >= 0 {
		mark := string([]rune(whole[at:])[0])
		groups := strings.Split(whole, mark)
		for i, group := range groups {
			// In India, groups before the last have two digits.
			fits := len(group) == 3 || i == 0 && len(group) < 3 || len(group) == 2 && i < len(groups)-1 && mark == ","
			if !fits || group == "" || i == 0 && group[0] == '0' || strings.Trim(group, "0123456789") != "" {
				return 0, false
			}
		}
		whole = strings.Join(groups, "")
	}
	if hasFraction {
		whole += "." + fraction
	}
	return field.Parse(sign + whole)
}

func isNumber(text string) bool {
	_, isPoint := parseMarked(text, '.')
	_, isComma := parseMarked(text, ',')
	return isPoint || isComma
}

// guessStyles finds each column's decimal mark from values that can be read only one
// way. A column with no such value follows the rest of the file, whose mark is also returned.
func guessStyles(body []headRow, columns int, stated, delimiter byte, stored bool) (styles []numberStyle, decimal byte) {
	styles = make([]numberStyle, columns)
	shown := map[byte]bool{}
	for i := range styles {
		var numbers, words, points, commas, dotted, small, large, grouped int
		for _, row := range body {
			if i >= len(row.cells) || field.Missing(row.cells[i]) {
				continue
			}
			_, isPoint := parseMarked(row.cells[i], '.')
			_, isComma := parseMarked(row.cells[i], ',')
			switch {
			case !isPoint && !isComma:
				words++
				continue
			case stored && !strings.ContainsFunc(row.cells[i], isMark):
			case isPoint && isComma && strings.Contains(row.cells[i], "."):
				grouped++
			case isPoint && isComma && len(strings.TrimPrefix(row.cells[i], "-")) > len("999"):
				large++
			case isPoint && isComma:
				small++
			case !isComma:
				points++
			case !isPoint && strings.Contains(row.cells[i], ","):
				commas++
			case !isPoint:
				dotted++
			}
			numbers++
		}
		style := numberStyle{numeric: numbers > words, textual: words > numbers, stored: stored}
		// Where thousands are marked, every number without a mark is small.
		allFit := grouped > 0 && points == 0 && !style.textual && large == 0
		style.continental = delimiter == ';' || allFit && small > 0
		style.dotsInDoubt = allFit && !style.continental && delimiter != ','
		switch {
		case style.textual:
		case commas == 0 && dotted == numbers && dotted > 0 && delimiter != ';':
			style = numberStyle{textual: true} // Likelier addresses or codes, as in 192.168.100.200.
		case points > commas+dotted:
			style.decimal = '.'
		case commas+dotted > points:
			style.decimal = ','
		}
		styles[i], shown[style.decimal] = style, true
	}
	switch {
	case stated != 0:
		decimal = stated
	case shown['.'] && !shown[',']:
		decimal = '.'
	case shown[','] && !shown['.']:
		decimal = ','
	}
	for i := range styles {
		if styles[i].decimal == 0 || stated != 0 {
			styles[i].decimal = decimal
		}
		styles[i].dotsInDoubt = styles[i].dotsInDoubt && styles[i].decimal == 0
	}
	return styles, decimal
}
