package design

import (
	"math"
	"slices"

	"github.com/golang/geo/r3"
	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/estimator/internal/cover"
	"github.com/nearcount/nearcount/estimator/internal/forecast"
	"github.com/nearcount/nearcount/estimator/internal/tuning"
	"github.com/nearcount/nearcount/internal/geo/index"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
)

// Texts tell what became of a gazetteer's places, whoever asked for them.
type Texts interface {
	Sent(place orb.Point) bool
	// Duds lists the places that the service did not know, or took for others. It only grows.
	Duds() []orb.Point
}

// placeSearch is a nearest search that can ask only at a gazetteer's places, each once. Every
// aim uses up a place or gives up a piece of ground, so a survey ends. It has one query under
// way at a time, since a spot can be given up only when all that might reach it have answered.
type placeSearch struct {
	nearestSearch
	gazetteer *oracle.Gazetteer
	sample    *sample

	// records are all those seen, in the region or not. answered are the places that the service knew, and duds those of Texts.Duds.
	records, answered, duds index.Balls
	// inRegion holds the records of the region, by their numbers.
	inRegion []r3.Vector
	// reaches holds, for a place, a distance in metres that its answer cannot pass.
	reaches map[orb.Point]float64
	nearest []index.Neighbour

	// lessons are all that the model has learnt, and gaps the ground that was given up.
	lessons  []lesson
	gaps     []gap
	gapIndex index.Balls
	// astray counts the answers that proved little of the ground round the gazetteer's point.
	astray int
	empties
}

// A lesson is what an answer tells a model. It reached farther than it proved, if its centre is in doubt.
type lesson struct {
	proved, reached cover.Circle
	full            bool
	fresh           []forecast.Sighting
}

// teachProved thins the records as the disc has shrunk, so that the model gets their density right.
func (l *lesson) teachProved(model *forecast.Model) {
	share := l.proved.Radius.Squared() / l.reached.Radius.Squared()
	kept, due := make([]forecast.Sighting, 0, len(l.fresh)), 0.5
	for _, record := range l.fresh {
		if due += share; due >= 1 {
			kept, due = append(kept, record), due-1
		}
	}
	model.Learn(l.proved, l.full, kept)
}

// teachReached takes the answer's likeliest centre for the true one. That proves nothing, and forecasts best.
func (l *lesson) teachReached(model *forecast.Model) { model.Learn(l.reached, l.full, l.fresh) }

// empties are the answers that listed nothing under a radius. They prove nothing, since a service may answer
// so to a text that it does not know. Ground that two of them agree on is taken to be empty all the same.
type empties struct {
	heard index.Balls
	// presumed holds the discs taken to be empty. alone counts those that rest on one text, and
	// belied the records that came to light in them.
	presumed      index.Balls
	alone, belied int
}

func newPlaceSearch(g *ground, s *sample) *placeSearch {
	p := &placeSearch{
		nearestSearch: nearestSearch{ground: g}, gazetteer: g.Limits.Gazetteer, sample: s,
		reaches: map[orb.Point]float64{}, nearest: make([]index.Neighbour, max(g.Limits.K, tuning.ForeignPlaces)),
	}
	if whole := cover.Whole(g.Region); g.Limits.Radius > 0 {
		p.giveUpFar(whole, max(whole.Size()/tuning.FarTiles, sphere.ChordOf(g.Limits.Radius)/2))
	}
	return p
}

// giveUpFar gives up the parts of a box that lie beyond the radius of every place.
func (p *placeSearch) giveUpFar(b cover.Box, finest sphere.Chord) {
	if p.Region.Relate(b.Bound()) == region.Outside {
		return
	}
	centre := cover.Wrapped(b.Centre())
	room := sphere.Distance(centre, p.gazetteer.Nearest(centre, 1)[0].Point) - p.Limits.Radius - p.gazetteer.OffBy()
	switch span := cover.BoxShape(b).Span().Metres(); {
	case room > span:
		p.giveUp(cover.BoxShape(b))
	case room > -span && b.Size() > finest:
		parts, n := b.Parts()
		for _, part := range parts[:n] {
			p.giveUpFar(part, finest)
		}
	}
}

func (p *placeSearch) scout(queries, left int) (query, bool) {
	if queries >= tuning.Scouts || queries > 0 && left <= 2*tuning.Scouts && !p.Crawl {
		return query{}, false
	}
	for _, place := range p.gazetteer.Nearest(p.Region.RandomPoint(p.Random), tuning.PlacesTried) {
		if !p.Texts.Sent(place.Point) {
			return query{Shape: oracle.PointAt(place.Point)}, true
		}
	}
	return query{}, false
}

func (p *placeSearch) place(a aim) (query, bool) {
	spot := sphere.Point(a.spot)
	if foreign := p.foreignRound(a.spot); foreign > 0 {
		p.giveUp(cover.DiscShape(cover.CircleRound(spot, foreign)))
		return query{}, false
	}
	choices, shortfall := p.mayReach(spot, p.gazetteer.Nearest(spot, tuning.PlacesTried))
	if len(choices) == 0 {
		way := max(sphere.Distance(spot, p.gazetteer.Nearest(spot, 1)[0].Point), p.gazetteer.OffBy()*tuning.PlaceLuck, 1)
		p.giveUp(cover.DiscShape(cover.CircleOf(spot, min(max(shortfall, tuning.LeastGap*way), tuning.MostGap*way))))
		return query{}, false
	}
	best := choices[0]
	if !a.stubborn && len(choices) > 1 {
		within := p.scene.begin(p.model, a, float64(p.Limits.K), p.model.Radius)
		p.model.Known(&within.Circle, p.scene.addKnown)
		p.scene.addGround(p.model, within)
		ideal := sphere.Point(p.scene.best(a.at, p.gain))
		more, _ := p.mayReach(spot, p.gazetteer.Nearest(ideal, tuning.PlaceChoices))
		most := 0.0
		for _, choice := range slices.Concat(choices, more) {
			if gain := p.gain(sphere.Vector(choice)); gain > most {
				best, most = choice, gain
			}
		}
	}
	return query{Shape: oracle.PointAt(best), reach: a.reach}, true
}

// mayReach returns the first few of some places that are unsent and may reach a spot. If there
// is none, it also returns the fewest metres by which an unsent one falls short.
func (p *placeSearch) mayReach(spot orb.Point, places []oracle.Place) (able []orb.Point, shortfall float64) {
	shortfall = math.Inf(1)
	for _, place := range places {
		if p.Texts.Sent(place.Point) {
			continue
		}
		needed := sphere.Distance(place.Point, spot) - tuning.PlaceLuck*p.gazetteer.OffBy()
		reach, known := p.reaches[place.Point]
		if !known || reach > needed {
			reach = p.reachOf(place.Point)
		}
		if reach > needed {
			able = append(able, place.Point)
		}
		if shortfall = min(shortfall, needed-reach); len(able) == tuning.PlaceChoices {
			break
		}
	}
	return able, shortfall
}

// reachOf returns the metres that an answer at a place cannot pass: the radius, or the way to the k-th record seen.
func (p *placeSearch) reachOf(place orb.Point) float64 {
	reach, k := p.sureRadius()+tuning.PlaceLuck*p.gazetteer.OffBy(), p.Limits.K
	if near := p.records.Nearest(sphere.Vector(place), sphere.ChordOf(reach), p.nearest[:k:k]); len(near) == k {
		reach = near[k-1].Gap.Metres()
	}
	p.reaches[place] = reach
	return reach
}

// sureRadius is the metres round a gazetteer's point that the service's radius takes in, wherever it puts the place.
func (p *placeSearch) sureRadius() float64 {
	return p.Limits.Reach() - p.Limits.Tolerance - p.gazetteer.OffBy()
}

// foreignRound returns the radius of the ground round a spot in which the service seems to know no place, or 0.
func (p *placeSearch) foreignRound(spot r3.Vector) sphere.Chord {
	for _, dud := range p.Texts.Duds()[p.duds.Len():] {
		p.duds.Add(sphere.Vector(dud), 0)
	}
	known := p.answered.Nearest(spot, sphere.Diameter, p.nearest[:1:1])
	if len(known) == 0 {
		return 0
	}
	room := known[0].Gap
	duds := p.duds.Nearest(spot, room, p.nearest[:tuning.ForeignPlaces:tuning.ForeignPlaces])
	if len(duds) < tuning.ForeignPlaces {
		return 0
	}
	return max(min(duds[len(duds)-1].Gap, room*tuning.MostGap), sphere.ChordOf(1))
}

func (p *placeSearch) learn(asked query, answer oracle.Answer, _, fresh []forecast.Sighting) {
	for _, record := range fresh {
		at := sphere.Vector(record.Point)
		p.records.Add(at, 0)
		if record.InRegion {
			p.inRegion = append(p.inRegion, at)
			p.belied += len(p.presumed.Nearest(at, 0, p.nearest[:1:1]))
		}
	}
	if answer.Searched.Form == 0 {
		return
	}
	at, full := answer.Searched.Centre, len(answer.Records) >= p.Limits.K
	p.answered.Add(sphere.Vector(at), 0)
	if full && p.Limits.K > 1 && isPile(answer.Records) && p.Region.Contains(answer.Records[0].Point) {
		pile := answer.Records[0].Point
		p.closePile(pile, cover.DiscShape(cover.CircleOf(pile, p.pileRadius())))
	}
	proved, reached := answer.Proved-tuning.EdgeMargin, answer.Proved
	if full {
		reached = max(sphere.Distance(at, answer.Records[len(answer.Records)-1].Point), proved)
	}
	if full && proved-sphere.Distance(asked.Centre, at) < tuning.OnTarget*reached {
		p.astray++
	}
	switch {
	case proved > tuning.BlindSpot:
		p.teach(lesson{cover.CircleOf(at, proved), cover.CircleOf(at, reached), full, fresh})
	case len(answer.Records) == 0 && p.Limits.Radius > 0:
		p.presumeEmpty(at)
	}
}

func (p *placeSearch) teach(l lesson) {
	l.teachProved(p.model)
	p.lessons = append(p.lessons, l)
}

// presumeEmpty takes in an empty answer. It closes the ground shared with an earlier
// one close by, or else the answer's own if no other place is near enough to bear it out.
func (p *placeSearch) presumeEmpty(at orb.Point) {
	here, radius := sphere.Vector(at), p.sureRadius()
	others := p.heard.Nearest(here, sphere.ChordOf(radius/2), p.nearest[:1:1])
	hasSecond := func(place oracle.Place) bool {
		return !p.Texts.Sent(place.Point) && sphere.Distance(place.Point, at) < radius/2
	}
	if len(others) == 0 && slices.ContainsFunc(p.gazetteer.Nearest(at, tuning.PlaceChoices), hasSecond) {
		p.heard.Add(here, 0)
		return
	}
	discs := []cover.Circle{cover.CircleOf(at, radius)}
	if len(others) == 0 {
		p.alone++
	} else {
		discs = append(discs, cover.CircleOf(sphere.Point(p.heard.Centre(others[0].Index)), radius))
	}
	p.heard.Add(here, 0)
	for _, disc := range discs {
		p.presumed.Add(disc.Vector, disc.Radius)
		p.teach(lesson{proved: disc, reached: disc})
	}
}
