package field

import "strings"

// ParseMarked reads a number with the given decimal mark. It may have its thousands
// marked, and be negative as accountants write it: (5) or 5-.
func ParseMarked(text string, decimal byte) (float64, bool) {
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
	return Parse(sign + whole)
}

// currencies are the signs that ParseMoney takes. The first three go with a decimal point wherever they come first.
var currencies = []string{"$", "£", "¥", "€", "₹", "CHF", "EUR", "USD", "GBP"}

// ParseMoney reads an amount such as $1,200 or 3,50 €. It refuses one such as 1.200 €, whose mark could mean either.
func ParseMoney(text string) (x float64, currency string) {
	for i, sign := range currencies {
		before, after, found := strings.Cut(text, sign)
		leads := strings.Trim(before, "-(") == ""
		if !found || !leads && strings.Trim(after, "-)") != "" {
			continue
		}
		number := Trim(before) + Trim(after)
		withPoint, isPoint := ParseMarked(number, '.')
		withComma, isComma := ParseMarked(number, ',')
		switch {
		case isPoint && (!isComma || withPoint == withComma || leads && i < 3 && strings.Contains(number, ",")):
			return withPoint, sign
		case isComma && !isPoint:
			return withComma, sign
		}
	}
	return 0, ""
}
