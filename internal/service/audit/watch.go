package audit

import (
	"cmp"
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

const (
	// The service has stopped if leastWitnesses in a row fail, or more where it is flaky.
	leastWitnesses, falseOutage = 4, 1e-6
	// A run of empty answers is checked once the logarithm of its odds passes surprising, or at longSilence answers.
	surprising, longSilence = 6.0, 50
	// Answers that show only new records are checked after longUnvouched.
	longUnvouched = 100
	// A witness passes if this share of its length comes again.
	nearlyAll = 0.8
	// The longest answers, and the latest good ones, are kept as witnesses.
	longWitnesses, lateWitnesses = 12, 4
	// After each false alarm, twice as many bad answers are needed for the next, up to mostPatience.
	mostPatience = 32
)

// standing is what an answer says of the service's health.
type standing struct {
	// good: it listed records that were known to be there. bad: it was contradicted, or did not fit its query.
	good, bad     bool
	void, assumed bool
	// expected is what the prior puts on the ground of a short answer.
	expected float64
}

// A witness is a query whose answer is known.
type witness struct {
	*call
	// records are those that were in place. uses counts how often it has been asked as a witness.
	records []oracle.Record
	uses    int
}

// watch follows the signs that the service has stopped answering truly.
type watch struct {
	long, late []*witness
	// anchors is the number of records known at the last good answer. Those can vouch for a later one.
	anchors int32
	// everGood is true once an answer has repeated records of another.
	everGood bool
	// bad and unvouched count answers since the last good one, and patience is the bad ones that start a check.
	bad, unvouched, patience int
	// silence counts the empty answers in a row, and surprise is the logarithm of the odds against them.
	silence  int
	surprise float64
	// repeats counts the answers in a row that had the same records.
	repeats int
	// nonEmpty counts the answers with records, and lonely those of them whose records were all new.
	nonEmpty, lonely int
	// listed and expected are sums over the short answers, and give the prior its scale.
	listed, expected float64
	// vouchedAt is the number of answers received when a witness last passed.
	vouchedAt int
	// unconfirmed says why the service could not be shown to be answering at the end, if it could not.
	unconfirmed string
}

// weigh sets an audited answer's standing.
func (c *Checker) weigh(p *call, answer oracle.Answer, v verdict) {
	a := c.auditor
	relisted, fresh := 0, 0
	for _, entry := range a.listedLast {
		if entry < c.anchors {
			relisted++
		} else if entry >= a.knownBefore {
			fresh++
		}
	}
	repeats := len(c.log) > 1 && c.log[len(c.log)-2].fingerprint == p.fingerprint
	if c.repeats++; !repeats || p.length == 0 {
		c.repeats = 0
	}
	p.void = v.void
	p.good = relisted > v.omissions && !repeats && !v.odd
	p.bad = !p.good && (p.bad || v.odd || v.contradicted)
	if p.short && c.config.Expected != nil && answer.Proof().Form != 0 && !math.IsInf(answer.Proof().Radius, 1) {
		p.expected = c.config.Expected(answer.Proof())
	}
	c.weighSilence(p, len(answer.Records))
	if len(answer.Records) > 0 {
		if c.nonEmpty++; fresh == len(answer.Records) {
			c.lonely++
		}
		if !p.bad {
			c.enlist(&witness{call: p, records: answer.Records})
		}
	}
	if c.unvouched++; p.bad {
		c.bad++
	}
	if p.good || c.anchors == 0 {
		c.anchors, c.everGood = int32(a.known.len()), c.everGood || p.good
		c.bad, c.unvouched = 0, 0
	}
}

func (c *Checker) weighSilence(p *call, records int) {
	if records > 0 || p.void {
		if records > 0 {
			c.silence, c.surprise = 0, 0
		}
		c.listed, c.expected = c.listed+float64(records)*min(math.Ceil(p.expected), 1), c.expected+p.expected
		return
	}
	// Records come in clumps, so the chance of none where n are expected is taken as 1/(1+n). Neighbouring
	// queries are alike, so the share of empty answers counts for little.
	const alike = 0.25
	empties := float64(len(c.log) - c.nonEmpty - c.silence)
	c.surprise += math.Log1p(c.expectedIn(p)) + alike*math.Log((empties+float64(c.nonEmpty)+1)/(empties+1))
	c.silence++
}

// expectedIn is the number of records that the prior puts on the ground of a short answer.
func (c *Checker) expectedIn(p *call) float64 {
	if p.expected == 0 {
		return 0
	}
	return p.expected * c.listed / (c.expected + p.expected)
}

func (c *Checker) enlist(w *witness) {
	if w.good {
		c.late = append(c.late[max(len(c.late)-lateWitnesses+1, 0):], w)
	}
	if len(c.long) < longWitnesses {
		c.long = append(c.long, w)
		return
	}
	shortest := slices.MinFunc(c.long, func(x, y *witness) int { return len(x.records) - len(y.records) })
	if len(w.records) > len(shortest.records) {
		c.long[slices.Index(c.long, shortest)] = w
	}
}

// keepWatch calls a witness if the latest answers give cause.
func (c *Checker) keepWatch(ctx context.Context) error {
	if c.bad > c.patience {
		c.patience = min(2*c.patience, mostPatience)
		return c.callWitnesses(ctx)
	}
	if c.sparing() {
		if c.silence >= longSilence && c.surprise >= longSilence/2 || c.repeats == 2*longUnvouched && c.nonEmpty > c.repeats+habit {
			return c.callWitnesses(ctx)
		}
		return nil
	}
	// One check is kept for the end, and one more, unless the surprise is great, for the least likely empty answer.
	spare := c.allowed() - 1
	if c.nonEmpty < len(c.log) && c.surprise < 2*surprising {
		spare--
	}
	if spare > 0 && c.CanSend() && (c.surprise >= surprising || c.silence >= longSilence || c.unvouched >= longUnvouched) {
		return c.checkSilence(ctx)
	}
	return nil
}

// checkSilence calls a witness. If the empty answers were very unlikely, the service may have blocked and recovered
// since, as when a run is resumed. So the least likely of them is asked again too.
func (c *Checker) checkSilence(ctx context.Context) error {
	silent, unlikely := c.log[len(c.log)-c.silence:], c.surprise >= 2*surprising
	if err := c.callWitnesses(ctx); err != nil || !unlikely || !c.CanSend() {
		return err
	}
	_, err := c.askAgain(ctx, slices.MaxFunc(silent, func(p, q *call) int { return cmp.Compare(p.expected, q.expected) }))
	return err
}

// nextWitness prefers one that is unlike the latest answer, then one that is unused, then a long one, then an early one.
// After a failure it takes turns with the latest, which changing data has had least time to spoil.
func (c *Checker) nextWitness(failures int, latest uint64) (best *witness) {
	pool := c.long
	if failures%2 == 1 && len(c.late) > 0 {
		pool = c.late
	}
	longest := 0
	for _, w := range c.long {
		longest = max(longest, len(w.records))
	}
	rank := func(w *witness) []int {
		like, slight := 0, 0
		if w.fingerprint == latest {
			like = 1
		}
		if len(w.records) < min(longest, habit) {
			slight = 1
		}
		return []int{like, slight, w.uses, -len(w.records), w.number}
	}
	for _, w := range slices.Concat(pool, c.long) {
		if best == nil || slices.Compare(rank(w)[:2], rank(best)[:2]) < 0 || slices.Contains(pool, w) && slices.Compare(rank(w), rank(best)) < 0 {
			best = w
		}
	}
	return best
}

// callWitnesses repeats queries whose answers are known, until one comes back as it was. If none does, it ends the run.
func (c *Checker) callWitnesses(ctx context.Context) error {
	if len(c.long) == 0 || c.vouchedAt == len(c.history) {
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
		p.wanted = len(w.records)
		failed = append(failed, p)
	}
	return c.giveUp(failed, len(failed) == tries)
}

// bearsOut reports whether an answer is what its witness leads one to expect.
func (c *Checker) bearsOut(w *witness, p *call, latest uint64) bool {
	a := c.auditor
	if p.length < int(math.Ceil(nearlyAll*float64(len(w.records)))) || p.fingerprint == latest && latest != w.fingerprint {
		return false
	}
	listed, shared := newRoll(p.answer.Records), 0
	for _, record := range w.records {
		if listed.ids[record.ID] || !a.stated.RankOnly && listed.places[sphere.Vector(record.Point)] {
			shared++
		}
	}
	if anyOfMany := !w.short && (w.query.Form != oracle.Point || a.reading.unordered || a.holes.count > 0); anyOfMany {
		// A full answer may be any k of the matches, so it need only fit its query.
		return 2*c.matches(p) > p.length && (shared > 0 || a.habits.notNearest || a.reading.unordered || w.query.Form != oracle.Point)
	}
	return 2*shared >= len(w.records) || !a.ids.lasting && a.stated.RankOnly && a.ids.unstable()
}

// vouch takes note that the service still answers.
func (c *Checker) vouch(ctx context.Context, p *call, failed []*call) error {
	for _, f := range failed {
		if f.short && f.length == 0 && f.wanted > 1 {
			c.noteWrong(f, 0, f.wanted)
		}
	}
	c.bad, c.unvouched, c.silence, c.surprise, c.unconfirmed = 0, 0, 0, 0, ""
	c.vouchedAt = len(c.history)
	if err := c.handOverQuietly(ctx, p); err != nil {
		return err
	}
	p.good, p.bad, c.everGood = true, false, true
	c.anchors, c.bad, c.unvouched = int32(c.auditor.known.len()), 0, 0
	return nil
}

// giveUp retracts the answers since the last good one. It ends the run if the failures are proof.
func (c *Checker) giveUp(failed []*call, enough bool) error {
	if len(failed) == 0 {
		if c.bad > 0 || c.silence > 0 {
			c.unconfirmed = "the budget left no call to check that the service still shows records that it had shown"
		}
		return nil
	}
	shortened := !slices.ContainsFunc(failed, func(p *call) bool { return p.length >= p.wanted })
	frozen := !slices.ContainsFunc(failed, func(p *call) bool { return p.fingerprint != failed[0].fingerprint })
	doubtful, err := c.retract(failed, shortened)
	if err != nil {
		return err
	}
	if !enough || !c.everGood && !shortened && !frozen {
		c.unconfirmed = fmt.Sprintf("%s did not get the records that they had got before", figure.Plural(len(failed), "repeated call"))
		c.vouchedAt, c.bad = len(c.history), 0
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
func (c *Checker) retract(failed []*call, shortened bool) (int, error) {
	longest := slices.MaxFunc(failed, func(p, q *call) int { return p.length - q.length }).length
	sound := func(p *call) bool {
		if shortened {
			return p.length > longest && !p.bad
		}
		return p.good && !slices.ContainsFunc(failed, func(f *call) bool { return f.fingerprint == p.fingerprint })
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
			doubtful = append(doubtful, p.query)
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
