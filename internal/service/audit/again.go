package audit

import (
	"context"
	"math"
	"slices"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
)

const (
	// nudge, in metres, makes a query distinct, even to a service that keeps five decimals.
	nudge = 1.5
	// goldenAngle spreads bearings evenly, however many are taken.
	goldenAngle = 2.399963229728653
)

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
