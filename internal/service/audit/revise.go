package audit

import (
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/warning"
)

const (
	// Up to earlyAnswers into a run, starting again costs so little that any better rule is worth it.
	earlyAnswers = 100
	maxRestarts  = 4
	// A limit must change by this factor before a run is better off planning anew.
	materialChange = 1.5
)

// rules are what decides how an answer is read.
type rules struct {
	limits                    oracle.Limits
	smallK, smallRadius       bool
	erratic, flat, idsByPlace bool
}

func (a *Auditor) rules() rules {
	return rules{a.Limits(), a.caps.smallK != nil, a.caps.smallRadius != nil, a.erratic(), a.flat.established(), a.ids.unstable()}
}

// Limits returns the stated limits, with k and the radius lowered to what the
// service has been seen to deliver if it has been caught delivering less.
// Lowered values are lower bounds, and may grow with later answers.
func (a *Auditor) Limits() oracle.Limits {
	limits := a.stated
	if a.caps.smallK != nil {
		limits.K = a.caps.longest
	}
	if a.caps.smallRadius != nil && !limits.RankOnly {
		limits.Radius = min(limits.Reach(), max(a.caps.farthest, roundingSlack))
	}
	return limits
}

// Revised reports whether the run should call Restart and begin again, and with which limits.
// It does so at most four times.
func (a *Auditor) Revised() (oracle.Limits, bool) {
	now, was := a.rules(), a.agreed
	if a.restarts == maxRestarts {
		return now.limits, false
	}
	differ := func(x, y float64) bool { return max(x, y) > materialChange*min(x, y) }
	better := differ(float64(now.limits.K), float64(was.limits.K)) || differ(now.limits.Reach(), was.limits.Reach()) ||
		now.erratic && !was.erratic && a.extended || now.flat && !was.flat || now.idsByPlace && !was.idsByPlace
	return now.limits, a.overclaimed() || better && a.answers <= earlyAnswers
}

// overclaimed reports whether discs handed out since the last start are now known to be too large.
func (a *Auditor) overclaimed() bool {
	return a.trusted && (a.caps.smallK != nil && !a.agreed.smallK && a.caps.smallRadius == nil ||
		a.caps.smallRadius != nil && !a.agreed.smallRadius)
}

// Restart forgets the records and discs seen so far, and keeps what they showed
// about the service. The same answers may then be observed again.
func (a *Auditor) Restart() {
	if a.flat.established() && !a.agreed.flat {
		// Flat degrees explain these. If something else causes them too, they will come back.
		a.findings.drop(warning.MissingRecord)
		a.blur = blur{}
	}
	a.findings.recount()
	a.agreed = a.rules()
	a.restarts++
	a.known, a.discs = newRegistry(), newDiscs()
	a.answers, a.caps.tests, a.sameness, a.wholeList = 0, 0, sameness{}, nil
	a.extended, a.trusted = false, false
}

// Incomplete reports whether a disc that Observe let stand may hide records.
// If so, covering the region is no proof of an exact count, and the true count may be higher.
func (a *Auditor) Incomplete() bool {
	return a.overclaimed() || a.findings.has(warning.MissingRecord) || a.caps.unexplained != nil && a.extended || a.sameAnswer()
}
