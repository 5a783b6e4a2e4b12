package stated

import (
	"math"
	"slices"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/region"
)

const (
	// fill is the share of k at which a part is aimed, so that most come back short.
	fill = 0.8
	// A slab that is all inside the region, or all outside, is cut off if it holds this share of a box's unseen records.
	worthySlab = 0.3
	// bisections places a cut to within a millionth of its box.
	bisections = 20
	// A cut is at least clearShare of the way from one record to the next.
	clearShare = 0.1
	// The records seen in a box say nothing of its far corners, which get as much as blindRecords of them would.
	blindRecords = 2
)

// A plan is where to cut a leaf, and which part to ask for.
type plan struct {
	axis, ask int
	at        float64
	// bySeen and byLength are the shares below the cut of the records seen and of the side. seen is their number.
	bySeen, byLength float64
	seen             int
}

// hints learns how far the records seen in a box show where its others lie. In a random
// order they show it well, and in one that follows the map they mislead.
type hints struct{ agreement, size float64 }

// trust is the slope, by least squares, of the true share below a cut on the share of those seen. It starts at a half.
func (h hints) trust() float64 {
	const start = 0.05
	return min(max((h.agreement+start/2)/(h.size+start), 0), 1)
}

func (h *hints) learn(p plan, n *node) {
	unseen := float64(n.total - p.seen)
	if p.seen <= blindRecords || unseen < float64(p.seen)/2 {
		return
	}
	below := min(max((float64(n.parts[0].total)-p.bySeen*float64(p.seen))/unseen, 0), 1)
	h.agreement += (p.bySeen - p.byLength) * (below - p.byLength)
	h.size += (p.bySeen - p.byLength) * (p.bySeen - p.byLength)
}

// A profile is the forecast of how a leaf's records lie along one axis.
type profile struct {
	n           *node
	axis        int
	seen        []float64
	trust       float64
	first, last float64
}

// profile returns false if the leaf cannot be cut across the axis.
func (s *Survey) profile(n *node, axis int) (profile, bool) {
	p := profile{n: n, axis: axis, trust: s.hints.trust() * float64(len(n.seen)) / float64(len(n.seen)+blindRecords)}
	for _, index := range n.seen {
		p.seen = append(p.seen, s.sightings[index].at[axis])
	}
	slices.Sort(p.seen)
	p.first, p.last = s.grid.room(n.box, axis)
	return p, p.first <= p.last
}

func (p profile) planAt(at float64) plan {
	below, _ := slices.BinarySearch(p.seen, at)
	return plan{
		axis: p.axis, at: at, seen: len(p.seen),
		bySeen: float64(below) / float64(max(len(p.seen), 1)), byLength: (at - p.n.box.Min[p.axis]) / side(p.n.box, p.axis),
	}
}

// unseenBelow is the forecast share of the unseen records below a cut, and allBelow that of all.
func (p profile) unseenBelow(cut plan) float64 { return p.trust*cut.bySeen + (1-p.trust)*cut.byLength }

func (p profile) allBelow(cut plan) float64 {
	return (float64(cut.seen)*cut.bySeen + float64(p.n.unseen())*p.unseenBelow(cut)) / float64(cut.seen+p.n.unseen())
}

// lastWith returns the farthest coordinate on the way from one to another at which a condition still holds.
func lastWith(from, to float64, holds func(float64) bool) float64 {
	for range bisections {
		if middle := (from + to) / 2; holds(middle) {
			from = middle
		} else {
			to = middle
		}
	}
	return from
}

// cutNear returns the plan for the first cut from x on, in a direction, that the leaf has room for.
func (s *Survey) cutNear(p profile, x, direction float64) plan {
	return p.planAt(min(max(s.grid.snap(x, direction), p.first), p.last))
}

// cutAtShare returns the plan that should leave a share of the records below the cut. It keeps clear of those seen.
func (s *Survey) cutAtShare(p profile, share float64) plan {
	x := lastWith(p.first, p.last, func(x float64) bool { return p.allBelow(p.planAt(x)) < share })
	i, _ := slices.BinarySearch(p.seen, x)
	walls := slices.Concat([]float64{p.first}, p.seen, []float64{p.last})
	clearance := (walls[i+1] - walls[i]) * clearShare
	return s.cutNear(p, min(max(x, walls[i]+clearance), walls[i+1]-clearance), 1)
}

// plan chooses a leaf's cut, or returns false if the service takes no smaller box. A cut
// follows the answers so far and nothing else, so a poor one costs calls but adds no bias.
func (s *Survey) plan(n *node, alongEdge bool) (plan, bool) {
	var profiles []profile
	for axis := range 2 {
		if p, ok := s.profile(n, axis); ok {
			profiles = append(profiles, p)
		}
	}
	if len(profiles) == 0 {
		return plan{}, false
	}
	if alongEdge && n.place == region.Partial {
		if cut, ok := s.peel(n, profiles); ok {
			return cut, true
		}
		if cut, ok := s.slab(n, profiles); ok {
			return cut, true
		}
	}
	if cut, ok := s.flank(n, profiles); ok {
		return cut, true
	}
	p := profiles[0]
	if side(n.box, 1) > side(n.box, 0)*math.Cos(n.box.Center().Lat()*sphere.Degree) {
		p = profiles[len(profiles)-1]
	}
	parts := max(math.Ceil(float64(n.total)/(fill*float64(s.Limits.K))), 2)
	cut := s.cutAtShare(p, math.Floor(parts/2)/parts)
	// Of two parts that may be short the one with more to show is asked, and of others the smaller.
	if parts == 2 && p.unseenBelow(cut) < 0.5 || parts > 2 && p.allBelow(cut) > 0.5 {
		cut.ask = 1
	}
	return cut, true
}

// peel cuts a strip of the rim off a rectangular region.
func (s *Survey) peel(n *node, profiles []profile) (plan, bool) {
	core, ok := s.core(n.box)
	if !ok {
		return plan{}, false
	}
	for _, p := range profiles {
		for ask, at := range []float64{core.Min[p.axis], core.Max[p.axis]} {
			if at >= p.first && at <= p.last {
				cut := p.planAt(at)
				cut.ask = ask
				return cut, true
			}
		}
	}
	return plan{}, false
}

// slab cuts off as many records as it can that are all on one side of the region's edge.
func (s *Survey) slab(n *node, profiles []profile) (best plan, ok bool) {
	most := worthySlab
	for _, p := range profiles {
		ends := [2]float64{p.first, p.last}
		for ask, inwards := range []float64{1, -1} {
			settled := func(x float64) bool { return s.placeOf(halves(n.box, p.axis, x)[ask]) != region.Partial }
			if !settled(ends[ask]) {
				continue
			}
			cut := s.cutNear(p, lastWith(ends[ask], ends[1-ask], settled), -inwards)
			if share := math.Abs(float64(ask) - p.unseenBelow(cut)); share > most {
				cut.ask = ask
				best, most, ok = cut, share, true
			}
		}
	}
	return best, ok
}

// flank cuts close beside a point that holds most of an answer. Halving would take some thirty calls to get as near.
func (s *Survey) flank(n *node, profiles []profile) (best plan, ok bool) {
	pile, found := s.pileIn(n)
	if !found {
		return plan{}, false
	}
	longest := 0.0
	for _, p := range profiles {
		for ask, outwards := range []float64{-1, 1} {
			// The box that is left round the pile is then too small to be cut again.
			cut := s.cutNear(p, pile[p.axis]+outwards*s.grid.least/2, outwards)
			length := side(halves(n.box, p.axis, cut.at)[ask], p.axis)
			if (cut.at-pile[p.axis])*outwards > 0 && length > longest {
				cut.ask = ask
				best, longest, ok = cut, length, true
			}
		}
	}
	return best, ok
}

func (s *Survey) pileIn(n *node) (orb.Point, bool) {
	most := fill * float64(s.Limits.K)
	if float64(len(n.seen)) < most {
		return orb.Point{}, false
	}
	onPoint := map[orb.Point]float64{}
	for _, index := range n.seen {
		at := s.sightings[index].at
		if onPoint[at]++; onPoint[at] >= most {
			return at, true
		}
	}
	return orb.Point{}, false
}
