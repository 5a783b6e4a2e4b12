package table

import (
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/nearcount/nearcount/internal/text/date"
	"github.com/nearcount/nearcount/internal/text/field"
)

// countComments returns how many rows at the top begin with # and are not the column names.
func countComments(rows []headRow) int {
	n := slices.IndexFunc(rows, func(row headRow) bool { return !strings.HasPrefix(row.cells[0], "#") })
	if n <= 0 {
		return 0
	}
	last, next := rows[n-1], rows[n]
	fits := last.length() == next.length() && last.filled >= next.filled-1
	spaced := strings.HasPrefix(last.cells[0], "# ") && !strings.HasPrefix(last.cells[0], "# of ")
	numbers, _ := next.numbers()
	if fits && (numbers > 0 || !spaced && !hasNumbers(rows[n:])) {
		return n - 1
	}
	return n
}

func hasNumbers(rows []headRow) bool {
	return slices.ContainsFunc(rows, func(row headRow) bool { return slices.ContainsFunc(row.cells, isNumber) })
}

// belowPreamble returns the index of column names that stand below more narrow rows than the table
// has of its own, or else 0. Those rows would otherwise be taken for the table.
func belowPreamble(rows []headRow) int {
	fullest := slices.MaxFunc(rows, func(a, b headRow) int { return a.filled - b.filled }).filled
	at := slices.IndexFunc(rows, func(row headRow) bool { return row.filled == fullest || row.cells[0] == "" && row.filled == fullest-1 })
	above, below := rows[:at], rows[at+1:]
	if _, notYears := rows[at].numbers(); at < 2 || len(below) == 0 || notYears > 0 {
		return 0
	}
	widest := slices.MaxFunc(above, func(a, b headRow) int { return a.width - b.width }).width
	wider := slices.DeleteFunc(slices.Clone(below), func(row headRow) bool { return row.width <= widest })
	if 2*len(wider) <= len(below) || !hasNumbers(wider) && (fullest < 3 || len(wider) < 2) {
		return 0
	}
	return at
}

// lacksNames reports whether a row has a number or a date in every column that has them below it, as data does.
func lacksNames(row headRow, body []headRow) bool {
	if row.isData() {
		return true
	}
	if hasRunOfYears(row) {
		return false
	}
	alike := 0
	for i, cell := range row.cells {
		switch kind := commonKind(body, i); {
		case kind == wordCell || cell == "":
		case kindOf(cell) == wordCell:
			return false
		case kindOf(cell) == kind && cell != "0" || kindOf(cell) == numberCell && kind == yearCell: // pandas calls a column 0.
			alike++
		}
	}
	return alike > 0
}

// hasRunOfYears reports whether a row's numbers are all years, and two in a row follow each other.
func hasRunOfYears(row headRow) bool {
	if _, notYears := row.numbers(); notYears > 0 {
		return false
	}
	for i, cell := range row.cells[1:] {
		before, _ := field.Parse(row.cells[i])
		if year, ok := field.Parse(cell); ok && year == before+1 {
			return true
		}
	}
	return false
}

type cellKind int

const (
	wordCell cellKind = iota
	numberCell
	yearCell
	dateCell
)

func kindOf(cell string) cellKind {
	switch _, isDate := date.Parse(cell); {
	case isDate:
		return dateCell
	case !isNumber(cell):
		return wordCell
	case isYear(cell):
		return yearCell
	}
	return numberCell
}

// commonKind returns the kind of most of a column's first cells. They are years only if all the numbers are.
func commonKind(body []headRow, column int) cellKind {
	const enoughRows = 50
	var counts [dateCell + 1]int
	for _, row := range body[:min(len(body), enoughRows)] {
		if column < len(row.cells) && !field.Missing(row.cells[column]) {
			counts[kindOf(row.cells[column])]++
		}
	}
	if counts[numberCell] > 0 {
		counts[numberCell], counts[yearCell] = counts[numberCell]+counts[yearCell], 0
	}
	return cellKind(slices.Index(counts[:], slices.Max(counts[:])))
}

// A subheading says what the row below the column names is.
type subheading int

const (
	noSubheading subheading = iota
	unitsRow
	secondHeader
	// doubtfulSubheading has a word in the only column of numbers, and nothing else to set it apart.
	doubtfulSubheading
)

var (
	// placeholder is a word that data has in place of a number.
	placeholder = regexp.MustCompile(`(?i)^(unknown|missing|pending|tb[acd]|n\.? ?[ad]\.?|k\. ?a\.|not .*|no .*|suppressed|withheld|closed|free|nil|x|#.*|[<>~].*|[^\pL]*)$`)
	unitName    = regexp.MustCompile(`^([(\[].*[)\]]|[$€£%]|°[CF]|[kcm]?m[²³23]?|[km]?g|[kMG]Wh?|EUR|USD|GBP|CHF|in \S+|Anzahl|Stück|pcs|units|years|days|hours|persons|percent)$`)
)

// isWordAmongNumbers reports whether a cell in a column of numbers is a word that data would not have there.
func isWordAmongNumbers(cell string) bool {
	return !field.Missing(cell) && !placeholder.MatchString(cell) && kindOf(cell) == wordCell
}

// findSubheading judges the first row of body.
func findSubheading(header []string, body []headRow, styles []numberStyle) subheading {
	row, rest := body[0], body[1:]
	numbers, _ := row.numbers()
	switch {
	case hasRunOfYears(row) && !slices.ContainsFunc(rest, hasYear):
		return secondHeader
	case numbers > 0:
		return noSubheading
	}
	if row.filled > 1 && strings.Trim(strings.Join(row.cells, ""), "-:=+ ") == "" {
		return unitsRow
	}
	words, echoes, unlike := 0, 0, false
	for i, cell := range row.cells[:min(len(row.cells), len(styles))] {
		numeric := styles[i].numeric || commonKind(rest, i) != wordCell
		if name := field.Key(header[i]); len(name) > 2 && echoesName(row, i, name) && !echoesName(rest[0], i, name) {
			echoes++
		}
		switch {
		case !numeric:
			unlike = unlike || standsApart(cell, rest, i)
		case unitName.MatchString(cell):
			return unitsRow
		case isWordAmongNumbers(cell) && !recurs(cell, rest, i) && !strings.ContainsFunc(cell[:1], unicode.IsDigit):
			words++
		}
	}
	switch {
	case echoes > 1 && echoes == len(styles):
		return secondHeader
	case words == 0 && echoes > 0 && row.filled == len(styles) && !hasNumbers(rest) && 2*echoes >= len(styles):
		return doubtfulSubheading
	case words == 0 || row.filled == 1 && row.cells[0] != "" && len(styles) > 1:
		return noSubheading
	case words == 1 && !unlike && echoes == 0:
		return doubtfulSubheading
	case row.filled < len(styles):
		return unitsRow
	}
	return secondHeader
}

func hasYear(row headRow) bool {
	numbers, notYears := row.numbers()
	return numbers > notYears
}

// echoesName reports whether a cell has its column's name in it, given as a field.Key.
func echoesName(row headRow, column int, name string) bool {
	return column < len(row.cells) && strings.Contains(field.Key(row.cells[column]), name)
}

func recurs(cell string, body []headRow, column int) bool {
	return slices.ContainsFunc(body, func(row headRow) bool { return column < len(row.cells) && row.cells[column] == cell })
}

// standsApart reports whether a cell is blank above cells that never are, or has no digit above codes or dates that all do.
func standsApart(cell string, body []headRow, column int) bool {
	hasDigit := func(text string) bool { return strings.ContainsFunc(text, unicode.IsDigit) }
	return !hasDigit(cell) && !slices.ContainsFunc(body, func(row headRow) bool {
		return column >= len(row.cells) || row.cells[column] == "" || cell != "" && !hasDigit(row.cells[column])
	})
}
