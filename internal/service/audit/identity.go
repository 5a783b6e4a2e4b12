package audit

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/golang/geo/r3"

	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/warning"
)

const (
	unmatched = none
	// After this many records have changed their ids, places are a better guide than ids.
	maxRenamed = 3
	// If this many places are visited again and no id has ever come twice, ids do not last.
	// Random picks from so many piles would have repeated one.
	maxRevisits = 20
)

// idHabits is what is known of the service's ids.
type idHabits struct {
	renamed, revisits int
	// lasting is true once an id has come in two answers.
	lasting bool
	// shared is true once one id has been seen on two records that both exist.
	shared bool
	// wander is the farthest, in metres, that a record has been shown from where it first was.
	wander float64
	// byPlace is true if places are to be trusted over ids, however few have changed.
	byPlace bool
}

func (h *idHabits) unstable() bool {
	return h.byPlace || h.renamed >= maxRenamed || !h.lasting && h.revisits >= maxRevisits
}

// identify matches each listing with a known record, or enters it as a new one.
// It drops repeats, and gives each record the id under which it was first seen.
func (a *Auditor) identify(r *reply) {
	pending := false
	for i := range r.records {
		l := &r.records[i]
		if entry := a.findHere(l); entry != none && a.known.listedIn[entry] != a.answers {
			a.ids.lasting = true
			a.match(l, entry)
		} else {
			pending = true
		}
	}
	if !pending {
		return
	}
	a.matchRenamed(r)
	r.fresh = a.fresh[:0]
	for i := range r.records {
		if l := &r.records[i]; l.entry == unmatched {
			a.enter(r, l)
		}
	}
	a.fresh = r.fresh
	r.records = slices.DeleteFunc(r.records, func(l listing) bool { return l.entry == unmatched })
}

// findHere returns the known record with this id at this place, or none.
func (a *Auditor) findHere(l *listing) int32 {
	entry := a.known.find(l.ID)
	if entry == none || a.known.place(entry) == l.place ||
		sphere.Between(a.known.place(entry), l.place) <= roundingSlack+a.leeway() {
		return entry
	}
	return a.known.find(placedID(l))
}

// placedID tells apart the records that share an id.
func placedID(l *listing) string {
	return l.ID + "@" + strconv.FormatFloat(l.Point.Lat(), 'f', -1, 64) + "," + strconv.FormatFloat(l.Point.Lon(), 'f', -1, 64)
}

func (a *Auditor) match(l *listing, entry int32) {
	l.entry, a.known.listedIn[entry] = entry, a.answers
	if first := a.known.place(entry); first != l.place && !a.stated.RankOnly {
		a.ids.wander = max(a.ids.wander, min(sphere.Between(first, l.place), mostBlur))
	}
	if id := a.known.id(entry); string(id) != l.ID {
		l.ID = string(id)
	}
}

// matchRenamed finds records that stand exactly where a known record should be and is not.
func (a *Auditor) matchRenamed(r *reply) {
	// At the edge of a full answer, the two may be members of one pile.
	edge := r.claim
	if r.length == a.caps.longest {
		edge = min(edge, r.farthest)
	}
	edge -= slack(min(edge, r.farthest))
	if r.shape.Form == oracle.Box && r.short {
		edge = Reach(r.shape)
	}
	if !a.ids.lasting {
		if _, omitted := a.known.omittedAt(r.records[0].place, a.answers); omitted == 1 && a.answers > a.mostAnswers {
			a.ids.revisits++
		}
	}
	candidate := func(l *listing) bool {
		return l.entry == unmatched && (l.distance < edge || r.short || a.ids.unstable()) && a.findHere(l) == none
	}
	if !a.ids.unstable() {
		if a.known.nearestOmitted(r.centre, edge, a.answers) == none {
			return
		}
		// A service that leaves records out will also show different parts of one pile, but seldom of several at once.
		places := map[r3.Vector]bool{}
		for i := range r.records {
			if entry, _ := a.known.omittedAt(r.records[i].place, a.answers); entry != none && candidate(&r.records[i]) {
				places[r.records[i].place] = true
			}
		}
		if a.holes.count > 0 && a.ids.lasting && len(places) < habit {
			return
		}
	}
	noted := false
	for i := range r.records {
		l := &r.records[i]
		if !candidate(l) {
			continue
		}
		entry, _ := a.known.omittedAt(l.place, a.answers)
		if entry == none {
			continue
		}
		if !noted {
			noted = true
			a.note(warning.IDsChange, func() string {
				return fmt.Sprintf("the record at %s was %s and is now %s", place(l.Point), name(string(a.known.id(entry))), name(l.ID))
			})
		}
		if a.answers > a.mostAnswers {
			a.ids.renamed++
		}
		a.ids.shared = a.ids.shared || a.known.find(l.ID) != none
		a.match(l, entry)
	}
}

// enter deals with a listing that matched no known record. It leaves a repeat unmatched.
func (a *Auditor) enter(r *reply, l *listing) {
	if namesake := a.known.find(l.ID); namesake != none {
		if a.findHere(l) != none {
			a.noteRepeat(r, l)
			return
		}
		apart := sphere.Between(a.known.place(namesake), l.place)
		a.note(warning.IDAtTwoPlaces, func() string {
			return fmt.Sprintf("record %s was at %s and also at %s, %s away", name(l.ID),
				place(sphere.Point(a.known.place(namesake))), place(l.Point), sphere.FormatLength(apart))
		})
		a.ids.shared = a.ids.shared || a.known.listedIn[namesake] == a.answers
		// A service that blurs positions moves a record a little each time. It must not count each time.
		if !a.ids.shared && apart <= 2*r.farthest {
			a.match(l, namesake)
			return
		}
		l.ID = placedID(l)
	}
	l.entry = a.known.add(l.ID, l.place, a.answers)
	a.known.marks[l.entry] = a.absent[l.ID]
	r.fresh = append(r.fresh, l.entry)
}

func (a *Auditor) noteRepeat(r *reply, l *listing) {
	a.note(warning.RepeatedRecord, func() string {
		return fmt.Sprintf("the answer at %s lists record %s twice", place(r.at), name(l.ID))
	})
}
