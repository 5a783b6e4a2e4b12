package design

import (
	"slices"

	"github.com/golang/geo/r3"
	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/estimator/internal/cover"
	"github.com/nearcount/nearcount/estimator/internal/forecast"
	"github.com/nearcount/nearcount/estimator/internal/tuning"
	"github.com/nearcount/nearcount/internal/geo/index"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
)

// cappedSearch asks about discs or boxes, and sizes each to come back a little short of k. A short answer
// proves its whole shape. A full one proves nothing, so nothing here rests on the service's hidden order.
type cappedSearch struct {
	*ground
	form  form
	asked map[oracle.Shape]bool
	// inset is how many metres the latest proof fell short of its query on each side.
	inset float64
	// barren counts the latest answers in a row that neither proved anything nor showed a new record.
	barren  int
	givenUp index.Balls
	// scouts holds the next scout, if there is one. scouting is true while one is under way.
	scouts   []oracle.Shape
	scouting bool
}

// A form is the geometry of a capped search's queries. Lengths are metres.
type form interface {
	// whole returns the query that takes in the region, or false if the service allows none so large.
	whole() (oracle.Shape, bool)
	// fit returns the best query that covers an aim's spot, with a radius of about ceiling at most and a
	// margin of inset all round, and its chance of coming back short. That is 0 if there is no such query.
	fit(a aim, ceiling sphere.Chord, inset float64) (oracle.Shape, float64)
	// smallest is the radius, or half the side, of the smallest query that the service takes.
	smallest() float64
	// queryRound returns a query that reaches about so far from a point.
	queryRound(at orb.Point, metres float64) oracle.Shape
	// round returns the shape that reaches so far from a point.
	round(at orb.Point, metres float64) *cover.Shape
}

// scout asks for the whole region, or as much as it may, and then for ever less ground round records that it has shown,
// until an answer is short. That finds the scale of the data in a few calls.
// Without it, the first pass would spend a hundred on following up queries far too large.
func (c *cappedSearch) scout(queries, _ int) (query, bool) {
	if queries == 0 {
		shape, ok := c.form.whole()
		if !ok {
			shape = c.form.queryRound(c.Region.RandomPoint(c.Random), c.model.Tree.Root.Size().Metres())
		}
		c.scouting = true
		return query{Shape: shape}, true
	}
	if len(c.scouts) == 0 {
		return query{}, false
	}
	next := c.scouts[0]
	c.scouts = c.scouts[1:]
	return query{Shape: next}, true
}

// planScout goes on scouting after a full answer.
func (c *cappedSearch) planScout(full *cover.Shape, records []oracle.Record) {
	metres := full.Radius.Metres() / tuning.ScoutShrink
	inside := slices.DeleteFunc(slices.Clone(records), func(r oracle.Record) bool { return !c.Region.Contains(r.Point) })
	c.scouting = len(inside) > 0 && metres > c.floor().Metres()
	if c.scouting {
		c.scouts = append(c.scouts, c.form.queryRound(inside[c.Random.IntN(len(inside))].Point, metres))
	}
}

// floor is the least reach that a query is planned with.
func (c *cappedSearch) floor() sphere.Chord {
	return sphere.ChordOf(max(c.form.smallest(), tuning.BlindSpot, c.Limits.Tolerance))
}

// place tries ever smaller queries until one is likely to have room.
func (c *cappedSearch) place(a aim) (query, bool) {
	floor, ceiling := c.floor(), c.model.Ceiling(a.spot)
	a.reach = min(a.reach, ceiling)
	// The ceiling is about half the floor once the smallest query has shown nothing new.
	for ceiling > floor*3/4 {
		atFloor := a.reach <= floor
		a.reach = max(a.reach, floor)
		shape, chance := c.form.fit(a, max(ceiling, floor), max(min(c.inset, a.reach.Metres()), c.Limits.Tolerance))
		if !c.asked[shape] && (chance > tuning.LeastRoomChance || atFloor && chance > 0) {
			c.asked[shape] = true
			clearance := sphere.Chord(c.model.Search.Clearance) * max(a.reach, c.groundOf(shape, 0).Span())
			return query{Shape: shape, reach: a.reach, clearance: cover.CircleRound(shape.Centre, clearance)}, true
		}
		if atFloor {
			break
		}
		a.at, a.reach = a.spot, a.reach/tuning.RetryShrink
	}
	c.giveUp(a.spot, floor)
	return query{}, false
}

// giveUp closes a spot round which even the smallest query holds k records.
func (c *cappedSearch) giveUp(spot r3.Vector, floor sphere.Chord) {
	at := sphere.Point(spot)
	// Spots that adjoin are one place. At k = 1 every record has one beside it, and the result says that piles go unnoticed.
	adjoins := len(c.givenUp.Nearest(spot, tuning.PlaceWidth*floor, make([]index.Neighbour, 1))) > 0
	if !adjoins && (c.Limits.K > 1 || floor > sphere.ChordOf(tuning.BlindSpot)) {
		c.notePile(at)
	}
	c.givenUp.Add(spot, 0)
	c.model.GiveUp(c.form.round(at, max(floor.Metres()/2, c.pileRadius())))
}

func (c *cappedSearch) learn(asked query, answer oracle.Answer, seen, fresh []forecast.Sighting) {
	c.model.Hint(seen)
	scouted := c.scouting
	c.scouting = false
	if answer.Searched.Form == 0 {
		return
	}
	c.barren++
	if len(fresh) > 0 {
		c.barren = 0
	}
	c.asked[asked.Shape] = true
	wanted := c.groundOf(asked.Shape, 0)
	proof := c.proofOf(answer)
	if proof != nil {
		c.model.LearnShort(proof, seen)
		c.inset = shortfall(asked.Shape, answer.Proof())
	}
	switch {
	case wanted == nil: // It was a point, asked before the service proved not to be a nearest search.
	case proof != nil && proof.Radius > wanted.Radius/tuning.RetryShrink:
		c.barren = 0
	default:
		c.model.LearnFull(wanted, seen, len(fresh) == 0)
		c.closePiles(seen)
		if scouted {
			c.planScout(wanted, answer.Records)
		}
	}
	// A service that answers like this would keep a crawl going for ever.
	if c.barren == tuning.MostBarren {
		c.Blind.Unproved += c.barren
		c.model.GiveUp(cover.BoxShape(c.model.Tree.Root.Box))
	}
}

// proofOf returns the ground that an answer proves beyond doubt about its edge, or nil.
func (c *cappedSearch) proofOf(answer oracle.Answer) *cover.Shape {
	return c.groundOf(answer.Proof(), edgeMargin(answer.Proof(), c.Limits))
}

// edgeMargin is how many metres of the edge of a capped search's proof are in doubt.
func edgeMargin(proof oracle.Shape, limits oracle.Limits) float64 {
	if proof.Form == oracle.Box {
		return tuning.EdgeMargin + limits.Tolerance // A disc has had that taken off already.
	}
	return tuning.EdgeMargin + (tuning.EarthError*proof.Radius + min(tuning.GridError, tuning.MostGridError*proof.Radius))
}

// groundOf returns a query or a proof less a margin in metres, or nil if nothing is left.
func (g *ground) groundOf(shape oracle.Shape, margin float64) *cover.Shape {
	if shape.Form == oracle.Box {
		b := grow(cover.BoxOf(shape.Bound), -margin)
		if b.West >= b.East || b.South >= b.North {
			return nil
		}
		return cover.BoxShape(g.model.Tree.ShiftedBox(b))
	}
	if !(shape.Radius > margin) {
		return nil
	}
	return cover.DiscShape(cover.CircleOf(shape.Centre, shape.Radius-margin))
}

// shortfall returns how many metres of a query's edge its proof lacks.
func shortfall(asked, proof oracle.Shape) float64 {
	if proof.Form == oracle.Disc {
		return max(asked.Radius-proof.Radius, 0)
	}
	return max(proof.Bound.Bottom()-asked.Bound.Bottom(), asked.Bound.Top()-proof.Bound.Top(), 0) * sphere.MetresPerDegree
}

// closePiles gives up a point whose records fill an answer.
func (c *cappedSearch) closePiles(seen []forecast.Sighting) {
	onPoint := map[orb.Point]float64{}
	for _, r := range seen {
		onPoint[r.Point]++
		if onPoint[r.Point] == c.model.Room() && c.Region.Contains(r.Point) {
			c.closePile(r.Point, c.form.round(r.Point, c.pileRadius()))
		}
	}
}
