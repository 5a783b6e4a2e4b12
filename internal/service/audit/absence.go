package audit

import (
	"context"
	"math"
	"slices"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
)

// Of the known records that answers leave out, firstTests are looked for, or laterTests once one has not been found.
const firstTests, laterTests = 6, 30

// tests are what a Checker found when it looked for known records that had been left out.
type tests struct {
	// stillThere were listed at their own places. Of the others, shy were listed
	// again by the query that first found them, and gone were not.
	stillThere, shy, gone int
	// opened counts the answers that had a record more, long after: it may have opened in between.
	opened int
}

func (t tests) all() int { return t.stillThere + t.shy + t.gone }

func (c *Checker) mayTest() bool {
	a, most := c.auditor, firstTests
	if a.tests.gone+a.tests.shy > 0 {
		most = min(laterTests, 2*firstTests+len(c.log)/callsPerCheck)
	}
	return a.tests.all() < most+len(c.log)/(2*callsPerCheck) && !c.madeUp && !a.habits.notNearest && !a.reading.unordered && c.CanSend()
}

// at returns a query that must find a record at a point, if any query can.
func (c *Checker) at(p orb.Point) oracle.Shape { return c.round(p, c.auditor.leeway()+2*roundingSlack) }

// round returns a query at a point. A disc or a box reaches some metres from it, as nearly as the limits allow.
func (c *Checker) round(p orb.Point, metres float64) oracle.Shape {
	limits := c.auditor.Limits()
	switch limits.Search.Form() {
	case oracle.Disc:
		return oracle.DiscAt(p, min(max(metres, limits.MinRadius), limits.Reach()))
	case oracle.Box:
		side := max(2*metres/sphere.MetresPerDegree/math.Cos(min(math.Abs(p.Lat()), 80)*sphere.Degree), limits.MinSpan)
		if limits.MaxSpan > 0 {
			side = min(side, limits.MaxSpan)
		}
		return boxAt(orb.Point{p[0] - side/2, p[1] - side/2}, side, side)
	}
	return oracle.PointAt(p)
}

// boxAt returns a box of some size, moved as little as will put it on the earth.
func boxAt(southWest orb.Point, width, height float64) oracle.Shape {
	west, south := max(min(southWest[0], 180-width), -180), max(min(southWest[1], 90-height), -90)
	return oracle.BoxOf(orb.Bound{Min: orb.Point{west, south}, Max: orb.Point{min(west+width, 180), min(south+height, 90)}})
}

// finds asks up to twice for a record, since one answer may miss it by accident. It returns the last answer, if the budget allowed any.
func (c *Checker) finds(ctx context.Context, entry int32, query oracle.Shape) (p *call, found bool, err error) {
	known, asks := c.auditor.known, 2
	if c.wrong > 0 {
		asks = c.asksFor(exactRisk)
	}
	for ; asks > 0 && !found && c.CanSend(); asks-- {
		if p, err = c.ask(ctx, c.again(query)); err != nil {
			return nil, false, err
		}
		listed := newRoll(p.answer.Records)
		found = listed.ids[string(known.id(entry))] || listed.places[known.place(entry)]
	}
	return p, found, nil
}

// findsAtPlace asks for a record at its own place. A service that rounds a radius down to whole
// kilometres or miles finds nothing in a small disc, so a larger one is tried too.
func (c *Checker) findsAtPlace(ctx context.Context, entry int32) (p *call, found bool, err error) {
	const overAMile = 1700
	where := sphere.Point(c.auditor.known.place(entry))
	small, large := c.at(where), c.round(where, overAMile)
	p, found, err = c.finds(ctx, entry, small)
	if err != nil || p == nil || found || small.Form != oracle.Disc || small.Radius >= large.Radius || c.auditor.tests.gone >= enoughGone {
		return p, found, err
	}
	wider, found, err := c.finds(ctx, entry, large)
	if found {
		p = wider
	}
	return p, found, err
}

// lookFor asks at the place of a known record. It reports whether the record is not there, though the service still answers.
func (c *Checker) lookFor(ctx context.Context, entry int32) (absent bool, err error) {
	a := c.auditor
	where := sphere.Point(a.known.place(entry))
	if a.habits.bounded != nil && !a.inRegion(where) {
		return false, nil
	}
	p, found, err := c.findsAtPlace(ctx, entry)
	if err != nil || p == nil {
		return false, err
	}
	if found {
		a.tests.stillThere++
		return false, c.handOverQuietly(ctx, p)
	}
	if err := c.callWitnesses(ctx); err != nil || c.unconfirmed != "" || !c.wouldShow(p) {
		return false, err
	}
	again, found, err := c.finds(ctx, entry, c.firstToList(entry))
	if err != nil || again == nil {
		return false, err
	}
	if found {
		a.markAbsent(entry, misplaced)
	} else {
		a.markAbsent(entry, vanished)
	}
	return true, c.handOverQuietly(ctx, p)
}

// glanceAt is lookFor for a record that is missing from the answer of a test. If that is a witness, it calls no other.
func (c *Checker) glanceAt(ctx context.Context, entry int32) (absent bool, err error) {
	a := c.auditor
	p, found, err := c.findsAtPlace(ctx, entry)
	if err != nil || p == nil || found || !c.wouldShow(p) {
		return false, err
	}
	if !c.vouching {
		if err := c.callWitnesses(ctx); err != nil || c.unconfirmed != "" {
			return false, err
		}
	}
	a.markAbsent(entry, vanished)
	return true, nil
}

// markAbsent stops a record from being expected at its place, in this reading and any later one.
func (a *Auditor) markAbsent(entry int32, why mark) {
	if why == vanished {
		a.tests.gone++
	} else {
		a.tests.shy++
	}
	a.absent[string(a.known.id(entry))] |= why
	a.known.marks[entry] |= why
	a.study = nil
}

// wouldShow reports whether an answer would have had a record at its own centre. One that is full
// and stays close need not, and nor need an empty one from outside the region.
func (c *Checker) wouldShow(p *call) bool {
	a := c.auditor
	if p.short {
		return !a.emptyFromOutside(p.query, p.length)
	}
	beyond := func(r oracle.Record) bool {
		return sphere.Distance(p.query.Centre, r.Point) > a.leeway()+a.reading.grid.slack()+2*roundingSlack
	}
	return p.query.Form == oracle.Point && slices.ContainsFunc(p.answer.Records, beyond)
}

// firstToList returns the query that found a record.
func (c *Checker) firstToList(entry int32) oracle.Shape {
	s := c.auditor.discs
	first := slices.IndexFunc(s.all, func(d disc) bool { return slices.Contains(s.entries(&d), entry) })
	return c.log[max(first, 0)].query
}
