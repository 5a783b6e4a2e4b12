package audit

import (
	"fmt"
	"math"
	"slices"

	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/warning"
)

// checkRanks does what can be done for an answer without coordinates, and returns
// what it proves. The registry then holds, for each record, the query that first found it.
func (a *Auditor) checkRanks(r *reply) float64 {
	a.caps.measure(r)
	if !a.ids.lasting && a.answers > a.mostAnswers && r.length > 0 && a.known.nearestOmitted(r.centre, roundingSlack, a.answers) != none {
		a.ids.revisits++
	}
	for i := range r.records {
		a.identifyRanked(r, &r.records[i])
	}
	r.records = slices.DeleteFunc(r.records, func(l listing) bool { return l.entry == unmatched })
	if a.ids.unstable() {
		a.note(warning.IDsChange, func() string { return "queries within a few metres of each other never got the same id twice" })
	}
	if a.stated.Radius > 0 {
		return r.claim
	}

	// With no radius, a short answer claims to be the whole database.
	if whole := a.wholeList; whole != nil && whole.length < a.known.len() && whole.omitted == "" {
		whole.omitted = name(string(a.known.id(int32(a.known.len() - 1))))
		a.caps.cutShort(*whole)
	}
	if !r.short {
		return r.claim
	}
	evidence := cut{at: r.at, length: r.length, distance: math.Inf(1)}
	if entry := a.known.nearestOmitted(r.centre, math.Inf(1), a.answers); entry != none {
		evidence.omitted = name(string(a.known.id(entry)))
		a.caps.cutShort(evidence)
	}
	if len(a.caps.byLength) > 0 {
		return 0
	}
	a.wholeList, a.trusted = &evidence, true
	return r.claim
}

func (a *Auditor) identifyRanked(r *reply, l *listing) {
	entry := a.known.find(l.ID)
	switch {
	case entry == none:
		l.entry = a.known.add(l.ID, r.centre, a.answers)
	case a.known.listedIn[entry] == a.answers:
		a.noteRepeat(r, l)
	default:
		a.ids.lasting = true
		a.match(l, entry)
		// No record is within the radius of two points that are more than twice the radius apart.
		radius, apart := a.stated.Reach(), sphere.Between(a.known.place(entry), r.centre)
		if apart/2 > radius+slack(radius)+a.stated.Tolerance {
			a.note(warning.BeyondRadius, func() string {
				return fmt.Sprintf("one record came from two queries %s apart, but the radius is %s",
					sphere.FormatLength(apart), sphere.FormatLength(radius))
			})
		}
	}
}
