package forecast

import (
	"math"

	"github.com/golang/geo/r3"

	"github.com/nearcount/nearcount/estimator/internal/tuning"
	"github.com/nearcount/nearcount/internal/geo/index"
	"github.com/nearcount/nearcount/internal/geo/sphere"
)

// hinted sums up the hints about one leaf.
type hinted struct {
	// known is the number of records seen on its open ground.
	known float64
	// density is that of such records round its anchor, under a sharp and a middling kernel.
	density [2]float64
	// bound is about the radius that takes in k known records.
	bound sphere.Chord
	// full is the smallest of the fulls full answers that take in the anchor, or nil.
	full  *fullAnswer
	fulls float64
	// base is the mixture's count for that answer's open ground. shown is the part of the records
	// that it is thought to have shown, and foreseen the same before any proof tested it.
	base, shown, foreseen float64
}

func (m *Model) hintsFor(t *Tile) (about hinted) {
	h, anchor, extent := m.hints, t.Data.Anchor, t.Data.Extent()
	at, touched := m.Tree.Shifted(sphere.Point(anchor)), false
	h.fullIndex.Search(&index.Search{Centre: anchor, Radius: extent, Visit: func(i int32) {
		f := h.fulls[i]
		// One that is far larger than the leaf has shown too few records to say anything about it.
		touched = touched || f.Radius < tuning.HintScale*extent && f.Touches(t.Box)
		if !f.Holds(at, anchor) {
			return
		}
		about.fulls++
		if about.full == nil || f.Radius < about.full.Radius {
			about.full = f
		}
	}})

	box := t.OpenBox()
	t.Data.known, about.bound = 0, sphere.Diameter
	h.recordIndex.Search(&index.Search{Centre: anchor, Radius: extent, Visit: func(number int32) {
		if r := &h.records[number]; box.Holds(r.at) {
			t.Data.known++
			if r.open {
				about.known++
			}
		}
	}})
	if touched || t.Data.known > 0 {
		about.readNearest(h, anchor, extent, m.Limits.K)
	}
	if f := about.full; f != nil {
		about.base = m.mix.expect(&f.mass) + tuning.EmptyDisc
		about.foreseen = (f.count + tuning.EmptyDisc) / (f.imputed(about.base) + 2*tuning.EmptyDisc)
		about.foreseen = min(about.foreseen, 1/tuning.FullExcess)
		about.shown = (f.provedShown + tuning.ShownPull*about.foreseen) / (f.proved + tuning.ShownPull)
	}
	return about
}

// readNearest sets the figures that come from the known records nearest to a leaf.
func (about *hinted) readNearest(h *hints, anchor r3.Vector, extent sphere.Chord, k int) {
	near := h.recordIndex.Nearest(anchor, tuning.HintRange*extent, h.nearest)
	if len(near) == cap(h.nearest) {
		about.bound = max(near[len(near)-1].Gap, extent/tuning.BoundFloor) * sphere.Chord(math.Sqrt(float64(k)/float64(len(near))))
	}
	for _, n := range near {
		if !h.records[n.Index].open {
			continue
		}
		for i, width := range tuning.HintKernels {
			// This kernel has an integral of 1 over the plane.
			width2 := width * width * extent.Squared()
			about.density[i] += width2 / (math.Pi * square(width2+n.Gap.Squared()))
		}
	}
}

// unseen corrects a count that was guessed from proofs alone. With a full answer showing each record by
// chance, it is the mean of what is left when the leaf's total is exponentially distributed about the guess.
func (about *hinted) unseen(guess, base float64) float64 {
	f := about.full
	if f == nil {
		return guess
	}
	guess = max(guess, math.Sqrt(guess*f.imputed(about.base)*min(base/about.base, 1)))
	return (1 - about.shown) * (1 + about.known) / (1/guess + about.shown)
}

// describe fills in the features that only a capped search has.
func (about *hinted) describe(raw *[MostInputs]float64, t *Tile, base float64, guess Guess) {
	relative := func(count float64) float64 { return FastLog(count / guess.Count) }
	area := t.Data.Area()
	raw[knownHere] = FastLog(about.known + 0.5)
	raw[knownSharply] = FastLog(1 + about.density[0]*area/guess.Count)
	raw[knownMiddling] = FastLog(1 + about.density[1]*area/guess.Count)
	raw[knownBound] = min(FastLog(about.bound/guess.Reach), 2)
	f := about.full
	if f == nil {
		return
	}
	raw[fullAnswers] = FastLog(1 + about.fulls)
	raw[fullSize] = FastLog(f.Radius/guess.Reach) / 2
	raw[fullByArea] = relative((f.count+0.5)*min(area/(f.mass.area()+area/1000), 1)) / 2
	raw[fullByPrior] = relative((f.count+0.5)*min(base/about.base, 1)) / 2
	raw[fullSurprise] = FastLog((f.count+0.5)/about.base) / 2
	raw[fullShown] = FastLog(about.shown/(1-about.shown)) / 2
	raw[fullShownShift] = FastLog(about.shown / about.foreseen)
	raw[fullTested] = FastLog(1+f.proved) / 2
	raw[fullLastGap] = FastLog((sphere.Span(f.last, t.Data.Anchor) + t.Data.Extent()) / f.Radius)
}
