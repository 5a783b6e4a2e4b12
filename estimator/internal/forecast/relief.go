package forecast

import (
	"cmp"
	"math"
	"slices"

	"github.com/nearcount/nearcount/estimator/internal/cover"
	"github.com/nearcount/nearcount/estimator/internal/tuning"
	"github.com/nearcount/nearcount/internal/geo/index"
	"github.com/nearcount/nearcount/internal/geo/sphere"
)

// relief is the lie of the land, as a nearest search's discs show it: how high the plain is, what peaks stand on it, and how well one disc foretells the next.
type relief struct {
	// lift is the logarithm of how many times more the mixture expected on covered ground than was there, before it was brought down to the plain.
	lift float64
	// covered is the part of the mixture's count that lies on covered ground.
	covered float64
	// peakMass and peakSquares sum the summits' masses and their squares, less what the prior explains, for each record seen.
	peakMass, peakSquares float64
	// steepest is the most times that a full disc has held the records that the mixture expects on the plain.
	steepest float64
	// bunched is the share of discs that ended in a clear bunch.
	bunched Moments
	// These are the logarithms of what a new disc found over what its neighbours foretold: by the guess, by their density, and by the broadest ratio.
	miss, missUpwards, missByArea, missBroadly Moments
	lastMiss                                   float64

	district []index.Neighbour
}

// place fits a new disc into the relief, before it joins the index.
func (m *Model) place(d *disc) {
	r := m.relief
	d.bunch = bunchOf(d)
	if d.bunch.odds > tuning.BunchOdds {
		foot := cover.CircleRound(sphere.Point(d.bunch.at), max(tuning.BunchReach*d.bunch.radius, d.Radius/tuning.CrowdFinest))
		m.Tree.Focus(&foot)
	}
	if d.area > 0 && len(m.discs) > 0 {
		// Later discs count for more, since they are spaced as the next will be.
		near, weight := m.around(d.Vector, d.Radius), float64(len(m.discs))*min(d.area/(math.Pi*d.Radius.Squared()), 1)
		over := func(expected float64) float64 {
			return clamp(FastLog((d.count+tuning.EmptyDisc)/(expected+tuning.EmptyDisc)), -tuning.MostFeature, tuning.MostFeature)
		}
		r.lastMiss = over(d.base * math.Sqrt(near.ratio[sharp]*math.Exp(near.logRatio.Mean())))
		r.miss.Add(r.lastMiss, weight)
		r.missUpwards.Add(square(max(r.lastMiss, 0)), weight)
		r.missByArea.Add(over(d.area*near.density[middling]), weight)
		r.missBroadly.Add(over(d.base*near.ratio[broad]), weight)
		r.bunched.Add(min(d.bunch.odds/tuning.BunchOdds/2, 1)*min(d.bunch.odds/tuning.BunchOdds/2, 1), 1)
	}
	m.noteHeight(d)
	m.attach(d, true)
}

func (m *Model) noteHeight(d *disc) {
	if d.full && d.area > 0 {
		m.relief.steepest = max(m.relief.steepest, float64(m.Limits.K)*min(d.area/(math.Pi*d.Radius.Squared()), 1)/(d.base+tiny))
	}
}

// Peaked reports whether a nearest search has met a peak far above what the prior and the plain explain. There may then be others.
func (m *Model) Peaked() bool {
	return m.relief != nil && m.relief.steepest > max(tuning.PeakHeight, math.Pow(tuning.PeakOdds, 1/float64(m.Limits.K)))
}

// attach sets a disc's district, and gives it the summit of the nearest higher disc. A new disc with none higher takes over its neighbour's.
func (m *Model) attach(d *disc, isNew bool) {
	count, base := d.count+tuning.EmptyDisc, d.base+tiny
	for _, n := range m.discIndex.Looming(d.Vector, m.Search.Looming, m.relief.district[:0]) {
		if other := m.discs[n.Index]; other != d {
			count, base = count+other.count, base+other.base
		}
	}
	d.district = FastLog(count / base)

	from := d.Vector
	if d.bunch.odds > tuning.BunchOdds {
		from = d.bunch.at
	}
	found := m.discIndex.Nearest(from, 2*sphere.Diameter, m.relief.district[:tuning.Neighbours:tuning.Neighbours])
	uphill := slices.IndexFunc(found, func(n index.Neighbour) bool { return m.discs[n.Index].height() > d.height() })
	if uphill < 0 && isNew && len(found) > 0 {
		uphill = 0
	}
	if uphill < 0 {
		new(summit).admit(d)
	} else {
		m.discs[found[uphill].Index].summit.admit(d)
	}
}

// resurvey works the relief out afresh, after the mixture has changed.
func (m *Model) resurvey() {
	r, count, base := m.relief, tuning.EmptyDisc, tuning.EmptyDisc
	for _, d := range m.discs {
		count, base = count+d.count, base+d.base
	}
	r.lift, r.covered = math.Log(base/count), min(base/m.mix.expect(&m.mix.total), 1)
	// The fit gives every disc a like say, so those on peaks lift it far above the plain, which the largest discs show.
	for layer := range m.mix.rate {
		m.mix.rate[layer] *= count / base
	}
	for _, d := range m.discs {
		m.mix.price(d)
	}
	downhill := slices.Clone(m.discs)
	slices.SortStableFunc(downhill, func(a, b *disc) int { return cmp.Compare(b.height(), a.height()) })
	for _, d := range downhill {
		m.attach(d, false)
	}
	r.peakMass, r.peakSquares, r.steepest = 0, 0, 0
	for _, d := range downhill {
		m.noteHeight(d)
		if d.summit.top != d || !d.full {
			continue
		}
		d.summit.survey()
		mass := d.summit.mass * max(1-math.Exp(d.district)*(d.base+tiny)/(d.count+tiny), 0)
		r.peakMass, r.peakSquares = r.peakMass+mass/count, r.peakSquares+mass*mass/count
	}
}

const tiny = 1e-30

// describeRelief sets the features that only a nearest search has. found are the discs round the leaf.
func (m *Model) describeRelief(raw *[MostInputs]float64, t *Tile, patches []Patch, near *surroundings, base float64, guess Guess) {
	r, l, k := m.relief, &t.Data, float64(m.Limits.K)
	logCount, blur := FastLog(guess.Count), l.Extent().Squared()/4
	logRatio := logCount - FastLog(base)
	raw[peakLift], raw[coveredShare] = r.lift, 2*r.covered
	raw[peakMass], raw[peakSquares], raw[bunchedShare] = FastLog(r.peakMass+0.03)/2, FastLog(r.peakSquares/k+0.03)/3, FastLog(r.bunched.Mean()+0.01)/2+1
	// If peaks like those met are scattered over the plain, this is the doubt that they add.
	raw[hiddenDoubt] = FastLog(1+r.peakSquares*base/(guess.Doubt*guess.Doubt)) / 4
	raw[mixtureDensity], raw[age] = FastLog(base/l.Area()*m.mix.total.area()/m.mix.expect(&m.mix.total))/2, FastLog(float64(len(m.discs)+1)/200)/2
	raw[missUpwards] = FastLog(r.missUpwards.Mean()+0.03)/2 + 1
	spread := r.miss.Deviation()
	raw[missMean], raw[missSpread] = 2*r.miss.Mean(), 2*spread-2
	raw[missByArea], raw[missBroadly] = 3*(r.missByArea.Deviation()-spread), 5*(r.missBroadly.Deviation()-spread)

	var layered masses
	for i := range patches {
		layered.add(&patches[i])
	}
	raw[centreShare], raw[landShare] = 2*m.mix.rate[0]*float64(layered[0])/base, 2*m.mix.rate[layers-1]*float64(layered[layers-1])/base

	var district Moments
	var highest *summit
	var knot *bunch
	var height, pull, knotGap2 float64
	for _, n := range near.found {
		d := m.discs[n.Index]
		district.Add(d.district, 1)
		if gap2 := d.bunch.at.Sub(l.Anchor).Norm2() + d.bunch.radius.Squared() + blur; d.bunch.odds > pull*gap2 {
			knot, pull, knotGap2 = &d.bunch, d.bunch.odds/gap2, gap2
		}
		if d.summit != highest && len(d.summit.members) > 1 {
			d.summit.survey()
			if density := d.summit.densityAt(d.summit.at.Sub(l.Anchor).Norm2() + blur); density > height {
				highest, height = d.summit, density
			}
		}
	}
	raw[districtLevel] = district.Mean() - logRatio
	raw[tiltMiddling], raw[tiltBroad] = near.tilt[middling], near.tilt[broad]
	if knot != nil {
		raw[bunchOdds], raw[bunchSize] = FastLog(1+knot.odds), 2*knot.records/k
		raw[bunchGap] = FastLog(knotGap2/knot.radius.Squared()) / 3
		raw[bunchByArea] = FastLog(knot.records*l.Area()/(math.Pi*knotGap2)/guess.Count+0.03) / 2
	}
	if highest != nil {
		place := highest.terraceOf(highest.at.Sub(l.Anchor).Norm2() + blur)
		raw[profileCount] = FastLog(highest.countOn(patches)+tiny) - logCount
		raw[profileSupport] = FastLog(1+float64(highest.support[int(place)]+highest.support[int(place)+1])) / 2
		raw[summitGap], raw[summitFoot] = place/4, (place-float64(highest.outermost))/4
		raw[summitMass], raw[summitDiscs] = FastLog(1+highest.mass/k)/2, FastLog(float64(len(highest.members)))/2
		raw[summitHeight] = (FastLog(float64(highest.density[0])*l.Area()) - logCount) / 3
	}
}

// Steep returns the place where the latest answer met a peak: the bunch on its rim, or the disc itself if it is far denser than was foretold.
func (m *Model) Steep() (foot cover.Circle, steep bool) {
	if m.relief == nil || len(m.discs) == 0 {
		return foot, false
	}
	d := m.discs[len(m.discs)-1]
	if d.bunch.odds > tuning.BunchOdds {
		return cover.CircleRound(sphere.Point(d.bunch.at), min(sphere.Chord(tuning.BunchRange)*d.bunch.radius, d.Radius)), true
	}
	return cover.CircleRound(d.Centre, sphere.Chord(tuning.SteepRange)*d.Radius), m.relief.lastMiss > tuning.SteepMiss
}
