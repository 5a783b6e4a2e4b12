package audit

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
)

const (
	// A last record this many times as far as the one before may be a stray, which order alone cannot show.
	tailJump = 1.5
	// Up to mostTails last records are doubted so.
	mostTails = 3
	// A record beyond this many times the radius is not explained by a square, or by miles for kilometres.
	farBeyond = 1.7
	// A swap is believed with no other sign of strays if the record is shown at least this many metres away.
	plainSwap = 100e3
)

// A fit says how a listing agrees with its place in the answer.
type fit uint8

const (
	fits fit = iota
	// unvouched: it is last, so nothing after it bears out its distance.
	unvouched
	// adrift: it ranks among the others, but is shown elsewhere.
	adrift
	// leading: it is ahead of nearer records, or outside the search, as an advertisement is.
	leading
	// trailing: it is last and far out.
	trailing
)

// strays are the records that answers showed out of place.
type strays struct {
	// swapped holds, by id, the point as shown of each record whose latitude and longitude were put right.
	swapped map[string]orb.Point
	// adrift lists the records that are counted where they rank.
	adrift []drifter
	// shown holds, by id, the point as shown of those that were handed on at another.
	shown map[string]orb.Point
	// held records are kept back until an answer has them in place. heldIDs indexes them.
	held    []*heldRecord
	heldIDs map[string]*heldRecord
	// led counts the answers that had a leading record, and onlyLed the records that are counted for no better reason.
	led, onlyLed int
	// Each describes the first of its kind.
	firstSwap, firstAdrift, firstLead string
	// radiusIgnored is true once an answer had many records beyond the radius, so that a few are no surprise.
	radiusIgnored bool
}

type drifter struct {
	// ring holds its true place.
	ring oracle.Shape
	// shown is its point by the service, and counted the one that decides whether it is in the region.
	shown, counted orb.Point
}

type heldRecord struct {
	oracle.Record
	fit fit
	// from is the ground of the answer that had it.
	from oracle.Shape
}

func newStrays() strays {
	return strays{swapped: map[string]orb.Point{}, shown: map[string]orb.Point{}, heldIDs: map[string]*heldRecord{}}
}

func swap(p orb.Point) orb.Point { return orb.Point{p[1], p[0]} }

// nearEnough reports whether a query could have found a record at p.
func (a *Auditor) nearEnough(r *reply, p orb.Point) bool {
	if r.shape.Form == oracle.Point {
		return sphere.Distance(r.at, p) <= a.outerLimit()
	}
	return outsideBy(r.shape, p) <= a.leeway()+roundingSlack
}

func (a *Auditor) unswap(r *reply, l *listing) {
	if a.strays.firstSwap == "" {
		a.strays.firstSwap = fmt.Sprintf("record %s is shown at %s, but the answer at %s has it where %s would be",
			name(l.ID), place(l.Point), place(r.at), place(swap(l.Point)))
	}
	a.strays.swapped[l.ID], l.fit, r.mended = l.Point, fits, true
	l.moveTo(swap(l.Point), r)
}

// findStrays sets the fit of each listing of a nearest search, mends swaps, and holds back the leading and trailing ones.
func (a *Auditor) findStrays(r *reply) {
	a.mendPlainSwaps(r)
	if a.reading.strays {
		a.markOutOfOrder(r)
		a.markTail(r)
	}
	if r.short {
		a.markFarBeyond(r)
	}
	a.holdBack(r)
	r.farthest = 0
	for _, l := range r.records {
		if l.fit != adrift {
			r.farthest = max(r.farthest, l.distance)
		}
	}
}

// mendPlainSwaps puts right the records that are very far off as shown, and among the others when swapped.
func (a *Auditor) mendPlainSwaps(r *reply) {
	if r.farthest < plainSwap {
		return
	}
	const among, farOff = 3, 10
	distances := make([]float64, len(r.records))
	for i, l := range r.records {
		distances[i] = l.distance
	}
	slices.Sort(distances)
	usual := min(among*distances[(len(distances)-1)/2], a.outerLimit())
	if r.short && a.stated.Radius > 0 {
		usual = a.outerLimit()
	}
	for i := range r.records {
		l := &r.records[i]
		if l.distance > max(plainSwap, farOff*usual) && onEarth(swap(l.Point)) && sphere.Distance(r.at, swap(l.Point)) <= usual {
			a.unswap(r, l)
			a.noteStretch(a.strays.firstSwap)
		}
	}
}

// noteStretch records a sign of strays that is not an inversion.
func (a *Auditor) noteStretch(evidence string) {
	if a.order.stretched == "" {
		a.order.stretched = evidence
		a.fitReading()
	}
}

// markOutOfOrder takes out the listing that disagrees with most others, until the rest are in order.
// If that takes too many, the answer is in no order, and none is marked.
func (a *Auditor) markOutOfOrder(r *reply) {
	list, leeway := r.records, a.leeway()
	if _, _, excess := r.worstInversion(); excess <= leeway {
		return
	}
	clash := func(i, j int) bool {
		ahead, behind := list[min(i, j)].distance, list[max(i, j)].distance
		return ahead-behind > leeway+slack(behind)
	}
	clashes := make([]int, len(list))
	for i := range list {
		for j := range i {
			if clash(i, j) {
				clashes[i], clashes[j] = clashes[i]+1, clashes[j]+1
			}
		}
	}
	var out []int
	for worst := a.worstOf(list, clashes); clashes[worst] > 0; worst = a.worstOf(list, clashes) {
		if out = append(out, worst); len(out) > 2+len(list)/4 {
			return
		}
		for j := range list {
			if clashes[j] > 0 && clash(worst, j) {
				clashes[j]--
			}
		}
		clashes[worst] = 0
	}
	slices.Sort(out)
	for n, i := range out {
		if list[i].fit = adrift; n == i {
			list[i].fit = leading
		}
	}
	for _, i := range out {
		low, high := r.between(i)
		if d := sphere.Distance(r.at, swap(list[i].Point)); onEarth(swap(list[i].Point)) && d > low-leeway-slack(d) && d < high+leeway+slack(d) {
			a.unswap(r, &list[i])
		}
	}
}

// worstOf returns the listing with most clashes. Of equals it takes one that has never been in place, and then the first.
func (a *Auditor) worstOf(list []listing, clashes []int) (worst int) {
	for i, n := range clashes {
		if n > clashes[worst] || n == clashes[worst] && n > 0 && a.vouched(&list[worst]) && !a.vouched(&list[i]) {
			worst = i
		}
	}
	return worst
}

func (a *Auditor) vouched(l *listing) bool {
	entry := a.findHere(l)
	return entry != none && a.known.marks[entry]&(inPlace|misplaced) == inPlace
}

// between returns the distances of the listings in place on each side of one. Past the last, the second is the first again.
func (r *reply) between(i int) (low, high float64) {
	for _, l := range r.records[:i] {
		if l.fit == fits {
			low = l.distance
		}
	}
	for _, l := range r.records[i+1:] {
		if l.fit == fits {
			return low, l.distance
		}
	}
	return low, low
}

// markTail doubts the end of a full answer, where a stray would stretch the disc and break no order.
func (a *Auditor) markTail(r *reply) {
	var tail []*listing
	for i := len(r.records) - 1; i >= 0 && len(tail) <= mostTails; i-- {
		if r.records[i].fit == fits {
			tail = append(tail, &r.records[i])
		}
	}
	if r.short || len(tail) <= mostTails || a.vouched(tail[0]) && tail[0].distance <= tailJump*tail[1].distance {
		return
	}
	tail[0].fit = unvouched
	for i := range mostTails {
		if tail[i].distance > tailJump*tail[i+1].distance+a.leeway() && (i == 0 || !a.vouched(tail[i])) {
			for _, l := range tail[:i+1] {
				l.fit = trailing
			}
		}
	}
}

// markFarBeyond marks the records of a short answer that its radius cannot explain, unless they are a habit.
func (a *Auditor) markFarBeyond(r *reply) {
	var far []*listing
	for i := range r.records {
		if l := &r.records[i]; l.fit == fits && l.distance > farBeyond*a.outerLimit() {
			far = append(far, l)
		}
	}
	if a.strays.radiusIgnored = a.strays.radiusIgnored || len(far) >= habit; a.strays.radiusIgnored {
		return
	}
	for _, l := range far {
		l.fit = leading
	}
	r.odd = len(far) > 0 && len(far) == len(r.records)
}

// holdBack takes the leading and trailing listings out of an answer.
func (a *Auditor) holdBack(r *reply) {
	s, led := &a.strays, false
	for i, l := range r.records {
		if l.fit < leading {
			continue
		}
		if l.fit == leading && s.firstLead == "" {
			s.firstLead = fmt.Sprintf("the answer at %s has record %s, %s away, in place %d", place(r.at), name(l.ID), sphere.FormatLength(l.distance), i+1)
		}
		led = led || l.fit == leading
		if held := s.heldIDs[l.ID]; held != nil && held.fit == leading || a.known.find(l.ID) != none {
			continue
		} else if held == nil {
			s.heldIDs[l.ID] = &heldRecord{}
			s.held = append(s.held, s.heldIDs[l.ID])
		}
		from := r.shape
		if _, next := r.between(i); from.Form == oracle.Point {
			from = oracle.DiscAt(r.at, min(cmp.Or(next, r.claim), sphere.Radius))
		}
		*s.heldIDs[l.ID] = heldRecord{l.Record, l.fit, from}
	}
	if led {
		s.led++
	}
	r.records = slices.DeleteFunc(r.records, func(l listing) bool { return l.fit >= leading })
}

// settleStrays marks the records that have been identified. It gives each that is adrift the place of a
// neighbour in the list, if possible a new one: a record that no earlier answer had lies on ground that none covered.
func (a *Auditor) settleStrays(r *reply) {
	for i := range r.records {
		l := &r.records[i]
		marks := &a.known.marks[l.entry]
		if l.fit == fits && l.distance < r.farthest {
			*marks |= inPlace
		}
		if l.fit != adrift {
			continue
		}
		shown, beside := l.Point, r.neighbourOf(l)
		if *marks&misplaced == 0 {
			counted := sphere.Point(a.known.place(l.entry))
			if slices.Contains(r.fresh, l.entry) {
				counted, a.strays.shown[l.ID] = beside.Point, shown
			}
			a.noteAdrift(l.Record, drifter{oracle.DiscAt(r.at, beside.distance), shown, counted})
		}
		*marks |= misplaced
		l.moveTo(beside.Point, r)
	}
}

func (a *Auditor) noteAdrift(record oracle.Record, d drifter) {
	if a.strays.firstAdrift == "" {
		a.strays.firstAdrift = fmt.Sprintf("record %s is shown at %s, %s from the query at %s, but ranks among those that are near it",
			name(record.ID), place(d.shown), sphere.FormatLength(sphere.Distance(d.shown, d.ring.Centre)), place(d.ring.Centre))
	}
	a.strays.adrift = append(a.strays.adrift, d)
}

func (r *reply) neighbourOf(l *listing) listing {
	best, least := listing{Record: oracle.Record{Point: r.at}}, math.MaxInt
	for _, other := range r.records {
		gap := max(other.rank-l.rank, l.rank-other.rank)
		if !slices.Contains(r.fresh, other.entry) {
			gap += r.length
		}
		if other.fit != adrift && gap < least {
			best, least = other, gap
		}
	}
	return best
}

// AsShown returns a record that Observe handed on, at the place that the service gave it.
func (a *Auditor) AsShown(record oracle.Record) oracle.Record {
	if shown, moved := a.strays.shown[record.ID]; moved {
		record.Point = shown
	}
	return record
}
