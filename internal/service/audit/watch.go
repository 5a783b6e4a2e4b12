package audit

import (
	"cmp"
	"context"
	"math"
	"slices"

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
	good, bad bool
	// anchored: it is good by records that were known at the last anchored answer. So junk cannot vouch for itself.
	anchored      bool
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
	// fullest is the longest answer, and of those the one where the prior expects most.
	fullest *witness
	// anchors is the number of records known at the last anchored answer.
	anchors int32
	// everGood is true once an answer has repeated records of another.
	everGood bool
	// bad counts answers since the last good one, and unvouched those since the last anchored one. patience is the bad ones that start a check.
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
	// vouching is true while that witness is being audited.
	vouching bool
	// unconfirmed says why the service could not be shown to be answering at the end, if it could not.
	unconfirmed string
	// madeUp is true if the records since the last good answer may then be junk. No later check would tell anything.
	madeUp bool
}

// weigh sets an audited answer's standing.
func (c *Checker) weigh(p *call, answer oracle.Answer, v verdict) {
	a := c.auditor
	relisted, anchored := 0, false
	for _, entry := range a.listedLast {
		if entry < a.knownBefore {
			relisted++
		}
		anchored = anchored || entry < c.anchors
	}
	repeats := len(c.log) > 1 && c.log[len(c.log)-2].fingerprint == p.fingerprint
	c.repeats++
	if !repeats || p.length == 0 {
		c.repeats = 0
	}
	p.void = v.void
	p.good = relisted > v.omissions && p.length >= min(2, a.caps.longest) && !repeats && !v.odd
	p.anchored = p.good && (anchored || !c.everGood)
	p.bad = !p.good && (p.bad || v.odd || v.contradicted || repeats && 2*len(answer.Records) < p.length)
	if p.short && c.config.Expected != nil && answer.Proof().Form != 0 && !math.IsInf(answer.Proof().Radius, 1) {
		p.expected = c.config.Expected(answer.Proof())
	}
	c.weighSilence(p, len(answer.Records))
	if len(answer.Records) > 0 {
		c.nonEmpty++
		if relisted == 0 {
			c.lonely++
		}
		if !p.bad && !repeats {
			c.enlist(&witness{call: p, records: answer.Records})
		}
	}
	c.unvouched++
	if p.bad {
		c.bad++
	}
	if p.good {
		c.bad, c.everGood = 0, true
	}
	if p.anchored {
		c.anchors, c.unvouched = int32(a.known.len()), 0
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
	if c.fullest == nil || cmp.Or(w.length-c.fullest.length, cmp.Compare(w.expected, c.fullest.expected)) > 0 {
		c.fullest = w
	}
	if w.anchored {
		c.late = append(c.late[max(len(c.late)-lateWitnesses+1, 0):], w)
	}
	if len(c.long) < longWitnesses {
		c.long = append(c.long, w)
		return
	}
	weakest := slices.MinFunc(c.long, func(x, y *witness) int { return x.strength() - y.strength() })
	if w.strength() > weakest.strength() {
		c.long[slices.Index(c.long, weakest)] = w
	}
}

// strength is the number of records that must come again. A full disc or box may bring any others.
func (w *witness) strength() int {
	if !w.short && w.query.Form != oracle.Point {
		return 1
	}
	return len(w.records)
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
	return c.askAgain(ctx, slices.MaxFunc(silent, func(p, q *call) int { return cmp.Compare(p.expected, q.expected) }))
}
