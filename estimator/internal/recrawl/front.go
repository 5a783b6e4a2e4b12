package recrawl

import (
	"slices"

	"github.com/golang/geo/r3"

	"github.com/nearcount/nearcount/estimator/internal/cover"
	"github.com/nearcount/nearcount/estimator/internal/tuning"
	"github.com/nearcount/nearcount/internal/geo/index"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
)

// A front grows the proved area of a nearest or a radius search, one corner at a time.
type front struct {
	*Recrawl
	// rims runs beside discs. corners are the ends of their open arcs that may be built on.
	rims    []*rim
	discs   index.Balls
	corners []corner
	flying  []move
	// seeds counts the earlier records that have been tried as the start of a front.
	seeds int
	scene scene
}

// A corner is an end of an open arc. The seed of a front has no rim.
type corner struct {
	at  r3.Vector
	rim *rim
}

// A move is a query that is to cover a corner, and the disc that it is expected to prove.
type move struct {
	corner
	query oracle.Shape
	disc  cover.Circle
}

// near visits the rims whose discs come within some way of a point.
func (f *front) near(at r3.Vector, within sphere.Chord, visit func(*rim)) {
	f.discs.Search(&index.Search{Centre: at, Radius: within, Visit: func(i int32) { visit(f.rims[i]) }})
}

// prove adds a disc. If its answer was not as foreseen, nothing is built on it.
func (f *front) prove(proof oracle.Shape, foreseen bool) {
	added := newRim(cover.CircleOf(proof.Centre, proof.Radius), f.Region)
	if !foreseen {
		added.misses = tuning.RimMisses
	}
	changed := []*rim{added}
	f.near(added.Vector, added.Radius, func(other *rim) {
		added.hide(&other.Circle)
		if len(other.open) > 0 {
			other.hide(&added.Circle)
			changed = append(changed, other)
		}
	})
	f.rims = append(f.rims, added)
	f.discs.Add(added.Vector, added.Radius)
	f.corners = slices.DeleteFunc(f.corners, func(c corner) bool { return slices.Contains(changed, c.rim) })
	for _, r := range changed {
		for _, a := range r.open {
			for _, angle := range []float64{a.from, a.to} {
				f.corners = append(f.corners, corner{r.point(angle), r})
			}
		}
	}
}

// flatness is the cosine of the turn that the open area's edge makes at a corner: 1 where two rims run on as one, and -1 at a cusp.
func (f *front) flatness(r *rim, at r3.Vector) (cos float64) {
	const rounding = 1e-4
	f.near(at, rounding*r.Radius, func(other *rim) {
		if other != r {
			cos = at.Sub(r.Vector).Dot(at.Sub(other.Vector)) / float64(r.Radius*other.Radius)
		}
	})
	return cos
}

func (f *front) next() (oracle.Shape, bool) {
	for {
		target, ok := f.target()
		if !ok {
			return oracle.Shape{}, false
		}
		m, ok := f.scene.bestMove(f, target)
		if ok && !f.asked[m.query] {
			f.flying = append(f.flying, m)
			return m.query, true
		}
		if target.rim != nil {
			target.rim.misses++
		}
	}
}

// target returns the southernmost corner that is clear of the queries under way, or else an earlier record to begin at.
func (f *front) target() (best corner, found bool) {
	for _, c := range f.corners {
		if (!found || c.at.Z < best.at.Z) && c.rim.misses < tuning.RimMisses && f.isClear(c) {
			best, found = c, true
		}
	}
	for ; !found && len(f.flying) == 0 && f.seeds < f.known.earlier; f.seeds++ {
		best, found = corner{at: f.known.places.Centre(int32(f.seeds))}, f.known.statuses[f.seeds] == remembered
	}
	return best, found
}

func (f *front) isClear(c corner) bool {
	return !slices.ContainsFunc(f.flying, func(m move) bool {
		return sphere.Span(m.disc.Vector, c.at) < m.disc.Radius+tuning.RecrawlClearance*max(c.rim.Radius, m.disc.Radius)
	})
}

func (f *front) settle(oracle.Answer) {
	m := f.flying[0]
	f.flying = f.flying[1:]
	if m.rim != nil && !f.rims[len(f.rims)-1].Holds(m.at) {
		m.rim.misses++
	}
}
