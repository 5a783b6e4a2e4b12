package audit

import (
	"fmt"
	"math"
	"slices"

	"github.com/golang/geo/r3"

	"github.com/nearcount/nearcount/internal/geo/index"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/warning"
)

// A last record is suspected of stretching its disc only if it is this many times as far as the one before.
const stretchJump = 1.15

// discs holds what each answer claimed and listed. A box is indexed by the disc round it.
type discs struct {
	tree index.Balls
	all  []disc
	// listed holds the answers' entries, end to end.
	listed []int32
}

type disc struct {
	shape                       oracle.Shape
	claim, farthest, nextToLast float64
	// trusted is the radius that stood before any omission was known, and believed the one handed on.
	trusted, believed float64
	// clear is the chord within which no omitted record is known yet.
	clear sphere.Chord
	// from and to are its part of discs.listed.
	from, to, length        int32
	short, crowded, assumed bool
	// faulted is true once the answer has been counted in a warning.
	faulted bool
}

func (s *discs) last() *disc { return &s.all[len(s.all)-1] }

func (s *discs) entries(d *disc) []int32 { return s.listed[d.from:d.to] }

// hold reports whether a point lies in a disc that is believed.
func (s *discs) hold(v r3.Vector) (held bool) {
	s.tree.Search(&index.Search{Centre: v, Visit: func(i int32) {
		d := &s.all[i]
		held = held || sphere.Between(s.tree.Centre(i), v) < d.believed && (d.shape.Form != oracle.Box || d.shape.Contains(sphere.Point(v)))
	}})
	return held
}

// holes are the omissions that no limit explains.
type holes struct {
	// count is of all of them, and late of those whose record came to light only afterwards.
	count, late int
	// judged is the count at which they were last weighed.
	judged int
	// untested holds the entries of known records that were left out, and refuted the short answers
	// that were contradicted afterwards. A Checker follows both up.
	untested []int32
	refuted  []refutation
}

// A refutation is the number of an answer, and the entry of a record that it lacks.
type refutation struct{ number, entry int32 }

func (a *Auditor) newDisc(r *reply) disc {
	d := disc{shape: r.shape, claim: r.claim, farthest: r.farthest, nextToLast: r.nextToLast, length: int32(r.length), short: r.short, crowded: r.crowded}
	if d.clear = chord(r.claim - noise); r.shape.Form == oracle.Box {
		d.clear = chord(min(r.claim, Reach(r.shape)))
	}
	return d
}

// covers reports whether a place within a disc's reach is one that its answer speaks for.
func (a *Auditor) covers(d *disc, at r3.Vector) bool {
	if d.shape.Form != oracle.Point && outsideBy(d.shape, sphere.Point(at)) > -a.leeway()-roundingSlack {
		return false
	}
	return a.habits.noWrap == "" || !across(d.shape.Centre, sphere.Point(at))
}

// checkDiscs looks for known records that this answer left out, and for new
// records that earlier answers left out. It returns the distance to the nearest
// of the first kind, or +Inf.
func (a *Auditor) checkDiscs(r *reply) (omitted float64) {
	a.checkEarlierDiscs(r.fresh)
	omitted = math.Inf(1)
	d := a.newDisc(r)
	d.from = int32(len(a.discs.listed))
	for _, l := range r.records {
		a.discs.listed = append(a.discs.listed, l.entry)
		a.habits.wraps = a.habits.wraps || l.fit == fits && l.distance < r.nextToLast && wellAcross(r.at, l.Point)
	}
	d.to = int32(len(a.discs.listed))
	a.discs.tree.Add(r.centre, d.clear)
	a.discs.all = append(a.discs.all, d)

	left := func(entry int32) bool {
		return a.known.expected(entry, a.answers) && a.covers(&d, a.known.place(entry))
	}
	within := r.claim - noise
	if r.shape.Form == oracle.Box {
		within = min(r.claim, Reach(r.shape))
	}
	entry := a.known.nearestThat(r.centre, within, left)
	if entry == none {
		return omitted
	}
	a.known.nearestThat(r.centre, within, func(entry int32) bool {
		if left(entry) {
			r.omissions++
		}
		return false
	})
	distance, hole := a.judgeOmission(a.answers-1, entry)
	if hole {
		a.known.listedIn[entry] = excused
		a.holes.untested = append(a.holes.untested, entry)
	}
	r.contradicted = a.discs.last().faulted
	if r.crowded || a.blurred() && !r.contradicted {
		return omitted
	}
	return max(distance-a.tolerance(), crowdedShare*distance)
}

func (a *Auditor) checkEarlierDiscs(fresh []int32) {
	fresh = slices.DeleteFunc(slices.Clone(fresh), func(entry int32) bool { return a.known.marks[entry]&(misplaced|newcomer|copied) != 0 })
	if len(fresh) == 0 {
		return
	}
	var s index.Search
	for _, entry := range fresh {
		s.Centre = s.Centre.Add(a.known.place(entry).Mul(1 / float64(len(fresh))))
	}
	for _, entry := range fresh {
		s.Radius = max(s.Radius, sphere.Span(a.known.place(entry), s.Centre))
	}
	s.Visit = func(i int32) {
		d, centre := &a.discs.all[i], a.discs.tree.Centre(i)
		if reach := d.clear + s.Radius; centre.Sub(s.Centre).Norm2() > reach.Squared() {
			return
		}
		nearest, within2 := int32(none), d.clear.Squared()
		for _, entry := range fresh {
			if d2 := a.known.place(entry).Sub(centre).Norm2(); d2 < within2 && a.covers(d, a.known.place(entry)) {
				nearest, within2 = entry, d2
			}
		}
		if nearest == none {
			return
		}
		if a.awaitsRetry(d, nearest) {
			a.holes.refuted = append(a.holes.refuted, refutation{i, nearest})
		} else if _, hole := a.judgeOmission(i, nearest); hole {
			a.holes.late++
		}
	}
	a.discs.tree.Search(&s)
}

// awaitsRetry reports whether a short answer that lacks a new record is to be asked again before it is judged.
func (a *Auditor) awaitsRetry(d *disc, entry int32) bool {
	distance := sphere.Distance(d.shape.Centre, sphere.Point(a.known.place(entry)))
	return d.short && a.upheld != nil && !a.upheld[d.shape] && d.claim-distance > slack(distance)+a.reading.blur
}

// judgeOmission explains a record that lies inside a disc but was not in its answer.
// A hole is an omission nearer than records that were listed, by more than the ranking's error.
func (a *Auditor) judgeOmission(number, entry int32) (distance float64, hole bool) {
	d, at := &a.discs.all[number], sphere.Point(a.known.place(entry))
	distance = sphere.Distance(d.shape.Centre, at)
	d.clear = chord(distance - noise)
	id := name(string(a.known.id(entry)))
	evidence := func() string {
		return fmt.Sprintf("the answer at %s reaches %s but lacks record %s, which is %s away", place(d.shape.Centre),
			sphere.FormatLength(d.farthest), id, sphere.FormatLength(distance))
	}
	nearest := d.shape.Form == oracle.Point
	depth := min(d.claim, d.farthest-a.tolerance()) - distance
	short := cut{at: d.shape.Centre, length: int(d.length), omitted: id, distance: distance}
	switch {
	case d.claim-distance <= slack(distance):
		a.rounding.learn(d.claim-distance, distance)
		return distance, false
	case nearest && (d.crowded || d.claim-distance <= a.reading.blur):
		return distance, false
	case across(d.shape.Centre, at) && !a.habits.wraps && !a.flat.established():
		a.habits.noWrap = fmt.Sprintf("the answer at %s lacks record %s, which is %s away across 180°", place(d.shape.Centre), id, sphere.FormatLength(distance))
	case a.emptyFromOutside(d.shape, int(d.length)) && distance < a.caps.farthest:
		a.habits.bounded = &short
	case d.shape.Form == oracle.Box:
		short.distance, short.boxed = longerSide(d.shape.Bound), true
		a.caps.cutShort(short)
	case d.short && (!nearest || depth <= slack(distance)):
		a.caps.cutShort(short)
	default:
		hole = true
		a.holes.count++
		if distance > d.nextToLast && d.farthest > stretchJump*d.nextToLast && d.length > mostTails && !d.short && !a.reading.strays {
			a.noteStretch(evidence())
			a.habits.stretched = a.reading.strays
		}
		if !d.faulted || !a.findings.has(warning.MissingRecord) {
			a.note(warning.MissingRecord, evidence)
		}
	}
	d.faulted = true
	return distance, hole
}

// leftOut returns a known record that a short answer should have listed and did not, or none.
// It passes over what the limits found so far explain, and changes nothing.
func (a *Auditor) leftOut(query oracle.Shape, answer oracle.Answer) int32 {
	r, c := a.frame(query, answer), &a.caps
	if !r.short || c.smallK != nil && r.length == c.longest || a.habits.bounded != nil && a.emptyFromOutside(r.shape, r.length) {
		return none
	}
	if a.stated.RankOnly {
		if a.stated.Radius > 0 || r.length >= a.known.len() || c.smallRadius != nil {
			return none
		}
		return 0
	}
	d, within := a.newDisc(&r), r.claim-a.leeway()-a.reading.grid.slack()
	if within -= slack(min(within, sphere.Radius)); c.smallRadius != nil {
		within = min(within, a.largestShape())
	}
	if r.shape.Form == oracle.Box {
		if within = Reach(r.shape); c.smallRadius != nil && longerSide(r.shape.Bound) > a.largestShape() {
			return none
		}
	}
	listed := newRoll(answer.Records)
	return a.known.nearestThat(r.centre, within, func(entry int32) bool {
		at := a.known.place(entry)
		return a.known.expected(entry, a.answers+1) && !listed.ids[string(a.known.id(entry))] && !listed.places[at] && a.covers(&d, at)
	})
}

// A roll tells whether an answer has a record, by its id or by its place.
type roll struct {
	ids    map[string]bool
	places map[r3.Vector]bool
}

func newRoll(records []oracle.Record) roll {
	r := roll{make(map[string]bool, len(records)), make(map[r3.Vector]bool, len(records))}
	for _, record := range records {
		r.ids[record.ID], r.places[sphere.Vector(record.Point)] = true, true
	}
	return r
}
