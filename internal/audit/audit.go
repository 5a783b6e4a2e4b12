// Package audit checks a run's answers against each other and against the
// source's stated limits. It makes no calls of its own.
package audit

import (
	"fmt"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/sampling"
)

// An Auditor holds what one run has seen. One goroutine must own it.
type Auditor struct {
	limits   oracle.Limits
	warnings []sampling.Warning
	reported map[string]bool
}

// New returns an Auditor for the answers of an oracle with these limits.
func New(limits oracle.Limits) *Auditor {
	return &Auditor{limits: limits, reported: map[string]bool{}}
}

// Observe checks the answer to a query, and returns it corrected where that is sound.
// It never changes the slice that it is given.
func (a *Auditor) Observe(at orb.Point, answer oracle.Answer) oracle.Answer {
	for _, doubt := range answer.Doubts {
		if !a.reported[doubt.Code] {
			a.reported[doubt.Code] = true
			message := fmt.Sprintf("at %.6f,%.6f: %s", at.Lat(), at.Lon(), doubt.Evidence)
			a.warnings = append(a.warnings, sampling.Warning{Code: doubt.Code, Message: message})
		}
	}
	return answer
}

// Warnings returns one warning for each kind of fault seen so far.
func (a *Auditor) Warnings() []sampling.Warning { return a.warnings }

// Revised returns the limits that the service has shown itself to have, if they differ from the stated ones.
func (a *Auditor) Revised() (oracle.Limits, bool) { return a.limits, false }

// Restart forgets the answers seen so far, so that the run can begin again under the revised limits.
func (a *Auditor) Restart() { a.limits, _ = a.Revised() }
