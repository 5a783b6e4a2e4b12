package audit

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
)

const (
	// A run of up to quickRun answers has had few overlaps. If it saw no record, it looks in up to mostLooks places more.
	quickRun, mostLooks = 40, 24
	// A census of up to quickCensus answers that rests on short ones is tested at the end of the last.
	quickCensus = 12
	// An empty answer is asked again before a census ends if the prior put this many records there.
	worthAsking = 0.05
)

// finishing is how far the last checks have got. They go on from there after a restart.
type finishing struct {
	looks                 int
	endTested, wrapTested bool
	// reachTested is the size of the disc or box last tested.
	reachTested float64
	// verified holds the ids of the suspects that have been looked for.
	verified map[string]bool
}

// Finish makes the checks that a result must pass, and hands over the records that were held back.
// covered is true if the answers cover the whole region. After ErrRevised it must be called again.
func (c *Checker) Finish(ctx context.Context, covered bool, random *rand.Rand) error {
	for len(c.wanted) > 0 {
		if _, err := c.receive(ctx); err != nil {
			return err
		}
	}
	a := c.auditor
	if a.order.first != "" && len(a.order.samples) > a.order.fitted {
		a.fitReading()
	}
	a.misses()
	a.ids.byPlace = a.ids.byPlace || covered && a.ids.renamed > 0
	steps := []func(context.Context) error{c.followUp, c.challenge}
	if covered && !c.sparing() {
		look := func(ctx context.Context) error { return c.lookForAny(ctx, random) }
		steps = append(steps, look, c.testReach, c.testEnd, c.testWrap, c.confirmEmpties, c.verifySuspects, c.spotCheck, c.revisit, c.reconsider, c.spotWitness)
	}
	steps = append(steps, c.lastWitness)
	if c.texts != nil {
		steps = append(steps[:0], func(ctx context.Context) error { return c.finishTexts(ctx, covered) })
	}
	for _, step := range steps {
		if err := c.revised(covered); err != nil {
			return err
		}
		if err := step(ctx); err != nil {
			return err
		}
	}
	if err := c.revised(covered); err != nil {
		return err
	}
	if a.sawNothing() || c.madeUp && !c.everGood {
		return c.withdrawAll()
	}
	return c.Take(oracle.Answer{Records: a.release()})
}

// pursue makes a check, and follows up what it shows.
func (c *Checker) pursue(ctx context.Context, query oracle.Shape) error {
	if err := c.check(ctx, query); err != nil {
		return err
	}
	return c.followUp(ctx)
}

func (c *Checker) lastWitness(ctx context.Context) error {
	if c.sparing() && c.bad == 0 {
		return nil
	}
	if err := c.callWitnesses(ctx); err != nil {
		return err
	}
	return c.followUp(ctx)
}

// withdrawAll keeps answers that showed nothing, or nothing twice, from being replayed, since the service may have been blocking from the start.
func (c *Checker) withdrawAll() error {
	queries := make([]oracle.Shape, len(c.history))
	for i, p := range c.history {
		queries[i] = p.sent
	}
	return c.withdraw(queries)
}

// challenge asks farther off while exactly k records have been seen.
func (c *Checker) challenge(ctx context.Context) error {
	for c.CanSend() {
		at, ok := c.auditor.challenge()
		if !ok {
			break
		}
		if err := c.pursue(ctx, oracle.PointAt(at)); err != nil {
			return err
		}
	}
	return nil
}

// lookForAny asks where records are likeliest, if a few answers have claimed that there are none.
// A service that hides its radius gives those too.
func (c *Checker) lookForAny(ctx context.Context, random *rand.Rand) error {
	var likely []orb.Point
	for ; c.auditor.sawNothing() && len(c.log) <= quickRun+c.looks && c.looks < mostLooks && c.CanSend(); c.looks++ {
		if likely == nil && c.config.Likely != nil {
			likely = c.config.Likely(mostLooks / 2)
		}
		at := c.config.Region.RandomPoint(random)
		if c.looks%2 == 0 && c.looks/2 < len(likely) {
			at = likely[c.looks/2]
		} else if c.auditor.stated.Search.Form() != oracle.Point {
			continue
		}
		const town = 5e3
		if err := c.pursue(ctx, c.again(c.round(at, town))); err != nil {
			return err
		}
	}
	return nil
}

// testEnd tests a census that rests on short answers while k has never been seen delivered.
// A service that silently clamps k or its radius gives those too, and then contradicts itself here.
func (c *Checker) testEnd(ctx context.Context) error {
	a := c.auditor
	if c.endTested || a.stated.RankOnly || len(c.long) == 0 || !c.CanSend() {
		return nil
	}
	c.endTested = true
	w := c.fullest
	if w.query.Form == oracle.Point {
		if !w.short || len(c.log)-c.looks > quickCensus {
			return nil
		}
		return c.pursue(ctx, c.again(oracle.PointAt(w.records[len(w.records)-1].Point)))
	}
	if !w.short || w.length < a.caps.longest || w.length == a.stated.K || a.caps.smallK != nil {
		return nil
	}
	// If the longest answer was cut, a part of its shape holds a record that it lacks.
	for _, part := range c.partsOf(w) {
		if c.allowed() < 2 && a.caps.smallRadius == nil || !c.CanSend() {
			break
		}
		if err := c.pursue(ctx, part); err != nil {
			return err
		}
	}
	return nil
}

// partsOf returns two queries that each leave out about half of a witness's records.
func (c *Checker) partsOf(w *witness) []oracle.Shape {
	limits, shape := c.auditor.stated, w.query
	lons := make([]float64, len(w.records))
	for i, record := range w.records {
		lons[i] = record.Point.Lon()
	}
	slices.Sort(lons)
	middle := lons[len(lons)/2]
	if b := shape.Bound; shape.Form == oracle.Box {
		const gap = 1e-5 // degrees, so that neither part holds the middle record
		west, east := max(middle-b.Left(), limits.MinSpan, gap), max(b.Right()-middle, limits.MinSpan, gap)
		return []oracle.Shape{
			boxAt(orb.Point{middle - west - gap, b.Bottom()}, west, b.Top()-b.Bottom()),
			boxAt(orb.Point{middle + gap, b.Bottom()}, east, b.Top()-b.Bottom()),
		}
	}
	at := orb.Point{middle, w.records[0].Point.Lat()}
	return []oracle.Shape{
		oracle.DiscAt(sphere.Move(at, -math.Pi/2, min(shape.Radius, sphere.Radius)), shape.Radius),
		oracle.DiscAt(sphere.Move(at, math.Pi/2, min(shape.Radius, sphere.Radius)), shape.Radius),
	}
}

// testReach tests a census that rests on a disc or a box larger than any has been seen to be searched.
// It asks for one as large, with a known record at its very edge.
func (c *Checker) testReach(ctx context.Context) error {
	a := c.auditor
	if a.stated.Search.Form() == oracle.Point || a.known.len() == 0 || !c.CanSend() {
		return nil
	}
	var largest oracle.Shape
	size := a.caps.farthest / radiusShown
	for i := range a.discs.all {
		if d := &a.discs.all[i]; d.believed > 0 && max(d.shape.Radius, longerSide(d.shape.Bound)) > size {
			largest, size = d.shape, max(d.shape.Radius, longerSide(d.shape.Bound))
		}
	}
	if largest.Form == 0 || size == c.reachTested {
		return nil
	}
	c.reachTested = size
	// Beyond the northernmost record there is least to fill the answer.
	north := sphere.Point(a.known.place(0))
	for entry := range int32(a.known.len()) {
		if p := sphere.Point(a.known.place(entry)); p.Lat() > north.Lat() && a.known.marks[entry]&(misplaced|vanished) == 0 {
			north = p
		}
	}
	const inset = 0.05
	if b := largest.Bound; largest.Form == oracle.Box {
		width, height := b.Right()-b.Left(), b.Top()-b.Bottom()
		return c.pursue(ctx, c.again(boxAt(orb.Point{north[0] - (1-inset)*width, north[1] - inset*height}, width, height)))
	}
	return c.pursue(ctx, oracle.DiscAt(sphere.Move(north, 0, (1-inset)*min(size, sphere.Radius)), largest.Radius))
}

// testWrap asks across the antimeridian from the record nearest to it, if a census rests on a disc that crosses it.
func (c *Checker) testWrap(ctx context.Context) error {
	a := c.auditor
	if c.wrapTested || a.habits.wraps || a.habits.noWrap != "" || a.stated.Search.Form() == oracle.Box || !c.CanSend() {
		return nil
	}
	c.wrapTested = true
	rests := slices.ContainsFunc(a.discs.all, func(d disc) bool {
		foot, metres := overDateLine(d.shape.Centre)
		return metres < d.believed && a.inRegion(foot)
	})
	if !rests {
		return nil
	}
	query, least := c.log[0].query, a.stated.Reach()
	for entry := range int32(a.known.len()) {
		if foot, metres := overDateLine(sphere.Point(a.known.place(entry))); metres < least {
			query.Centre, least = foot, metres
		}
	}
	if least == a.stated.Reach() {
		return nil
	}
	if query.Form == oracle.Disc {
		query.Radius = min(max(2*least, a.stated.MinRadius), a.stated.Reach())
	}
	return c.pursue(ctx, query)
}

// confirmEmpties asks again for the answers that "exact" would rest on. If none has proved wrong, it spends
// what is left of the checks' share on the empty ones where the prior expects most.
func (c *Checker) confirmEmpties(ctx context.Context) error {
	for _, p := range c.bySurprise(func(p *call) bool { return p.short && p.length == 0 && p.asked == 1 }) {
		if c.wrong > 0 || c.allowed() < 2 && c.auditor.tests.opened == 0 || c.expectedIn(p) < worthAsking || !c.CanSend() {
			break
		}
		if err := c.askAgain(ctx, p); err != nil {
			return err
		}
	}
	if c.wrong == 0 {
		return nil
	}
	c.swept = true
	// Each answer that proves wrong raises the rate, and so perhaps the number of times to ask.
	for asks := 0; asks < c.asksForExact(); {
		asks = c.asksForExact()
		if err := c.confirm(ctx, asks, math.MaxInt); err != nil {
			return err
		}
	}
	return nil
}

// verifySuspects asks at the places where the leading records are shown, for up to a quarter as many calls again.
func (c *Checker) verifySuspects(ctx context.Context) error {
	a := c.auditor
	if c.verified == nil {
		c.verified = map[string]bool{}
	}
	// An answer that clears one suspect may bring another.
	for len(c.verified) < leastToReserve+len(c.log)/4 && c.CanSend() && a.habits.bounded == nil {
		suspects := a.suspects()
		i := slices.IndexFunc(suspects, func(h *heldRecord) bool { return !c.verified[h.ID] && !a.discs.hold(sphere.Vector(h.Point)) })
		if i < 0 {
			break
		}
		c.verified[suspects[i].ID] = true
		if err := c.pursue(ctx, c.again(c.at(suspects[i].Point))); err != nil {
			return err
		}
	}
	return nil
}
