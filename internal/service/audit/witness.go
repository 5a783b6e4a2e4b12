package audit

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/internal/text/figure"
	"github.com/nearcount/nearcount/oracle"
)

// nextWitness prefers one that is unlike the latest answer, then one that is unused, then a long one, then an early one.
// After a failure it takes turns with the latest, which changing data has had least time to spoil.
func (c *Checker) nextWitness(failures int, latest uint64) (best *witness) {
	pool := c.long
	if failures%2 == 1 && len(c.late) > 0 {
		pool = c.late
	}
	longest := c.strongest()
	rank := func(w *witness) []int {
		like, slight := 0, 0
		if w.fingerprint == latest {
			like = 1
		}
		if w.strength() < min(longest, habit) {
			slight = 1
		}
		return []int{like, slight, w.uses, -w.strength(), w.number}
	}
	for _, w := range slices.Concat(pool, c.long) {
		if best == nil || slices.Compare(rank(w)[:2], rank(best)[:2]) < 0 || slices.Contains(pool, w) && slices.Compare(rank(w), rank(best)) < 0 {
			best = w
		}
	}
	return best
}

// strongest is the most records that any witness must bring again.
func (c *Checker) strongest() (records int) {
	for _, w := range c.long {
		records = max(records, w.strength())
	}
	return records
}

// callWitnesses repeats queries whose answers are known, until one comes back as it was. If none does, it ends the run.
func (c *Checker) callWitnesses(ctx context.Context) error {
	if len(c.long) == 0 || c.vouchedAt == len(c.history) || c.madeUp {
		return nil
	}
	tries := leastWitnesses
	if c.wrong > 0 {
		tries = max(tries, c.asksFor(falseOutage))
	}
	latest := c.history[len(c.history)-1].fingerprint
	var failed []*call
	for len(failed) < tries && c.budget.Left() >= c.pages {
		w := c.nextWitness(len(failed), latest)
		w.uses++
		p, err := c.ask(ctx, c.again(w.query))
		if err != nil {
			return err
		}
		if c.bearsOut(w, p, latest) {
			return c.vouch(ctx, p, failed)
		}
		p.wanted, p.partial = len(w.records), p.length < len(w.records) && c.shared(w.records, p) >= c.matches(p)
		p.fitsWitness = c.knownAt(w, p)
		failed = append(failed, p)
	}
	// An answer of a record or two may have been all advertisement. The records themselves must still be there.
	if w := c.fullest; len(failed) == tries && len(w.records) < habit && !c.auditor.stated.RankOnly && c.budget.Left() >= c.pages {
		p, err := c.ask(ctx, c.again(c.at(w.records[0].Point)))
		if err != nil {
			return err
		}
		if c.shared(w.records[:1], p) == 1 && (p.length == 1 || p.fingerprint != latest) && c.matches(p) == p.length && !allAlike(failed) {
			return c.vouch(ctx, p, nil)
		}
		p.partial, p.fitsWitness = p.length == 0, c.knownAt(w, p)
		failed, tries = append(failed, p), tries+1
	}
	// Advertisements can make every witness differ. Junk has no record that is known, and a fixed or a cut list is no variety.
	known := slices.IndexFunc(failed, func(p *call) bool { return !p.partial && p.fitsWitness })
	if known >= 0 && len(failed) > 1 && !allAlike(failed) && !c.auditor.stated.RankOnly {
		return c.vouch(ctx, failed[known], nil)
	}
	return c.giveUp(failed, len(failed) == tries)
}

// allAlike reports whether the calls that got any records got the same ones.
func allAlike(calls []*call) bool {
	lists := map[uint64]bool{}
	for _, p := range calls {
		if p.length > 0 {
			lists[p.fingerprint] = true
		}
	}
	return len(lists) <= 1
}

// bearsOut reports whether an answer is what its witness leads one to expect.
func (c *Checker) bearsOut(w *witness, p *call, latest uint64) bool {
	a, most := c.auditor, int(math.Ceil(nearlyAll*float64(len(w.records))))
	shared := c.shared(w.records, p)
	switch {
	case w.short && c.goesOn(w, p):
		return true
	case p.fingerprint == latest && latest != w.fingerprint && (shared < most || p.length > w.length+habit):
		return false
	case shared >= most:
		return true
	case a.tests.gone+a.tests.opened > 0 && 2*p.length >= len(w.records) && c.knownAt(w, p):
		return true
	case p.length < most:
		return false
	case !w.short && (w.query.Form != oracle.Point || a.reading.unordered || a.holes.count > 0):
		// A full answer may be any k of the matches, so it need only fit its query.
		return 2*c.matches(p) > p.length && (shared > 0 || w.query.Form != oracle.Point || a.reading.unordered)
	}
	return 2*shared >= len(w.records) || a.stated.RankOnly && a.ids.unstable()
}

// goesOn reports whether an answer begins as its witness did, and has more that fit the query. The witness itself then ended early.
func (c *Checker) goesOn(w *witness, p *call) bool {
	sameID := func(x, y oracle.Record) bool { return x.ID == y.ID }
	return p.length > len(w.records) && slices.EqualFunc(w.records, p.answer.Records[:len(w.records)], sameID) &&
		!c.auditor.stated.RankOnly && c.matches(p) == p.length
}

// knownAt reports whether an answer has a known record that its witness's query could find. The answer to some other
// query has none. A witness of a record or two shows too little to tell.
func (c *Checker) knownAt(w *witness, p *call) bool {
	a, reach := c.auditor, 0.0
	for _, record := range w.records {
		reach = max(reach, sphere.Distance(w.query.Centre, record.Point))
	}
	r := a.frame(p.query, p.answer)
	return slices.ContainsFunc(p.answer.Records, func(record oracle.Record) bool {
		near := a.nearEnough(&r, record.Point) && (w.short || sphere.Distance(r.at, record.Point) <= 2*reach)
		return (near || len(w.records) < habit || a.stated.RankOnly) && a.knows(record)
	})
}

// shared counts the records that an answer has too, by id or by place.
func (c *Checker) shared(records []oracle.Record, p *call) (n int) {
	listed, wander := newRoll(p.answer.Records), c.auditor.ids.wander
	for _, record := range records {
		near := func(other oracle.Record) bool { return sphere.Distance(record.Point, other.Point) <= wander }
		if listed.ids[record.ID] || !c.auditor.stated.RankOnly && listed.places[sphere.Vector(record.Point)] || wander > 0 && slices.ContainsFunc(p.answer.Records, near) {
			n++
		}
	}
	return n
}

// vouch takes note that the service still answers.
func (c *Checker) vouch(ctx context.Context, p *call, failed []*call) error {
	for _, f := range failed {
		if f.short && f.length == 0 && f.wanted > 1 {
			c.noteWrong(f, 0, f.wanted)
		}
	}
	c.noteVouched()
	was := c.vouching
	p.repeats, c.vouching = true, true
	err := c.handOverQuietly(ctx, p)
	c.vouching = was
	if err != nil {
		return err
	}
	p.good, p.anchored, p.bad = true, true, false
	c.anchors, c.bad, c.unvouched = int32(c.auditor.known.len()), 0, 0
	return nil
}

func (c *Checker) noteVouched() {
	c.bad, c.unvouched, c.silence, c.surprise, c.unconfirmed = 0, 0, 0, 0, ""
	c.vouchedAt = len(c.history)
}

// giveUp retracts the answers since the last good one. It ends the run if the failures are proof.
func (c *Checker) giveUp(failed []*call, enough bool) error {
	if len(failed) == 0 {
		if c.bad > 0 || c.silence > 0 {
			c.unconfirmed = "the budget left no call to check that the service still shows records that it had shown"
		}
		return nil
	}
	shortened := !slices.ContainsFunc(failed, func(p *call) bool { return !p.partial })
	frozen := allAlike(failed)
	doubtful, err := c.retract(failed, shortened, frozen)
	if err != nil {
		return err
	}
	// A service that picks at random among the near records never repeats a full answer, but it does a short one.
	random := !c.everGood && !shortened && !frozen && !slices.ContainsFunc(c.long, func(w *witness) bool { return w.short && w.uses > 0 })
	if !enough || random {
		c.unconfirmed = fmt.Sprintf("%s did not get the records that they had got before", figure.Plural(len(failed), "repeated call"))
		c.vouchedAt, c.bad, c.madeUp = len(c.history), 0, !shortened && !frozen
		return nil
	}
	what := "other records"
	switch {
	case frozen && failed[0].length == 0:
		what = "none"
	case frozen:
		what = "one and the same list"
	case shortened:
		what = "fewer"
	}
	return fault.Outagef("the service seems to have begun blocking: %d queries that had found records, such as the one at %s, "+
		"now get %s. The %s since the last good one will not be replayed. Wait, and lower the rate",
		len(failed), place(failed[0].query.Centre), what, figure.Plural(doubtful, "answer"))
}

// retract keeps a cache from replaying the answers that came after the last one unlike the failures, and returns their number.
func (c *Checker) retract(failed []*call, shortened, frozen bool) (int, error) {
	longest := slices.MaxFunc(failed, func(p, q *call) int { return p.length - q.length }).length
	sound := func(p *call) bool {
		if shortened {
			return p.length > longest && !p.bad
		}
		return p.anchored && !frozen || p.good && frozen && !allAlike(slices.Concat(failed, []*call{p}))
	}
	from := 0
	for _, p := range c.history {
		// Queries under way together may have reached the service in any order.
		if sound(p) {
			from = p.sentAfter
		}
	}
	var doubtful []oracle.Shape
	for _, p := range c.history[from:] {
		if !sound(p) {
			doubtful = append(doubtful, p.sent)
		}
	}
	return len(doubtful), c.withdraw(doubtful)
}

func (c *Checker) withdraw(queries []oracle.Shape) error {
	if archive, keeps := c.config.Oracle.(oracle.Archive); keeps {
		if err := archive.Retract(queries); err != nil {
			return errors.Join(errors.New("answers that may be false could not be taken out of the cache"), err)
		}
	}
	return nil
}
