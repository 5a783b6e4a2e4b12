package cover

import (
	"cmp"
	"math"
	"slices"

	"github.com/golang/geo/r3"

	"github.com/nearcount/nearcount/internal/geo/sphere"
)

// A Rim is a stretch of a disc's edge that no other disc holds. Together the rims outline the open ground.
type Rim struct {
	*Circle
	// first and second are the directions from the centre at angles of 0 and a quarter turn.
	first, second r3.Vector
	From, To      float64
	// Next is the disc that it runs into at To. It is nil if the rim only leaves the ground in question.
	Next *Circle
}

// edgeOf returns a disc's edge, with no stretch of it chosen yet.
func edgeOf(disc *Circle) Rim {
	first := disc.Vector.Ortho()
	return Rim{Circle: disc, first: first, second: disc.Vector.Cross(first)}
}

// Girth is the length of the rim for each radian.
func (r *Rim) Girth() sphere.Chord {
	return r.Radius * sphere.Chord(math.Sqrt(max(1-r.Radius.Squared()/4, 0)))
}

// At returns the point at an angle.
func (r *Rim) At(angle float64) r3.Vector {
	sin, cos := math.Sincos(angle)
	return r.Towards(r.first.Mul(cos).Add(r.second.Mul(sin)))
}

// Towards returns the point in a direction, which is a unit vector along the ground at the centre.
func (r *Rim) Towards(direction r3.Vector) r3.Vector {
	return r.Vector.Mul(1 - r.Radius.Squared()/2).Add(direction.Mul(float64(r.Girth())))
}

// A shade is a stretch of angles that a disc holds.
type shade struct {
	from, to float64
	by       *Circle
}

// shadeOf returns the middle and the half-width of the stretch of the whole edge that another disc holds.
// It works from chords, which keep their precision when discs are tiny.
func (r *Rim) shadeOf(other *Circle) (middle, half float64) {
	off := other.Vector.Sub(r.Vector)
	x, y, own2, apart2 := off.Dot(r.first), off.Dot(r.second), r.Radius.Squared(), off.Norm2()
	needed, most := (own2+apart2-other.Radius.Squared())/2-own2*apart2/4, float64(r.Girth())*math.Sqrt(x*x+y*y)
	switch {
	case needed >= most:
		return 0, 0
	case needed <= -most:
		return 0, math.Pi
	}
	return math.Atan2(y, x), math.Acos(needed / most)
}

// Rims appends the rims of some discs that lie within a circle.
func Rims(discs []*Circle, within *Circle, rims []Rim) []Rim {
	const turn = 2 * math.Pi
	var shades []shade
	for _, disc := range discs {
		r := edgeOf(disc)
		// Angles are counted from where the edge enters the circle, so that no rim straddles their start unless it lies wholly inside.
		middle, half := r.shadeOf(within)
		start, end := middle-half, middle+half
		shades = append(shades[:0], shade{from: end})
		for _, other := range discs {
			if other == disc {
				continue
			}
			if middle, half := r.shadeOf(other); half > 0 {
				from := start + math.Mod(middle-half-start+2*turn, turn)
				shades = append(shades, shade{from, from + 2*half, other}, shade{from - turn, from + 2*half - turn, other})
			}
		}
		slices.SortStableFunc(shades, func(a, b shade) int { return cmp.Compare(a.from, b.from) })
		for _, s := range shades {
			if s.from > start && s.from <= end {
				r.From, r.To, r.Next = start, s.from, s.by
				rims = append(rims, r)
			}
			if s.by == nil {
				break
			}
			start = max(start, s.to)
		}
	}
	return rims
}

// AppendDiscs adds to a list the discs that touch a leaf, unless they are in it.
func (t *Tile[T]) AppendDiscs(list []*Circle) []*Circle {
	for _, proof := range t.proofs {
		if proof.Box == nil && !slices.Contains(list, &proof.Circle) {
			list = append(list, &proof.Circle)
		}
	}
	return list
}

// OpenLeafAt returns the open leaf that holds a point of the region, or nil.
func (tree *Tree[T]) OpenLeafAt(v r3.Vector) *Tile[T] {
	p, t := tree.Shifted(sphere.Point(v)), tree.Root
	for t != nil && t.kids != nil {
		t = t.KidAt(p)
	}
	if t == nil || t.closed || !t.Holds(p) || t.OnEdge && !tree.region.Contains(Wrapped(p)) {
		return nil
	}
	return t
}
