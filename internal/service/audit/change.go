package audit

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/index"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
)

const (
	// Up to mostRevisits calls look for a first sign that the data is changing, and as many more measure it, until enoughGone records have gone.
	mostRevisits, enoughGone = 50, 4
	// A service that has shown any fault gets a spot check for every answersPerSpot answers.
	answersPerSpot = 8
	// A spot check is the best of those round a record from each of the oldest spotChoices answers.
	spotChoices = 32
)

// changeTests is how far the search for change in the data has got.
type changeTests struct {
	spots, revisits int
	// revisitsFrom is the number of answers before the first was repeated. allRevisited is true once all of those have been.
	revisitsFrom int
	allRevisited bool
}

// mayBeChanging reports whether a record has gone, or come to light on ground that was proved.
func (a *Auditor) mayBeChanging() bool { return a.holes.late+a.tests.opened+a.tests.gone > 0 }

// spotCheck asks where the most records have gone longest unseen. One such call spans several answers,
// and shows a record that has closed, opened or been left out in any of them.
func (c *Checker) spotCheck(ctx context.Context) error {
	a := c.auditor
	for c.config.Tiled && c.spots < mostRevisits && c.CanSend() && !a.mayBeChanging() && !a.habits.notNearest && !c.madeUp && c.maySpotCheck() {
		query, held := a.stalest()
		if len(held) == 0 {
			break
		}
		c.spots++
		if len(c.Warnings()) > 0 && len(held) < a.stated.K/2 {
			query = a.aside(query, c.spots)
		}
		if err := c.pursue(ctx, c.again(query)); err != nil {
			return err
		}
		if err := c.revised(true); err != nil {
			return err
		}
	}
	return nil
}

// aside moves a point most of the service's radius away, in a direction that changes with each turn. Sparse
// records are seldom seen from two places, and a service that keeps to one area shows that only from across its border.
func (a *Auditor) aside(query oracle.Shape, turn int) oracle.Shape {
	const ofRadius, goldenAngle = 0.8, 2.4
	if query.Form != oracle.Point || a.stated.Radius == 0 {
		return query
	}
	if at := sphere.Move(query.Centre, goldenAngle*float64(turn), ofRadius*a.stated.Radius); a.inRegion(at) {
		return oracle.PointAt(at)
	}
	return query
}

// maySpotCheck allows a sound service what is left of the checks' share, less the last witness. In a long run that
// is at most half of the whole, since its answers have tested each other enough.
func (c *Checker) maySpotCheck() bool {
	if c.wrongShort > 0 {
		return false // Every short answer is asked again.
	}
	if len(c.Warnings()) > 0 {
		return c.spots < leastChecks+len(c.log)/answersPerSpot
	}
	most := len(c.log) / (2 * callsPerCheck)
	if c.auditor.stated.Search.Form() != oracle.Box && len(c.log) > quickCensus {
		most = max(most, leastChecks)
	}
	return c.allowed() > 1 && c.spots < most
}

// spotWitness makes the last witness of a box or radius census a spot check, if one would list about as many records.
// The usual witness repeats a long answer, which is the least likely to have ended early.
func (c *Checker) spotWitness(ctx context.Context) error {
	a := c.auditor
	if a.stated.Search.Form() == oracle.Point || a.stated.Totals || c.vouchedAt == len(c.history) || c.madeUp || c.bad > 0 || c.wrongShort > 0 || !c.CanSend() {
		return nil
	}
	query, held := a.stalest()
	if len(held) < max(int(nearlyAll*float64(c.strongest())), habit) {
		return nil
	}
	p, err := c.ask(ctx, c.again(query))
	if err != nil {
		return err
	}
	if err := c.handOver(ctx, p); err != nil {
		return err
	}
	// The audit has tested a short answer against every known record. A full one may hold any others too.
	relisted := slices.ContainsFunc(held, func(n neighbour) bool { return a.known.listedIn[n.entry] == a.answers })
	if p.number == len(c.history)-1 && p.good && relisted && float64(p.length) >= nearlyAll*float64(len(held)) {
		c.noteVouched()
	}
	return c.followUp(ctx)
}

// stalest returns the query whose known records have, in all, gone unlisted for the most answers, and those records.
func (a *Auditor) stalest() (best oracle.Shape, records []neighbour) {
	choices, most := 0, 0
	for number := range a.discs.all {
		entries := a.discs.entries(&a.discs.all[number])
		i := slices.IndexFunc(entries, func(entry int32) bool {
			return int(a.known.listedIn[entry]) == number+1 && a.known.expected(entry, a.answers) && a.inRegion(sphere.Point(a.known.place(entry)))
		})
		if i < 0 {
			continue
		}
		query, held := a.filled(sphere.Point(a.known.place(entries[i])))
		unlisted := 0
		for _, n := range held {
			if a.known.expected(n.entry, a.answers) {
				unlisted += int(a.answers - a.known.listedIn[n.entry])
			}
		}
		if unlisted > most {
			best, records, most = query, held, unlisted
		}
		if choices++; choices == spotChoices {
			break
		}
	}
	return best, records
}

// A neighbour is a known record, and the metres that a query must reach to hold it.
type neighbour struct {
	entry  int32
	metres float64
}

// filled returns the query at a point that holds as many known records as a short answer can, and those records.
// It is no larger than the service has been seen to search.
func (a *Auditor) filled(at orb.Point) (oracle.Shape, []neighbour) {
	limits := a.Limits()
	form, reach := limits.Search.Form(), min(a.caps.farthest, limits.Reach())
	if form == oracle.Box {
		reach /= 2
	}
	near := a.neighbours(at, form, reach, limits.K)
	if form == oracle.Point {
		return oracle.PointAt(at), near
	}
	if last := limits.K - 1; len(near) > last {
		reach, near = (near[max(last-1, 0)].metres+near[last].metres)/2, near[:last]
	}
	if form == oracle.Disc {
		return oracle.DiscAt(at, min(max(reach, limits.MinRadius, roundingSlack), limits.Reach())), near
	}
	side := max(2*max(reach, roundingSlack)/sphere.MetresPerDegree, limits.MinSpan)
	if limits.MaxSpan > 0 {
		side = min(side, limits.MaxSpan)
	}
	return boxAt(orb.Point{at[0] - side/2, at[1] - side/2}, side, side), near
}

// neighbours returns up to n known records within some metres of a point, nearest first.
// For a box, which is square in degrees, the metres are those of latitude.
func (a *Auditor) neighbours(at orb.Point, form oracle.Form, metres float64, n int) (near []neighbour) {
	toCorner := 1.0
	if form == oracle.Box {
		toCorner = math.Sqrt2
	}
	s := index.Search{Centre: sphere.Vector(at), Radius: chord(toCorner * metres)}
	s.Visit = func(entry int32) {
		next := neighbour{entry, sphere.Between(s.Centre, a.known.place(entry))}
		if form == oracle.Box {
			p := sphere.Point(a.known.place(entry))
			next.metres = max(math.Abs(p[0]-at[0]), math.Abs(p[1]-at[1])) * sphere.MetresPerDegree
		}
		if next.metres > metres {
			return
		}
		i, _ := slices.BinarySearchFunc(near, next, func(x, y neighbour) int { return cmp.Compare(x.metres, y.metres) })
		if near = slices.Insert(near, i, next); len(near) > n {
			near, s.Radius = near[:n], chord(toCorner*near[n].metres)
		}
	}
	a.known.tree.Search(&s)
	return near
}

// revisit repeats the oldest answers after a sign of change, to tell it from a flaky service and to measure it.
func (c *Checker) revisit(ctx context.Context) error {
	a := c.auditor
	if !a.mayBeChanging() || a.tests.stillThere > 0 && a.tests.gone == 0 || a.habits.notNearest || !c.config.Tiled {
		return nil
	}
	c.revisitsFrom = cmp.Or(c.revisitsFrom, len(c.history))
	for _, p := range c.log {
		if p.length == 0 || p.twin || p.revisited || p.number >= c.revisitsFrom || p.handed != nil || !p.short && p.query.Form != oracle.Point {
			continue
		}
		if c.revisits >= mostRevisits || a.tests.gone >= enoughGone || !c.CanSend() {
			return nil
		}
		c.revisits, p.revisited = c.revisits+1, true
		fresh, err := c.ask(ctx, c.again(p.query))
		if err != nil {
			return err
		}
		fresh.repeats = true
		if err := c.handOver(ctx, fresh); err != nil {
			return err
		}
		if err := c.followUp(ctx); err != nil {
			return err
		}
	}
	c.allRevisited = true
	return nil
}

// reconsider decides about the answers that later had one record more. If every answer has been
// repeated and no record has closed, the data is steady, and they were wrong.
func (c *Checker) reconsider(ctx context.Context) error {
	if c.wrong == 0 && c.allRevisited && c.auditor.tests.gone == 0 {
		for _, p := range c.outgrown {
			c.noteWrong(p, p.length, p.length+1)
		}
	}
	if c.wrong == 0 {
		return nil
	}
	return c.confirmEmpties(ctx)
}

// lookForLost looks for a record that an answer had, and lacks now that it has been asked again. It passes over a list that ends early.
func (c *Checker) lookForLost(ctx context.Context, lost []oracle.Record, endsEarly bool) error {
	a := c.auditor
	if len(lost) == 0 || len(lost) > 1 && endsEarly || c.testing || a.tests.gone >= enoughGone || !c.mayTest() {
		return nil
	}
	entry := a.findHere(&listing{Record: lost[0], place: sphere.Vector(lost[0].Point)})
	if entry == none || a.known.marks[entry]&(misplaced|vanished) != 0 {
		return nil
	}
	// To find it is no sign that the service misses records, so that is not counted as a test.
	if _, found, err := c.findsAtPlace(ctx, entry); err != nil || found {
		return err
	}
	_, err := c.lookFor(ctx, entry)
	return err
}
