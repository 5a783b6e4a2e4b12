package tiling

import (
	"math"
	"math/bits"

	"github.com/golang/geo/r3"
)

// A forecast is what a leaf's open ground is expected to hold. It only steers
// the calls: the estimate is unbiased whatever it says.
type forecast struct {
	// anchor is the middle of the open ground, and extent the distance from there to its far end.
	anchor r3.Vector
	extent float32
	// ground is the open area.
	ground float32
	// count is the expected number of unseen records, and doubt the root mean square of its error.
	count, doubt float32
	// reach is the expected radius of an answer at the anchor.
	reach float32
	// epoch is the Survey's when the forecast was made, or 0 if the leaf has changed since.
	epoch int32
}

// look brings a leaf's forecast up to date.
func (s *Survey) look(t *tile) {
	if t.epoch == s.epoch {
		return
	}
	in, guess := s.describe(t)
	out := s.network.apply(&in)
	t.count = float32(guess.count * math.Exp(float64(out[0])))
	t.doubt = float32(guess.doubt * math.Exp(float64(out[1])))
	t.reach = float32(min(guess.reach*math.Exp(float64(out[2])), s.radius))
	t.epoch = s.epoch
}

// A guess is the plain forecast that the network multiplies by its corrections.
type guess struct{ count, doubt, reach float64 }

// describe measures a leaf's open ground, and sums up the answers round it as numbers that have no unit.
func (s *Survey) describe(t *tile) (features, guess) {
	base, peak := s.measure(t)
	area, extent, k := float64(t.ground), float64(t.extent), float64(s.Limits.K)
	near := s.around(t.anchor, extent)

	byArea := func(density float64) float64 { return fastLog(density * area) }
	byBase := func(ratio float64) float64 { return fastLog(ratio * base) }
	logBase := fastLog(base)
	logCount := (byBase(near.ratio[0]) + logBase + near.logRatio.mean()) / 2
	count := math.Exp(logCount)
	reach := min(math.Sqrt(k/math.Pi/math.Sqrt(count/area*near.density[1])), near.bound, s.radius)
	logReach := fastLog(reach)
	logGap := fastLog(near.gap + extent/2)

	raw := [inputs]float64{
		logCount / 3,
		byArea(near.density[0]) - logCount,
		byArea(near.density[1]) - logCount,
		byArea(near.density[2]) - logCount,
		byBase(near.ratio[0]) - logCount,
		byBase(near.ratio[1]) - logCount,
		byBase(near.ratio[2]) - logCount,
		(logBase - logCount) / 2,
		fastLog(area) + near.logDensity.mean() - logCount,
		near.logDensity.deviation(),
		near.logRatio.deviation(),
		fastLog(near.records+0.1) / 2,
		logGap - fastLog(near.radius),
		logGap - logReach,
		fastLog(near.lastGap+extent) - logReach,
		fastLog(extent) - logReach,
		fastLog(near.bound) - logReach,
		near.enclosure,
		near.fullShare,
		float64(bits.OnesCount16(t.open)) / cells,
		1 - s.mix.rate[layers]*area/base,
		fastLog(peak),
		reach / s.radius,
		s.mix.gain * 2,
		fastLog(s.mix.clumping),
		s.mix.spread,
		fastLog((s.mix.sharing + 10) / float64(s.records+10)),
		fastLog(k) / 3,
		byArea(near.crowding/math.Pi) - logCount,
		fastLog(near.crowdSize+0.1) / 2,
		fastLog(near.crowdGap2)/2 - logGap,
		3 * (near.rim - 0.5),
		near.tightness / 2,
		3 / math.Sqrt(float64(len(s.discs.all)+1)),
		0,
	}
	if t.onEdge {
		raw[inputs-1] = 1
	}
	var in features
	for i, x := range raw {
		in[i] = float32(clamp(x, -6, 6))
	}
	return in, guess{count, math.Sqrt(count + count*count), reach}
}

func clamp(x, low, high float64) float64 {
	if x < low {
		return low
	}
	if x > high {
		return high
	}
	return x
}

// measure sets a leaf's anchor, extent and area. It returns the mixture's count
// there, and how far that is bunched in a few cells: 1 if it is even.
func (s *Survey) measure(t *tile) (base, peak float64) {
	patches := s.patches(t, t.open)
	var sum r3.Vector
	var area, squares, extent2 float64
	for i := range patches {
		p := &patches[i]
		sum = sum.Add(p.at.Mul(p.area))
		base, area, squares = base+p.base, area+p.area, squares+p.base*p.base/p.area
	}
	if t.anchor = sum.Normalize(); t.anchor.Norm2() == 0 {
		t.anchor = patches[0].at
	}
	for i := range patches {
		if d2 := patches[i].at.Sub(t.anchor).Norm2(); d2 > extent2 {
			extent2 = d2
		}
	}
	t.ground, t.extent = float32(area), float32(math.Sqrt(extent2)+0.6*t.size()/grid)
	return base, squares * area / (base * base)
}

// surroundings sums up the discs nearest to a point.
type surroundings struct {
	// density is records over area, and ratio records over the mixture's count,
	// under kernels from sharp to broad.
	density, ratio [3]float64
	// logDensity and logRatio take each disc as one observation.
	logDensity, logRatio moments
	// records is the number under the sharpest kernel.
	records float64
	// crowding sums, over records, the inverse of their squared distance. The other four describe
	// the crowd that adds most to it: its records, its squared distance, its rim, and the
	// logarithm of how much tighter it is than its sector.
	crowding, crowdSize, crowdGap2, rim, tightness float64
	// radius and gap belong to the nearest disc, and lastGap to the farthest of those used.
	radius, gap, lastGap float64
	// bound is the least radius that is known to take in k records.
	bound float64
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

func (s *Survey) around(at r3.Vector, extent float64) (near surroundings) {
	found := s.discs.nearest(at, 4, s.scratch.neighbours)
	near.bound, near.radius = 2, min(s.radius, extent)
	if len(found) > 0 {
		near.radius, near.gap, near.lastGap = found[0].radius, max(found[0].gap, 0), max(found[len(found)-1].gap, 0)
	}
	blur := extent * extent / 4
	var sharp, middling, broad kernelSums
	var top, most float64
	var crowd *sector
	var pull r3.Vector
	var weights float64
	for _, d := range found {
		distance := d.gap + d.radius
		weight := 1 / (square(max(d.gap, 0)+d.radius/2) + blur)
		weights += weight
		pull = pull.Add(d.vector.Sub(at).Mul(weight / (distance + finestTile)))
		if d.full {
			near.bound = min(near.bound, distance+d.radius)
			near.fullShare += weight
		}
		if d.area == 0 {
			continue
		}
		weight *= min(d.area/(math.Pi*d.radius*d.radius), 1)
		near.logDensity.add(fastLog((d.count+0.3)/d.area), weight)
		near.logRatio.add(fastLog((d.count+0.3)/(d.base+0.3)), weight)
		for i := range d.sectors {
			sec := &d.sectors[i]
			u := 1 / (sec.at.Sub(at).Norm2() + sec.mass.area()/6 + blur)
			if sec.count > 0 {
				gap2 := sec.crowd.Sub(at).Norm2() + float64(sec.scatter2) + blur
				crowding := float64(sec.count) / gap2
				if near.crowding += crowding; crowding > most {
					most, crowd, near.crowdGap2 = crowding, sec, gap2
				}
			}
			u2 := u * u
			sharp.add(sec, u2*u2)
			middling.add(sec, u2)
			broad.add(sec, u)
			if u > top {
				top = u
			}
		}
	}
	if crowd != nil {
		even := crowd.mass.area() / 6
		near.crowdSize, near.rim = float64(crowd.count), float64(crowd.rim)
		near.tightness = fastLog(even/(float64(crowd.scatter2)+even/1000)) * (1 - 1/near.crowdSize)
	} else {
		near.crowdGap2 = square(near.lastGap + extent)
	}
	// Each kernel's figure leans on the next broader one by half a record.
	density, ratio := s.mix.expect(&s.mix.total)/s.mix.total.area(), 1.0
	for j, sums := range [3]kernelSums{broad, middling, sharp} {
		if half := top / 2; half > 0 {
			density, ratio = (sums.count+half)/(sums.area+half/density), (sums.count+half)/(sums.base+half/ratio)
			near.records = sums.count / top
		}
		near.density[2-j], near.ratio[2-j], top = density, ratio, top*top
	}
	if near.logDensity.weight == 0 {
		near.logDensity.add(fastLog(density), 1)
	}
	if weights > 0 {
		near.enclosure, near.fullShare = 1-pull.Norm()/weights, near.fullShare/weights
	}
	return near
}

// fastLog is the natural logarithm to within 0.001, which is plenty for a forecast.
func fastLog(x float64) float64 {
	raw := math.Float64bits(x)
	m := math.Float64frombits(raw&(1<<52-1)|1023<<52) - 1
	return float64(int(raw>>52)-1023)*math.Ln2 + m*(0.98667+m*(-0.40704+m*0.11352))
}
