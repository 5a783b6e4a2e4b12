package table

import (
	"math"
	"regexp"
	"slices"

	"github.com/nearcount/nearcount/internal/text/field"
)

const totalWords = `(grand |sub-? ?|sous-)?total(s|e|es|i|t|aal)?|totaal|sums?|summe|summa|suma|somme|(zwischen|gesamt)summe|(ins)?gesamt|gesamtergebnis|zusammen|` +
	`razem|ogółem|celkem|yhteensä|toplam|итого|всего|合计|总计|小计|合計|総計|小計`

var (
	// bareTotal is a label that says "total" and no more. anyTotal is one such as "North total" or "All shops".
	bareTotal = regexp.MustCompile(`(?i)^(` + totalWords + `) ?:?$`)
	anyTotal  = regexp.MustCompile(`(?i)(^|\PL)(` + totalWords + `|all|alle|overall|ensemble|ergebnis|result)(\PL|$)`)
	meanLabel = regexp.MustCompile(`(?i)^(average|avg|mean|durchschnitt|mittelwert|moyenne|promedio) ?:?$`)
	// otherSummary could be a name, so it counts only below a total.
	otherSummary = regexp.MustCompile(`(?i)^(median|min|max|minimum|maximum|count|std ?dev) ?:?$`)
	// neverAdded is the end of the name of a column of numbers that nobody adds up.
	neverAdded = regexp.MustCompile(`(?i)(^|\PL)(id|no|nr|rank|year|jahr|zip|code|lat|latitude|lon|lng|long|longitude)$`)
)

const (
	// streamedColumns is how many are added up in a file longer than its head, beside those measured, since each costs time on every row.
	streamedColumns = 1
	// headColumns is the same for a short file.
	headColumns = 64
	// mostBreaks is how many of the latest totals a row may add up from, beside the start.
	mostBreaks = 64
	// labelColumns is how many columns of text are watched for a blank, which marks a total too.
	labelColumns = 2
)

// A verdict says what a row is taken for.
type verdict uint8

const (
	isData verdict = iota
	isTotal
	// mayBeTotal is a row that is counted, with a warning.
	mayBeTotal
	// wrongTotal is labelled as a total, but does not add up. It is counted too.
	wrongTotal
	// uncheckedTotal ends a long file, and has no label but a number in a column that was not added up.
	uncheckedTotal
)

// An adder finds rows of totals by their arithmetic, as the rows go by.
type adder struct {
	columns []addedColumn
	// amounts is the current row, and all the sums of the data above it.
	amounts []amount
	all     []subtotal
	// breaks holds all as it was at the start and at each total so far.
	breaks [][]subtotal
	// filled lists the columns of labels that no row of data has left blank.
	filled []int
	// first is the first row of data, which may prove to be the total of the rest.
	first     []amount
	firstLine int
	// ahead holds the lines that the head shows to be totals of rows that follow them.
	ahead map[int]verdict
	// rows counts those of data, and partial is set if some columns of amounts are not added up.
	rows    int
	partial bool
	// labelledOnly is set if arithmetic alone is no evidence.
	labelledOnly bool
}

type addedColumn struct {
	index   int
	decimal byte
}

// newAdder chooses the columns to add up: those that will be measured, then the others from the right.
func newAdder(names []string, styles []numberStyle, body []headRow, whole bool, options Options) *adder {
	a := &adder{labelledOnly: options.LabelledTotals}
	var others []addedColumn
	for i, name := range names {
		c := addedColumn{i, styles[i].likelyDecimal()}
		switch {
		case !c.holdsAmounts(body):
			if len(a.filled) < labelColumns {
				a.filled = append(a.filled, i)
			}
		case field.Index(options.Measured, name) >= 0:
			a.columns = append(a.columns, c)
		case !neverAdded.MatchString(name):
			others = append(others, c)
		case i == 0:
			a.filled = append(a.filled, i)
		}
	}
	most := streamedColumns
	if whole {
		most = headColumns
	}
	a.partial = len(others) > most
	a.columns = append(a.columns, others[max(0, len(others)-most):]...)
	a.amounts, a.all = make([]amount, len(a.columns)), make([]subtotal, len(a.columns))
	a.breaks = [][]subtotal{slices.Clone(a.all)}
	a.ahead = a.lookAhead(body, whole)
	return a
}

func (c addedColumn) in(row headRow) amount {
	if c.index >= len(row.cells) {
		return amount{}
	}
	return parseAmount([]byte(row.cells[c.index]), c.decimal)
}

func (c addedColumn) holdsAmounts(body []headRow) bool {
	lead := 0
	for _, row := range body {
		switch {
		case c.in(row).unit != 0:
			lead++
		case row.filled > 1 && c.index < len(row.cells) && !field.Missing(row.cells[c.index]):
			lead--
		}
	}
	return lead > 0
}

// read takes in a row, and reports whether an amount in it is large enough to be the sum of those since the last total.
func (a *adder) read(cells [][]byte) (large bool) {
	const nearly = 0.98
	last := a.breaks[len(a.breaks)-1]
	for i, c := range a.columns {
		a.amounts[i] = amount{}
		if c.index < len(cells) {
			a.amounts[i] = parseAmount(cells[c.index], c.decimal)
		}
		size := math.Abs(a.amounts[i].value)
		large = large || size > 0 && size >= nearly*math.Abs(a.all[i].sum-last[i].sum)
	}
	return large
}

// count adds the row that was read to the sums.
func (a *adder) count(cells [][]byte, line int) {
	a.rows++
	if a.first == nil {
		a.first, a.firstLine = append([]amount{}, a.amounts...), line
	}
	for i, amount := range a.amounts {
		a.all[i].add(amount)
	}
	if a.lacksLabel(cells) {
		a.filled = slices.DeleteFunc(a.filled, func(i int) bool { return i >= len(cells) || !hasText(cells[i]) })
	}
}

func (a *adder) lacksLabel(cells [][]byte) bool {
	for _, i := range a.filled {
		if i >= len(cells) || len(cells[i]) == 0 || !isVisible(cells[i][0]) && !hasText(cells[i]) {
			return true
		}
	}
	return false
}

// markBreak notes that a total stands here.
func (a *adder) markBreak() {
	if len(a.breaks) > mostBreaks {
		a.breaks = slices.Delete(a.breaks, 1, 2)
	}
	a.breaks = append(a.breaks, slices.Clone(a.all))
}

// bestMatch compares the row that was read with the rows since each of the latest breaks.
func (a *adder) bestMatch(breaks int, rounded bool) (best match) {
	for i, earlier := range a.breaks {
		if i > 0 && i < len(a.breaks)-breaks {
			continue
		}
		m := matchOf(a.amounts, a.all, earlier, rounded)
		if m.found() && (!best.found() || m.parts > best.parts) {
			best = m
		}
	}
	return best
}

func hasLabel(cells [][]byte, label *regexp.Regexp) bool {
	return slices.ContainsFunc(cells, func(cell []byte) bool {
		const longestLabel = 80
		return len(cell) <= longestLabel && label.MatchString(field.Trim(string(cell)))
	})
}

// judge weighs the row that was read against those above it. It calls isLast only if it must.
func (a *adder) judge(cells [][]byte, nearEnd bool, isLast func() bool) verdict {
	// In the middle of a long file, the arithmetic is quicker to check than the labels.
	if !nearEnd && !a.bestMatch(mostBreaks, true).found() && !a.lacksLabel(cells) {
		return isData
	}
	if !a.hasAmount() && !slices.ContainsFunc(cells, func(cell []byte) bool { return isNumber(field.Trim(string(cell))) }) {
		return isData
	}
	bare, blank, hasTotals := hasLabel(cells, bareTotal), a.first != nil && a.lacksLabel(cells), len(a.breaks) > 1
	labelled := bare || hasLabel(cells, anyTotal)
	if labelled || blank {
		// A row that repeats one other is a total only with more to show for it: Total is also a brand.
		m := a.bestMatch(mostBreaks, labelled)
		if m.found() && (m.parts > 1 || labelled && (hasTotals || blank || !bare || m.agree > 1 || isLast())) {
			return isTotal
		}
	}
	switch mean := hasLabel(cells, meanLabel); {
	case (mean || hasLabel(cells, otherSummary)) && a.afterTotal() && isLast():
		return isTotal
	case (mean || labelled) && a.isMean() && isLast():
		return isTotal
	case bare && (blank || !a.hasAmount() && a.isCount(cells)) && isLast():
		return isTotal
	case bare && blank, (bare || mean) && a.first != nil && isLast():
		return wrongTotal
	case a.labelledOnly:
		return isData
	case blank && a.partial && !a.hasAmount() && isLast():
		return uncheckedTotal
	}
	return a.judgeUnlabelled(isLast)
}

// judgeUnlabelled goes by the arithmetic alone.
func (a *adder) judgeUnlabelled(isLast func() bool) verdict {
	// In the middle of a file there are many more rows to agree by chance than at its end.
	const middleDigits = 2
	m := a.bestMatch(1, false)
	switch {
	case !m.found() || m.parts < 2:
		return isData
	case m.beyondChance(middleDigits) && m.steady:
		return isTotal
	case !isLast():
		return isData
	case m.beyondChance(0):
		return isTotal
	case m.isSuspect(a.amounts):
		return mayBeTotal
	}
	return isData
}

// isSuspect reports whether a match deserves a warning. That 1 and 2 make 3 does not, nor that a wandering sum meets a digit.
func (m match) isSuspect(amounts []amount) bool {
	counting := m.parts == 2 && m.agree == 1 && slices.ContainsFunc(amounts, func(a amount) bool { return a.value == 3 })
	return m.parts > 1 && m.agree > m.differ && !counting && (m.steady || m.digits > 1)
}

// afterTotal reports whether there has been a total, and no amount since.
func (a *adder) afterTotal() bool {
	return len(a.breaks) > 1 && slices.Equal(a.all, a.breaks[len(a.breaks)-1])
}

func (a *adder) hasAmount() bool { return slices.ContainsFunc(a.amounts, amount.isNumber) }

func (a *adder) isCount(cells [][]byte) bool {
	return slices.ContainsFunc(cells, func(cell []byte) bool { return parseAmount(cell, '.').value == float64(a.rows) })
}

func (a *adder) isMean() bool {
	for i, x := range a.amounts {
		if s := a.all[i]; x.unit != 0 && s.rows > 1 && math.Abs(s.sum/float64(s.rows)-x.value) <= x.unit/2+1e-10*math.Abs(x.value) {
			return true
		}
	}
	return false
}

// firstWasTotal reports, at the end, whether the first row equals the sum of all the others.
func (a *adder) firstWasTotal() bool {
	if a.first == nil || a.labelledOnly {
		return false
	}
	own := make([]subtotal, len(a.first))
	for i, x := range a.first {
		own[i].add(x)
	}
	m := matchOf(a.first, a.all, own, false)
	return m.beyondChance(0) || m.isSuspect(a.first)
}
