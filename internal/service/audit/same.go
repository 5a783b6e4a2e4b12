package audit

import (
	"math"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
)

// A service that always sends its k most popular records, sorted by distance,
// never contradicts itself. Only the count gives it away: k records, and never one more.

const (
	// With a smaller k, a database of exactly k is as likely a cause.
	minSameK = 5
	// Queries must lie this many times the first answer's reach apart before one list is a surprise.
	surprisingSpread = 2
)

// challenges are where to look for other records, in multiples of the first answer's reach.
var challenges = []float64{1, 3, 10}

type sameness struct {
	// first is the first query that got records, and reach the distance to its farthest.
	first orb.Point
	reach float64
	// spread is the distance from there to the farthest later query.
	spread     float64
	challenged int
}

func (s *sameness) measure(r *reply) {
	if s.reach == 0 {
		s.first, s.reach = r.at, r.farthest
	}
	s.spread = max(s.spread, sphere.Distance(s.first, r.at))
}

// justK reports whether exactly k records have been seen, and are not one pile.
func (a *Auditor) justK() bool {
	k := a.stated.K
	return !a.stated.RankOnly && a.stated.Search.Form() == oracle.Point && k >= minSameK && a.known.len() == k && a.caps.longest == k && a.caps.total != k &&
		a.known.place(0) != a.known.place(int32(k-1))
}

func (a *Auditor) sameAnswer() bool {
	return a.justK() && a.answers >= 3 && a.sameness.spread > min(surprisingSpread*a.sameness.reach, sphere.Radius)
}

// challenge returns a query to make before a run calls its count exact, if one is called for.
// That is so only while exactly k records have been seen, and at most three times.
func (a *Auditor) challenge() (orb.Point, bool) {
	s := &a.sameness
	if !a.justK() || s.challenged == len(challenges) {
		return orb.Point{}, false
	}
	metres := min(challenges[s.challenged]*s.reach, 2*sphere.Radius)
	s.challenged++
	at := sphere.Move(s.first, 2*math.Pi*float64(s.challenged)/float64(len(challenges)), metres)
	return orb.Point{at.Lon(), max(min(at.Lat(), 85), -85)}, true // Some engines refuse the polar caps.
}
