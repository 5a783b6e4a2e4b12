package audit

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/warning"
)

const (
	// noise, in metres, is far above the error of our own arithmetic. Records this close in distance are tied.
	noise = 0.001
	// roundingSlack, in metres, allows for five decimals. Rounding to them moves a point by up to
	// 0.79 m. Two records that move, seen from a query that moves too, change places by four times that.
	roundingSlack = 3.2
	// earthSlack allows for other models of the earth. At the equator a degree north
	// on the WGS 84 spheroid is 0.67% shorter than a degree east; elsewhere they differ less.
	earthSlack = 0.007
)

// slack is the disagreement, at some distance, that a true nearest search can show.
func slack(metres float64) float64 { return roundingSlack + earthSlack*metres }

// rounding is how far the service's distances have been seen to disagree with ours, within the slack.
// For an exact service it stays zero.
type rounding struct{ metres, share float64 }

func (b *rounding) learn(gap, distance float64) {
	switch {
	case gap <= noise:
	case gap <= roundingSlack:
		b.metres = max(b.metres, gap)
	case gap <= slack(distance):
		b.share = max(b.share, gap/distance)
	}
}

// shrink takes twice the disagreement seen off a disc, as the worst is unlikely to have been seen.
// It leaves at least three quarters, so that the ground near a pile can still be covered.
func (b *rounding) shrink(proved float64) float64 {
	return max(proved*(1-min(2*b.share, earthSlack))-2*b.metres, proved*0.75)
}

// readRanking learns from the order of a nearest search's answer, sets aside the records that are
// out of place, works out the claim from the rest, and sorts them by distance.
func (a *Auditor) readRanking(r *reply, answer oracle.Answer) {
	ceiling := a.ceiling(r, answer)
	if a.answers > a.mostAnswers {
		a.weighOrder(r)
	}
	if a.reading.grid.decimals > 0 {
		r.recentre(a.reading.grid.snap(r.at))
	}
	a.findStrays(r)
	if a.reading != (reading{}) || a.stated.Tolerance > 0 || len(r.records) < r.length || r.mended {
		a.measureClaim(r, ceiling)
	}
	a.checkOrder(r)
	if a.flat.established() && !r.short {
		r.claim = min(r.claim, max(flatDisc(r)-a.stated.Tolerance, 0))
	}
}

// ceiling returns what an answer proves if its oracle held that below its last record, as for a partial reply, and otherwise +Inf.
func (a *Auditor) ceiling(r *reply, answer oracle.Answer) float64 {
	partial := slices.ContainsFunc(answer.Doubts, func(d oracle.Doubt) bool { return d.Code == warning.PartialReply })
	if partial || !r.short && !r.mended && r.claim+a.stated.Tolerance < min(r.farthest, a.stated.Reach())-noise {
		return r.claim
	}
	return math.Inf(1)
}

func (r *reply) recentre(at orb.Point) {
	r.shape.Centre, r.at, r.centre, r.farthest = at, at, sphere.Vector(at), 0
	for i := range r.records {
		r.records[i].moveTo(r.records[i].Point, r)
		r.farthest = max(r.farthest, r.records[i].distance)
	}
}

// worstInversion returns, of the pairs in the wrong order, the worst against the slack, and by how much it passes that.
func (r *reply) worstInversion() (ahead, behind *listing, excess float64) {
	var farthest *listing
	excess = math.Inf(-1)
	for i := range r.records {
		l := &r.records[i]
		if l.fit == adrift {
			continue
		}
		if farthest == nil || l.distance > farthest.distance {
			farthest = l
		}
		if gap := farthest.distance - l.distance; gap > noise && gap-slack(l.distance) > excess {
			ahead, behind, excess = farthest, l, gap-slack(l.distance)
		}
	}
	return ahead, behind, excess
}

// checkOrder compares the order of the records with their coordinates, and sorts them by distance.
func (a *Auditor) checkOrder(r *reply) {
	if ahead, behind, excess := r.worstInversion(); ahead != nil {
		if !a.flat.established() {
			a.rounding.learn(ahead.distance-behind.distance-a.tolerance(), behind.distance)
		}
		wrong := excess > a.leeway()
		r.odd = r.odd || wrong && !a.reading.unordered && !a.flat.established()
		// An answer that holds every match needs no order.
		if wrong && (!r.short && r.length <= a.stated.K || a.flat.established()) {
			a.note(warning.OutOfOrder, func() string { return r.describeInversion(ahead, behind) })
		}
		slices.SortStableFunc(r.records, func(x, y listing) int { return cmp.Compare(x.distance, y.distance) })
	}
	if n := len(r.records); n > 1 {
		r.nextToLast = r.records[n-2].distance
	}
}

func (r *reply) describeInversion(ahead, behind *listing) string {
	return fmt.Sprintf("the answer at %s puts record %s, %s away, before record %s, %s away", place(r.at),
		name(ahead.ID), sphere.FormatLength(ahead.distance), name(behind.ID), sphere.FormatLength(behind.distance))
}

// flatRanking weighs the idea that the service ranks by Pythagoras on degrees,
// as PostGIS does with a geometry column.
type flatRanking struct {
	// explained counts the answers that are in order in degrees but not on the earth.
	explained int
	refuted   bool
}

func (f *flatRanking) established() bool { return f.explained >= 3 && !f.refuted }

func (f *flatRanking) weigh(r *reply, wrongOnEarth bool, tolerance float64) {
	farthest := 0.0
	for i := 0; i < len(r.records) && !f.refuted; i++ {
		degrees := flatDistance(r.at, r.records[i].Point)
		f.refuted = (farthest-degrees)*sphere.MetresPerDegree > roundingSlack+tolerance
		farthest = max(farthest, degrees)
	}
	if wrongOnEarth {
		f.explained++
	}
}

func flatDistance(a, b orb.Point) float64 { return math.Hypot(a.Lon()-b.Lon(), a.Lat()-b.Lat()) }

// flatDisc returns the radius in metres of a true disc that fits in the circle of degrees that a full answer proves.
// A path that leaves the circle is at least as long as its radius at the circle's narrowest
// parallel. The circle does not wrap at the antimeridian.
func flatDisc(r *reply) float64 {
	degrees := 0.0
	for _, l := range r.records {
		degrees = max(degrees, flatDistance(r.at, l.Point))
	}
	// A smaller circle is proved too, and near a pole it holds the larger disc.
	lat := math.Abs(r.at.Lat())
	degrees = min(degrees, 180-math.Abs(r.at.Lon()), (90-lat)/2)
	return degrees * math.Cos((lat+degrees)*sphere.Degree) * sphere.MetresPerDegree
}

// dropBeyondRadius removes, from sorted records, those that the stated radius rules out.
// Lists have gaps out there, and a Voronoi cell is cut at the radius.
func (a *Auditor) dropBeyondRadius(r *reply) {
	limit := a.outerLimit()
	beyond := func(l listing) bool { return l.distance > limit }
	first := slices.IndexFunc(r.records, beyond)
	if first < 0 {
		return
	}
	r.odd = r.odd || first == 0
	a.note(warning.BeyondRadius, func() string {
		last := r.records[len(r.records)-1]
		return fmt.Sprintf("the answer at %s has record %s, %s away, but the radius is %s", place(r.at),
			name(last.ID), sphere.FormatLength(last.distance), sphere.FormatLength(a.stated.Radius))
	})
	r.records = slices.DeleteFunc(r.records, beyond)
}

// outerLimit is the distance beyond which no record should come.
func (a *Auditor) outerLimit() float64 {
	return a.stated.Reach() + slack(a.stated.Reach()) + a.leeway()
}
