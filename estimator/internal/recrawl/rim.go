package recrawl

import (
	"math"
	"slices"

	"github.com/golang/geo/r3"
	"github.com/golang/geo/s2"

	"github.com/nearcount/nearcount/estimator/internal/cover"
	"github.com/nearcount/nearcount/estimator/internal/tuning"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/region"
)

const fullTurn = 2 * math.Pi

// A compass names the points round a centre by an angle and a distance.
type compass struct{ centre, x, y r3.Vector }

func compassAt(centre r3.Vector) compass {
	x := s2.Ortho(s2.Point{Vector: centre}).Vector
	return compass{centre, x, centre.Cross(x)}
}

func (c compass) at(angle float64, distance sphere.Chord) r3.Vector {
	sin, cos := math.Sincos(angle)
	out := across(distance)
	return c.centre.Mul(1 - distance.Squared()/2).Add(c.x.Mul(out * cos)).Add(c.y.Mul(out * sin))
}

// across is how far from a centre's axis the points at some distance from it lie.
func across(distance sphere.Chord) float64 {
	return float64(distance) * math.Sqrt(max(1-distance.Squared()/4, 0))
}

// An arc is a stretch of a rim, in radians. from is below to.
type arc struct{ from, to float64 }

// A rim is the edge of a proved disc. Its open arcs lie in the region and in no other disc, so they bound the open area.
type rim struct {
	cover.Circle
	compass
	open []arc
	// misses counts the queries that failed to cover one of its corners.
	misses int
}

func newRim(disc cover.Circle, area *region.Region) *rim {
	r := &rim{Circle: disc, compass: compassAt(disc.Vector), open: []arc{{0, fullTurn}}}
	inside := func(angle float64) bool { return area.Contains(sphere.Point(r.point(angle))) }
	const step = fullTurn / tuning.RimSamples
	var flips []float64
	first := inside(0)
	for i, was := 1, first; i <= tuning.RimSamples; i++ {
		low, high := float64(i-1)*step, float64(i)*step
		if i < tuning.RimSamples && inside(high) == was || i == tuning.RimSamples && first == was {
			continue
		}
		for range tuning.RimHalvings {
			if middle := (low + high) / 2; inside(middle) == was {
				low = middle
			} else {
				high = middle
			}
		}
		flips, was = append(flips, low), !was
	}
	if len(flips) == 0 && first {
		return r
	}
	if r.open = nil; first {
		flips = append(flips[1:], flips[0]+fullTurn)
	}
	for pair := range slices.Chunk(flips, 2) {
		r.open = append(r.open, arc{pair[0], pair[1]})
	}
	return r
}

func (r *rim) point(angle float64) r3.Vector { return r.at(angle, r.Radius) }

// hide takes the part that lies in another disc out of the open arcs.
func (r *rim) hide(other *cover.Circle) {
	// The law of cosines, in chords, so that it keeps its digits for discs a metre wide.
	way := other.Vector.Sub(r.Vector)
	x, y, r2 := way.Dot(r.x), way.Dot(r.y), r.Radius.Squared()
	cos := (r2 + way.Norm2()*(1-r2/2) - other.Radius.Squared()) / (2 * across(r.Radius) * math.Hypot(x, y))
	switch {
	case cos <= -1:
		r.open = nil
	case cos < 1:
		middle, half := math.Atan2(y, x), math.Acos(cos)
		r.open = without(r.open, arc{middle - half, middle + half})
	}
}

// without returns what is left of some arcs when another is taken out.
func without(arcs []arc, out arc) (left []arc) {
	for _, a := range arcs {
		if a.to-a.from >= fullTurn {
			return []arc{{out.to, out.from + fullTurn}}
		}
		// The rest of the circle meets the arc at two turns at most.
		shift := fullTurn * math.Floor((a.from-out.to)/fullTurn)
		for _, turn := range []float64{shift, shift + fullTurn} {
			if part := (arc{max(a.from, out.to+turn), min(a.to, out.from+fullTurn+turn)}); part.from < part.to {
				left = append(left, part)
			}
		}
	}
	return left
}
