package probe

import (
	"context"
	"math"
	"strconv"

	"github.com/golang/geo/s2"
	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/sphere"
)

const (
	// radiusPrecision tells 25 miles from 40 km.
	radiusPrecision = 0.003
	// modelError is how far another model of the earth can move a distance.
	modelError    = 0.007
	maxBisections = 26
	mile          = 1609.344
)

// pointNemo is the place farthest from land.
var pointNemo = orb.Point{-123.39, -48.88}

// A bracket holds the real radius: a record came from low metres away, and a short answer lacked one at high.
type bracket struct {
	low, high float64
	// query and omitted are the two ends of high.
	query, omitted orb.Point
}

func (b bracket) bounded() bool { return !math.IsInf(b.high, 1) }

// fixed reports whether one radius explains every answer.
func (b bracket) fixed() bool { return b.high >= b.low*(1-2*modelError)-5 }

func (p *prober) bracket() bracket {
	b := bracket{high: math.Inf(1)}
	known := p.records()
	for _, e := range p.history {
		farthest := e.farthest()
		b.low = max(b.low, farthest)
		if !p.short(e) {
			continue
		}
		// Places are compared, and not ids, which may change.
		for _, at := range known {
			if d := sphere.Distance(e.at, at); d > farthest && d < b.high {
				b.high, b.query, b.omitted = d, e.at, at
			}
		}
	}
	return b
}

// records returns every place at which a record was seen.
func (p *prober) records() (places []orb.Point) {
	seen := map[orb.Point]bool{}
	for _, e := range p.history {
		for _, r := range e.Records {
			if !seen[r.Point] {
				seen[r.Point], places = true, append(places, r.Point)
			}
		}
	}
	return places
}

// measureRadius leaves the records behind until an answer is short, then bisects
// between that query and the nearest record that it lacked.
func (p *prober) measureRadius(ctx context.Context, home orb.Point) {
	stated, near := p.stated.Radius, 200e3
	if stated > 0 {
		near = 3 * stated
	}
	settled := func(b bracket) bool {
		return b.high <= b.low*(1+radiusPrecision) || p.SendsRadius && b.low >= stated*(1-radiusPrecision)
	}
	away := func(metres float64) orb.Point { return temperate(sphere.Move(home, 2*math.Pi*p.rng.Float64(), metres)) }
	if p.stated.RankOnly {
		p.ask(ctx, away(15e6), p.k)
		return
	}
	for _, at := range []orb.Point{away(min(near, 2e6)), away(3e6), away(18e6), pointNemo} {
		if b := p.bracket(); b.bounded() || settled(b) {
			break
		}
		p.ask(ctx, at, p.k)
	}

	// A leap to a likely radius is wasted if it lands among other records. None follows until the bracket is below leapBelow.
	leapBelow := math.Inf(1)
	for range maxBisections {
		b := p.bracket()
		if !b.bounded() || settled(b) {
			return
		}
		metres, mayLeap := (b.low+b.high)/2, b.high < leapBelow
		justInside, justOutside := stated*(1-radiusPrecision/3), stated*(1+radiusPrecision/3)
		switch {
		case mayLeap && b.low < justInside && justInside < b.high*(1-radiusPrecision/3):
			metres = justInside
		case b.low >= stated*(1-radiusPrecision) && b.low < stated && justOutside < b.high*(1-radiusPrecision/3):
			metres = justOutside
		case mayLeap && b.high > 4*b.low:
			metres = math.Sqrt(max(b.low, 10) * b.high)
		}
		e := p.ask(ctx, toward(b.omitted, b.query, metres/b.high), p.k)
		if e == nil {
			return
		}
		if mayLeap && !p.short(e) && e.farthest() < metres*(1-radiusPrecision) {
			leapBelow = b.high / 8
		}
	}
}

// toward returns the point a share of the way from a to b.
func toward(a, b orb.Point, share float64) orb.Point {
	between := s2.Interpolate(share, s2.Point{Vector: sphere.Vector(a)}, s2.Point{Vector: sphere.Vector(b)})
	return temperate(sphere.Point(between.Vector))
}

// roundest returns the length that someone most likely chose, given its bracket.
// If the bracket is too wide to tell, it returns a length that is sure to be safe.
func roundest(b bracket) (metres float64, text string) {
	units := []struct {
		name   string
		metres float64
	}{{"km", 1000}, {"mi", mile}}
	if b.low < 990 {
		units[0].name, units[0].metres = "m", 1
	}
	low, high := min(b.low, b.high), max(b.low, b.high)
	for _, margin := range []float64{0.0005, modelError} {
		for figures := 1; figures <= 2 && high <= 1.02*low; figures++ {
			for _, unit := range units {
				n, digits := toFigures((low+high)/2/unit.metres, figures)
				if m := n * unit.metres; m >= low*(1-margin) && m <= high*(1+margin) {
					return m, digits + unit.name
				}
			}
		}
	}
	n, digits := toFigures(max(low, 1)*0.995/units[0].metres, 3)
	return n * units[0].metres, digits + units[0].name
}

func toFigures(x float64, figures int) (float64, string) {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'e', figures-1, 64), 64)
	return rounded, strconv.FormatFloat(rounded, 'f', -1, 64)
}
