// Package audit checks a run's answers against each other and against the source's
// stated limits, measures how far the service falls short, and allows for that.
//
// The central check is that no record, whenever seen, lies inside the disc or box of
// an answer that left it out. An Auditor makes it on the answers that it is given. A
// Checker also makes calls of its own: to ask again, and to see that the service still answers.
// docs/checks.md describes both.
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
	// inRegion tells the ground that the run is about.
	inRegion func(orb.Point) bool

	// What the service has shown about itself outlasts a restart.
	findings findings
	caps     caps
	rounding rounding
	flat     flatRanking
	order    orderEvidence
	reading  reading
	ids      idHabits
	habits   habits
	// absent marks, by id, the records that the service did not show even when asked at their place.
	absent map[string]mark
	tests  tests
	// upheld holds the short answers that stood when asked again. It is nil if nothing asks again.
	upheld   map[oracle.Shape]bool
	restarts int
	agreed   rules // the rules when the run last started
	// mostAnswers is the most that any attempt has seen. Up to there, answers are taken to be replayed.
	mostAnswers int32

	attempt

	// listedLast holds the entries of the latest answer, and knownBefore is the number of records known before it.
	listedLast  []int32
	knownBefore int32

	// These are reused from answer to answer.
	listed []listing
	fresh  []int32
}

// An attempt is what a restart forgets.
type attempt struct {
	known   *registry
	discs   *discs
	strays  strays
	holes   holes
	answers int32
	// study is that of the misses when there were studied answers.
	study   *missStudy
	studied int32
	// extended is true once a short answer was let prove more than its own records show,
	// and trusted once that was more than any record had shown.
	extended, trusted bool
	sameness          sameness
	// wholeList is the last answer without coordinates that claimed to be the whole database.
	wholeList *cut
	// unplacedAnswers counts those that had a row with no usable place, and unplacedRows those rows.
	unplacedAnswers, unplacedRows int
}

func newAttempt() attempt {
	return attempt{known: newRegistry(), discs: &discs{}, strays: newStrays()}
}

// A reply is one answer under inspection.
type reply struct {
	// shape is what the service searched, and at its centre.
	shape   oracle.Shape
	at      orb.Point
	centre  r3.Vector
	records []listing
	// length is the number of records sent, repeats included.
	length int
	// farthest is the distance to the farthest record that is in its place. For a box it is the records' spread.
	farthest, nextToLast float64
	// claim is the radius of the disc that the answer proves if the ranking is as it is read. It is +Inf for a whole box.
	claim float64
	// short is true if the claim rests on the answer having fewer than k records.
	short bool
	// crowded is true if the records lie too close for the ranking's error, so that the claim is a guess.
	crowded bool
	// mended is true if a record's coordinates were put right.
	mended bool
	// fresh holds the entries of the records that no earlier answer had.
	fresh []int32
	verdict
}

// A verdict is how an answer fitted with those before it.
type verdict struct {
	// contradicted is true if it left out a record that was already known, and omissions counts those.
	contradicted bool
	omissions    int
	// odd is true if its records, as a whole, do not fit the query.
	odd bool
	// void is true if it says nothing of any ground.
	void bool
	// assumed is true if its disc was stretched over ground that no query can reach.
	assumed bool
}

// A listing is a record as one answer gave it.
type listing struct {
	oracle.Record
	place    r3.Vector
	distance float64
	// entry is its index in the registry, or unmatched.
	entry int32
	// rank is its index in the answer as sent.
	rank int
	fit  fit
}

// New returns an Auditor for the answers of an oracle with these limits.
func New(limits oracle.Limits) *Auditor {
	a := &Auditor{stated: limits, inRegion: func(orb.Point) bool { return true }, absent: map[string]mark{}, attempt: newAttempt()}
	a.agreed = a.rules()
	return a
}

// Observe checks the answer to a query, and returns it corrected: sorted by distance, with stable
// ids, without repeats or records that are out of place, and with the Searched and Proved that can be
// believed. Searched is zero if it says nothing of any ground. The slice of records passed in is not changed.
func (a *Auditor) Observe(query oracle.Shape, answer oracle.Answer) oracle.Answer {
	answer, _ = a.observe(query, answer)
	return answer
}

func (a *Auditor) observe(query oracle.Shape, answer oracle.Answer) (oracle.Answer, verdict) {
	a.answers++
	a.knownBefore = int32(a.known.len())
	r := a.read(query, answer)
	if a.stated.RankOnly {
		answer.Proved = a.checkRanks(&r)
	} else {
		answer.Proved = a.checkPlaces(&r, answer)
	}
	a.mostAnswers = max(a.mostAnswers, a.answers)
	a.listedLast = a.listedLast[:0]
	for _, l := range r.records {
		a.listedLast = append(a.listedLast, l.entry)
	}
	answer.Searched, answer.Records = r.shape, corrected(answer.Records, r.records)
	if r.void {
		answer.Searched = oracle.Shape{}
	}
	clear(a.listed) // Let go of the records' fields.
	return answer, r.verdict
}

// checkPlaces makes the checks that need coordinates, and returns what the answer proves.
func (a *Auditor) checkPlaces(r *reply, answer oracle.Answer) float64 {
	if r.shape.Form == oracle.Point {
		a.readRanking(r, answer)
	} else {
		a.readShape(r)
	}
	if a.habits.bounded != nil && a.emptyFromOutside(r.shape, r.length) {
		r.void, r.claim, r.short = true, 0, false
	}
	a.caps.measure(r)
	a.sameness.measure(r)
	a.identify(r)
	a.markCopy(r)
	a.settleStrays(r)
	omitted := a.checkDiscs(r)
	a.checkTotal(r, answer)

	d := a.discs.last()
	d.trusted = a.rounding.shrink(a.believed(r))
	d.believed = min(d.trusted, a.rounding.shrink(omitted))
	if r.shape.Form != oracle.Point {
		// A design that asks for shapes has no use for a part of one.
		d.trusted = a.believedShape(r)
		d.believed = d.trusted
		return d.believed
	}
	a.dropBeyondRadius(r)
	return a.stretchOverCell(r, d)
}

// read measures an answer's records from its query, and leaves out those that are not on earth.
func (a *Auditor) read(query oracle.Shape, answer oracle.Answer) reply {
	r := a.frame(query, answer)
	r.records = a.listed[:0]
	unplaced := 0
	for _, doubt := range answer.Doubts {
		a.note(doubt.Code, func() string { return "in the answer at " + place(r.at) + ", " + plain(doubt.Evidence) })
		if doubt.Code == warning.MissingCoordinates {
			unplaced = 1
		}
	}
	for rank, record := range answer.Records {
		l := listing{Record: record, place: r.centre, entry: unmatched, rank: rank}
		if !a.stated.RankOnly {
			if !a.locate(&r, &l) {
				a.note(warning.OffEarth, func() string { return "record " + name(record.ID) + " is at " + place(record.Point) })
				unplaced++
				continue
			}
			r.farthest = max(r.farthest, l.distance)
		}
		r.records = append(r.records, l)
	}
	if unplaced > 0 {
		a.unplacedAnswers, a.unplacedRows = a.unplacedAnswers+1, a.unplacedRows+unplaced
	}
	a.listed = r.records
	return r
}

// frame returns a reply with all but its records.
func (a *Auditor) frame(query oracle.Shape, answer oracle.Answer) reply {
	r := reply{shape: answer.Searched, length: len(answer.Records)}
	if r.shape == (oracle.Shape{}) {
		r.shape = query
	}
	r.at, r.centre = r.shape.Centre, sphere.Vector(r.shape.Centre)
	if answer.Proved > 0 {
		r.claim = answer.Proved
	}
	r.short = r.claim > 0
	if r.shape.Form == oracle.Point {
		r.short = r.length < a.stated.K && r.claim >= a.stated.Reach()-a.stated.Tolerance
	}
	return r
}

// locate sets a listing's place and distance, and reports whether it has any.
func (a *Auditor) locate(r *reply, l *listing) bool {
	if shown, mended := a.strays.swapped[l.ID]; mended && shown == l.Point || !onEarth(l.Point) && onEarth(swap(l.Point)) && a.nearEnough(r, swap(l.Point)) {
		a.unswap(r, l)
	}
	l.moveTo(l.Point, r)
	return onEarth(l.Point)
}

func (l *listing) moveTo(p orb.Point, r *reply) {
	l.Point, l.place = p, sphere.Vector(p)
	l.distance = sphere.Between(r.centre, l.place)
}

func onEarth(p orb.Point) bool { return math.Abs(p.Lat()) <= 90 && math.Abs(p.Lon()) <= 180 }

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
