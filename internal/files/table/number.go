package table

import (
	"slices"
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
	// dotsInDoubt is set in a file of tabs or a sheet, if nothing else shows that such a number is about one.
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
	withPoint, isPoint := field.ParseMarked(text, '.')
	withComma, isComma := field.ParseMarked(text, ',')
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

func isNumber(text string) bool {
	_, isPoint := field.ParseMarked(text, '.')
	_, isComma := field.ParseMarked(text, ',')
	return isPoint || isComma
}

// guessStyles finds each column's decimal mark from values that can be read only one
// way. A column with no such value follows the rest of the file, whose mark is also returned.
func guessStyles(body []headRow, columns int, stated, delimiter byte, typed typedNumbers) (styles []numberStyle, decimal byte) {
	stored := typed != nil
	styles = make([]numberStyle, columns)
	shown := map[byte]bool{}
	for i := range styles {
		var numbers, words, points, commas, dotted, small, large, grouped int
		for _, row := range body {
			if i >= len(row.cells) || field.Missing(row.cells[i]) {
				continue
			}
			_, isPoint := field.ParseMarked(row.cells[i], '.')
			_, isComma := field.ParseMarked(row.cells[i], ',')
			switch {
			case !isPoint && !isComma:
				words++
				continue
			case stored && strings.Contains(row.cells[i], ".") && !strings.ContainsFunc(row.cells[i], isMark) && !slices.Contains(typed[row.line], i):
				// A stored fraction says nothing of how text is written.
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
		style.dotsInDoubt = allFit && !style.continental && (delimiter != ',' || stored)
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
