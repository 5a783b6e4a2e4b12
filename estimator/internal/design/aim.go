package design

import (
	"math"
	"math/bits"

	"github.com/golang/geo/r3"

	"github.com/nearcount/nearcount/estimator/internal/cover"
	"github.com/nearcount/nearcount/estimator/internal/forecast"
	"github.com/nearcount/nearcount/estimator/internal/tuning"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
)

// A search is the part of the method that depends on the kind of query.
type search interface {
	// scout returns one of the queries that begin a survey, or false once there have been enough.
	scout(queries, left int) (query, bool)
	// place returns the query that serves an aim best. It returns false if it has given the aim's spot up.
	place(a aim) (query, bool)
	// learn takes in what an answer proves. seen runs beside its records, and fresh are those that are new.
	learn(asked query, answer oracle.Answer, seen, fresh []forecast.Sighting)
}

// An aim says what a query is for.
type aim struct {
	// at is the middle of the ground in question, and reach the radius that holds k records there.
	at    r3.Vector
	reach sphere.Chord
	// spot is an open point near at. Covering it has a worth of its own, and a capped search always does.
	spot      r3.Vector
	spotWorth float64
	// roam is how far from the spot a box may extend, in reaches.
	roam float64
	// stubborn is true if several queries have failed to cover the spot.
	stubborn bool
	// crawls is true if the spot is a crawl's corner.
	crawls bool
	// worth values covering a patch of a leaf, on which some unseen records are expected.
	worth func(leaf *forecast.Tile, p *forecast.Patch, records float64) float64
}

// aimAtDraw puts covering a draw's open leaves first, and other open ground second.
func aimAtDraw(model *forecast.Model, d *draw, leaves []*forecast.Tile, k int) aim {
	var centre r3.Vector
	var area, reach, doubt float64
	for _, t := range leaves {
		l := &t.Data
		centre = centre.Add(l.Anchor.Mul(l.Area()))
		area, reach, doubt = area+l.Area(), reach+float64(l.Reach())*l.Area(), doubt+l.Doubt()
	}
	a := aim{at: centre.Normalize(), reach: sphere.Chord(reach / area), roam: tuning.DrawRoam}
	gap := 2 * sphere.Diameter
	for _, t := range leaves {
		for _, p := range model.Patches(t, t.Open) {
			if span := sphere.Span(p.At, a.at); span < gap {
				a.spot, gap = p.At, span
			}
		}
	}
	other := model.Search.Harvest / float64(k)
	a.worth = func(t *forecast.Tile, _ *forecast.Patch, records float64) float64 {
		if d.holds(t) {
			return records * (other + t.Data.DoubtPerRecord()/doubt)
		}
		return records * other
	}
	return a
}

// aimAtCorner covers a leaf's open corner from as far into open ground as is safe.
func aimAtCorner(model *forecast.Model, t *forecast.Tile, k int) aim {
	corner, reach, by := t.Corner(), t.Data.Reach(), model.Search
	worth := func(leaf *forecast.Tile, p *forecast.Patch, records float64) float64 {
		worth := records/float64(k) + by.Ground*p.Area/(math.Pi*leaf.Data.Reach().Squared())
		if leaf.Open != cover.AllCells {
			worth += by.BesideProof * float64(leaf.Size()) / float64(reach) / float64(max(bits.OnesCount16(leaf.Open), 1))
		}
		return worth * (1 + by.NearCorner*max(1-float64(sphere.Span(p.At, corner)/reach), 0))
	}
	return aim{at: corner, reach: reach, spot: corner, spotWorth: by.TheCorner, roam: tuning.CrawlRoam, crawls: true, worth: worth}
}

// eachPatch visits the open ground in a shape, in patches fine enough to aim by, with the unseen records expected on each and its worth.
func (a *aim) eachPatch(model *forecast.Model, within *cover.Shape, visit func(t *forecast.Tile, p *forecast.Patch, records, worth float64)) {
	widest := max(sphere.Chord(model.Search.SceneTile)*a.reach, cover.Finest)
	model.Tree.Walk(model.Tree.Root, func(t *forecast.Tile) bool {
		if !within.Touches(t.Box) {
			return false
		}
		if !t.IsLeaf() || t.Size() > widest {
			return true
		}
		model.Look(t)
		patches, base := model.Patches(t, t.Open), 0.0
		for i := range patches {
			base += patches[i].Base
		}
		for i := range patches {
			if p := &patches[i]; within.Box != nil || within.Circle.Holds(p.At) {
				records := t.Data.Count() * p.Base / base
				visit(t, p, records, a.worth(t, p, records))
			}
		}
		return false
	})
}

// tiny stands in for a count or a variance of zero where that would divide.
const tiny = 1e-9

// chanceOfRoom is the chance that fewer than room records turn up, where unseen are forecast with a relative error.
// Their number is taken as log-normal, and a cheap sigmoid stands in for the normal's tail.
func chanceOfRoom(room, unseen, relativeError float64) float64 {
	z := forecast.FastLog((room-tuning.RoomOffset)/unseen) / math.Sqrt(relativeError*relativeError+1/room)
	return 0.5 + 0.5*z/math.Sqrt(tuning.SigmoidWidth+z*z)
}

// sceneError is the relative error of the forecast for the ground that one query takes in.
func sceneError(model *forecast.Model) float64 {
	return model.Search.SceneError * math.Sqrt(max(model.Clumping()-1, tuning.LeastClumping))
}
