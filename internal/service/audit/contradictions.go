package audit

import (
	"cmp"
	"context"
	"slices"

	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
)

// After this many contradicted answers have stood when asked again, the service means them.
const mostStubborn = 6

// curious reports whether a contradiction is still worth looking into.
func (c *Checker) curious() bool {
	return !c.madeUp && c.stubborn < mostStubborn+c.auditor.tests.gone+c.auditor.tests.shy
}

// makeFirm asks again while a short answer is contradicted, or is of a kind that has proved wrong. If a contradiction
// stands, it finds out whether the record has gone or the service has stopped. It returns false if the budget ended first.
func (c *Checker) makeFirm(ctx context.Context, p *call) (bool, error) {
	for p.short && !c.madeUp {
		left := c.auditor.leftOut(p.query, p.answer)
		asks := 1
		switch {
		case left != none && c.wrong > 0:
			asks = c.asksIfContradicted(exactRisk * estimateRisk)
		case left != none && c.curious():
			asks = max(habit-c.stubborn, 2)
		case c.doubts(p):
			asks = c.asksFor(estimateRisk)
		}
		if p.asked >= asks {
			if left == none || !c.curious() {
				return true, nil
			}
			p.bad = true
			if absent, err := c.accountFor(ctx, left); err != nil || !absent {
				return true, err
			}
			p.bad = false
			continue
		}
		if !c.CanSend() {
			p.bad, c.bad = left != none, c.bad+1
			return false, nil
		}
		if err := c.askAgain(ctx, p); err != nil {
			return false, err
		}
	}
	return true, nil
}

// accountFor deals with a contradiction of a short answer that stood, and reports whether the record is not where it was thought to be.
func (c *Checker) accountFor(ctx context.Context, entry int32) (absent bool, err error) {
	a := c.auditor
	c.accounted = true
	if !a.stated.RankOnly {
		look := c.lookFor
		if c.testing {
			look = c.glanceAt
		}
		if absent, err = look(ctx, entry); err != nil || absent {
			return absent, err
		}
		// One that is a little misplaced comes at its shown place too, and a short answer has no order to tell by.
		if len(a.strays.adrift) > 2*a.tests.shy || a.known.marks[entry]&misplaced != 0 {
			a.markAbsent(entry, misplaced)
			return true, nil
		}
	}
	c.stubborn++
	return false, c.callWitnesses(ctx)
}

// handOverQuietly only glances at the records that a test's own answer leaves out, since full tests could go on for long.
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
		next := a.holes.refuted[0]
		a.holes.refuted = a.holes.refuted[1:]
		if err := c.retry(ctx, next); err != nil {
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

// retry deals with an audited short answer that a later record contradicts. The answer
// may have been wrong, or the record new or misplaced. If not, the contradiction is judged.
func (c *Checker) retry(ctx context.Context, r refutation) error {
	a, p := c.auditor, c.log[r.number]
	shape := a.discs.all[r.number].shape
	if a.known.marks[r.entry]&(misplaced|newcomer) != 0 || p.replaced {
		return nil
	}
	explained := a.upheld[shape] || a.caps.smallK != nil && p.length == a.caps.longest || a.leftOutByLimit(shape, p.length, r.entry)
	asks := 1
	if c.wrong > 0 {
		asks = c.asksIfContradicted(exactRisk)
	}
	if !explained && !c.madeUp && (c.wrong > 0 || c.curious()) {
		for ; asks > 0 && c.CanSend(); asks-- {
			if err := c.askAgain(ctx, p); err != nil || p.replaced || a.known.marks[r.entry]&newcomer != 0 {
				return err
			}
		}
		if absent, err := c.accountFor(ctx, r.entry); err != nil || absent {
			return err
		}
	}
	a.upheld[shape] = true
	if _, hole := a.judgeOmission(r.number, r.entry); hole {
		a.holes.late++
	}
	return nil
}

// leftOutByLimit reports whether a limit that has been found explains why a short answer lacks a record.
func (a *Auditor) leftOutByLimit(shape oracle.Shape, length int, entry int32) bool {
	at := sphere.Point(a.known.place(entry))
	size := max(sphere.Distance(shape.Centre, at), longerSide(shape.Bound))
	return a.caps.smallRadius != nil && size > a.largestShape() || a.habits.bounded != nil && a.emptyFromOutside(shape, length) ||
		a.habits.noWrap != "" && across(shape.Centre, at)
}

// confirm asks again, up to most times in all, for the doubtful answers that have not been asked so often. The least likely go first.
func (c *Checker) confirm(ctx context.Context, asks, most int) error {
	for _, p := range c.bySurprise(c.doubts) {
		for ; c.doubts(p) && p.asked < asks; most-- {
			if most <= 0 || c.madeUp || !c.CanSend() {
				return nil
			}
			if err := c.askAgain(ctx, p); err != nil {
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
