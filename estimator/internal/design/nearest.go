package design

import (
	"math"

	"github.com/golang/geo/r3"
	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/estimator/internal/cover"
	"github.com/nearcount/nearcount/estimator/internal/forecast"
	"github.com/nearcount/nearcount/estimator/internal/tuning"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
)

// nearestSearch asks about points. The service chooses each disc, and every answer proves one.
type nearestSearch struct {
	*ground
	asked map[orb.Point]bool
	scene scene
	front front
}

func (n *nearestSearch) scout(queries, left int) (query, bool) {
	if queries >= tuning.Scouts || queries > 0 && left <= 2*tuning.Scouts && !n.model.Tree.Covered() && !n.Crawl {
		return query{}, false
	}
	reach := min(n.model.Radius, n.model.Tree.Root.Size()/tuning.Scouts)
	return n.queryAt(sphere.Vector(n.Region.RandomPoint(n.Random)), reach), true
}

func (n *nearestSearch) place(a aim) (query, bool) {
	// A query on the spot itself cannot fail to cover it, so every crawl ends.
	if a.stubborn {
		return n.queryAt(a.spot, a.reach), true
	}
	if a.crawls {
		at, yield := n.alongFront(a)
		q := n.queryAt(at, a.reach)
		q.stale = 1 - yield
		return q, true
	}
	within := n.scene.begin(n.model, a, float64(n.Limits.K), n.model.Radius)
	n.model.Known(&within.Circle, n.scene.addKnown)
	n.scene.addGround(n.model, within)
	return n.queryAt(n.scene.best(a.at, n.gain), a.reach), true
}

func (n *nearestSearch) gain(at r3.Vector) float64 {
	sums := n.scene.ringsRound(at)
	return n.scene.expect(&sums)
}

// queryAt rounds a point, and moves it on by about a centimetre if it has been asked before.
func (n *nearestSearch) queryAt(v r3.Vector, reach sphere.Chord) query {
	at := sphere.Point(v)
	for n.asked[roundPoint(at)] {
		at = sphere.Move(at, 2*math.Pi*n.Random.Float64(), tuning.BlindSpot/4)
	}
	at = roundPoint(at)
	n.asked[at] = true
	return query{Shape: oracle.PointAt(at), reach: reach, clearance: cover.CircleRound(at, sphere.Chord(n.model.Search.Clearance)*reach)}
}

func (n *nearestSearch) learn(asked query, answer oracle.Answer, _, fresh []forecast.Sighting) {
	if answer.Searched.Form == 0 {
		return
	}
	at, full := answer.Searched.Centre, len(answer.Records) >= n.Limits.K
	n.asked[at] = true
	proved := answer.Proved - tuning.EdgeMargin
	if proved < tuning.BlindSpot {
		proved = tuning.BlindSpot + n.Limits.Tolerance
		if !full {
			proved = max(proved, sphere.Arc(asked.reach).Metres()/2)
			n.Blind.Unproved++
		} else if !isPile(answer.Records) {
			n.notePile(at)
		}
	}
	n.model.Learn(cover.CircleOf(at, proved), full, fresh)
	if full && isPile(answer.Records) {
		pile := answer.Records[0].Point
		n.closePile(pile, cover.DiscShape(cover.CircleOf(pile, n.pileRadius())))
	}
}

func isPile(records []oracle.Record) bool {
	for _, r := range records {
		if r.Point != records[0].Point {
			return false
		}
	}
	return true
}
