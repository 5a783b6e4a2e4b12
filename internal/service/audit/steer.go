package audit

import (
	"context"
	"math"

	"github.com/golang/geo/r3"
	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
)

// keepsInside reports whether queries must lie in the region. Some services send nothing for a point outside
// their own area. With no radius that is seen at once, but under one it looks like empty ground.
func (c *Checker) keepsInside() bool {
	a := c.auditor
	return c.config.Tiled && c.texts == nil && a.stated.Search.Form() == oracle.Point && (a.habits.bounded != nil || a.stated.Radius > 0)
}

// steer moves a query to a near point of the region, if it must lie there.
func (c *Checker) steer(query oracle.Shape) oracle.Shape {
	if query.Form != oracle.Point || !c.keepsInside() || c.config.Region.Contains(query.Centre) {
		return query
	}
	// A spiral that widens by a thirtieth at each turn finds all but thin slivers.
	const widening = 1.03
	limit := min(c.auditor.Limits().Reach(), sphere.Radius)
	turn := float64(len(c.history) + len(c.flying))
	for metres := noise * 10; metres < limit; metres, turn = metres*widening, turn+1 {
		if at := sphere.Move(query.Centre, turn*goldenAngle, metres); c.config.Region.Contains(at) {
			return oracle.PointAt(at)
		}
	}
	return query
}

// fillCell asks at the points of the grid round one whose answer did not hold its own cell, since they may show the rest of it.
func (c *Checker) fillCell(ctx context.Context, p *call, answer *oracle.Answer) error {
	if !p.assumed || !c.config.Tiled {
		return nil
	}
	for _, at := range c.auditor.reading.grid.around(p.query.Centre) {
		if !c.CanSend() {
			answer.Searched = oracle.Shape{}
			return nil
		}
		flying := len(c.flying)
		neighbour, err := c.start(ctx, oracle.PointAt(at))
		if err != nil {
			return err
		}
		if neighbour.audited {
			continue
		}
		c.checks += len(c.flying) - flying
		found, err := c.admit(ctx, neighbour)
		if err != nil {
			return err
		}
		// Its own cell is given up only once its own neighbours have been asked.
		if neighbour.assumed {
			found.Proved = c.auditor.discs.last().believed
		}
		if err := c.Take(found); err != nil {
			return err
		}
	}
	return nil
}

// surrounded reports whether all the points of the grid round a call's have been asked.
func (c *Checker) surrounded(p *call) bool {
	g := c.auditor.reading.grid
	for _, at := range g.around(p.query.Centre) {
		if c.onGrid[g.snap(at)] == nil {
			return false
		}
	}
	return true
}

// overDateLine returns the nearest point just across the antimeridian, and the metres to it. They are +Inf from the other hemisphere.
func overDateLine(from orb.Point) (orb.Point, float64) {
	const justShort = 180 - 1e-7
	v := sphere.Vector(from)
	if v.X >= 0 {
		return from, math.Inf(1)
	}
	foot := orb.Point{-math.Copysign(justShort, from.Lon()), sphere.Point(r3.Vector{X: v.X, Z: v.Z}).Lat()}
	return foot, sphere.Distance(from, foot)
}

// crosses reports whether an answer's disc holds ground that a service which does not wrap has not searched.
func (c *Checker) crosses(answer oracle.Answer) bool {
	_, metres := overDateLine(answer.Searched.Centre)
	return c.auditor.habits.noWrap != "" && answer.Proof().Form == oracle.Disc && answer.Proved > metres
}

// bothSides asks across the antimeridian too, if the service does not look there itself.
func (c *Checker) bothSides(ctx context.Context, p *call, answer oracle.Answer) (oracle.Answer, error) {
	if c.crosses(answer) && c.config.Tiled && c.CanSend() {
		query := p.query
		query.Centre, _ = overDateLine(query.Centre)
		twin, err := c.ask(ctx, c.again(query))
		if err != nil {
			return answer, err
		}
		twin.twin, p.across = true, twin
		if err := c.handOverQuietly(ctx, twin); err != nil {
			return answer, err
		}
	}
	return c.joinSides(p, answer), nil
}

// joinSides cuts a disc to what an answer and its twin prove together. Ground across the antimeridian is at least as far
// from the query as the hypotenuse of the way to the twin, and the way on from there.
func (c *Checker) joinSides(p *call, answer oracle.Answer) oracle.Answer {
	if !c.crosses(answer) {
		return answer
	}
	_, metres := overDateLine(answer.Searched.Centre)
	if p.across != nil && p.across.audited {
		beyond := min(max(p.across.proved-2*nudge, 0)/sphere.Radius, math.Pi/2)
		metres = max(metres, sphere.Radius*math.Acos(math.Cos(metres/sphere.Radius)*math.Cos(beyond)))
	}
	if answer.Proved = min(answer.Proved, metres); answer.Proved < roundingSlack {
		answer.Searched = oracle.Shape{}
	}
	return answer
}
