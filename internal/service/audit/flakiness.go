package audit

import (
	"fmt"
	"math"

	"github.com/nearcount/nearcount/internal/text/figure"
	"github.com/nearcount/nearcount/warning"
)

const (
	// No query is put more often than mostAsks.
	mostAsks = 7
	// "Exact" may rest on answers that are wrong with this chance in all, and an estimate on answers that each are.
	exactRisk, estimateRisk = 0.003, 0.01
)

// flakiness is what asking again has shown.
type flakiness struct {
	// wrong counts the answers that were replaced by fuller ones, and wrongShort those that were not empty.
	wrong, wrongShort int
	// outgrown holds the answers that later had a record more, which may have opened in between.
	outgrown []*call
	// gaps counts the answers of a nearest search that lacked a record nearer than their last, which they had at another time.
	gaps int
	// stubborn counts the contradicted answers that stood.
	stubborn   int
	firstWrong string
	// accounted is true once a contradiction has outlasted the repeats, whatever its cause proved to be.
	accounted bool
	// swept is true once the earlier answers have been gone over. testing is true during the test of a record.
	swept, testing bool
}

// doubts reports whether answers of this kind have proved wrong. Nothing rests on one that only repeats another.
func (f *flakiness) doubts(p *call) bool {
	return p.short && !p.repeats && (f.wrongShort > 0 || p.length == 0 && f.wrong > 0)
}

// wrongRate estimates the chance that an answer with records to give comes back empty or short.
func (c *Checker) wrongRate() float64 {
	const mostRate = 0.7
	return min((float64(c.wrong)+0.5)/float64(c.nonEmpty+c.wrong+1), mostRate)
}

// asksFor returns how often a query must get the same short answer for the chance that all are wrong to be under risk.
func (c *Checker) asksFor(risk float64) int {
	return min(max(int(math.Ceil(math.Log(risk)/math.Log(c.wrongRate()))), 2), mostAsks)
}

// asksIfContradicted is asksFor for an answer that lacks a known record. The first to stand would change how all
// are read, and the rate rests on few failures, so that one is asked as often as any may be.
func (c *Checker) asksIfContradicted(risk float64) int {
	if !c.accounted {
		return mostAsks
	}
	return c.asksFor(risk)
}

// asksForExact allows for every answer that would be lost with no trace, because no other has any of its records.
// A count that other faults keep from being exact needs no more than an estimate does.
func (c *Checker) asksForExact() int {
	if a := c.auditor; a.holes.count+len(a.strays.adrift)+a.tests.gone+a.tests.shy > 0 {
		return c.asksFor(estimateRisk)
	}
	return c.asksFor(exactRisk / float64(c.lonely+1))
}

func (c *Checker) noteWrong(p *call, had, has int) {
	if c.wrong++; had > 0 {
		c.wrongShort++
	}
	if c.firstWrong == "" {
		c.firstWrong = fmt.Sprintf("the answer at %s had %s, and the same query had %d at another time", place(p.query.Centre), figure.Plural(had, "record"), has)
	}
}

// openings counts the answers that later had a record more, and are of no kind that has proved wrong. They show change in the data.
func (c *Checker) openings() (n int) {
	for _, p := range c.outgrown {
		if !c.doubts(p) {
			n++
		}
	}
	return n
}

// lostInGaps estimates the records that full answers lack. Those are not asked again, and they are as apt
// to have a gap as short ones. Once one has been caught with a gap, the study of the misses allows for that.
func (c *Checker) lostInGaps() float64 {
	if c.gaps == 0 || c.auditor.holes.count > 0 {
		return 0
	}
	return c.wrongRate() * float64(len(c.bySurprise(func(p *call) bool { return !p.short })))
}

// allowForFlakiness allows for the doubtful answers that the budget left unconfirmed.
func (c *Checker) allowForFlakiness(w *Allowance, covered bool) {
	opened := float64(c.openings())
	if w.Open {
		opened = float64(len(c.outgrown)) // A lower bound must allow for them in any case.
	}
	w.Above, w.Below = w.Above+habit*opened, w.Below+habit*opened
	if c.wrong == 0 || w.Open {
		return
	}
	if lost := c.lostInGaps(); lost > 0 {
		w.Above += lost + sigmas*math.Sqrt(lost+1)
	}
	asks := c.asksFor(estimateRisk)
	if covered {
		asks = c.asksForExact()
	}
	doubtful, chance := c.bySurprise(c.doubts), 0.0
	for _, p := range doubtful {
		if p.asked < asks {
			chance += math.Pow(c.wrongRate(), float64(p.asked)) / float64(len(doubtful))
		}
	}
	if chance == 0 {
		return
	}
	// That share of the answers with records was lost, each with a typical number of them.
	seen := c.auditor.seen()
	each, lost := seen/float64(c.nonEmpty+1), chance*float64(c.nonEmpty)
	w.Above += each * (lost + sigmas*math.Sqrt(lost) + 1)
}

func (c *Checker) warnOfFlakiness(all *warnings) {
	if c.wrong > 0 {
		all.add(warning.FlakyAnswers, "%s. The service sometimes sends too little with no error: %s proved wrong. So each such answer was asked "+
			"again before it was believed, as far as the budget allowed. A lower rate may help, and so may a 'replies' rule that retries such a reply, "+
			"if its text tells it from a true one.", c.firstWrong, figure.Plural(c.wrong, "answer"))
	}
	if opened := c.openings(); opened > 0 && c.auditor.tests.gone == 0 {
		all.add(warning.DataChanging, "%s had one record more when asked again, in %d calls. Either the data is changing, or the service "+
			"sometimes leaves a record out. The interval allows for both.", figure.Plural(opened, "answer"), len(c.history))
	}
}
