package forecast

import (
	"math"
	"math/bits"

	"github.com/nearcount/nearcount/estimator/internal/cover"
	"github.com/nearcount/nearcount/estimator/internal/tuning"
	"github.com/nearcount/nearcount/internal/geo/sphere"
)

// The network's inputs. None has a unit, and each is scaled to vary by about 1.
// Counts and lengths are logarithms, relative to the guess unless they say otherwise.
const (
	guessedCount = iota
	sharpByArea
	middlingByArea
	broadByArea
	sharpByPrior
	middlingByPrior
	broadByPrior
	mixtureCount
	discsByArea
	densityScatter
	ratioScatter
	recordsNearby
	gapPerRadius
	nearestGap
	farthestGap
	leafExtent
	reachBound
	enclosure
	fullShare
	openShare
	priorShare
	priorPeak
	reachPerLimit
	priorGain
	clumping
	districtSpread
	piling
	answerSize
	crowdingByArea
	crowdSize
	crowdGap
	crowdOnRim
	crowdTightness
	youth
	onEdge

	sharedInputs
)

// A nearest search's own inputs, which follow those.
const (
	peakLift = sharedInputs + iota
	districtLevel
	coveredShare
	centreShare
	landShare
	tiltMiddling
	tiltBroad
	missMean
	missSpread
	missByArea
	missBroadly
	bunchOdds
	bunchSize
	bunchGap
	bunchByArea
	bunchedShare
	profileCount
	profileSupport
	summitGap
	summitFoot
	summitMass
	summitDiscs
	summitHeight
	peakMass
	peakSquares
	hiddenDoubt
	missUpwards
	mixtureDensity
	age

	// MostInputs is the number of a nearest search's inputs.
	MostInputs
)

// A capped search's own inputs, in their place. "Known" is of the records seen on open ground,
// and "full" of the smallest full answer that takes in the leaf.
const (
	knownHere = sharedInputs + iota
	knownSharply
	knownMiddling
	knownBound
	orderByPlace
	hintShift
	fullAnswers
	fullSize
	fullByArea
	fullByPrior
	fullSurprise
	fullShown
	fullShownShift
	fullTested
	fullLastGap

	cappedInputs
)

// The features' names go into the weights' header. Give a feature a new name when its meaning changes.
var sharedNames = [sharedInputs]string{
	guessedCount: "guessed-count", sharpByArea: "sharp-by-area", middlingByArea: "middling-by-area", broadByArea: "broad-by-area",
	sharpByPrior: "sharp-by-prior", middlingByPrior: "middling-by-prior", broadByPrior: "broad-by-prior",
	mixtureCount: "mixture-count", discsByArea: "discs-by-area", densityScatter: "density-scatter", ratioScatter: "ratio-scatter",
	recordsNearby: "records-nearby", gapPerRadius: "gap-per-radius", nearestGap: "nearest-gap", farthestGap: "farthest-gap",
	leafExtent: "leaf-extent", reachBound: "reach-bound", enclosure: "enclosure", fullShare: "full-share", openShare: "open-share",
	priorShare: "prior-share", priorPeak: "prior-peak", reachPerLimit: "reach-per-limit", priorGain: "prior-gain",
	clumping: "clumping", districtSpread: "district-spread", piling: "piling", answerSize: "answer-size",
	crowdingByArea: "crowding-by-area", crowdSize: "crowd-size", crowdGap: "crowd-gap", crowdOnRim: "crowd-on-rim",
	crowdTightness: "crowd-tightness", youth: "youth", onEdge: "on-edge",
}

var nearestNames = [MostInputs]string{
	peakLift: "peak-lift", districtLevel: "district-level", coveredShare: "covered-share", centreShare: "centre-share",
	landShare: "land-share", tiltMiddling: "tilt-middling", tiltBroad: "tilt-broad", missMean: "miss-mean",
	missSpread: "miss-spread", missByArea: "miss-by-area", missBroadly: "miss-broadly", bunchOdds: "bunch-odds",
	bunchSize: "bunch-size", bunchGap: "bunch-gap", bunchByArea: "bunch-by-area", bunchedShare: "bunched-share",
	profileCount: "profile-count", profileSupport: "profile-support", summitGap: "summit-gap", summitFoot: "summit-foot",
	summitMass: "summit-mass", summitDiscs: "summit-discs", summitHeight: "summit-height", peakMass: "peak-mass",
	peakSquares: "peak-squares",
	hiddenDoubt: "hidden-doubt", missUpwards: "miss-upwards", mixtureDensity: "mixture-density", age: "age",
}

var cappedNames = [cappedInputs]string{
	knownHere: "known-here", knownSharply: "known-sharply", knownMiddling: "known-middling", knownBound: "known-bound",
	orderByPlace: "order-by-place", hintShift: "hint-shift", fullAnswers: "full-answers", fullSize: "full-size",
	fullByArea: "full-by-area", fullByPrior: "full-by-prior", fullSurprise: "full-surprise", fullShown: "full-shown",
	fullShownShift: "full-shown-shift", fullTested: "full-tested", fullLastGap: "full-last-gap",
}

// Features describe one leaf to the network.
type Features [MostInputs]float32

// A Guess is the plain forecast that the network multiplies by its corrections.
type Guess struct {
	Count, Doubt float64
	Reach        sphere.Chord
}

// Describe measures a leaf's open ground, and sums up the answers round it.
func (m *Model) Describe(t *Tile) (Features, Guess) {
	patches := m.Patches(t, t.Open)
	base, peak := measure(t, patches)
	area, extent, k := t.Data.Area(), t.Data.Extent(), float64(m.Limits.K)
	near := m.around(t.Data.Anchor, extent)

	logBase := FastLog(base)
	logCount := (FastLog(near.ratio[sharp]*base) + logBase + near.logRatio.Mean()) / 2
	count, unhinted := math.Exp(logCount), logCount
	var about hinted
	if m.hints != nil {
		about = m.hintsFor(t)
		count, near.bound = about.unseen(count, base), about.bound
		logCount = FastLog(count)
	}
	// The density is the geometric mean of the leaf's own and its neighbours', unless a full answer has shown that those are too sparse.
	own, beside := (count+about.known)/area, near.density[middling]
	if about.full != nil {
		beside = max(beside, own)
	}
	reach := min(sphere.Chord(math.Sqrt(k/math.Pi/math.Sqrt(own*beside))), near.bound, m.Radius)
	guess := Guess{count, math.Sqrt(count + count*count), reach}
	byArea := func(density float64) float64 { return FastLog(density*area) - logCount }
	byPrior := func(ratio float64) float64 { return FastLog(ratio*base) - logCount }
	logReach, logGap := FastLog(reach), FastLog(near.gap+extent/2)

	raw := [MostInputs]float64{
		guessedCount:    logCount / 3,
		sharpByArea:     byArea(near.density[sharp]),
		middlingByArea:  byArea(near.density[middling]),
		broadByArea:     byArea(near.density[broad]),
		sharpByPrior:    byPrior(near.ratio[sharp]),
		middlingByPrior: byPrior(near.ratio[middling]),
		broadByPrior:    byPrior(near.ratio[broad]),
		mixtureCount:    (logBase - logCount) / 2,
		discsByArea:     FastLog(area) + near.logDensity.Mean() - logCount,
		densityScatter:  near.logDensity.Deviation(),
		ratioScatter:    near.logRatio.Deviation(),
		recordsNearby:   FastLog(near.records+0.1) / 2,
		gapPerRadius:    logGap - FastLog(near.radius),
		nearestGap:      logGap - logReach,
		farthestGap:     FastLog(near.lastGap+extent) - logReach,
		leafExtent:      FastLog(extent) - logReach,
		reachBound:      FastLog(near.bound) - logReach,
		enclosure:       near.enclosure,
		fullShare:       near.fullShare,
		openShare:       float64(bits.OnesCount16(t.Open)) / cover.Cells,
		priorShare:      1 - m.mix.rate[layers]*area/base,
		priorPeak:       FastLog(peak),
		reachPerLimit:   float64(reach / m.Radius),
		priorGain:       m.mix.gain * 2,
		clumping:        FastLog(m.mix.clumping),
		districtSpread:  m.mix.spread,
		piling:          FastLog((m.mix.sharing + 10) / float64(m.records+10)),
		answerSize:      FastLog(k) / 3,
		crowdingByArea:  byArea(near.crowding / math.Pi),
		crowdSize:       FastLog(near.crowdSize+0.1) / 2,
		crowdGap:        FastLog(near.crowdGap2)/2 - logGap,
		crowdOnRim:      3 * (near.rim - 0.5),
		crowdTightness:  near.tightness / 2,
		youth:           3 / math.Sqrt(float64(len(m.discs)+1)),
	}
	if t.OnEdge {
		raw[onEdge] = 1
	}
	if m.hints != nil {
		raw[orderByPlace], raw[hintShift] = m.hints.order.Mean(), logCount-unhinted
		about.describe(&raw, t, base, guess)
	} else {
		m.describeRelief(&raw, t, patches, &near, base, guess)
	}
	var in Features
	for i, x := range raw[:m.network.Inputs] {
		in[i] = float32(clamp(x, -tuning.MostFeature, tuning.MostFeature))
	}
	return in, guess
}
