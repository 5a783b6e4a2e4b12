package table

import (
	"slices"
)

// A summedRow is a row of the head that holds an amount.
type summedRow struct {
	line    int
	amounts []amount
	// labelled is set if a cell speaks of a total, bare if it says nothing else, and unnamed if the first cell is blank.
	labelled, bare, unnamed bool
}

// lookAhead finds the totals that only later rows can show: those above their parts, and subtotals with no label.
// whole says whether body is all of the file.
func (a *adder) lookAhead(body []headRow, whole bool) map[int]verdict {
	var rows []summedRow
	for _, row := range body {
		r := summedRow{line: row.line, amounts: make([]amount, len(a.columns)), unnamed: row.cells[0] == ""}
		for i, c := range a.columns {
			r.amounts[i] = c.in(row)
		}
		if slices.ContainsFunc(r.amounts, amount.isNumber) {
			r.labelled = slices.ContainsFunc(row.cells[:min(len(row.cells), labelReach)], anyTotal.MatchString)
			r.bare = r.labelled && slices.ContainsFunc(row.cells, bareTotal.MatchString)
			rows = append(rows, r)
		}
	}
	found := map[int]verdict{}
	if len(rows) == 0 {
		return found
	}
	for i, row := range rows {
		if row.labelled && heads(row, rows[i+1:], true) && (whole || slices.ContainsFunc(rows[i+1:], summedRow.isLabelled)) {
			found[row.line] = isTotal
		}
	}
	if first := rows[0]; whole && a.firstIsTotal(first, rows[1:]) || !whole && first.bare && exceeds(first, rows[1:]) {
		found[first.line] = isTotal
	}
	if whole && !a.labelledOnly {
		markGroups(rows, found)
		slices.Reverse(rows)
		markGroups(rows, found)
	}
	return found
}

// labelReach is how many cells from the left may hold the label of a total that stands above its parts.
const labelReach = 3

func (r summedRow) isLabelled() bool { return r.labelled }

// addUp sums the rows with no label: up to the first that has one if group is set, and otherwise all.
func addUp(rows []summedRow, columns int, group bool) []subtotal {
	sums := make([]subtotal, columns)
	for _, row := range rows {
		if row.labelled && group {
			break
		}
		for i, x := range row.amounts {
			if !row.labelled {
				sums[i].add(x)
			}
		}
	}
	return sums
}

func heads(row summedRow, below []summedRow, group bool) bool {
	m := matchOf(row.amounts, addUp(below, len(row.amounts), group), nil, true)
	return m.found() && (m.parts > 1 || m.agree > 1)
}

func (a *adder) firstIsTotal(first summedRow, below []summedRow) bool {
	if first.labelled || first.unnamed && !slices.ContainsFunc(below, func(r summedRow) bool { return r.unnamed }) {
		return heads(first, below, false)
	}
	return !a.labelledOnly && matchOf(first.amounts, addUp(below, len(first.amounts), false), nil, false).beyondChance(0)
}

// exceeds reports whether a row is larger than all those below it together, as the total of a longer file is.
func exceeds(row summedRow, below []summedRow) bool {
	for i, s := range addUp(below, len(row.amounts), false) {
		if s.sum > 0 && row.amounts[i].value > s.sum {
			return true
		}
	}
	return false
}

// markGroups looks for rows that cut the whole table into groups, each the sum of those that follow it.
// One such row may be chance, but not a chain of them that ends on the last row.
func markGroups(rows []summedRow, found map[int]verdict) {
	for column := range rows[0].amounts {
		for start := range 2 { // A grand total may come first.
			leaders, sum := chain(rows[start:], column)
			if leaders == nil || start == 1 && !sum.equals(rows[0].amounts[column], false) {
				continue
			}
			for _, row := range slices.Concat(rows[:start], leaders) {
				found[row.line] = isTotal
			}
			return
		}
	}
}

// chain returns the first row of each group, and their sum, if the groups take up all the rows.
func chain(rows []summedRow, column int) (leaders []summedRow, sum subtotal) {
	// Small counts, such as 2, 1, 1, add up too easily to tell anything.
	const leastLeader, leastDigits = 10, 3
	digits, ofSeveral := 0, 0
	for len(rows) > 0 {
		leader, group, n := rows[0].amounts[column], subtotal{}, 1
		for ; n < len(rows) && (!group.equals(leader, false) || rows[n].amounts[column].value == 0); n++ {
			group.add(rows[n].amounts[column])
		}
		if !group.equals(leader, false) || group.negative > 0 {
			return nil, sum
		}
		if group.nonzero > 1 && (leader.value >= leastLeader || leader.unit < 1) {
			digits, ofSeveral = digits+leader.digits(), ofSeveral+1
		}
		sum.add(leader)
		leaders, rows = append(leaders, rows[0]), rows[n:]
	}
	if ofSeveral < 2 || 2*ofSeveral < len(leaders) || digits < leastDigits {
		return nil, sum
	}
	return leaders, sum
}
