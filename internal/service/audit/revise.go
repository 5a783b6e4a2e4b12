package audit

import (
	"math"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/warning"
)

const (
	// Up to earlyAnswers into a run, starting again costs so little that any better rule is worth it.
	earlyAnswers = 100
	// A restart costs no calls, but it reads every answer again.
	maxRestarts = 24
	// A limit must change by this factor before a run is better off planning anew.
	materialChange = 1.5
)

// habits are the ways in which a service has been found to depart from a search of the whole earth by distance.
type habits struct {
	// noWrap is the evidence that it does not look across the antimeridian, and wraps is true once it has.
	noWrap string
	wraps  bool
	// bounded is the evidence that it sends nothing for a query outside the region.
	bounded *cut
	// stretched is true once a disc that was handed on proved to rest on a stray.
	stretched bool
	// notNearest is true if it leaves out so much that its discs mean little.
	notNearest bool
	// asDiscs is the evidence on which a nearest search was given up for a radius search.
	asDiscs string
}

func across(a, b orb.Point) bool {
	return math.Abs(a.Lon()-b.Lon()) > 180 && min(math.Abs(a.Lon()), math.Abs(b.Lon())) > 90
}

// wellAcross is across, by more than a position may be off.
func wellAcross(from, to orb.Point) bool {
	if !across(from, to) {
		return false
	}
	_, metres := overDateLine(to)
	return metres > mostBlur
}

func (a *Auditor) emptyFromOutside(query oracle.Shape, length int) bool {
	return length == 0 && query.Form == oracle.Point && !a.inRegion(query.Centre)
}

// rules are what decides how an answer is read.
type rules struct {
	limits                    oracle.Limits
	reading                   reading
	smallK, smallRadius       bool
	erratic, flat, idsByPlace bool
	ground                    groundRules
}

// groundRules are those whose change shows that ground was wrongly taken as proved.
type groundRules struct{ noWrap, bounded, stretched bool }

func (a *Auditor) rules() rules {
	h := &a.habits
	return rules{
		a.Limits(), a.reading, a.caps.smallK != nil, a.caps.smallRadius != nil, a.erratic(), a.flat.established(), a.ids.unstable(),
		groundRules{h.noWrap != "", h.bounded != nil, h.stretched},
	}
}

// Limits returns the stated limits, with k and the largest radius or box lowered to what the
// service has been seen to deliver if it has been caught delivering less.
// Lowered values are lower bounds, and may grow with later answers.
func (a *Auditor) Limits() oracle.Limits {
	limits := a.stated
	if a.caps.smallK != nil {
		limits.K = a.caps.longest
	}
	switch {
	case a.caps.smallRadius == nil || limits.RankOnly:
	case limits.Search == oracle.BoxSearch:
		limits.MaxSpan = a.largestShape() / sphere.MetresPerDegree
	default:
		limits.Radius = min(limits.Reach(), a.largestShape())
	}
	if limits.Search.Form() == oracle.Point {
		limits.Tolerance = min(a.margin(), max(a.stated.Tolerance, limits.Reach()/2))
	}
	return limits
}

// Revised reports whether the run should call Restart and begin again, and with which limits.
func (a *Auditor) Revised() (oracle.Limits, bool) {
	needed, better := a.revision()
	return a.Limits(), a.restarts < maxRestarts && (needed || better && a.answers <= earlyAnswers)
}

// revision reports whether the answers so far must be read again, or would merely be read better.
func (a *Auditor) revision() (needed, better bool) {
	now, was := a.rules(), a.agreed
	differ := func(x, y float64) bool { return max(x, y) > materialChange*min(x, y) }
	better = differ(float64(now.limits.K), float64(was.limits.K)) || differ(now.limits.Reach(), was.limits.Reach()) ||
		now.erratic && !was.erratic && a.extended || now.flat && !was.flat || now.idsByPlace && !was.idsByPlace || now.reading.differs(was.reading)
	shrunk := now.limits.Search.Form() != oracle.Point && was.smallRadius && now.smallRadius &&
		(now.limits.MaxSpan < was.limits.MaxSpan || now.limits.Radius < was.limits.Radius)
	return a.overclaimed() || shrunk || now.ground != was.ground, better
}

// overclaimed reports whether discs handed out since the last start are now known to be too large.
func (a *Auditor) overclaimed() bool {
	return a.trusted && (a.caps.smallK != nil && !a.agreed.smallK && a.caps.smallRadius == nil ||
		a.caps.smallRadius != nil && !a.agreed.smallRadius)
}

// Restart forgets the records and discs seen so far, and keeps what they showed
// about the service. The same answers should then be observed again, in the same order.
func (a *Auditor) Restart() {
	a.restarts++
	a.reset()
}

func (a *Auditor) reset() {
	if now, was := a.rules(), a.agreed; now.flat != was.flat || now.reading.differs(was.reading) || now.ground != was.ground || now.idsByPlace != was.idsByPlace {
		a.forgetOmissions()
	}
	a.findings.recount()
	a.agreed = a.rules()
	a.attempt, a.caps.tests = newAttempt(), 0
}

// forgetOmissions drops what was concluded from records left out, because there is a new explanation.
// If something else causes them too, they will come back.
func (a *Auditor) forgetOmissions() {
	a.findings.drop(warning.MissingRecord, warning.BeyondRadius, warning.OutsideShape, warning.IDAtTwoPlaces)
	if !a.flat.established() {
		a.findings.drop(warning.OutOfOrder)
	}
	a.rounding, a.caps, a.habits.notNearest, a.habits.wraps = rounding{}, caps{moreStated: a.caps.moreStated}, false, false
}

// becomeRadiusSearch gives up the order of a nearest search whose request has a radius.
func (a *Auditor) becomeRadiusSearch() {
	a.habits.asDiscs = a.order.first
	if i := a.findings.index(warning.MissingRecord); i >= 0 {
		a.habits.asDiscs = a.findings[i].evidence
	}
	a.stated.Search, a.reading, a.order, a.flat = oracle.RadiusSearch, reading{}, orderEvidence{}, flatRanking{}
	a.absent, a.tests = map[string]mark{}, tests{}
	// The order explains the omissions that these were drawn from. If they are true too, they will come back.
	a.habits.noWrap, a.habits.bounded, a.habits.stretched = "", nil, false
	a.forgetOmissions()
}
