package design

import (
	"math"
	"slices"

	"github.com/golang/geo/r3"
	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/estimator/internal/cover"
	"github.com/nearcount/nearcount/estimator/internal/tuning"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
)

// discForm places the queries of a radius search.
type discForm struct {
	*ground
	scene scene
}

func (f *discForm) smallest() float64 { return f.Limits.MinRadius }

func (f *discForm) round(at orb.Point, metres float64) *cover.Shape {
	return cover.DiscShape(cover.CircleOf(at, metres))
}

func (f *discForm) whole() (oracle.Shape, bool) {
	root := cover.BoxShape(f.model.Tree.Root.Box)
	metres := root.Span().Metres()*(1+tuning.SpotMargin) + f.Limits.Tolerance + tuning.GridError
	return f.queryRound(cover.Wrapped(root.Centre), metres), metres <= f.Limits.Reach()
}

// queryRound rounds a disc to the centimetre, within the service's limits.
func (f *discForm) queryRound(centre orb.Point, metres float64) oracle.Shape {
	const perMetre = 100
	metres = math.Ceil(metres*perMetre) / perMetre
	return oracle.DiscAt(roundPoint(centre), min(max(metres, f.Limits.MinRadius), f.Limits.Reach()))
}

func (f *discForm) fit(a aim, ceiling sphere.Chord, inset float64) (oracle.Shape, float64) {
	sc := &f.scene
	within := sc.begin(f.model, a, f.model.Room(), min(ceiling, f.model.Radius))
	// One known record that is overlooked can waste the query, so these are taken from as far as any disc could reach.
	farthest := sphere.Span(a.at, a.spot) + (tuning.RingRange+tuning.AimStep/(1-tuning.AimShrink))*a.reach
	f.model.KnownIn(cover.DiscShape(cover.CircleRound(within.Centre, farthest)), func(_ orb.Point, v r3.Vector) { sc.addKnown(v, 1) })
	sc.addGround(f.model, within)
	centre := sc.best(a.at, func(at r3.Vector) float64 { return f.bestRadius(at).gain })
	best := f.bestRadius(centre)
	// Rings are too coarse to pass close by a pile, or to keep rounding from taking one in.
	if most := f.blockedAt(centre) - sphere.ChordOf(tuning.PileClearance*f.pileRadius()); best.blocked || best.radius > most {
		best.radius = max(most, cover.Finest)
	}
	return f.queryRound(sphere.Point(centre), best.radius.Metres()+inset), best.chance
}

type discChoice struct {
	radius       sphere.Chord
	gain, chance float64
	// blocked is true if known records would fill the answer within the next ring.
	blocked bool
}

// bestRadius returns the disc round a point whose worth, times its chance of coming back short, is greatest.
func (f *discForm) bestRadius(at r3.Vector) (best discChoice) {
	sc := &f.scene
	least := max(sphere.Span(at, sc.spot)+tuning.SpotMargin*sc.reach, sphere.ChordOf(f.Limits.MinRadius-f.Limits.Tolerance))
	room, unseen, worth, bestRing := sc.room, tiny, tiny, 0
	for i, sum := range sc.ringsRound(at) {
		room, unseen, worth = room-float64(sum.known), unseen+float64(sum.unseen), worth+float64(sum.worth)
		if room <= 0 {
			best.blocked = bestRing == i-1
			break
		}
		radius := sc.outermost() * sphere.Chord(math.Sqrt(float64(i+1)/rings))
		if radius < least && (i < rings-1 || sphere.Span(at, sc.spot) > radius/2) {
			continue
		}
		chance := chanceOfRoom(room, unseen*tuning.Daring, sc.doubt)
		// Of discs that hold the same spots, the larger leaves fewer slivers.
		if gain := chance * worth * (1 + tuning.RimWorth*float64(radius/sc.reach)); gain > best.gain {
			best, bestRing = discChoice{radius: radius, gain: gain, chance: chance}, i
		}
	}
	return best
}

// blockedAt returns the distance from a point at which the scene's known records fill an answer.
func (f *discForm) blockedAt(at r3.Vector) sphere.Chord {
	var distances []sphere.Chord
	for _, s := range f.scene.spots {
		if s.known > 0 {
			distances = append(distances, sphere.Span(s.at, at))
		}
	}
	if len(distances) < int(f.scene.room) {
		return 2 * sphere.Diameter
	}
	slices.Sort(distances)
	return distances[int(f.scene.room)-1]
}
