// Package audit checks a run's answers against each other and against the
// source's stated limits. It makes no calls of its own.
//
// The central check is that no record, whenever seen, lies inside the disc of
// an answer that left it out. Where it lies tells the cause: at the very edge,
// rounding; beyond the last record of a short answer, a k or a radius smaller
// than stated; anywhere else, a service that is not a true nearest search.
package audit

import (
	"math"
	"slices"

	"github.com/golang/geo/r3"
	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/warning"
)

// An Auditor holds what one run has seen. One goroutine must own it.
type Auditor struct {
	stated oracle.Limits

	// What the service has shown about itself outlasts a restart.
	findings findings
	caps     caps
	blur     blur
	flat     flatRanking
	ids      idHabits
	restarts int
	agreed   rules // the rules when the run last started

	// The rest is forgotten.
	known   *registry
	discs   *discs
	answers int32
	// extended is true once a short answer was let prove more than its own records show,
	// and trusted once that was more than any record had shown.
	extended, trusted bool
	sameness          sameness
	// wholeList is the last answer without coordinates that claimed to be the whole database.
	wholeList *cut

	// These are reused from answer to answer.
	listed []listing
	fresh  []int32
}

// A reply is one answer under inspection.
type reply struct {
	at      orb.Point
	centre  r3.Vector
	records []listing
	// length is the number of records sent, repeats included.
	length int
	// farthest is the distance to the farthest record.
	farthest float64
	// claim is the radius of the disc that the answer proves if the source file is right.
	claim float64
	// short is true if the claim rests on the answer having fewer than k records.
	short bool
	// contradicted is true if it left out a record that was already known.
	contradicted bool
	// fresh holds the entries of the records that no earlier answer had.
	fresh []int32
}

// A listing is a record as one answer gave it.
type listing struct {
	oracle.Record
	place    r3.Vector
	distance float64
	// entry is its index in the registry, or unmatched.
	entry int32
}

// New returns an Auditor for the answers of an oracle with these limits.
func New(limits oracle.Limits) *Auditor {
	a := &Auditor{stated: limits, known: newRegistry(), discs: newDiscs()}
	a.agreed = a.rules()
	return a
}

// Observe checks the answer to a query, and returns it corrected where that is
// sound: sorted by distance, with stable ids, without repeats or records beyond
// the radius, and with a Proved that is never larger than it was. The slice of
// records passed in is not changed.
func (a *Auditor) Observe(at orb.Point, answer oracle.Answer) oracle.Answer {
	a.answers++
	for _, doubt := range answer.Doubts {
		a.note(doubt.Code, func() string { return "in the answer at " + place(at) + ", " + plain(doubt.Evidence) })
	}
	r := a.read(at, answer)
	if a.stated.RankOnly {
		answer.Proved = a.checkRanks(&r)
	} else {
		a.checkOrder(&r)
		a.caps.measure(&r)
		a.sameness.measure(&r)
		a.identify(&r)
		omitted := a.checkDiscs(&r)
		a.checkTotal(&r, answer)
		answer.Proved = a.blur.shrink(min(a.believed(&r), omitted))
		a.dropBeyondRadius(&r)
	}
	answer.Records = corrected(answer.Records, r.records)
	clear(a.listed) // Let go of the records' fields.
	return answer
}

// read measures an answer's records from its query, and leaves out those that are not on earth.
func (a *Auditor) read(at orb.Point, answer oracle.Answer) reply {
	r := reply{at: at, centre: sphere.Vector(at), records: a.listed[:0], length: len(answer.Records)}
	if answer.Proved > 0 {
		r.claim = answer.Proved
	}
	r.short = r.length < a.stated.K && r.claim >= a.stated.Reach()-a.stated.Tolerance
	for _, record := range answer.Records {
		l := listing{Record: record, place: r.centre, entry: unmatched}
		if !a.stated.RankOnly {
			if !(math.Abs(record.Point.Lat()) <= 90 && math.Abs(record.Point.Lon()) <= 180) {
				a.note(warning.OffEarth, func() string { return "record " + name(record.ID) + " is at " + place(record.Point) })
				continue
			}
			l.place = sphere.Vector(record.Point)
			l.distance = sphere.Between(r.centre, l.place)
			r.farthest = max(r.farthest, l.distance)
		}
		r.records = append(r.records, l)
	}
	a.listed = r.records
	return r
}

// corrected returns the listings as records. It returns the slice that was sent if nothing changed.
func corrected(sent []oracle.Record, listings []listing) []oracle.Record {
	if slices.EqualFunc(sent, listings, func(r oracle.Record, l listing) bool { return r.ID == l.ID && r.Point == l.Point }) {
		return sent
	}
	records := make([]oracle.Record, len(listings))
	for i, l := range listings {
		records[i] = l.Record
	}
	return records
}
