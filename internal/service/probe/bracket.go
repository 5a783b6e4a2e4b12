package probe

import (
	"context"
	"math"
	"slices"

	"github.com/golang/geo/s2"
	"github.com/paulmach/orb"
	"github.com/paulmach/orb/geo"

	"github.com/nearcount/nearcount/internal/geo/sphere"
)

const (
	// radiusPrecision tells 25 miles from 40 km, and unitPrecision is enough for a radius that the request names.
	radiusPrecision = 0.003
	unitPrecision   = 0.03
	// modelError is how far another model of the earth can move a distance.
	modelError = 0.007
	// roundingError is how many metres coordinates of five decimals can.
	roundingError = 5
	maxBisections = 26
)

// A gauge is a way in which a service may measure whether a record is in reach.
type gauge int

const (
	circle gauge = iota
	// A square is drawn round the circle, as a database does to use its index.
	square
	// A flatSquare has sides of equal degrees, so it is narrower than it is tall.
	flatSquare
)

func (g gauge) distance(from, to orb.Point) float64 {
	if g == circle {
		return sphere.Distance(from, to)
	}
	across := math.Abs(sphere.WrapLon(to.Lon() - from.Lon()))
	if g == square {
		across *= math.Cos(from.Lat() * sphere.Degree)
	}
	return max(across, math.Abs(to.Lat()-from.Lat())) * sphere.MetresPerDegree
}

// outFrom returns the query on a bearing from a record that has the record at some distance.
func (g gauge) outFrom(record orb.Point, bearing, metres float64) orb.Point {
	at, step := record, metres
	for range 4 { // Each round corrects the last, and a circle needs only one.
		at = temperate(sphere.Move(record, bearing, step))
		step *= metres / max(g.distance(at, record), 1e-3)
	}
	return at
}

// A bracket holds the real radius: a record came from low metres away, and a short answer lacked one at high.
type bracket struct {
	gauge
	low, high float64
	// slack is how far blurred positions can move either end.
	slack float64
	// reached gave low. lacking gave high, and omitted is the record that it lacked.
	reached, lacking *exchange
	omitted          orb.Point
}

func (b bracket) bounded() bool { return !math.IsInf(b.high, 1) }

// fixed reports whether one radius explains every answer.
func (b bracket) fixed() bool { return b.high >= b.low*(1-2*modelError)-roundingError-2*b.slack }

// admits reports whether the radius may be so many metres.
func (b bracket) admits(metres float64) bool {
	return b.fixed() && b.low <= metres*(1+modelError)+b.slack && b.high >= metres*(1-modelError)-b.slack
}

func (b bracket) within(precision float64) bool { return b.high <= b.low*(1+precision)+b.slack }

// outward returns the bearing from the omitted record to the query that lacked it.
func (b bracket) outward() float64 { return geo.Bearing(b.omitted, b.lacking.at) * sphere.Degree }

// brackets returns one for each gauge, from the answers at the present size.
func (p *prober) brackets() []bracket {
	all := []bracket{{gauge: circle}, {gauge: square}, {gauge: flatSquare}}
	for i := range all {
		all[i].high, all[i].slack = math.Inf(1), p.seen.slack
	}
	for _, e := range p.history {
		if e.size != p.size || e.void {
			continue
		}
		for i := range all {
			if farthest := e.farthest(all[i].gauge); farthest > all[i].low {
				all[i].low, all[i].reached = farthest, e
			}
		}
		if !p.short(e) {
			continue
		}
		omitted := p.omitted(e)
		for i := range all {
			// A record that is missing from the middle of an answer says nothing of the radius.
			b, end := &all[i], min(e.farthest(all[i].gauge), e.farthest(circle)/math.Sqrt2)
			for _, r := range omitted {
				if d := b.distance(e.at, r.Point); d < b.high && d > end {
					b.high, b.lacking, b.omitted = d, e, r.Point
				}
			}
		}
	}
	return all
}

// bracket returns that of the likeliest gauge: one that explains the answers, and if it can, with a radius that the request names.
func (p *prober) bracket() bracket {
	all := p.brackets()
	if p.reach.gauge != circle {
		return all[p.reach.gauge]
	}
	named := slices.IndexFunc(all, func(b bracket) bool { return p.Unit > 0 && slices.ContainsFunc(p.likelyRadii(), b.admits) })
	if named >= 0 {
		return all[named]
	}
	return all[max(slices.IndexFunc(all, bracket.fixed), 0)]
}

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
		case b.reached != nil && len(b.reached.sound) == 1 && b.low > 2*p.secondFarthest(b) && p.repeat(ctx, b.reached, b):
		case !b.bounded() && len(outposts) > 0:
			p.ask(ctx, outposts[0])
			outposts = outposts[1:]
		case !b.bounded():
			return
		case p.settled(b) || !b.fixed():
			if !p.repeatEnds(ctx, b) {
				return
			}
		default:
			mayLeap := b.high < leapBelow
			metres := p.nextStep(b, mayLeap)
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
	return p.repeat(ctx, b.lacking, b) || b.reached != nil && len(b.reached.sound) == 1 && p.repeat(ctx, b.reached, b)
}

// repeat asks a hair's breadth from an earlier query, once, and voids that if the answer does not bear it out.
func (p *prober) repeat(ctx context.Context, e *exchange, b bracket) bool {
	if e.repeated {
		return false
	}
	e.repeated = true
	again := p.ask(ctx, orb.Point{e.at.Lon(), e.at.Lat() + nudge})
	if again == nil {
		return false
	}
	if e == b.lacking {
		e.void = len(again.sound) > len(e.sound)
	} else {
		e.void = math.Abs(again.farthest(b.gauge)-b.low) > b.low*modelError+b.slack
	}
	again.repeated = !e.void
	p.review()
	return true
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
