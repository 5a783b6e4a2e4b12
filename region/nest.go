package region

import (
	"cmp"
	"math"
	"slices"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/planar"
)

const (
	// probes is the number of parallels along which one ring is compared with another.
	probes = 8
	// A ring lies within another if mostly of it does, and apart from it if under hardly does. Simplifying
	// an outline pushes holes over its edge and islands onto it, so neither is strict.
	mostly, hardly = 0.9, 0.1
	// runLength is the number of edges under one box in a ring's index.
	runLength = 32
	// maxNestSteps bounds the comparing of rings to some seconds. A step is about one edge looked at.
	maxNestSteps = 1_000_000_000
)

// A nester sorts a polygon's rings into outer ones and holes by where they lie, since files often label them wrongly.
type nester struct{ steps int }

// nestFindings say how the rings' places differ from their labels.
type nestFindings struct {
	// misplaced: a "hole" lies in no outer ring. crossing: one lies partly outside. buried: an outer ring lies within another.
	misplaced, crossing, buried bool
}

// A nestedRing is a loop and its place among the others.
type nestedRing struct {
	loop loop
	box  orb.Bound
	// size grows with what the loop holds. The box is part of it because a ring that crosses itself may sum to no area.
	size float64
	// labelledOuter is what the file says, and shell the ring in which this one is a hole, if it is one.
	labelledOuter bool
	shell         *nestedRing
	runs          *index[run]
	area          int
}

func (r *nestedRing) bound() orb.Bound { return r.box }

// A run is a few edges in a row.
type run orb.LineString

func (r run) bound() orb.Bound { return orb.LineString(r).Bound() }

// nest returns the areas that the loops make. For a sound polygon that is the loops as they are.
func (n *nester) nest(loops []loop, labelledOuter []bool) ([]area, nestFindings, error) {
	var found nestFindings
	if len(loops) == 1 {
		return []area{loops}, found, nil
	}
	var rings []*nestedRing
	for i, l := range loops {
		if r := newNestedRing(l, labelledOuter[i]); r.size > 0 {
			rings = append(rings, r)
		}
	}
	all := newIndex(rings)
	largestFirst := slices.SortedStableFunc(slices.Values(rings), func(a, b *nestedRing) int { return cmp.Compare(b.size, a.size) })
	for _, r := range largestFirst {
		n.place(r, &all, &found)
		if n.steps > maxNestSteps {
			return nil, found, errTooIntricate
		}
	}
	var areas []area
	for _, r := range rings {
		if r.shell == nil {
			r.area, areas = len(areas), append(areas, area{r.loop})
		}
	}
	for _, r := range rings {
		if r.shell != nil && r.shell.shell == nil {
			areas[r.shell.area] = append(areas[r.shell.area], r.loop)
		}
	}
	return areas, found, nil
}

func newNestedRing(l loop, labelledOuter bool) *nestedRing {
	r := &nestedRing{loop: l, labelledOuter: labelledOuter}
	for _, piece := range l {
		if len(piece) == 0 {
			continue
		}
		b := piece.Bound()
		if r.size == 0 {
			r.box = b
		}
		r.box = r.box.Union(b)
		r.size += (b.Max[0]-b.Min[0])*(b.Max[1]-b.Min[1]) + math.Abs(planar.Area(piece))
	}
	return r
}

// place finds a ring's shell, if it has one. The larger rings have been placed.
func (n *nester) place(r *nestedRing, all *index[*nestedRing], found *nestFindings) {
	var near []*nestedRing
	all.any(r.box, func(other **nestedRing) bool {
		n.steps += runLength
		if *other != r && (*other).box.Intersects(r.box) {
			near = append(near, *other)
		}
		return false
	})
	slices.SortStableFunc(near, func(a, b *nestedRing) int { return cmp.Compare(a.size, b.size) })
	var crossed *nestedRing
	for _, other := range near {
		if other.size <= r.size && (r.labelledOuter || !other.labelledOuter) || n.steps > maxNestSteps {
			continue
		}
		switch share := n.share(r, other); {
		case share < mostly || other.size <= r.size:
			// A ring that holds the outer one, or repeats it, is no hole in it.
			if share >= hardly && other.labelledOuter && !r.labelledOuter && n.share(other, r) < mostly {
				crossed = other
			}
			continue
		case other.shell != nil: // An island in a lake.
			found.misplaced = found.misplaced || !r.labelledOuter
		case other.labelledOuter && r.labelledOuter:
			found.buried = true
		default:
			r.shell = other
		}
		return
	}
	r.shell = crossed
	found.crossing = found.crossing || crossed != nil
	found.misplaced = found.misplaced || crossed == nil && !r.labelledOuter
}

// share estimates how much of a ring's area lies within another, from their stretches along a few parallels.
func (n *nester) share(r, other *nestedRing) float64 {
	var whole, common float64
	for i := range probes {
		lat := r.box.Min[1] + (r.box.Max[1]-r.box.Min[1])*(float64(i)+0.5)/probes
		mine, theirs := n.crossings(r, lat), n.crossings(other, lat)
		for j := 0; j+1 < len(mine); j += 2 {
			whole += mine[j+1] - mine[j]
		}
		for len(mine) > 1 && len(theirs) > 1 {
			common += max(min(mine[1], theirs[1])-max(mine[0], theirs[0]), 0)
			if mine[1] < theirs[1] {
				mine = mine[2:]
			} else {
				theirs = theirs[2:]
			}
		}
	}
	if whole == 0 {
		return 1 // It has no area, so it does no harm wherever it is put.
	}
	return common / whole
}

// crossings returns the longitudes at which a ring crosses a parallel, from west to east.
func (n *nester) crossings(r *nestedRing, lat float64) []float64 {
	if r.runs == nil {
		var runs []run
		for _, piece := range r.loop {
			for i := 0; i+1 < len(piece); i += runLength {
				runs = append(runs, run(piece[i:min(i+runLength+1, len(piece))]))
			}
		}
		built := newIndex(runs)
		r.runs = &built
	}
	var lons []float64
	r.runs.any(orb.Bound{Min: orb.Point{-180, lat}, Max: orb.Point{180, lat}}, func(points *run) bool {
		n.steps += runLength
		for i := 1; i < len(*points); i++ {
			if a, b := (*points)[i-1], (*points)[i]; (a[1] > lat) != (b[1] > lat) {
				lons = append(lons, a[0]+(lat-a[1])/(b[1]-a[1])*(b[0]-a[0]))
			}
		}
		return false
	})
	n.steps += runLength * (1 + len(lons)) // For the sort.
	slices.Sort(lons)
	return lons
}
