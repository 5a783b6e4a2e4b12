package audit

import (
	"fmt"
	"math"

	"github.com/golang/geo/r3"

	"github.com/nearcount/nearcount/internal/geo/index"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/warning"
)

// discs holds what each answer claimed. Their lists of records are not needed:
// a record seen for the first time was in none of them.
type discs struct {
	tree index.Balls
	all  []disc
}

type disc struct {
	claim, farthest float64
	// clear is the chord within which no omitted record is known yet.
	clear  sphere.Chord
	length int32
	short  bool
	// faulted is true once the answer has been counted in a warning.
	faulted bool
}

func newDiscs() *discs { return &discs{} }

// checkDiscs looks for known records that this answer left out, and for new
// records that earlier answers left out. It returns the distance to the nearest
// of the first kind, or +Inf.
func (a *Auditor) checkDiscs(r *reply) (omitted float64) {
	a.checkEarlierDiscs(r.fresh)
	omitted = math.Inf(1)
	d := disc{claim: r.claim, farthest: r.farthest, clear: chord(r.claim - noise), length: int32(r.length), short: r.short}
	if entry := a.known.nearestOmitted(r.centre, r.claim-noise, a.answers); entry != none {
		distance, hole := a.judgeOmission(&d, r.centre, entry)
		if hole {
			a.known.listedIn[entry] = excused
		}
		omitted, r.contradicted = max(distance-a.stated.Tolerance, 0), d.faulted
	}
	a.discs.tree.Add(r.centre, d.clear)
	a.discs.all = append(a.discs.all, d)
	return omitted
}

func (a *Auditor) checkEarlierDiscs(fresh []int32) {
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
			if d2 := a.known.place(entry).Sub(centre).Norm2(); d2 < within2 {
				nearest, within2 = entry, d2
			}
		}
		if nearest != none {
			a.judgeOmission(d, centre, nearest)
		}
	}
	a.discs.tree.Search(&s)
}

// judgeOmission explains a record that lies inside a disc but was not in its answer.
// A hole is an omission nearer than records that were listed, by more than rounding.
func (a *Auditor) judgeOmission(d *disc, centre r3.Vector, entry int32) (distance float64, hole bool) {
	distance = sphere.Between(centre, a.known.place(entry))
	d.clear = chord(distance - noise)
	depth := min(d.claim, d.farthest-a.stated.Tolerance) - distance
	switch {
	case d.claim-distance <= slack(distance):
		a.blur.learn(d.claim-distance, distance)
		return distance, false
	case d.short && depth <= slack(distance):
		a.caps.cutShort(cut{sphere.Point(centre), int(d.length), name(string(a.known.id(entry))), distance}, !d.faulted)
	default:
		hole = true
		a.blur.learn(depth, distance)
		if !d.faulted || !a.findings.has(warning.MissingRecord) {
			a.note(warning.MissingRecord, func() string {
				return fmt.Sprintf("the answer at %s reaches %s but lacks record %s, which is %s away", place(sphere.Point(centre)),
					sphere.FormatLength(d.farthest), name(string(a.known.id(entry))), sphere.FormatLength(distance))
			})
		}
	}
	d.faulted = true
	return distance, hole
}
