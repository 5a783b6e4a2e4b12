package stated

import (
	"fmt"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/text/figure"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/sampling"
	"github.com/nearcount/nearcount/warning"
)

const (
	// A pattern in the totals is named once habit different ones have shown it.
	habit = 3
	// Parts that pass the largest total by more than capExcess of it point to a cap, and not to rounding.
	capExcess = 0.1
)

// Evidence is what a run's answers show of their totals. It goes on gathering after they have failed, to name the fault.
type Evidence struct {
	// Sums counts the totals that equalled the sum of their parts, and Lists those that equalled a short answer's length.
	Sums, Lists int

	// listed and claimed add up the records and the totals of the short answers.
	listed, claimed int
	// full counts the full answers by their totals, leaving out those that state no more than they show.
	full    map[int]int
	largest int
	// stated counts the answers with a total, and atLargest those with the largest.
	stated, atLargest int
	absent            bool

	// wrongList is the answer, and wrongSum the box, that was off by the greatest share.
	wrongList, wrongSum *mismatch
	// needed is about the queries that the checks would take, if the budget was too small for them.
	needed int
}

// A mismatch is a total, and the number of records that other answers put in its box.
type mismatch struct {
	box           orb.Bound
	total, actual int
}

// worse returns whichever is off by the greater share. m may be nil.
func (m *mismatch) worse(other mismatch) *mismatch {
	share := func(m mismatch) float64 {
		return float64(max(m.total-m.actual, m.actual-m.total)) / float64(max(m.total, m.actual))
	}
	if m == nil || share(other) > share(*m) {
		return &other
	}
	return m
}

// Observe takes note of an answer's total.
func (e *Evidence) Observe(answer oracle.Answer) {
	total, length, short := answer.Total, len(answer.Records), answer.Proved > 0
	switch {
	case answer.Searched.Form != oracle.Box:
		return
	case total == 0:
		// Some services state a total only where there is more to come.
		e.absent = e.absent || !short
		return
	case total < length, short && total > length:
		e.wrongList = e.wrongList.worse(mismatch{answer.Searched.Bound, total, length})
	case short:
		e.Lists++
	}
	if short {
		e.listed, e.claimed = e.listed+length, e.claimed+total
	} else if total > length {
		if e.full == nil {
			e.full = map[int]int{}
		}
		e.full[total]++
	}
	if total > e.largest {
		e.largest, e.atLargest = total, 0
	}
	if e.stated++; total == e.largest {
		e.atLargest++
	}
}

// refute takes note of a total that other totals contradict, and returns ErrUnusable.
func (e *Evidence) refute(box orb.Bound, total, parts int) error {
	e.wrongSum = e.wrongSum.worse(mismatch{box, total, parts})
	return ErrUnusable
}

func (e *Evidence) tooCostly(queries int) { e.needed = queries }

// contradicted reports whether some answer's own records belie its total.
func (e *Evidence) contradicted() bool { return e.absent || e.wrongList != nil }

func (e *Evidence) refuted() bool { return e.wrongSum != nil }

// unit returns the greatest number that divides the totals of the full answers from some size on, or 1 if there are too few to tell.
func (e *Evidence) unit(from int) (unit int) {
	kinds := 0
	for total := range e.full {
		if total < from {
			continue
		}
		kinds++
		for total > 0 {
			unit, total = total, unit%total
		}
	}
	if kinds < habit-1 {
		return 1
	}
	return unit
}

// Warning names what was wrong with the totals, if anything was. callsFor turns queries into calls.
func (e *Evidence) Warning(callsFor func(queries float64) int) (sampling.Warning, bool) {
	if !e.contradicted() && !e.refuted() {
		return sampling.Warning{Code: warning.TotalsUnchecked, Message: fmt.Sprintf(
			"the budget is too small to check the service's totals, so they were not used. With %s calls or more they may give the count outright",
			figure.Count(callsFor(float64(e.needed))))}, e.needed > 0
	}
	code, what := e.fault()
	return sampling.Warning{Code: code, Message: what + ". They were not used: this result rests on the records alone, by the adaptive method. " +
		"Do not quote the service's own figure. --method adaptive saves the calls that test it"}, true
}

func (e *Evidence) fault() (code, what string) {
	m, example := e.wrongSum, "%s states %s, and its parts put %s in it"
	if e.wrongList != nil {
		m, example = e.wrongList, "%s states %s, and its answer lists %s"
	}
	if m == nil {
		return warning.TotalsUnreliable, "some full answers state no total"
	}
	example = fmt.Sprintf(example, oracle.BoxOf(m.box), figure.Count(m.total), figure.Count(m.actual))
	understated := m.actual > m.total && m.total == e.largest
	switch unit := max(e.unit(0), e.unit(m.total/2)); {
	case e.atLargest == e.stated && e.stated >= habit && !understated:
		return warning.TotalsUnreliable, fmt.Sprintf("the service's totals are %s whatever the box, so they are no count of its matches", figure.Count(e.largest))
	case understated && float64(m.actual) > (1+capExcess)*float64(m.total):
		return warning.TotalsCapped, fmt.Sprintf("the service's totals seem to be capped at %s: %s", figure.Count(e.largest), example)
	case unit >= roundUnit && e.claimed < roundUnit*e.listed:
		return warning.TotalsRounded, fmt.Sprintf("the service's totals seem to be rounded to multiples of %s: %s", figure.Count(unit), example)
	case understated && e.atLargest > 1:
		return warning.TotalsRounded, fmt.Sprintf("the service's large totals seem to be rounded, or else capped at %s: %s", figure.Count(e.largest), example)
	case e.claimed > e.listed && e.listed > 0:
		return warning.TotalsInflated, fmt.Sprintf("the service's totals are inflated, by about %.0f%%: %s", 100*float64(e.claimed-e.listed)/float64(e.listed), example)
	case m.total > m.actual+1 && m.total < e.largest:
		return warning.TotalsInflated, "the service's totals seem to be inflated where an answer is full: " + example
	}
	return warning.TotalsUnreliable, "the service's totals do not add up, so they are approximate or the data is changing: " + example
}
