package probe

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
)

// These are the sizes to try: radii in kilometres or miles, and the sides of boxes in degrees. Services choose round limits.
var (
	largeRadii = []float64{2, 5, 10, 20, 25, 50, 100, 200, 250, 500, 1000}
	smallRadii = []float64{0.01, 0.1, 0.2, 0.5, 1, 2, 5, 10, 25}
	largeSpans = []float64{0.01, 0.02, 0.05, 0.1, 0.2, 0.25, 0.5, 1, 2, 3, 4, 5, 10, 20, 45, 90}
	smallSpans = []float64{0.0001, 0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5}
)

const (
	// firstSpan is a town's width, which few services refuse.
	firstSpan = 0.2
	// wholeEarth is the side of a box that holds every place from anywhere.
	wholeEarth = 720
	// longReply is about the most records to draw at once from a service that has no cap.
	longReply = 2000
)

// boxAround returns the square of some degrees round a point, less what lies off the earth.
func boxAround(at orb.Point, span float64) oracle.Shape {
	// A service that subtracts the edges must not find the side a hair too long or short, so it is kept just within its round size.
	const hair = 1e-9
	if span <= smallSpans[len(smallSpans)-1] {
		span += 2 * hair
	}
	b := at.Bound().Pad((span - hair) / 2)
	return oracle.BoxOf(orb.Bound{
		Min: orb.Point{max(b.Left(), -180), max(b.Bottom(), -polarCap)}, Max: orb.Point{min(b.Right(), 180), min(b.Top(), polarCap)},
	})
}

// spanOf returns a box's shorter side, and 0 for another shape.
func spanOf(s oracle.Shape) float64 {
	return min(s.Bound.Right()-s.Bound.Left(), s.Bound.Top()-s.Bound.Bottom())
}

var errIgnoresBox = errors.New("most records lie outside the box that was asked for: check that each edge stands where it belongs in the request, " +
	"and that no other parameter, such as an address, decides the place")

// probeBoxes measures a box search.
func (p *prober) probeBoxes(ctx context.Context, home *exchange) {
	p.reach = reach{gauge: flatSquare, unit: sphere.MetresPerDegree / 2, firstSize: p.size}
	if e := p.overshoot(); 2*e.far > e.all {
		p.err = errIgnoresBox
		return
	}
	largest := p.largest(ctx, home, largeSpans)
	if largest == slices.Max(largeSpans) {
		if e, _ := p.try(ctx, home.at, p.k, wholeEarth); e != nil && len(e.Records) >= min(p.seen.longest, p.k) {
			largest = wholeEarth
		}
	}
	p.size = cmp.Or(largest, p.size)
	if e := p.ask(ctx, home.at); e != nil && len(e.sound) > 0 {
		p.measureK(ctx, e)
	}
	p.findSmallest(ctx, home)
	const checks = 8
	p.narrowDown(ctx, home, checks)
	p.askNowhere(ctx)
	p.recheck(ctx)
}

// inUnit returns those of some round radii that lie between two sizes, as the request would give them.
func (p *prober) inUnit(radii []float64, above, upTo float64) (sizes []float64) {
	for _, size := range radii {
		if p.reach.unit == 1 {
			size *= kilometre
		}
		if size > above && size <= upTo {
			sizes = append(sizes, size)
		}
	}
	return sizes
}

// enlarge settles on the largest radius that the service honours, which saves calls, and returns the answer at home for it.
func (p *prober) enlarge(ctx context.Context, home *exchange) *exchange {
	r, most := &p.reach, math.Inf(1)
	if p.MaxRadius > 0 {
		most = p.MaxRadius / p.Unit * (1 + 1e-9)
	}
	if p.size != r.firstSize {
		most = min(most, r.firstSize*(1-radiusPrecision))
	}
	if p.size != r.firstSize && r.first.fixed() && (r.first.bounded() || !r.first.restsOnOne()) {
		// A radius that was cut is honoured as far as it reached.
		p.size = max(p.size, min(math.Floor(r.first.low*(1+radiusPrecision)/r.unit), slices.Max(p.inUnit(largeRadii, 0, math.Inf(1)))))
		if whole, _ := roundest(r.first); r.first.within(unitPrecision) {
			p.size = min(p.size, math.Floor(whole*(1+1e-9)/r.unit))
		}
		r.honoured = append(r.honoured, p.size)
	}
	if (p.seen.ignoresK || !p.SendsK) && !p.reachesCap() {
		most = min(most, p.size*math.Sqrt(longReply/float64(p.seen.longest)))
	}
	if !p.ListsRadii {
		p.size = max(p.size, p.largest(ctx, home, p.inUnit(largeRadii, p.size, most)))
	}
	if p.size == r.firstSize || p.stated.Pages > 1 {
		return home
	}
	// The first radius may have ended the list before k did.
	e := p.ask(ctx, home.at)
	if e == nil && p.mayCall(1) {
		p.size = r.honoured[0]
	}
	if e == nil || len(e.sound) == 0 {
		return home
	}
	return p.measureK(ctx, e)
}

// largest returns the largest of some rising sizes that the service honours, or 0. It tries the last first.
func (p *prober) largest(ctx context.Context, home *exchange, sizes []float64) (largest float64) {
	for i := len(sizes) - 1; len(sizes) > 0 && p.mayCall(1); i = (len(sizes) - 1) / 2 {
		if p.reaches(ctx, home, sizes[i]) {
			largest, sizes = sizes[i], sizes[i+1:]
			p.reach.honoured = append(p.reach.honoured, largest)
		} else {
			p.reach.tooLarge, sizes = sizes[i], sizes[:i]
		}
	}
	return largest
}

// trySize asks with a size that is on trial.
func (p *prober) trySize(ctx context.Context, at orb.Point, size float64) *exchange {
	e, refusal := p.try(ctx, at, p.k, size)
	if refusal != nil {
		p.reach.refused, p.refusals = append(p.reach.refused, size), 0
	}
	return e
}

// reaches reports whether a record comes from the very edge of a size. It asks from beyond the outermost
// known record, since a service may cut a size that is too large, or put its default in its place, without a word.
func (p *prober) reaches(ctx context.Context, home *exchange, size float64) bool {
	const tries, atEdge, fromEdge = 3, 0.99, 0.985
	g, metres, bearing := p.reach.gauge, size*p.reach.unit, p.wayOut(home.at)
	beyond := sphere.Move(home.at, bearing, halfTheEarth/3)
	var lone *exchange
	for try := range tries {
		outermost := nearestTo(beyond, p.seen.records)
		e := p.trySize(ctx, g.outFrom(outermost.Point, bearing, atEdge*metres-p.seen.slack-float64(try)), size)
		if e == nil {
			return false
		}
		came := slices.ContainsFunc(e.sound, func(r oracle.Record) bool {
			d := g.distance(e.at, r.Point)
			return d >= fromEdge*metres-2*p.seen.slack-roundingError && d <= metres*(1+modelError)+p.seen.slack
		})
		switch {
		case came && (len(e.sound) > 1 || lone != nil && lone.holds(e.sound[0]) || p.isBox()):
			return true
		case came:
			lone = e // It may be an advertisement, which would not come twice.
		case p.short(e):
			return false
		}
	}
	return false
}

// wayOut returns a bearing on which the records are known to end, or on which a box has room.
func (p *prober) wayOut(home orb.Point) float64 {
	if p.isBox() {
		return math.Atan2(-math.Copysign(1, home.Lon()), -math.Copysign(1, home.Lat()))
	}
	if b := p.reach.first; b.bounded() {
		return b.outward()
	}
	return math.Pi
}

// findSmallest looks for the smallest size that the service neither refuses, widens nor rounds down.
func (p *prober) findSmallest(ctx context.Context, home *exchange) {
	r := &p.reach
	sizes := slices.DeleteFunc(slices.Clone(smallSpans), func(span float64) bool { return span > p.size })
	if !p.isBox() {
		sizes = p.inUnit(smallRadii, 0, p.size)
	}
	if p.ListsRadii || len(sizes) == 0 || p.keepsTo(ctx, home, sizes[0]) || !p.mayCall(1) {
		return
	}
	r.smallest = slices.Min(append(r.honoured, p.size))
	for sizes = sizes[1:]; len(sizes) > 0; {
		if i := len(sizes) / 2; p.keepsTo(ctx, home, sizes[i]) {
			r.smallest, sizes = min(r.smallest, sizes[i]), sizes[:i]
		} else {
			sizes = sizes[i+1:]
		}
	}
	if len(r.refused) > 0 && !p.isBox() {
		p.findMenu(ctx, home)
	}
}

// findMenu tries a radius that no menu offers, and if it is refused, those that many do.
func (p *prober) findMenu(ctx context.Context, home *exchange) {
	r := &p.reach
	odd := p.inUnit([]float64{7, 13, 37, 130}, r.smallest, p.size)
	if len(odd) == 0 || p.trySize(ctx, home.at, odd[0]) != nil {
		return
	}
	r.isMenu = slices.Contains(r.refused, odd[0])
	for _, size := range p.inUnit([]float64{1, 5, 10, 25, 50, 100}, 0, p.size) {
		if !slices.Contains(r.honoured, size) && !slices.Contains(r.refused, size) {
			p.keepsTo(ctx, home, size)
		}
	}
}

// keepsTo reports whether a small query gets a record that lies within it, and none from outside.
func (p *prober) keepsTo(ctx context.Context, home *exchange, size float64) bool {
	const wellWithin = 0.7
	g, metres := p.reach.gauge, size*p.reach.unit
	record := nearestTo(home.at, home.sound)
	e := p.trySize(ctx, g.outFrom(record.Point, math.Pi/4, wellWithin*metres), size)
	if e == nil || e.farthest(g) > metres*(1+unitPrecision)+roundingError {
		return false
	}
	if !e.holds(record) && p.short(e) {
		return false
	}
	p.reach.honoured = append(p.reach.honoured, size)
	return true
}

func nearerTo(at orb.Point) func(a, b oracle.Record) int {
	return func(a, b oracle.Record) int {
		return cmp.Compare(sphere.Distance(at, a.Point), sphere.Distance(at, b.Point))
	}
}

func nearestTo(at orb.Point, records []oracle.Record) oracle.Record {
	return slices.MinFunc(records, nearerTo(at))
}

// narrowDown asks for ever smaller parts of an answer. They show what it left out, and what a short answer's total is worth.
func (p *prober) narrowDown(ctx context.Context, e *exchange, queries int) {
	if p.ListsRadii || len(e.sound) == 0 {
		return
	}
	metres := slices.Sorted(slices.Values(e.distances()))
	size := min(metres[len(metres)/2]/2/p.reach.unit, p.size)
	for i := range queries {
		rounded, _ := toFigures(max(size, p.reach.smallest, smallSpans[0]), 1)
		if !p.isBox() {
			rounded = math.Ceil(rounded) // Some take only whole numbers.
		}
		part := p.trySize(ctx, p.beside(e, i%len(e.sound)), rounded)
		if part == nil || p.short(part) {
			size *= 2
		} else {
			size /= 3
		}
		size = min(size, p.size)
	}
}
