package probe

import (
	"math"
	"slices"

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

// restsOnOne reports whether the low end comes from an answer of one record, which may be an advertisement.
func (b bracket) restsOnOne() bool { return b.reached != nil && len(b.reached.sound) == 1 }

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
