package index

import (
	"math"

	"github.com/golang/geo/r3"

	"github.com/nearcount/nearcount/internal/geo/sphere"
)

// A Neighbour is a ball and the gap between a point and its edge, which is negative inside it.
type Neighbour struct {
	Index int32
	Gap   sphere.Chord
	// Seeming is the gap by which it was ranked.
	Seeming sphere.Chord
}

// Nearest fills the capacity of buffer with the balls of least gap, in order. It leaves out gaps above within.
func (b *Balls) Nearest(at r3.Vector, within sphere.Chord, buffer []Neighbour) []Neighbour {
	r := ranking{balls: b.balls, at: at, within: within, found: buffer[:0]}
	r.descend(b.root)
	return r.found
}

// Looming is Nearest, but a ball whose gap is more than some number of its radii seems farther, in proportion.
// So a swarm of tiny balls does not hide the large ones behind it. The buffer must be empty, or hold an
// earlier result. One from a point nearby bounds the search from its start.
func (b *Balls) Looming(at r3.Vector, radii float64, buffer []Neighbour) []Neighbour {
	r := ranking{balls: b.balls, at: at, within: sphere.Chord(math.Inf(1)), radii: radii, found: buffer[:0]}
	if len(buffer) == cap(buffer) {
		const rounding = 1e-12
		farthest := 0.0
		for _, n := range buffer {
			ball := &b.balls[n.Index]
			farthest = max(farthest, r.seeming(ball.centre.Sub(at).Norm()-ball.radius, ball.radius))
		}
		r.within = sphere.Chord(farthest + rounding*(1+farthest))
	}
	r.descend(b.root)
	return r.found
}

type ranking struct {
	balls []ball
	at    r3.Vector
	// within falls to the last seeming gap, once found is full.
	within sphere.Chord
	radii  float64
	found  []Neighbour
}

func (r *ranking) seeming(gap, radius float64) float64 {
	if plain := r.radii * radius; gap > plain && r.radii > 0 {
		return gap * gap / plain
	}
	return gap
}

// least2 is at most the squared seeming gap of any ball in a branch.
func (r *ranking) least2(n *branch) float64 {
	gap2 := n.distance2(r.at)
	if plain := r.radii * n.widest; gap2 > plain*plain && r.radii > 0 {
		return gap2 * gap2 / (plain * plain)
	}
	return gap2
}

func (r *ranking) descend(n *branch) {
	if n == nil {
		return
	}
	if n.left == nil {
		for _, index := range n.members {
			ball := &r.balls[index]
			if distance2, reach := ball.centre.Sub(r.at).Norm2(), float64(r.within)+ball.radius; distance2 <= reach*reach {
				gap := math.Sqrt(distance2) - ball.radius
				r.offer(Neighbour{index, sphere.Chord(gap), sphere.Chord(r.seeming(gap, ball.radius))})
			}
		}
		return
	}
	near, far := n.left, n.right
	toNear, toFar := r.least2(near), r.least2(far)
	if toFar < toNear {
		near, far, toNear, toFar = far, near, toFar, toNear
	}
	if toNear <= r.within.Squared() {
		r.descend(near)
	}
	if toFar <= r.within.Squared() {
		r.descend(far)
	}
}

func (r *ranking) offer(n Neighbour) {
	found, place := r.found, len(r.found)
	switch {
	case place < cap(found):
		found = found[:place+1]
	case n.Seeming < found[place-1].Seeming:
		place--
	default:
		return
	}
	for ; place > 0 && found[place-1].Seeming > n.Seeming; place-- {
		found[place] = found[place-1]
	}
	found[place], r.found = n, found
	if len(found) == cap(found) {
		r.within = max(found[len(found)-1].Seeming, 0)
	}
}
