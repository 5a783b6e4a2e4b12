package audit

import (
	"fmt"
	"math"
	"slices"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/warning"
)

// mostBlur is the largest disagreement, in metres, that is put down to positions that are off.
// A larger one, where it matters, is an order that is not by distance.
const mostBlur = 1000

// outsideBy returns the metres by which a point lies outside a disc or a box. They are negative inside it.
func outsideBy(shape oracle.Shape, p orb.Point) float64 {
	if shape.Form != oracle.Box {
		return sphere.Distance(shape.Centre, p) - shape.Radius
	}
	b := shape.Bound
	east := math.Abs(sphere.WrapLon(p.Lon()-shape.Centre.Lon())) - (b.Right()-b.Left())/2
	north := max(b.Bottom()-p.Lat(), p.Lat()-b.Top())
	return max(east*math.Cos(p.Lat()*sphere.Degree), north) * sphere.MetresPerDegree
}

// Reach returns metres from its centre within which all of a disc or a box lies.
func Reach(shape oracle.Shape) float64 {
	if b := shape.Bound; shape.Form == oracle.Box {
		return ((b.Right()-b.Left())*math.Cos(shape.Centre.Lat()*sphere.Degree)+b.Top()-b.Bottom())/2*sphere.MetresPerDegree + 1
	}
	return shape.Radius
}

// longerSide returns a box's longer side in degrees, as metres of latitude, so that it can stand where a radius does.
func longerSide(b orb.Bound) float64 {
	return max(b.Right()-b.Left(), b.Top()-b.Bottom()) * sphere.MetresPerDegree
}

// readShape sets aside the records of a radius or box search that lie outside what was asked.
// A small overshoot is kept, and tells how far positions are off.
func (a *Auditor) readShape(r *reply) {
	outside := 0
	for i := range r.records {
		l := &r.records[i]
		by := outsideBy(r.shape, l.Point)
		if by <= slack(r.shape.Radius) {
			continue
		}
		mayBeAd := l.rank == 0 && by > coarseBlur
		if by <= mostBlur && !mayBeAd && a.answers > a.mostAnswers && len(a.order.overshoots) < orderSamples {
			a.order.overshoots = append(a.order.overshoots, by)
			a.fitReading()
		}
		switch {
		case by <= a.leeway()+slack(r.shape.Radius):
			if a.order.first == "" {
				a.order.first = fmt.Sprintf("the answer for %s has record %s, %s outside it", r.shape, name(l.ID), sphere.FormatLength(by))
			}
		case onEarth(swap(l.Point)) && a.nearEnough(r, swap(l.Point)) && by > plainSwap:
			a.unswap(r, l)
		default:
			l.fit, outside = leading, outside+1
			a.note(warning.OutsideShape, func() string {
				return fmt.Sprintf("the answer for %s has record %s, %s outside it", r.shape, name(l.ID), sphere.FormatLength(by))
			})
		}
	}
	r.odd = outside > 0 && 2*outside > len(r.records)
	a.holdBack(r)
	if r.shape.Form == oracle.Disc && r.short {
		r.claim = min(r.claim, r.shape.Radius)
	}
	r.farthest = 0
	for _, l := range r.records {
		r.farthest = max(r.farthest, l.distance)
	}
	if r.shape.Form == oracle.Box && len(r.records) > 0 {
		spread := r.records[0].Point.Bound()
		for _, l := range r.records {
			spread = spread.Extend(l.Point)
		}
		r.farthest = longerSide(spread)
	}
}

// overshoot returns how far positions are off, by the records seen just outside their shapes.
func overshoot(overshoots []float64) float64 {
	if len(overshoots) == 0 {
		return 0
	}
	// Most that cross an edge cross it by little, so the worst seen is short of the worst there is.
	const toWorst = 1.5
	sorted := slices.Sorted(slices.Values(overshoots))
	return toWorst * min(sorted[len(sorted)*49/50], blurTail*sorted[len(sorted)/2])
}

// believedShape returns the Proved of a radius or box search: all of its claim, or nothing.
func (a *Auditor) believedShape(r *reply) float64 {
	c, size := &a.caps, r.claim
	if r.shape.Form == oracle.Box {
		size = longerSide(r.shape.Bound)
	}
	switch {
	case !r.short:
		return 0
	case c.smallK != nil && r.length == c.longest:
		return oracle.ProvesNothing
	case c.smallRadius != nil && size > a.largestShape()+slack(size):
		return oracle.ProvesNothing
	}
	a.trusted, a.extended = true, true
	return r.claim
}

// largestShape is the radius, or the side of a box, to ask of a service that cuts large ones. A few records
// show little of a box, so it tries half of the least size that has failed, which a Checker then tests.
func (a *Auditor) largestShape() float64 {
	largest := max(a.caps.farthest, a.stated.MinRadius, a.stated.MinSpan*sphere.MetresPerDegree, roundingSlack)
	if a.stated.Search.Form() == oracle.Point {
		return largest
	}
	return max(largest, a.caps.smallRadius.distance/2)
}
