package audit

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/paulmach/orb"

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

// curious reports whether a contradiction is still worth looking into.
func (c *Checker) curious() bool {
	return !c.madeUp && c.stubborn < mostStubborn+c.auditor.tests.gone+c.auditor.tests.shy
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

// withoutNudged returns a repeated call's records, less those just beyond the first one's reach, which was right to lack them.
func (c *Checker) withoutNudged(first, second oracle.Answer) []oracle.Record {
	reaches := func(searched oracle.Shape, p orb.Point) bool {
		if searched.Form == oracle.Point {
			searched = oracle.DiscAt(searched.Centre, c.auditor.stated.Reach())
		}
		return searched.Contains(p)
	}
	return slices.DeleteFunc(slices.Clone(second.Records), func(r oracle.Record) bool {
		listed := slices.ContainsFunc(first.Records, func(old oracle.Record) bool { return old.ID == r.ID })
		return reaches(second.Searched, r.Point) && !reaches(first.Searched, r.Point) && !listed
	})
}

// askAgain puts a call's query once more, and takes the new answer if it is fuller.
func (c *Checker) askAgain(ctx context.Context, p *call) error {
	fresh, err := c.ask(ctx, c.again(p.query))
	if err != nil {
		return err
	}
	p.asked++
	fresh.answer.Records = c.withoutNudged(p.answer, fresh.answer)
	had, has := c.matches(p), c.matches(fresh)
	gained, lost := c.gained(p, fresh), c.gained(fresh, p)
	if p.fallsAmong(gained) || fresh.fallsAmong(lost) {
		c.gaps++
	}
	if p.audited && (fresh.short || c.auditor.tests.gone > 0 && has <= had+2) && c.mayHaveOpened(p, gained, has-had) {
		c.outgrown = append(c.outgrown, p)
		return c.takeNewcomers(ctx, fresh, gained)
	}
	if !p.audited || !fresh.short {
		lost = nil
	}
	endsEarly := len(lost) > 0 && p.answer.Records[p.length-len(lost)].ID == lost[0].ID
	switch {
	case has > had && 2*c.shared(p.answer.Records, fresh) < had && p.answer.Records != nil:
		c.bad++ // It is no fuller answer to the same question, but an answer to another.
	case has > had:
		c.noteWrong(p, had, has)
		p.answer, p.bad, p.replaced = fresh.answer, false, p.audited
		p.describe(c.auditor)
		c.rewritten = c.rewritten || p.audited
	case has < had && fresh.short && !p.audited:
		c.noteWrong(fresh, has, had)
	}
	fresh.answer.Records = nil
	return c.lookForLost(ctx, lost, endsEarly)
}

// gained returns the matches that a new answer to a query has and the old one lacks.
func (c *Checker) gained(old, fresh *call) (records []oracle.Record) {
	if c.auditor.stated.RankOnly || old.answer.Records == nil && old.length > 0 {
		return nil
	}
	listed, r := newRoll(old.answer.Records), c.auditor.frame(fresh.query, fresh.answer)
	for _, record := range fresh.answer.Records {
		if !listed.ids[record.ID] && !listed.places[sphere.Vector(record.Point)] && c.auditor.nearEnough(&r, record.Point) {
			records = append(records, record)
		}
	}
	return records
}

// mayHaveOpened reports whether the records that an old answer lacks look like a change in the data, and not like a list cut short.
func (c *Checker) mayHaveOpened(old *call, gained []oracle.Record, longerBy int) bool {
	if len(gained) <= 1 || len(old.answer.Records) == 0 {
		return len(gained) == 1
	}
	return c.auditor.tests.gone > 0 || longerBy < len(gained) || old.fallsAmong(gained)
}

// fallsAmong reports whether any of some records is nearer than the last in the answer of a nearest search. One that leads may be an advertisement.
func (p *call) fallsAmong(records []oracle.Record) bool {
	listed := p.answer.Records
	if p.query.Form != oracle.Point || len(listed) < 2 {
		return false
	}
	reach := sphere.Distance(p.query.Centre, listed[len(listed)-1].Point)
	return slices.ContainsFunc(records, func(r oracle.Record) bool { return sphere.Distance(p.query.Centre, r.Point) < reach-slack(reach) })
}

// takeNewcomers lets an earlier answer stand beside one that has a record more, since that may have opened in between.
func (c *Checker) takeNewcomers(ctx context.Context, fresh *call, gained []oracle.Record) error {
	a := c.auditor
	a.tests.opened, fresh.repeats = a.tests.opened+1, true
	for _, record := range gained {
		a.absent[record.ID] |= newcomer
		if entry := a.findHere(&listing{Record: record, place: sphere.Vector(record.Point)}); entry != none {
			a.known.marks[entry] |= newcomer
		}
	}
	return c.handOverQuietly(ctx, fresh)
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
