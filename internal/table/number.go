package table

import (
	"strings"

	"github.com/nearcount/nearcount/internal/field"
)

// A numberStyle is how one column writes numbers.
type numberStyle struct {
	// numeric is set if most of the column's first values are numbers, and textual if most are not.
	numeric, textual bool
	// decimal is '.' or ',', or 0 if nothing shows which.
	decimal byte
}

// convert reads a number that field.Parse would refuse or misread. It leaves
// plain numbers alone, since "01234" may be a code, and "1,234" too unless the
// decimal mark is known.
func (s numberStyle) convert(text string) (float64, bool) {
	if s.textual || !strings.ContainsAny(text, ",()'\u2019 \u00a0\u202f") && !strings.HasSuffix(text, "-") &&
		(s.decimal != ',' || !strings.Contains(text, ".")) {
		return 0, false
	}
	withPoint, isPoint := parseMarked(text, '.')
	withComma, isComma := parseMarked(text, ',')
	switch {
	case isPoint && isComma && withPoint != withComma && s.decimal == 0:
		return 0, false
	case isComma && (!isPoint || s.decimal == ','):
		return withComma, true
	}
	_, plain := field.Parse(text)
	return withPoint, isPoint && !plain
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
func guessStyles(body []headRow, columns int, stated byte) (styles []numberStyle, decimal byte) {
	styles = make([]numberStyle, columns)
	shown := map[byte]bool{}
	for i := range styles {
		var numbers, words, points, commas int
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
			case !isComma:
				points++
			case !isPoint:
				commas++
			}
			numbers++
		}
		style := numberStyle{numeric: numbers > words, textual: words > numbers}
		switch {
		case style.textual:
		case points > commas:
			style.decimal = '.'
		case commas > points:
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
	}
	return styles, decimal
}
