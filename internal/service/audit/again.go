package audit

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/internal/text/figure"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/warning"
)

const (
	// No query is put more often than mostAsks.
	mostAsks = 7
	// "Exact" may rest on answers that are wrong with this chance in all, and an estimate on answers that each are.
	exactRisk, estimateRisk = 0.003, 0.01
	// After this many contradicted answers have stood when asked again, the service means them.
	mostStubborn = 6
	// nudge, in metres, makes a query distinct, even to a service that keeps five decimals.
	nudge = 1.5
	// goldenAngle spreads bearings evenly, however many are taken.
	goldenAngle = 2.399963229728653
)

// flakiness is what asking again has shown.
type flakiness struct {
	// wrong counts the answers that were replaced by fuller ones, and wrongShort those that were not empty.
	wrong, wrongShort int
	// perhapsNew counts those that lacked only one record, long before: it may have opened since.
	perhapsNew int
	// stubborn counts the contradicted answers that stood.
	stubborn   int
	firstWrong string
	// swept is true once the earlier answers have been gone over. testing is true during the test of a record.
	swept, testing bool
}

// doubts reports whether answers of this kind have proved wrong.
func (f *flakiness) doubts(p *call) bool {
	return p.short && (f.wrongShort > 0 || p.length == 0 && f.wrong > 0)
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

// asksForExact allows for every answer that would be lost with no trace, because no other has any of its records.
func (c *Checker) asksForExact() int { return c.asksFor(exactRisk / float64(c.lonely+1)) }

// again returns a query with the same answer as another, which no cache has seen.
func (c *Checker) again(query oracle.Shape) oracle.Shape {
	turn := float64(len(c.history) + len(c.flying) + 1)
	// The part of a step that tells this query from all others is irrational, so that it never repeats.
	_, part := math.Modf(turn * math.Phi)
	limits := c.auditor.stated
	const hair, boxNudge = 1e-10, 1e-6
	switch b := query.Bound; query.Form {
	case oracle.Box:
		wider := b.Pad(boxNudge * (1 + part))
		if onEarth(wider.Min) && onEarth(wider.Max) && (limits.MaxSpan == 0 || longerSide(wider) <= limits.MaxSpan*sphere.MetresPerDegree) {
			return oracle.BoxOf(wider)
		}
		b.Max[1] -= hair * (1 + part)
		return oracle.BoxOf(b)
	case oracle.Disc:
		if wider := query.Radius + 1 + part; wider <= limits.Reach() {
			return oracle.DiscAt(query.Centre, wider)
		}
		return oracle.DiscAt(sphere.Move(query.Centre, turn*goldenAngle, noise*part), query.Radius)
	}
	g, inside := c.auditor.reading.grid, c.config.Region.Contains(query.Centre)
	for metres := nudge * (1 + part); ; metres, turn = metres/2, turn+1 {
		at := sphere.Move(query.Centre, turn*goldenAngle, metres)
		alike := c.config.Region.Contains(at) == inside && !across(at, query.Centre) && (g.decimals == 0 || g.snap(at) == g.snap(query.Centre))
		if alike || metres < noise {
			return oracle.PointAt(at)
		}
	}
}

// matches counts the records of an answer that its query could have found, which leaves out advertisements from far off.
func (c *Checker) matches(p *call) (n int) {
	if p.answer.Records == nil || c.auditor.stated.RankOnly {
		return p.length
	}
	r := c.auditor.frame(p.query, p.answer)
	for _, record := range p.answer.Records {
		if !onEarth(record.Point) || c.auditor.nearEnough(&r, record.Point) {
			n++
		}
	}
	return n
}

// askAgain puts a call's query once more, and takes the new answer if it is fuller.
func (c *Checker) askAgain(ctx context.Context, p *call) (replaced bool, err error) {
	fresh, err := c.ask(ctx, c.again(p.query))
	if err != nil {
		return false, err
	}
	p.asked++
	had, has := c.matches(p), c.matches(fresh)
	if has <= had {
		if has < had && fresh.short && !p.audited {
			c.noteWrong(fresh, has, had)
		}
		fresh.answer.Records = nil
		return false, nil
	}
	if p.audited && has == had+1 && fresh.short {
		c.perhapsNew++
	} else {
		c.noteWrong(p, had, has)
	}
	c.rewritten = c.rewritten || p.audited
	p.answer, p.bad = fresh.answer, false
	p.describe(c.auditor)
	return true, nil
}

func (c *Checker) noteWrong(p *call, had, has int) {
	if c.wrong++; had > 0 {
		c.wrongShort++
	}
	if c.firstWrong == "" {
		c.firstWrong = fmt.Sprintf("the answer at %s had %s, and the same query had %d at another time", place(p.query.Centre), figure.Plural(had, "record"), has)
	}
}

// makeFirm asks again while a short answer is contradicted, or is of a kind that has proved wrong. If a contradiction
// stands, it finds out whether the record has gone or the service has stopped. It returns false if the budget ended first.
func (c *Checker) makeFirm(ctx context.Context, p *call) (bool, error) {
	for p.short {
		left := c.auditor.leftOut(p.query, p.answer)
		asks := 1
		switch {
		case left != none && c.wrong > 0:
			asks = c.asksFor(exactRisk * estimateRisk)
		case left != none && c.stubborn < mostStubborn:
			asks = max(habit-c.stubborn, 2)
		case c.doubts(p):
			asks = c.asksFor(estimateRisk)
		}
		if p.asked >= asks {
			if left == none || c.stubborn >= mostStubborn {
				return true, nil
			}
			gone, err := c.accountFor(ctx, p, left)
			if err != nil || !gone {
				return true, err
			}
			continue
		}
		if !c.CanSend() {
			p.bad, c.bad = left != none, c.bad+1
			return false, nil
		}
		if _, err := c.askAgain(ctx, p); err != nil {
			return false, err
		}
	}
	return true, nil
}

// accountFor deals with a contradiction that stood, and reports whether the record is not there.
func (c *Checker) accountFor(ctx context.Context, p *call, entry int32) (gone bool, err error) {
	p.bad = true
	if c.auditor.stated.RankOnly || c.testing {
		c.stubborn++
		return false, c.callWitnesses(ctx)
	}
	if gone, err = c.lookFor(ctx, entry); gone {
		p.bad = false
	} else {
		c.stubborn++
	}
	return gone, err
}

// handOverQuietly does not test the records that a test's own answer leaves out, which could go on for long.
func (c *Checker) handOverQuietly(ctx context.Context, p *call) error {
	was := c.testing
	c.testing = true
	defer func() { c.testing = was }()
	return c.handOver(ctx, p)
}

// followUp asks again for the earlier answers that have been contradicted or put in doubt, and looks for the records that full answers left out.
func (c *Checker) followUp(ctx context.Context) error {
	a := c.auditor
	for len(a.holes.refuted) > 0 {
		p := c.log[a.holes.refuted[0]]
		a.holes.refuted = a.holes.refuted[1:]
		if err := c.retry(ctx, p); err != nil {
			return err
		}
	}
	if c.wrong > 0 && !c.swept {
		c.swept = true
		if err := c.confirm(ctx, c.asksFor(estimateRisk), c.budget.Left()/habit); err != nil {
			return err
		}
	}
	for len(a.holes.untested) > 0 && c.mayTest() {
		entry := a.holes.untested[0]
		a.holes.untested = a.holes.untested[1:]
		if a.known.listedIn[entry] != excused || a.known.marks[entry]&(misplaced|vanished) != 0 {
			continue
		}
		if _, err := c.lookFor(ctx, entry); err != nil {
			return err
		}
	}
	return nil
}

// retry asks again for an audited short answer that a later record contradicts.
func (c *Checker) retry(ctx context.Context, p *call) error {
	a, asks := c.auditor, 2
	explained := a.agreed.smallK && p.length == a.caps.longest || a.agreed.smallRadius || a.agreed.ground.bounded && a.emptyFromOutside(p.query, p.length)
	switch {
	case c.wrong > 0:
		asks = c.asksFor(exactRisk * estimateRisk)
	case explained || c.stubborn >= mostStubborn:
		return nil
	}
	if p.asked >= asks {
		return nil
	}
	for p.asked < asks && c.CanSend() {
		if replaced, err := c.askAgain(ctx, p); err != nil || replaced {
			return err
		}
	}
	c.stubborn++
	return nil
}

// confirm asks again, up to most times in all, for the doubtful answers that have not been asked so often. The least likely go first.
func (c *Checker) confirm(ctx context.Context, asks, most int) error {
	for _, p := range c.bySurprise(c.doubts) {
		for ; c.doubts(p) && p.asked < asks; most-- {
			if most <= 0 || !c.CanSend() {
				return nil
			}
			if _, err := c.askAgain(ctx, p); err != nil {
				return err
			}
		}
	}
	return nil
}

// bySurprise returns some of the audited calls, those first where a prior expects most.
func (c *Checker) bySurprise(wanted func(*call) bool) (calls []*call) {
	for _, p := range c.log {
		if wanted(p) && !p.void {
			calls = append(calls, p)
		}
	}
	slices.SortStableFunc(calls, func(p, q *call) int { return cmp.Compare(q.expected, p.expected) })
	return calls
}

// allowForFlakiness allows for the doubtful answers that the budget left unconfirmed.
func (c *Checker) allowForFlakiness(w *Allowance, covered bool) {
	if c.wrong == 0 {
		// With no other sign of flakiness, these are changes in the data.
		n := float64(c.perhapsNew)
		w.Above, w.Below = w.Above+habit*n, w.Below+habit*n
		return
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
	switch {
	case c.wrong > 0:
		all.add(warning.FlakyAnswers, "%s. The service sometimes sends too little with no error: %s proved wrong. So each such answer was asked "+
			"again before it was believed, as far as the budget allowed. A lower rate may help, and so may a 'replies' rule that retries such a reply, "+
			"if its text tells it from a true one.", c.firstWrong, figure.Plural(c.wrong, "answer"))
	case c.perhapsNew > 0 && c.auditor.tests.gone == 0:
		all.add(warning.DataChanging, "%s had one record more when asked again, in %d calls. Either the data is changing, or the service "+
			"sometimes leaves a record out. The interval allows for both.", figure.Plural(c.perhapsNew, "answer"), len(c.history))
	}
}
