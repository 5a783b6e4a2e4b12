package forecast

import (
	"math"

	"github.com/golang/geo/r3"

	"github.com/nearcount/nearcount/estimator/internal/cover"
	"github.com/nearcount/nearcount/estimator/internal/tuning"
	"github.com/nearcount/nearcount/internal/geo/index"
	"github.com/nearcount/nearcount/internal/geo/sphere"
)

// The kernels weigh a sector by the inverse 8th, 4th and 2nd power of its distance.
const (
	sharp = iota
	middling
	broad
	kernels
)

// surroundings sums up the discs nearest to a point.
type surroundings struct {
	// found are the discs themselves, until the next call.
	found []index.Neighbour
	// tilt is how far the records lean towards the point, under the two broader kernels: about the logarithm of the rise in density from them to it.
	tilt [kernels]float64
	// density is records over area, and ratio records over the mixture's count, under each kernel.
	density, ratio [kernels]float64
	// logDensity and logRatio take each disc as one observation.
	logDensity, logRatio Moments
	// records is the number under the sharpest kernel.
	records float64
	// crowding sums, over records, the inverse of their squared distance. The other four describe
	// the crowd that adds most to it: its records, its squared distance, its rim, and the
	// logarithm of how much tighter it is than its sector.
	crowding, crowdSize, crowdGap2, rim, tightness float64
	// radius and gap belong to the nearest disc, and lastGap to the farthest of those used.
	radius, gap, lastGap sphere.Chord
	// bound is the least radius that is known to take in k records.
	bound sphere.Chord
	// enclosure runs from 0 if the discs all lie to one side to 1 if they lie all round.
	enclosure float64
	// fullShare is the weight of the discs that k limited.
	fullShare float64
}

type kernelSums struct{ count, area, base float64 }

func (k *kernelSums) add(sec *sector, weight float64) {
	k.count += weight * float64(sec.count)
	k.area += weight * sec.mass.area()
	k.base += weight * float64(sec.base)
}

// slopeSums are the moments, about a point, of the records found and of those expected.
type slopeSums struct {
	found, expected r3.Vector
	spread          float64
}

func (s *slopeSums) add(found, expected r3.Vector, spread, weight float64) {
	s.found, s.expected, s.spread = s.found.Add(found.Mul(weight)), s.expected.Add(expected.Mul(weight)), s.spread+spread
}

// rise carries the slope of the records on to the point. A half record that lies as expected steadies it.
func (s *slopeSums) rise(sums *kernelSums, half float64) float64 {
	middle := s.expected.Mul(1 / (sums.base + tiny))
	shift := s.found.Sub(middle.Mul(sums.count)).Mul(1 / (sums.count + half))
	return -2 * shift.Dot(middle) / (s.spread/(sums.base+tiny) - middle.Norm2() + tiny)
}

// sectorSums gathers the sectors round a point.
type sectorSums struct {
	at r3.Vector
	// blur is added to every squared distance, for the width of the ground that the point stands for.
	blur    float64
	kernels [kernels]kernelSums
	slopes  [kernels]slopeSums
	// tilted asks for the slopes.
	tilted bool
	// top is the greatest weight under the broad kernel, and most the crowd's part of the crowding.
	top, most float64
	crowd     *sector
}

func (s *sectorSums) add(sec *sector, near *surroundings) {
	if sec.count > 0 {
		gap2 := sec.crowd.Sub(s.at).Norm2() + float64(sec.scatter2) + s.blur
		crowding := float64(sec.count) / gap2
		near.crowding += crowding
		if crowding > s.most {
			s.most, s.crowd, near.crowdGap2 = crowding, sec, gap2
		}
	}
	u := 1 / (sec.at.Sub(s.at).Norm2() + sec.evenScatter2() + s.blur)
	u2 := u * u
	s.kernels[sharp].add(sec, u2*u2)
	s.kernels[middling].add(sec, u2)
	s.kernels[broad].add(sec, u)
	if s.tilted {
		toCrowd, toGround := sec.crowd.Sub(s.at).Mul(float64(sec.count)), sec.at.Sub(s.at).Mul(float64(sec.base))
		s.slopes[middling].add(toCrowd, toGround, float64(sec.base)*u, u2)
		s.slopes[broad].add(toCrowd, toGround, float64(sec.base), u)
	}
	if u > s.top {
		s.top = u
	}
}

func (m *Model) around(at r3.Vector, extent sphere.Chord) (near surroundings) {
	found := m.discIndex.Looming(at, m.Search.Looming, m.scratch.neighbours)
	near.found, m.scratch.neighbours = found, found
	near.bound, near.radius = sphere.Diameter, min(m.Radius, extent)
	if len(found) > 0 {
		near.radius, near.gap, near.lastGap = m.discs[found[0].Index].Radius, max(found[0].Gap, 0), max(found[len(found)-1].Gap, 0)
	}
	sums := sectorSums{at: at, blur: extent.Squared() / 4, tilted: m.relief != nil}
	var pull r3.Vector
	var weights float64
	for _, n := range found {
		d := m.discs[n.Index]
		distance := n.Gap + d.Radius
		weight := 1 / ((max(n.Seeming, 0) + d.Radius/2).Squared() + sums.blur)
		weights += weight
		pull = pull.Add(d.Vector.Sub(at).Mul(weight / float64(distance+cover.Finest)))
		if d.full {
			near.bound = min(near.bound, distance+d.Radius)
			near.fullShare += weight
		}
		if d.area == 0 {
			continue
		}
		weight *= min(d.area/float64(math.Pi*d.Radius*d.Radius), 1)
		near.logDensity.Add(FastLog((d.count+tuning.EmptyDisc)/d.area), weight)
		near.logRatio.Add(FastLog((d.count+tuning.EmptyDisc)/(d.base+m.pseudoBase(d))), weight)
		for i := range d.sectors {
			sums.add(&d.sectors[i], &near)
		}
	}
	near.describeCrowd(sums.crowd, extent)
	near.smooth(&sums, m.mix.expect(&m.mix.total)/m.mix.total.area())
	if weights > 0 {
		near.enclosure, near.fullShare = 1-pull.Norm()/weights, near.fullShare/weights
	}
	return near
}

// pseudoBase is added to a disc's base when EmptyDisc is added to its count. For a full answer it is what
// so many of its own records take, or no disc could show itself to be a hundred times denser than expected.
func (m *Model) pseudoBase(d *disc) float64 {
	if m.relief == nil || !d.full {
		return tuning.EmptyDisc
	}
	return tuning.EmptyDisc * d.base * max(math.Pi*d.Radius.Squared()/d.area, 1) / float64(m.Limits.K)
}

func (near *surroundings) describeCrowd(crowd *sector, extent sphere.Chord) {
	if crowd == nil {
		near.crowdGap2 = (near.lastGap + extent).Squared()
		return
	}
	const tightest = 1000 // A pile has no scatter at all.
	even := crowd.evenScatter2()
	near.crowdSize, near.rim = float64(crowd.count), float64(crowd.rim)
	near.tightness = FastLog(even/(float64(crowd.scatter2)+even/tightest)) * (1 - 1/near.crowdSize)
}

// smooth sets each kernel's figures, which lean by half a record on the next broader one's, and the broadest on the region's.
func (near *surroundings) smooth(sums *sectorSums, density float64) {
	ratio, top := 1.0, sums.top
	for kernel := broad; kernel >= sharp; kernel-- {
		if half, s := top/2, &sums.kernels[kernel]; half > 0 {
			density, ratio = (s.count+half)/(s.area+half/density), (s.count+half)/(s.base+half/ratio)
			near.records = s.count / top
			near.tilt[kernel] = math.Asinh(sums.slopes[kernel].rise(s, half))
		}
		near.density[kernel], near.ratio[kernel], top = density, ratio, top*top
	}
	if near.logDensity.weight == 0 {
		near.logDensity.Add(FastLog(density), 1)
	}
}
