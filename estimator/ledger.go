package estimator

import (
	"github.com/nearcount/nearcount/internal/measure"
	"github.com/nearcount/nearcount/oracle"
)

// A ledger holds what the measures need of each record that a survey finds, by the record's number.
type ledger struct {
	measures *measure.Set
	grouping *grouping
	roster   *roster
	keep     bool
	take     func(index int, fields map[string]any) error

	found int32
	// matching lists the records that meet Where, and members those of each group.
	matching []int32
	members  [][]int32
	// terms has a row for each record found, without the count's term, which is 1.
	terms []measure.Term
	row   []measure.Term
	// records runs beside matching, if they are to be kept.
	records []oracle.Record
	// others are the rest, which are kept for a later change with another Where.
	others []numberedRecord
}

type numberedRecord struct {
	oracle.Record
	number int32
}

func newLedger(r *run) *ledger {
	g := newGrouping(&r.options)
	return &ledger{
		measures: r.measures, grouping: g, roster: r.roster, keep: r.options.KeepRecords, take: r.options.TakeFields,
		members: make([][]int32, len(g.names)), row: make([]measure.Term, len(r.measures.Measures())),
	}
}

// earlyCheck is the number of records after which a field that none of them had
// is taken for a misspelling, so that the whole budget is not spent on it.
const earlyCheck = 2000

func (l *ledger) add(record oracle.Record) error {
	matches, err := l.measures.Eval(record.Fields, l.row)
	if err != nil {
		return err
	}
	number := l.found
	l.found++
	l.terms = append(l.terms, l.row[1:]...)
	if l.found == earlyCheck {
		if err := l.measures.Check(); err != nil {
			return err
		}
	}
	if !matches {
		if l.keep {
			l.others = append(l.others, numberedRecord{record, number})
		}
		return nil
	}
	l.matching = append(l.matching, number)
	l.roster.add(record)
	if err := l.keepMatching(record); err != nil {
		return err
	}
	if !l.grouping.active() {
		return nil
	}
	group, err := l.grouping.of(record)
	if err != nil {
		return err
	}
	if group == len(l.members) {
		l.members = append(l.members, nil)
	}
	l.members[group] = append(l.members[group], number)
	return nil
}

func (l *ledger) keepMatching(record oracle.Record) error {
	if !l.keep {
		return nil
	}
	if l.take != nil {
		if err := l.take(len(l.records), record.Fields); err != nil {
			return err
		}
		record.Fields = nil
	}
	l.records = append(l.records, record)
	return nil
}

// term returns a matching record's part in a measure.
func (l *ledger) term(record int32, measureIndex int) measure.Term {
	if measureIndex == 0 {
		return measure.Term{Value: 1, Base: 1}
	}
	return l.terms[int(record)*(len(l.row)-1)+measureIndex-1]
}
