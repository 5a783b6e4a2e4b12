package forecast

import (
	"math"
	"slices"

	"github.com/golang/geo/r3"
	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/estimator/internal/cover"
	"github.com/nearcount/nearcount/estimator/internal/tuning"
	"github.com/nearcount/nearcount/internal/geo/index"
	"github.com/nearcount/nearcount/internal/geo/sphere"
)

// hints are what a capped search shows beside its proofs. A full answer proves nothing, but its
// records lie on open ground, and later proofs show what part of the whole they were.
type hints struct {
	// records runs beside recordIndex, by Sighting.Number.
	records     []hint
	recordIndex index.Balls
	// fulls runs beside fullIndex.
	fulls     []*fullAnswer
	fullIndex index.Balls
	// order is how much nearer the records that follow each other in an answer lie than others do, as a logarithm.
	// It is 0 if the hidden order has nothing to do with the map.
	order Moments
	// length is that of full answers, which is below k if the service filters after its limit.
	length  Moments
	nearest []index.Neighbour
}

type hint struct {
	// at is in the root tile's coordinates.
	at orb.Point
	// open is true while the record lies on open ground.
	open bool
}

// A fullAnswer is a shape that holds more records than it showed, or just as many.
type fullAnswer struct {
	*cover.Shape
	// shown holds its records' numbers in rising order, and last is where its last record lies.
	shown []int32
	last  r3.Vector
	// mass is that of the ground that was open when it came, and count the records that it showed there.
	mass  masses
	count float64
	// proved counts the records on proved ground inside it, and provedShown those of them that it showed.
	proved, provedShown float64
	// barren is true if it showed nothing new.
	barren bool
}

// imputed is about how many records the open ground held, given that base were expected and that at least count were there.
func (f *fullAnswer) imputed(base float64) float64 {
	return base + tuning.FullExcess*f.count*f.count/(f.count+base+tuning.EmptyDisc)
}

// Hint takes in the records of a capped search's answer, in its order. It must come before LearnShort or LearnFull.
func (m *Model) Hint(records []Sighting) {
	h := m.hints
	for _, r := range records {
		if int(r.Number) == len(h.records) {
			h.records = append(h.records, hint{m.Tree.Shifted(r.Point), r.InRegion})
			h.recordIndex.Add(sphere.Vector(r.Point), 0)
		}
	}
	if n := len(records); n >= tuning.OrderRecords {
		apart := func(i, j int) float64 {
			return FastLog(sphere.Span(h.recordIndex.Centre(records[i].Number), h.recordIndex.Centre(records[j].Number)) + cover.Finest)
		}
		for i := 1; i < n; i++ {
			h.order.Add(apart(i, (i+n/2)%n)-apart(i, i-1), 1)
		}
	}
}

// LearnShort takes the shape that a short answer proved out of the open ground.
func (m *Model) LearnShort(proved *cover.Shape, records []Sighting) {
	h := m.hints
	var settled []Sighting
	for _, r := range records {
		if h.records[r.Number].open && proved.Holds(h.records[r.Number].at, h.recordIndex.Centre(r.Number)) {
			h.settle(r.Number)
			r.InRegion = true // Only a record of the region is ever open.
			settled = append(settled, r)
		}
	}
	m.addDisc(proved, false, settled)
}

// settle notes that a record lies on proved ground, which tests the full answers that took in its place.
func (h *hints) settle(number int32) {
	h.records[number].open = false
	h.fullsAt(h.records[number].at, h.recordIndex.Centre(number), func(f *fullAnswer) { f.test(number) })
}

func (f *fullAnswer) test(number int32) {
	f.proved++
	if _, shown := slices.BinarySearch(f.shown, number); shown {
		f.provedShown++
	}
}

func (h *hints) fullsAt(p orb.Point, v r3.Vector, visit func(*fullAnswer)) {
	h.fullIndex.Search(&index.Search{Centre: v, Visit: func(i int32) {
		if h.fulls[i].Holds(p, v) {
			visit(h.fulls[i])
		}
	}})
}

// recordsIn visits the numbers of the known records in a shape.
func (h *hints) recordsIn(shape *cover.Shape, visit func(number int32)) {
	h.recordIndex.Search(&index.Search{Centre: shape.Vector, Radius: shape.Span(), Visit: func(number int32) {
		if shape.Holds(h.records[number].at, h.recordIndex.Centre(number)) {
			visit(number)
		}
	}})
}

// LearnFull learns from an answer that proved nothing of the shape asked.
func (m *Model) LearnFull(asked *cover.Shape, records []Sighting, barren bool) {
	h, f := m.hints, &fullAnswer{Shape: asked, last: asked.Vector, barren: barren}
	for _, r := range records {
		f.shown, f.last = append(f.shown, r.Number), h.recordIndex.Centre(r.Number)
		if h.records[r.Number].open {
			f.count++
		}
	}
	slices.Sort(f.shown)
	h.recordsIn(asked, func(number int32) {
		if !h.records[number].open {
			f.test(number)
		}
	})
	m.Tree.Touch(asked, func(t *Tile, cells uint16) {
		for _, p := range m.Patches(t, cells) {
			f.mass.add(&p)
		}
	})
	h.length.Add(float64(min(len(records), m.Limits.K)), 1)
	h.fulls = append(h.fulls, f)
	h.fullIndex.Add(asked.Vector, asked.Span())
}

// GiveUp takes a shape that no answer can prove out of the open ground.
func (m *Model) GiveUp(shape *cover.Shape) {
	m.Tree.Cover(shape, nil)
	if m.hints != nil {
		m.hints.recordsIn(shape, func(number int32) { m.hints.records[number].open = false })
	}
}

// Room is the number of records at which an answer of a capped search is full.
func (m *Model) Room() float64 {
	length := m.hints.length
	length.Add(float64(m.Limits.K), 1)
	return max(math.Round(length.Mean()), math.Ceil(float64(m.Limits.K)/2))
}

// Ceiling is the largest radius worth asking about at a point. It is half that of any query there that showed nothing new.
func (m *Model) Ceiling(at r3.Vector) sphere.Chord {
	ceiling := sphere.Diameter
	m.hints.fullsAt(m.Tree.Shifted(sphere.Point(at)), at, func(f *fullAnswer) {
		if f.barren {
			ceiling = min(ceiling, f.Radius/2)
		}
	})
	return ceiling
}

// KnownIn calls visit for every record that a capped search has shown in a shape.
func (m *Model) KnownIn(shape *cover.Shape, visit func(p orb.Point, v r3.Vector)) {
	m.hints.recordsIn(shape, func(number int32) { visit(m.hints.records[number].at, m.hints.recordIndex.Centre(number)) })
}
