package probe

import (
	"context"
	"math"
	"slices"

	"github.com/golang/geo/s2"
	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/sphere"
)

const maxBisections = 26

// pointNemo is the place farthest from land.
var pointNemo = orb.Point{-123.39, -48.88}

// narrow leaves the records behind until an answer is short, then bisects
// between that query and the nearest record that it lacked.
func (p *prober) narrow(ctx context.Context, home orb.Point) {
	near := 200e3
	if likely := p.likelyRadii(); len(likely) > 0 {
		near = 3 * likely[0]
	}
	away := func(metres float64) orb.Point { return temperate(sphere.Move(home, 2*math.Pi*p.rng.Float64(), metres)) }
	outposts := []orb.Point{away(min(near, 2e6)), away(3e6), away(18e6), pointNemo}

	// A leap to a likely radius is wasted if it lands among other records. None follows until the bracket is below leapBelow.
	leapBelow := math.Inf(1)
	for range maxBisections {
		switch b := p.bracket(); {
		case b.restsOnOne() && (p.seen.hasAds || b.low > 2*p.secondFarthest(b)) && p.repeat(ctx, b.reached, true):
		case !b.bounded() && len(outposts) > 0:
			p.ask(ctx, outposts[0])
			outposts = outposts[1:]
		case !b.bounded():
			return
		case p.settled(b) || !b.fixed():
			if !p.repeatEnds(ctx, b) && (b.fixed() || !p.outvote(b)) {
				return
			}
		default:
			mayLeap := b.high < leapBelow
			// A point that misled once, and was outvoted, is not asked again.
			const scatter = 1e-5
			metres := p.nextStep(b, mayLeap) * (1 - scatter*p.rng.Float64())
			e := p.ask(ctx, toward(b.omitted, b.lacking.at, metres/b.high))
			if e == nil {
				return
			}
			if mayLeap && !p.short(e) && e.farthest(b.gauge) < metres*(1-radiusPrecision) {
				leapBelow = b.high / 8
			}
		}
	}
}

func (p *prober) settled(b bracket) bool {
	return b.within(radiusPrecision) || p.Unit > 0 && b.within(unitPrecision) && slices.ContainsFunc(p.likelyRadii(), b.admits)
}

// nextStep returns how far from the omitted record to ask: just inside or outside a likely radius, or else midway.
func (p *prober) nextStep(b bracket, mayLeap bool) float64 {
	step := radiusPrecision / 3
	if p.Unit > 0 {
		step = unitPrecision / 3
	}
	for _, radius := range p.likelyRadii() {
		inside, outside := radius*(1-step), radius*(1+step)
		switch reached := b.low >= radius*(1-2*step); {
		case !reached && mayLeap && inside < b.high*(1-step):
			return inside
		case reached && b.low < radius && outside < b.high*(1-step):
			return outside
		}
	}
	if mayLeap && b.high > 4*b.low {
		return math.Sqrt(max(b.low, 10) * b.high)
	}
	return (b.low + b.high) / 2
}

// secondFarthest returns what the bracket's low end would be without the answer that gave it.
func (p *prober) secondFarthest(b bracket) (metres float64) {
	for _, e := range p.history {
		if e != b.reached && e.size == p.size && !e.void {
			metres = max(metres, e.farthest(b.gauge))
		}
	}
	return metres
}

// repeatEnds asks again for an answer on which a bracket rests, and reports whether there was one to ask for.
// An empty reply may be a passing fault, and a lone record an advertisement.
func (p *prober) repeatEnds(ctx context.Context, b bracket) bool {
	return p.repeat(ctx, b.lacking, false) || (b.restsOnOne() || !b.fixed()) && p.repeat(ctx, b.reached, true)
}

// repeat asks a hair's breadth from an earlier query, once, and voids that if the answer does not bear it out:
// if it has more records or, where the doubt is of the farthest record, lacks that. It reports whether it asked.
func (p *prober) repeat(ctx context.Context, e *exchange, doubtsFarthest bool) bool {
	if e == nil || e.repeated {
		return false
	}
	e.repeated = true
	again, _ := p.try(ctx, orb.Point{e.at.Lon(), e.at.Lat() + nudge}, e.asked, e.size)
	if again == nil {
		return false
	}
	// One record more may be an advertisement, or lie on the very edge.
	e.flaky = len(again.sound) > len(e.sound)+1
	e.void = len(again.sound) > len(e.sound)
	if doubtsFarthest && len(e.sound) > 0 {
		e.void = !again.holds(slices.MaxFunc(e.sound, nearerTo(e.at)))
	}
	again.repeated = !e.void
	p.review()
	return true
}

// outvote voids the answers at one end of a bracket if all the others agree on a radius, and reports whether it did.
// The low end goes first, since a shorter radius promises less.
func (p *prober) outvote(b bracket) bool {
	for _, end := range []*exchange{b.reached, b.lacking} {
		twins := slices.DeleteFunc(slices.Clone(p.history), func(e *exchange) bool {
			return e.void || e.size != end.size || sphere.Distance(e.at, end.at) > roundingError
		})
		mark := func(void bool) {
			for _, e := range twins {
				e.void = void
			}
			p.review()
		}
		mark(true)
		if p.bracket().fixed() {
			return true
		}
		mark(false)
	}
	return false
}

// nudge, in degrees, is about 10 cm.
const nudge = 1e-6

// tellGauge asks where two gauges that both explain the answers would part.
// Along one line a square passes for a circle, up to 41% too large.
func (p *prober) tellGauge(ctx context.Context, home orb.Point) {
	const tries = 4
	for try := range tries {
		b, asked := p.bracket(), false
		for _, rival := range p.brackets() {
			if at, found := parting(b, rival, float64(1-try%2*2)); found && !asked {
				asked = p.ask(ctx, at) != nil
			}
		}
		if !asked {
			break
		}
		if p.bracket().gauge != b.gauge || !p.bracket().fixed() {
			p.narrow(ctx, home)
		}
	}
}

// parting returns a query from which the omitted record is in reach by one bracket and not by the other.
// It turns as little as it can from the way out, to one side, since other records lie behind.
func parting(a, b bracket, side float64) (orb.Point, bool) {
	if a.gauge == b.gauge || !a.fixed() || !b.fixed() || !a.bounded() || !b.bounded() {
		return orb.Point{}, false
	}
	const clearly, turn = 1.07, 3 * sphere.Degree
	for angle := 0.0; angle < math.Pi/2; angle += turn {
		bearing := a.outward() + side*angle
		along := func(g gauge, metres float64) float64 {
			return sphere.Distance(a.omitted, g.outFrom(a.omitted, bearing, metres))
		}
		for _, pair := range [][2]bracket{{a, b}, {b, a}} {
			out, in := along(pair[0].gauge, pair[0].high+a.slack), along(pair[1].gauge, max(pair[1].low-a.slack, 0))
			if in > clearly*out {
				return circle.outFrom(a.omitted, bearing, (in+out)/2), true
			}
		}
	}
	return orb.Point{}, false
}

// toward returns the point a share of the way from a to b.
func toward(a, b orb.Point, share float64) orb.Point {
	between := s2.Interpolate(share, s2.Point{Vector: sphere.Vector(a)}, s2.Point{Vector: sphere.Vector(b)})
	return temperate(sphere.Point(between.Vector))
}
