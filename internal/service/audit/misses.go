package audit

import (
	"math"
	"slices"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/index"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
)

// Misses are measured apart for the core of a disc, its middle, its rim, and crowded discs. Answers
// overlap mostly at their rims, so one rate for all would say little of a fault that strikes the nearest records.
const (
	core = iota
	middle
	rim
	crowd
	zones

	// These are the shares of its radius at which a disc's core and middle end.
	coreEnds, middleEnds = 0.5, 0.8
	// A zone's rate leans on that of all zones, as if by this many trials.
	pooledTrials = 20
	// A service that leaves out more than this share is not doing a nearest search, given clearMisses.
	mostMissed, clearMisses = 0.15, 10
	// Queries this share of a crowded answer's reach apart get the very same records only from a pile behind the blur.
	pileSpread = 0.75
)

// A missStudy is a capture and recapture of records by the answers that overlap.
//
// A trial is a record inside an answer's disc that some other answer listed, and a miss is one that this answer did not.
// With m the rate of misses, a record under several discs escapes them all with chance π = Π m. So each record
// seen stands for π/(1−π) that were not.
type missStudy struct {
	trials, misses [zones]float64
	// hidden estimates the records of the region that every answer missed, and variance is that estimate's.
	hidden, variance float64
	// apart counts the misses of records that no chain of answers links with those that were listed.
	apart float64
	// exposure sums, over the records, the answers between the first that listed each and the last that covered it.
	exposure float64
	// pile is a query whose answer seems to be one pile, or nil.
	pile *oracle.Shape
}

func sum(zoned [zones]float64) float64 {
	return zoned[core] + zoned[middle] + zoned[rim] + zoned[crowd]
}

func (m *missStudy) rate() float64 { return sum(m.misses) / max(sum(m.trials), 1) }

// splitByArea reports whether the records fall into groups that are never listed together, as by state.
func (m *missStudy) splitByArea() bool {
	const nearlyAll = 0.8
	return m.apart >= clearMisses/2 && m.apart >= nearlyAll*sum(m.misses)
}

// eachCovered calls visit with every record inside what a disc was trusted with, and its zone.
func (a *Auditor) eachCovered(number int32, visit func(entry int32, zone int, distance float64)) {
	d, centre := &a.discs.all[number], a.discs.tree.Centre(number)
	reach := d.trusted
	if d.shape.Form == oracle.Box {
		reach = min(reach, Reach(d.shape))
	}
	a.known.tree.Search(&index.Search{Centre: centre, Radius: chord(reach), Visit: func(entry int32) {
		at := a.known.place(entry)
		distance := sphere.Between(centre, at)
		if distance >= reach-slack(distance) || a.known.marks[entry]&(misplaced|copied) != 0 || !a.covers(d, at) {
			return
		}
		zone := rim
		switch {
		case d.crowded:
			zone = crowd
		case distance < coreEnds*reach:
			zone = core
		case distance < middleEnds*reach:
			zone = middle
		}
		visit(entry, zone, distance)
	}})
}

func (a *Auditor) studyMisses() (m missStudy) {
	n := a.known.len()
	listings, first, last, lister := make([]int32, n), make([]int32, n), make([]int32, n), make([]int32, n)
	groups := newUnion(n)
	for number := range int32(len(a.discs.all)) {
		entries := a.discs.entries(&a.discs.all[number])
		for _, entry := range entries {
			if listings[entry]++; listings[entry] == 1 {
				first[entry] = number
			}
			groups.join(entry, entries[0])
		}
	}
	// under counts, for each record and zone, the believed discs over it.
	under := make([][zones]uint8, n)
	for number := range int32(len(a.discs.all)) {
		d := &a.discs.all[number]
		entries := a.discs.entries(d)
		for _, entry := range entries {
			lister[entry] = number + 1
		}
		a.eachCovered(number, func(entry int32, zone int, distance float64) {
			listed := lister[entry] == number+1
			if distance < d.believed && under[entry][zone] < math.MaxUint8 {
				under[entry][zone]++
			}
			if last[entry] = number; a.known.marks[entry]&vanished != 0 || listed && listings[entry] == 1 {
				return
			}
			if m.trials[zone]++; listed {
				return
			}
			m.misses[zone]++
			if len(entries) > 0 && groups.root(entry) != groups.root(entries[0]) {
				m.apart++
			}
		})
	}
	for entry := range n {
		m.exposure += float64(max(last[entry]-first[entry], 0))
	}
	m.estimate(under, func(entry int) bool { return a.inRegion(sphere.Point(a.known.place(int32(entry)))) })
	m.pile = a.blurredPile()
	return m
}

func (m *missStudy) estimate(under [][zones]uint8, counts func(entry int) bool) {
	const mostRate = 0.9
	var rates, alone [zones]float64
	for zone := range zones {
		rates[zone] = min((m.misses[zone]+pooledTrials*m.rate())/(m.trials[zone]+pooledTrials), mostRate)
	}
	for entry, discs := range under {
		escape, covers, only := 1.0, 0, 0
		for zone, n := range discs {
			if n > 0 {
				escape, covers, only = escape*math.Pow(rates[zone], float64(n)), covers+int(n), zone
			}
		}
		if covers == 0 || !counts(entry) {
			continue
		}
		if m.hidden += escape / (1 - escape); covers == 1 {
			alone[only]++
		}
	}
	// Records under one disc carry nearly all of the estimate. One miss more is allowed for in each zone.
	m.variance = m.hidden
	for zone := range zones {
		perMiss := alone[zone] / (m.trials[zone] + pooledTrials)
		m.variance += perMiss * perMiss * (m.misses[zone] + 1)
	}
}

// blurredPile looks for crowded answers that keep listing the same records.
func (a *Auditor) blurredPile() *oracle.Shape {
	firstAt := map[[2]int64]orb.Point{}
	for i := range a.discs.all {
		d := &a.discs.all[i]
		if !d.crowded || d.length < minSameK {
			continue
		}
		var key [2]int64
		for _, entry := range a.discs.entries(d) {
			key[0], key[1] = key[0]+int64(entry), key[1]+int64(entry)*int64(entry)
		}
		first, repeated := firstAt[key]
		if !repeated {
			firstAt[key] = d.shape.Centre
		} else if sphere.Distance(first, d.shape.Centre) > pileSpread*d.farthest {
			return &d.shape
		}
	}
	return nil
}

func (a *Auditor) crowdedAnswers() (n int) {
	for i := range a.discs.all {
		if a.discs.all[i].crowded {
			n++
		}
	}
	return n
}

// judgeNearness decides whether the service is a nearest search at all.
func (a *Auditor) judgeNearness(m *missStudy) {
	a.holes.judged = a.holes.count
	coarse := a.reading.blur > mostBlur && a.blurred() && a.crowdedAnswers() >= habit
	open := sum(m.misses) - m.misses[crowd]
	sparse := open >= clearMisses && open > mostMissed*(sum(m.trials)-m.trials[crowd])
	// A misplaced record is shy too, but most of those are seen out of order.
	choosy := a.tests.shy >= 2 && a.tests.shy > len(a.strays.adrift)/2 && a.stated.Search.Form() == oracle.Point
	a.habits.notNearest = !a.flat.established() && (coarse || choosy || a.reading.unordered && a.holes.count >= habit || sparse && !m.splitByArea() && a.tests.gone <= a.tests.stillThere+a.tests.shy)
}

// A union keeps disjoint sets of entries.
type union []int32

func newUnion(n int) union { return slices.Repeat(union{none}, n) }

func (u union) root(entry int32) int32 {
	for u[entry] != none {
		if parent := u[entry]; u[parent] != none {
			u[entry] = u[parent]
		}
		entry = u[entry]
	}
	return entry
}

func (u union) join(x, y int32) {
	if x, y = u.root(x), u.root(y); x != y {
		u[x] = y
	}
}
