package table

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/nearcount/nearcount/internal/text/field"
)

const (
	// headRows is the most rows that the layout is guessed from.
	headRows = 2000
	// delimiters are those that are guessed, in order of preference.
	delimiters = "\t;|,"
)

// separatorLine is the first line by which a file tells Excel its delimiter.
var separatorLine = regexp.MustCompile(`^"?(?i:sep)=([\t -~])"?[\r\n]`)

// A headRow is a non-empty row near the top of a file, with its cells trimmed.
type headRow struct {
	line  int
	cells []string
	// filled counts the cells that are not blank, and width those up to the last of them.
	filled, width int
}

// readHead splits the text that s has in hand, leaving s as it was.
func readHead(s *splitter, delimiter byte) []headRow {
	trial := splitter{rest: s.rest, ended: s.ended, delimiter: delimiter, nextLine: s.nextLine, fromSheet: s.fromSheet}
	var rows []headRow
	for len(rows) < headRows && trial.next() == nil {
		row := headRow{line: trial.line, cells: make([]string, len(trial.cells))}
		for i, cell := range trial.cells {
			if row.cells[i] = field.Trim(string(cell)); row.cells[i] != "" {
				row.filled, row.width = row.filled+1, i+1
			}
		}
		if row.filled > 0 {
			rows = append(rows, row)
		}
	}
	return rows
}

// commonest returns the most frequent size of a row, or the largest of several, and how many rows have it.
func commonest(rows []headRow, size func(headRow) int) (mode, count int) {
	counts := map[int]int{}
	for _, row := range rows {
		n := size(row)
		if counts[n]++; counts[n] > count || counts[n] == count && n > mode {
			mode, count = n, counts[n]
		}
	}
	return mode, count
}

// guessDelimiter picks the delimiter that cuts the most rows to one length. Commas come
// last in a tie, since they also occur in names and numbers. It returns '\n' for one column.
func guessDelimiter(s *splitter) byte {
	best, bestScore := byte('\n'), 0
	for _, delimiter := range []byte(delimiters) {
		rows := readHead(s, delimiter)
		rows = rows[countComments(rows):]
		cut := slices.DeleteFunc(slices.Clone(rows), headRow.isUncut)
		length, count := commonest(cut, headRow.length)
		if len(cut) == 0 || rows[0].isUncut() && !isTitled(rows, len(cut), length) {
			continue
		}
		score := 2 * count
		if length > 2 {
			score++ // One stray mark in every row is likelier than several.
		}
		if score > bestScore {
			best, bestScore = delimiter, score
		}
	}
	return best
}

// isTitled tells a table below a title from a single column whose values have the delimiter in them.
func isTitled(rows []headRow, cut, length int) bool {
	table := rows[findHeader(rows):]
	switch {
	case table[0].isUncut() || length == 2 && table[0].isData():
		return false
	case 2*cut > len(rows) || belowPreamble(rows) > 0:
		return true
	}
	return length > 2 && len(table) > 1 && !slices.ContainsFunc(table[:len(table)-1], headRow.isUncut)
}

func (row headRow) length() int { return len(row.cells) }

func (row headRow) isUncut() bool { return len(row.cells) == 1 }

func (row headRow) numbers() (all, notYears int) {
	for _, cell := range row.cells {
		if isNumber(cell) {
			all++
			if !isYear(cell) {
				notYears++
			}
		}
	}
	return all, notYears
}

func isYear(number string) bool {
	return len(number) == 4 && number >= "1800" && number <= "2200" && !strings.ContainsAny(number, ".,")
}

// isData reports whether a row has too many numbers to be column names.
func (row headRow) isData() bool {
	_, notYears := row.numbers()
	return 2*notYears >= row.filled
}

// findHeader returns the index of the column names, below any titles, export details or group names.
func findHeader(rows []headRow) int {
	start := countComments(rows)
	if at := belowPreamble(rows[start:]); 2*at >= len(rows)-start-at {
		return start + at
	}
	return start + belowTitles(rows[start:])
}

// belowTitles is findHeader for rows most of which belong to the table.
func belowTitles(rows []headRow) int {
	width, _ := commonest(rows, func(row headRow) int { return row.width })
	length, _ := commonest(rows, headRow.length)
	for i, row := range rows[:len(rows)-1] {
		if strings.HasPrefix(row.cells[0], "```") || row.width < width-1 || row.filled == 1 && width > 2 {
			continue
		}
		fuller := slices.IndexFunc(rows[i+1:], func(below headRow) bool { return below.filled > row.filled })
		if fuller < 0 {
			return i
		}
		// A header may lack one name, as of an index column, so one more cell below does not make this a title.
		below := rows[i+1+fuller]
		lacksOne := row.filled == below.filled-1 && len(row.cells) == len(below.cells) && (row.filled > 1 || row.cells[0] == "")
		lacksOne = lacksOne && (fuller > 0 || !namesWhatIsUnnamed(row, below, rows[i+2:]))
		if numbers, _ := below.numbers(); numbers > 0 || lacksOne || len(below.cells) != length {
			return i
		}
	}
	return len(rows) - 1
}

// namesWhatIsUnnamed reports whether the row below has a word where this one leaves a column of numbers blank, as under the names of groups.
func namesWhatIsUnnamed(row, below headRow, body []headRow) bool {
	blank := slices.Index(row.cells, "")
	return blank > 0 && len(body) > 0 && commonKind(body, blank) != wordCell && below.filled == len(below.cells) &&
		isWordAmongNumbers(below.cells[blank]) && !unitName.MatchString(below.cells[blank])
}

// nameColumns gives every column a name of its own. It drops unnamed columns at the end that hold nothing.
func nameColumns(header headRow, body []headRow) (names, renamed []string) {
	width := header.width
	for _, row := range body {
		if len(row.cells) == len(header.cells) {
			width = max(width, row.width)
		}
	}
	return distinct(header.cells[:width])
}

// distinct names blank columns by position and numbers repeated ones, which it also lists.
func distinct(written []string) (names, renamed []string) {
	taken, repeats := map[string]bool{}, map[string]int{}
	for _, name := range written {
		taken[name] = true
	}
	for i, name := range written {
		base := name
		if name == "" {
			base = fmt.Sprintf("column_%d", i+1)
		}
		if repeats[base]++; name == "" || repeats[base] > 1 {
			for name = base; taken[name]; repeats[base]++ {
				name = fmt.Sprintf("%s_%d", base, repeats[base])
			}
			if taken[name] = true; written[i] != "" {
				renamed = append(renamed, name)
			}
		}
		names = append(names, name)
	}
	return names, renamed
}
