package stated

import (
	"math"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
)

const (
	// finestDecimals is more than the coordinates of most databases have, so that no record lies on a cut.
	finestDecimals = 9
	// From choosyDecimals on, a step is so small that a cut can pass over the round ones.
	choosyDecimals = 5
	// fuzz, in degrees, is how far outside a box an index of 32-bit floats finds records: their spacing near 180°.
	fuzz = 1.6e-5
	// leastSide, in degrees, is about a metre. Records closer than that are a pile.
	leastSide = 1e-5
)

// A grid is the coordinates at which a box may be cut: those that the service takes without rounding them.
type grid struct {
	decimals    int
	scale, step float64
	// least and most bound a box's sides. margin is how far a record may be from a box and still count in its total.
	least, most, margin float64
}

func newGrid(limits oracle.Limits, decimals int) grid {
	g := grid{decimals: decimals, scale: math.Pow10(decimals), step: math.Pow10(-decimals), most: 360}
	g.least = max(limits.MinSpan+g.step/2, leastSide)
	if limits.MinSpan <= g.step {
		g.least = max(g.step/2, leastSide)
	}
	if limits.MaxSpan > 0 {
		g.most = limits.MaxSpan
	}
	// A degree of longitude is half as long at 60° of latitude.
	g.margin = fuzz + 2*limits.Tolerance/sphere.MetresPerDegree
	return g
}

// decimalsOf returns the fewest decimals in which a box's sides can be written.
func decimalsOf(box orb.Bound) (decimals int) {
	for _, side := range []float64{box.Left(), box.Bottom(), box.Right(), box.Top()} {
		for decimals < finestDecimals && math.Round(side*math.Pow10(decimals))/math.Pow10(decimals) != side {
			decimals++
		}
	}
	return decimals
}

// snap returns the first cut from x on, upwards if direction is 1 and downwards if it is -1.
func (g grid) snap(x, direction float64) float64 {
	steps := math.Round(x * g.scale)
	for (steps/g.scale-x)*direction < 0 || g.decimals >= choosyDecimals && math.Mod(steps, 5) == 0 {
		steps += direction
	}
	return steps / g.scale
}

// mapEnds are the greatest longitude and latitude.
var mapEnds = orb.Point{180, 90}

// grown moves a box's sides outwards by some degrees, or inwards if they are negative. A side at the end of the map stays there.
func grown(box orb.Bound, by float64) orb.Bound {
	for axis, end := range mapEnds {
		if box.Min[axis] > -end {
			box.Min[axis] = max(box.Min[axis]-by, -end)
		}
		if box.Max[axis] < end {
			box.Max[axis] = min(box.Max[axis]+by, end)
		}
	}
	return box
}

// fitted is grown, and then on in the same direction to the next cuts.
func (g grid) fitted(box orb.Bound, by float64) orb.Bound {
	box, outwards := grown(box, by), math.Copysign(1, by)
	for axis, end := range mapEnds {
		if box.Min[axis] > -end {
			box.Min[axis] = max(g.snap(box.Min[axis], -outwards), -end)
		}
		if box.Max[axis] < end {
			box.Max[axis] = min(g.snap(box.Max[axis], outwards), end)
		}
	}
	return box
}

// takes reports whether the service takes a box.
func (g grid) takes(box orb.Bound) bool {
	return min(side(box, 0), side(box, 1)) >= g.least && max(side(box, 0), side(box, 1)) <= g.most &&
		box.Min[0] >= -180 && box.Max[0] <= 180 && box.Min[1] >= -90 && box.Max[1] <= 90
}

// room returns the lowest and the highest cut that leave both parts of a box large enough. There is none if low > high.
func (g grid) room(box orb.Bound, axis int) (low, high float64) {
	return g.snap(box.Min[axis]+g.least, 1), g.snap(box.Max[axis]-g.least, -1)
}

// tiles covers a box with the fewest that the service takes. It returns none if that is more than limit.
func (g grid) tiles(box orb.Bound, limit int) (tiles []orb.Bound) {
	const snapping = 4 // It can move each of a tile's sides by two steps.
	var cuts [2][]float64
	box = g.fitted(box, 2*g.margin)
	for axis, end := range mapEnds {
		low, high := box.Min[axis], box.Max[axis]
		if high-low < g.least {
			high = min(g.snap(low+g.least, 1), end)
			low = min(low, g.snap(high-g.least, -1))
		}
		parts := 1.0
		if high-low > g.most {
			parts = math.Ceil((high - low) / max(g.most-snapping*g.step, g.step))
		}
		if parts*float64(max(len(cuts[0])-1, 1)) > float64(limit) {
			return nil
		}
		cuts[axis] = []float64{low}
		for i := 1.0; i < parts; i++ {
			cuts[axis] = append(cuts[axis], g.snap(low+(high-low)*i/parts, 1))
		}
		cuts[axis] = append(cuts[axis], high)
	}
	for row := range len(cuts[1]) - 1 {
		for column := range len(cuts[0]) - 1 {
			// Rows run to and fro, so that tiles next in order are neighbours.
			if row%2 == 1 {
				column = len(cuts[0]) - 2 - column
			}
			tiles = append(tiles, orb.Bound{Min: orb.Point{cuts[0][column], cuts[1][row]}, Max: orb.Point{cuts[0][column+1], cuts[1][row+1]}})
		}
	}
	return tiles
}

func side(box orb.Bound, axis int) float64 { return box.Max[axis] - box.Min[axis] }

// halves returns the parts of a box below and above a cut.
func halves(box orb.Bound, axis int, at float64) [2]orb.Bound {
	parts := [2]orb.Bound{box, box}
	parts[0].Max[axis], parts[1].Min[axis] = at, at
	return parts
}

// edges is what is known of the records that lie so near a cut that both sides, or neither, may count them.
type edges struct {
	// sharp is true if the service was shown to leave out a record just outside a box.
	sharp bool
	// onCuts counts those of the coordinates seen at which a cut could be made.
	onCuts, coordinates float64
}

func (e *edges) note(g grid, p orb.Point) {
	for _, x := range p {
		if e.coordinates++; g.snap(x, 1) == x {
			e.onCuts++
		}
	}
}

// onCut returns about how many of a box's records lie on a cut across one of its axes.
func (s *Survey) onCut(n *node, axis int) float64 {
	width := s.grid.step * s.edges.onCuts / max(s.edges.coordinates, 1)
	if !s.edges.sharp {
		width += 2 * s.grid.margin
	}
	return float64(n.total) * min(width/side(n.box, axis), 1)
}
