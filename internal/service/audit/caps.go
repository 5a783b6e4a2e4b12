package audit

import (
	"fmt"
	"math"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/warning"
)

const (
	// Once a record has come from this share of the stated radius, neighbouring
	// discs overlap enough to expose what shortfall is left.
	radiusShown = 0.8
	// No service caps its answers below minCap records. Shorter ones tie for longest by chance.
	minCap = 3
	// Under a stated radius, this many unexplained short answers are a habit and no accident.
	habit = 3
)

// caps works out the k and the radius that the service really applies.
type caps struct {
	// longest and farthest are the most that any answer delivered, so the real k and radius are no less.
	longest  int
	farthest float64
	// tests counts the answers of the longest length that were held back. The longer
	// they are, the less likely a tie is by chance, so up to that many are.
	tests int
	// byLength sums up the answers that stopped short of a known record.
	byLength []cuts
	// counted holds the queries of those answers, so that a replay does not count them again.
	counted map[orb.Point]bool

	// Each verdict is its evidence, or nil.
	smallK, smallRadius, unexplained *cut
	unexplainedAnswers               int
	// emptyInError is true if no radius explains some empty answer.
	emptyInError bool
	// moreStated is true if a short answer from a source with no radius stated a larger total.
	moreStated bool
	total      int
}

// A cut is a short answer that left out a record beyond its last, but within the stated radius.
type cut struct {
	at      orb.Point
	length  int
	omitted string
	// distance is +Inf if records have no coordinates. For a box it is the longer side, as metres of latitude.
	distance float64
	boxed    bool
}

type cuts struct {
	nearest cut
	answers int
}

func (c *caps) measure(r *reply) {
	if r.length <= c.longest && r.farthest <= c.farthest {
		return
	}
	if r.length > c.longest {
		c.longest, c.tests = r.length, 0
	}
	c.farthest = max(c.farthest, r.farthest)
	c.judge()
}

func (c *caps) cutShort(evidence cut) {
	for len(c.byLength) <= evidence.length {
		c.byLength = append(c.byLength, cuts{})
	}
	same := &c.byLength[evidence.length]
	if same.nearest.omitted == "" || evidence.distance < same.nearest.distance {
		same.nearest = evidence
	}
	if c.counted == nil {
		c.counted = map[orb.Point]bool{}
	}
	if !c.counted[evidence.at] {
		c.counted[evidence.at] = true
		same.answers++
	}
	c.judge()
}

// judge finds the fewest causes that explain every cut. A radius explains a record
// left out beyond all that were ever sent; a k explains the longest answers. A box's
// size says little of which it is, and to suspect k in error costs only calls.
func (c *caps) judge() {
	c.smallK, c.smallRadius, c.unexplained = nil, nil, nil
	c.unexplainedAnswers, c.emptyInError = 0, false
	answersBeyond := 0
	for length := range c.byLength {
		evidence := &c.byLength[length].nearest
		beyond := evidence.distance > c.farthest-slack(c.farthest)
		switch {
		case evidence.omitted == "":
		case length == c.longest && (!beyond || c.smallRadius == nil || evidence.boxed && length > 0):
			c.smallK = evidence
		case beyond:
			answersBeyond += c.byLength[length].answers
			if c.smallRadius == nil || evidence.distance < c.smallRadius.distance {
				c.smallRadius = evidence
			}
		default:
			c.unexplained = evidence
			c.unexplainedAnswers += c.byLength[length].answers
			c.emptyInError = c.emptyInError || length == 0
		}
	}
	// Where answers stop short for no reason, a few will happen to look like a radius.
	if c.unexplainedAnswers >= habit && answersBeyond < habit {
		c.smallRadius = nil
	}
}

// erratic reports whether short answers can no longer be taken at their word.
func (a *Auditor) erratic() bool {
	return a.caps.unexplainedAnswers >= habit || a.stated.Radius == 0 && (a.caps.unexplained != nil || a.caps.moreStated)
}

// believed returns how much of an answer's claim stands, given what the service has shown of its limits.
//
// A run does not look inside a proved disc, so a claim that is too large can
// go unchallenged. Until the stated k and radius have been seen delivered, a
// few short answers are therefore held to what they show. That draws the next
// queries to the ground in doubt, and those settle it.
func (a *Auditor) believed(r *reply) float64 {
	if !r.short || r.shape.Form != oracle.Point {
		return r.claim
	}
	c, radius := &a.caps, a.stated.Radius
	mayBeFull := r.length > 0 && r.length == c.longest
	untested := radius > 0 && len(r.fresh) > 0
	caught := c.smallK != nil || c.smallRadius != nil
	reach := math.Inf(1)
	switch {
	case mayBeFull && caught, a.erratic() && r.length > 0, radius == 0 && c.emptyInError:
		reach = r.farthest
	case mayBeFull && untested && r.length >= minCap && c.tests < r.length:
		c.tests++
		reach = r.farthest
	case c.smallRadius != nil, a.erratic(), untested && c.farthest < radiusShown*radius:
		reach = c.farthest
	}
	if c.unexplained != nil && r.contradicted {
		reach = r.farthest
	}
	a.trusted = a.trusted || reach > c.farthest && !r.contradicted
	a.extended = a.extended || reach > r.farthest
	return min(r.claim, max(reach-a.margin(), 0))
}

// checkTotal compares a short answer with the total that it states. Under a
// radius the total may count the whole database, and so shows nothing.
func (a *Auditor) checkTotal(r *reply, answer oracle.Answer) {
	total := answer.Total
	a.caps.total = total
	// A doubt may stand for an entry that was counted and could not be read.
	if r.short && r.shape.Form == oracle.Point && a.stated.Radius == 0 && total > r.length && len(answer.Doubts) == 0 {
		a.caps.moreStated = true
		a.note(warning.TotalExceedsAnswer, func() string {
			return fmt.Sprintf("the answer at %s states %d matches but holds %d, though k is %d", place(r.at), total, r.length, a.stated.K)
		})
	}
}

func (c *cut) describe(k int) string {
	text := fmt.Sprintf("the answer at %s has %d records of the %d asked for, yet lacks record %s", place(c.at), c.length, k, c.omitted)
	if math.IsInf(c.distance, 1) || c.boxed {
		return text
	}
	return text + ", which is " + sphere.FormatLength(c.distance) + " away"
}
