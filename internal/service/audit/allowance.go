package audit

import (
	"math"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
)

const (
	// An allowance reaches this many standard errors. Misses come in clumps, and are few, so it is more than an interval's own.
	sigmas = 3
	// An upper end is worth giving only while the allowance is under this share of the records seen.
	mostAllowed = 0.3
	// A blur under this many metres is coarse coordinates, which are taken to be where the records are.
	coarseBlur = 50
)

// An Allowance is what the service's faults add to the doubt about a count. Its figures are
// records, beside those seen in the region. The zero Allowance lets a covered region be exact.
type Allowance struct {
	// Missed estimates the records that the answers should have shown and did not.
	Missed float64
	// Above and Below are how far the true count may lie on each side of the records seen. Above includes Missed.
	Above, Below float64
	// Open is true if there is no telling how many records are hidden.
	Open bool
}

// Incomplete reports whether covering the region would be no proof of an upper end to the count.
func (a *Auditor) Incomplete() bool { return a.allowance(false).Open }

// allowance sums up the faults. covered is true if the answers cover the whole region.
func (a *Auditor) allowance(covered bool) (w Allowance) {
	needed, _ := a.revision()
	w.Open = needed || len(a.holes.refuted) > 0 || a.caps.unexplained != nil && a.extended || a.sameAnswer() || a.sawNothing()
	if a.stated.RankOnly {
		return w
	}
	if m := a.misses(); m != nil {
		w.Open = w.Open || a.habits.notNearest || m.splitByArea() || m.pile != nil
		a.allowForMisses(&w, m)
	}
	a.allowForEdge(&w)
	a.allowForStrays(&w, covered)
	if hidden, cells := a.hiddenInCells(); cells > 0 {
		// A cell's own answer is a rough guide to its corners.
		w.Missed, w.Above = w.Missed+hidden/2, w.Above+2*hidden+sigmas*math.Sqrt(hidden+1)
	}
	if a.rowsRankUnplaced() {
		w.Above += float64(a.unplacedRows)
	}
	w.Open = w.Open || w.Above > 0 && w.Above > mostAllowed*a.seen()
	if w.Open && a.ids.wander > roundingSlack && (a.holes.count > 0 || a.caps.unexplained != nil) {
		// Neither ids nor places may tell these records apart, so some may have been counted several times.
		w.Below = max(w.Below, a.seen()*(habit-1)/habit)
	}
	return w
}

func (a *Auditor) sawNothing() bool {
	return a.answers > 0 && a.known.len() == 0 && len(a.strays.held) == 0
}

// rowsRankUnplaced reports whether rows with no usable place come in some answers only. The
// service then knows where they are, and they may be in the region. Rows that are nowhere come in all.
func (a *Auditor) rowsRankUnplaced() bool {
	return a.unplacedAnswers > 0 && 10*a.unplacedAnswers < 9*a.discs.withRecords()
}

func (s *discs) withRecords() (n int) {
	for i := range s.all {
		if s.all[i].length > 0 {
			n++
		}
	}
	return n
}

// seen counts the records in the region.
func (a *Auditor) seen() (n float64) {
	for entry := range int32(a.known.len()) {
		if a.inRegion(sphere.Point(a.known.place(entry))) {
			n++
		}
	}
	return n
}

// misses studies the omissions, or returns nil if nothing calls for it.
func (a *Auditor) misses() *missStudy {
	if a.holes.count == 0 && a.tests.gone+a.tests.shy == 0 && !a.blurred() && a.crowdedAnswers() == 0 {
		return nil
	}
	if a.study == nil || a.studied != a.answers {
		m := a.studyMisses()
		a.study, a.studied = &m, a.answers
		a.judgeNearness(a.study)
	}
	return a.study
}

func (a *Auditor) allowForMisses(w *Allowance, m *missStudy) {
	if a.holes.count == 0 && a.tests.gone == 0 && sum(m.misses) == 0 && a.crowdedAnswers() == 0 {
		return
	}
	// The same records are apt to be missed again, which the estimate takes no account of.
	const stubborn = 1.5
	w.Above += stubborn*m.hidden + sigmas*math.Sqrt(m.variance+1)
	if a.tests.stillThere > 0 || a.tests.gone == 0 {
		w.Missed += m.hidden
	}
	if a.tests.gone > 0 || a.tests.stillThere == 0 && !a.blurred() {
		// A record that came to light late may have replaced another.
		w.Below += float64(a.holes.late)
	}
	if gone := a.closures(); gone > 0 {
		// Each place is counted as it was when asked, which is half a run, on average, from either end.
		most := a.turnover(gone+sigmas*math.Sqrt(gone)+1, m) * a.seen() * float64(a.answers)
		drift := most/2 + sigmas*math.Sqrt(most)
		w.Above, w.Below = w.Above+drift, w.Below+gone+drift
		if w.Open {
			w.Below += most / 2
		}
	}
}

// closures estimates how many known records the service has dropped. Not all that were left out are tested.
func (a *Auditor) closures() float64 {
	if a.tests.gone == 0 {
		return 0
	}
	share := float64(a.tests.gone) / float64(a.tests.all())
	return float64(max(a.tests.gone, a.tests.opened)) + share*float64(len(a.holes.untested))
}

// turnover returns the chance that a record closes between one answer and the next.
func (a *Auditor) turnover(closures float64, m *missStudy) float64 {
	return min(closures/max(m.exposure, 1), 1/float64(a.answers))
}

// allowForEdge allows for records that the blur may have carried across the region's edge.
func (a *Auditor) allowForEdge(w *Allowance) {
	if a.reading.blur <= coarseBlur {
		return
	}
	for entry := range int32(a.known.len()) {
		at := sphere.Point(a.known.place(entry))
		switch inside := a.inRegion(at); {
		case !a.straddles(oracle.DiscAt(at, a.reading.blur)):
		case inside:
			w.Below++
		default:
			w.Above++
		}
	}
}

// straddles reports whether a disc or a box has ground both in the region and out of it, by points round its edge.
func (a *Auditor) straddles(shape oracle.Shape) bool {
	const points = 8
	edge := []orb.Point(shape.Bound.ToRing())
	if shape.Form != oracle.Box {
		edge = edge[:0]
		for i := range points {
			edge = append(edge, sphere.Move(shape.Centre, 2*math.Pi*float64(i)/points, shape.Radius))
		}
	}
	inside := a.inRegion(shape.Centre)
	for _, p := range edge {
		if a.inRegion(p) != inside {
			return true
		}
	}
	return false
}

// allowForStrays leaves room for each record whose side of the region's edge is in doubt.
func (a *Auditor) allowForStrays(w *Allowance, covered bool) {
	doubt := func(counted bool) {
		if counted {
			w.Below++
		} else {
			w.Above++
		}
	}
	s := &a.strays
	for _, shown := range s.swapped {
		if mended := a.inRegion(swap(shown)); mended != (onEarth(shown) && a.inRegion(shown)) {
			doubt(mended)
		}
	}
	for _, d := range s.adrift {
		counted := a.inRegion(d.counted)
		if counted != a.inRegion(d.shown) || counted != a.inRegion(d.ring.Centre) || a.straddles(d.ring) {
			doubt(counted)
		}
	}
	copies, _ := a.copies()
	w.Above, w.Below = w.Above+float64(a.tests.shy), w.Below+float64(a.tests.shy+s.onlyLed)+copies
	if n := float64(len(s.adrift)); n > 0 {
		// A few are misplaced with no sign of it: last in a list, alone in it, or at the right distance by chance.
		const unnoticed = 0.1
		w.Above, w.Below = w.Above+unnoticed*n+1, w.Below+unnoticed*n+1
	}
	if covered || len(s.adrift) > 0 || a.stated.Search.Form() != oracle.Point {
		w.Above += float64(len(a.suspects()))
	}
}

// suspects returns the records that have only ever led an answer. Each is an advertisement for a
// record elsewhere, or a record near the query that is shown in the wrong place.
func (a *Auditor) suspects() (held []*heldRecord) {
	for _, h := range a.strays.held {
		if h.fit == leading && !a.knows(h.Record) && (a.inRegion(h.from.Centre) || a.straddles(h.from)) {
			held = append(held, h)
		}
	}
	return held
}

// knows reports whether a record has been entered, under its own id or one that it may have had.
func (a *Auditor) knows(record oracle.Record) bool {
	_, there := a.known.omittedAt(sphere.Vector(record.Point), 0)
	return a.known.find(record.ID) != none || there > 0 && a.ids.renamed > 0
}

// release returns the records still held back that belong in the result, and enters them.
func (a *Auditor) release() (records []oracle.Record) {
	s := &a.strays
	someAdrift := len(s.adrift) > 0
	for _, h := range s.held {
		if a.knows(h.Record) || a.isCopy(h) {
			continue
		}
		record, refuted := h.Record, a.discs.hold(sphere.Vector(h.Point))
		switch {
		case refuted && h.fit == leading && (someAdrift || a.stated.Search.Form() != oracle.Point):
			record.Point, s.shown[h.ID] = h.from.Centre, h.Point
			a.noteAdrift(h.Record, drifter{h.from, h.Point, record.Point})
			s.onlyLed++
		case refuted || !a.inRegion(h.Point):
			continue
		}
		entry := a.known.add(h.ID, sphere.Vector(h.Point), excused)
		a.known.marks[entry] |= misplaced
		records = append(records, record)
	}
	return records
}
