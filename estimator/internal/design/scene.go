package design

import (
	"math"

	"github.com/golang/geo/r3"

	"github.com/nearcount/nearcount/estimator/internal/cover"
	"github.com/nearcount/nearcount/estimator/internal/forecast"
	"github.com/nearcount/nearcount/estimator/internal/tuning"
	"github.com/nearcount/nearcount/internal/geo/sphere"
)

// A spot is something near a planned query that bears on where to put it.
type spot struct {
	at r3.Vector
	// known and unseen are records there, which use up the answer's k. worth is what covering it gains.
	known, unseen, worth float32
}

// A scene is the ground round a planned query that will prove a disc.
type scene struct {
	spots []spot
	aim
	// limit is the largest radius that the query can have.
	limit sphere.Chord
	// room is the number of records that fill an answer, and doubt the relative error of the forecasts.
	room, doubt float64
}

// begin clears the scene, and returns the ground that it takes in. The known records there are to be added next.
func (sc *scene) begin(model *forecast.Model, a aim, room float64, limit sphere.Chord) *cover.Shape {
	*sc = scene{spots: sc.spots[:0], aim: a, limit: limit, room: room, doubt: sceneError(model)}
	return cover.DiscShape(cover.CircleRound(sphere.Point(a.at), tuning.SceneRange*a.reach))
}

func (sc *scene) addKnown(at r3.Vector, records int) {
	sc.spots = append(sc.spots, spot{at: at, known: float32(records)})
}

func (sc *scene) addGround(model *forecast.Model, within *cover.Shape) {
	sc.eachPatch(model, within, func(_ *forecast.Tile, p *forecast.Patch, records, worth float64) {
		sc.spots = append(sc.spots, spot{at: p.At, unseen: float32(records), worth: float32(worth)})
	})
	sc.spots = append(sc.spots, spot{at: sc.spot, worth: float32(sc.spotWorth)})
}

// A pick is the best point tried so far.
type pick struct {
	at   r3.Vector
	gain float64

	gainAt        func(r3.Vector) float64
	first, second r3.Vector
}

func pickFrom(at r3.Vector, gainAt func(r3.Vector) float64) pick {
	first, second := forecast.Tangents(at)
	return pick{at, gainAt(at), gainAt, first, second}
}

// tryRound tries some points at a step round another. Odd turns lie between the even ones.
func (p *pick) tryRound(from r3.Vector, step float64, points, turn int) {
	for i := range points {
		sin, cos := math.Sincos((float64(i) + float64(turn)/2) * 2 * math.Pi / float64(points))
		at := from.Add(p.first.Mul(step * cos)).Add(p.second.Mul(step * sin)).Normalize()
		if gain := p.gainAt(at); gain > p.gain {
			p.at, p.gain = at, gain
		}
	}
}

// best climbs from a point to the one that gains most.
func (sc *scene) best(from r3.Vector, gainAt func(r3.Vector) float64) r3.Vector {
	p, step := pickFrom(from, gainAt), tuning.AimStep*float64(sc.reach)
	for round := range tuning.AimRounds {
		p.tryRound(p.at, step, tuning.AimDirections, round)
		step *= tuning.AimShrink
	}
	return p.at
}

// bestWidely looks all round before it climbs, for a gain that has several peaks.
func (sc *scene) bestWidely(from r3.Vector, gainAt func(r3.Vector) float64) r3.Vector {
	p, step := pickFrom(from, gainAt), tuning.FrontStep*float64(sc.reach)
	p.tryRound(from, step, tuning.AimDirections, 0)
	p.tryRound(from, 2*step, 2*tuning.AimDirections, 1)
	step = tuning.FrontFineStep * float64(sc.reach)
	for round := range tuning.FrontRounds {
		p.tryRound(p.at, step, tuning.AimDirections, round)
		step *= tuning.FrontShrink
	}
	return p.at
}

// expect sums each ring's worth times the chance that an answer covers it, which it does if fewer than k records are nearer.
func (sc *scene) expect(sums *[rings]ring) (gain float64) {
	room, unseen := sc.room, tiny
	for _, sum := range sums {
		room -= float64(sum.known)
		if room <= 0 {
			break
		}
		unseen += float64(sum.unseen) / 2
		if sum.worth != 0 {
			gain += float64(sum.worth) * chanceOfRoom(room, unseen, sc.doubt)
		}
		unseen += float64(sum.unseen) / 2
	}
	return gain
}

// rings are of equal area.
const rings = 32

type ring struct{ known, unseen, worth float32 }

// outermost is the radius of the last ring.
func (sc *scene) outermost() sphere.Chord { return min(tuning.RingRange*sc.reach, sc.limit) }

// ringsRound sums the spots by their distance from a point.
func (sc *scene) ringsRound(at r3.Vector) (sums [rings]ring) {
	perRing := rings / sc.outermost().Squared()
	for i := range sc.spots {
		p := &sc.spots[i]
		if ring := p.at.Sub(at).Norm2() * perRing; ring < rings {
			sum := &sums[int(ring)]
			sum.known += p.known
			sum.unseen += p.unseen
			sum.worth += p.worth
		}
	}
	return sums
}
