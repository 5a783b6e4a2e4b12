package design

import (
	"math"

	"github.com/golang/geo/r3"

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

// A scene is the ground round a planned query.
type scene struct {
	spots []spot
	target
	// limit is the service's radius.
	limit sphere.Chord
	k     float64
	// doubt is the relative error of the forecasts.
	doubt float64
}

// best climbs from the scene's centre to the point whose answer is expected to gain most.
func (sc *scene) best() r3.Vector {
	first, second := forecast.Tangents(sc.at)
	best, most := sc.at, sc.gain(sc.at)
	step := tuning.AimStep * float64(sc.reach)
	for round := range tuning.AimRounds {
		from := best
		for i := range tuning.AimDirections {
			sin, cos := math.Sincos((float64(i) + float64(round)/2) * 2 * math.Pi / tuning.AimDirections)
			at := from.Add(first.Mul(step * cos)).Add(second.Mul(step * sin)).Normalize()
			if gain := sc.gain(at); gain > most {
				best, most = at, gain
			}
		}
		step *= tuning.AimShrink
	}
	return best
}

// gain sums each spot's worth times the chance that an answer at a point covers it,
// which it does if fewer than k records are nearer.
func (sc *scene) gain(at r3.Vector) (gain float64) {
	const rings = 32
	var sums [rings]struct{ known, unseen, worth float32 }
	perRing := rings / min(tuning.RingRange*sc.reach, sc.limit).Squared()
	for i := range sc.spots {
		p := &sc.spots[i]
		if ring := p.at.Sub(at).Norm2() * perRing; ring < rings {
			sum := &sums[int(ring)]
			sum.known += p.known
			sum.unseen += p.unseen
			sum.worth += p.worth
		}
	}
	room, unseen := sc.k, tiny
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

// tiny stands in for a count or a variance of zero where that would divide.
const tiny = 1e-9

// chanceOfRoom is the chance that fewer than room records turn up, where unseen are forecast with a relative error.
// Their number is taken as log-normal, and a cheap sigmoid stands in for the normal's tail.
func chanceOfRoom(room, unseen, relativeError float64) float64 {
	z := forecast.FastLog((room-tuning.RoomOffset)/unseen) / math.Sqrt(relativeError*relativeError+1/room)
	return 0.5 + 0.5*z/math.Sqrt(tuning.SigmoidWidth+z*z)
}
