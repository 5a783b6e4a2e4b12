package probe

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/internal/text/figure"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/warning"
)

// reachOf returns the metres that an exchange's size is known to reach, or false.
func (p *prober) reachOf(e *exchange, radius float64) (float64, bool) {
	r := &p.reach
	switch {
	case r.unit == 0:
		return radius, e.size == p.size
	case e.size == r.firstSize && !p.isBox() && !slices.Contains(r.honoured, e.size):
		return r.first.low, r.first.bounded() && r.first.low <= p.size*r.unit*(1+modelError)
	}
	return e.size * r.unit, e.size <= p.size && e.size >= r.smallest
}

// An overshoot tells of the sound records that lay outside their disc or box.
type overshoot struct {
	// Of all, far lay more than maxBlur outside, and of those led came first in their answer.
	all, far, led int
	// blur is the most metres by which any other did.
	blur float64
}

func (p *prober) overshoot() (o overshoot) {
	for _, e := range p.history {
		metres, known := p.reachOf(e, math.Inf(1))
		if !known || e.void {
			continue
		}
		for i, r := range e.sound {
			o.all++
			switch beyond := p.reach.gauge.distance(e.at, r.Point) - metres*(1+modelError); {
			case beyond <= roundingError:
			case beyond > maxBlur && i == 0:
				o.far, o.led = o.far+1, o.led+1
			case beyond > maxBlur:
				o.far++
			case i > 0: // The first may be an advertisement from nearby.
				o.blur = max(o.blur, beyond)
			}
		}
	}
	return o
}

// reportEdges names what a capped search sends from outside its query, and returns the line that allows for it.
func (p *prober) reportEdges(r *Report) []string {
	switch o := p.overshoot(); {
	case 2*o.led > o.far || o.far > 0 && o.far <= maxAds:
		r.warn(warning.PromotedRecords, "%s came from well outside the query, as advertisements would. A run counts them only where they belong. "+
			"If the request can turn promotions off, each answer will show more.", figure.Plural(o.far, "record"))
	case o.far > 0:
		r.note("The service searches a larger area than it is asked for. Records from outside the query are dropped.")
		if p.isBox() || p.reach.gauge == circle { // Otherwise the radius's own line says so.
			return []string{"drop_outside: true"}
		}
	case o.blur > 0:
		// Dropping these would lose a record that is shown just across an edge. So few answers seldom show the worst case.
		tolerance, _ := toFigures(2*o.blur, 1)
		p.seen.slack = tolerance
		r.warn(warning.BlurredPositions, "records are shown up to %s outside the query that matched them. 'tolerance: %gm' in the source file allows for that.",
			sphere.FormatLength(o.blur), tolerance)
		if len(p.reach.refused) == 0 {
			p.reach.smallest = 0 // Small queries only seemed to fail.
		}
		if tolerance > p.stated.Tolerance {
			return []string{fmt.Sprintf("tolerance: %gm", tolerance)}
		}
	}
	return nil
}

// firstGap returns a short answer that lacks a record well within its query, and the record.
// radius is the service's own, or 0 for none.
func (p *prober) firstGap(radius float64, skip func(*exchange) bool) (*exchange, oracle.Record) {
	for _, e := range p.history {
		metres, known := p.reachOf(e, cmp.Or(radius, math.Inf(1)))
		if !known || e.void || !p.short(e) || p.stated.RankOnly || skip(e) {
			continue
		}
		for _, r := range p.omitted(e) {
			if p.reach.gauge.distance(e.at, r.Point) < metres*(1-unitPrecision)-roundingError-p.seen.slack {
				return e, r
			}
		}
	}
	return nil, oracle.Record{}
}

// maxRechecks is how many calls are kept for asking again.
const maxRechecks = 2

// recheck asks again for short answers that lack a record, to tell a passing fault from a habit.
func (p *prober) recheck(ctx context.Context) {
	radius := 0.0
	if p.reach.first.bounded() {
		radius = p.reach.first.low
	}
	for range maxRechecks {
		e, _ := p.firstGap(radius, func(e *exchange) bool { return e.repeated })
		p.repeat(ctx, e, false)
	}
}

// reportFlaky names answers that had more records when they were asked for again.
func (p *prober) reportFlaky(r *Report) {
	flaky := slices.DeleteFunc(slices.Clone(p.history), func(e *exchange) bool { return !e.flaky })
	if len(flaky) > 0 {
		r.warn(warning.FlakyAnswers, "%d of %d answers had more records when asked again, such as the one at %.6f,%.6f. The service sometimes sends "+
			"too little with no error. A run asks again before it believes a short answer, which takes more calls. A lower rate may help.",
			len(flaky), len(p.history), flaky[0].at.Lat(), flaky[0].at.Lon())
	}
}
