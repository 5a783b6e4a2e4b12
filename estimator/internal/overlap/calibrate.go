package overlap

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nearcount/nearcount/estimator/internal/design"
)

const (
	// The list corrects the count only if leastHits draws met it. Its part in the blend is tried in blendSteps steps.
	leastHits, blendSteps = 10, 10
)

// A Spread returns the sampling error of the weighted total of value over some records.
type Spread func(records []int32, value func(record int32) float64) design.Spread

// A Calibration holds weights that have been scaled to agree with what the list shows.
type Calibration struct {
	// Weights are by the records' numbers, as those of the survey were.
	Weights []float64

	sample Sample
	plain  Spread
	// classOf tells, by a record's number, which of classes it is in.
	classOf []uint8
	classes [2]class
	// unexplained is what the survey adds to the count's variance beyond what its draws show, and caution the same for the number of pairs.
	unexplained, caution float64
}

const paired, theirs = 0, 1

// A class is the records that have a mate, or those that have none.
type class struct {
	records []int32
	// weight is their sum before scaling, and total after.
	weight, total float64
	// shift is the errors of total, less those that the scaled weights have by themselves.
	shift []float64
}

func (k *class) factor() float64 {
	if k.weight == 0 {
		return 1
	}
	return k.total / k.weight
}

// Calibrate scales the weights of the records with a mate to add up to shared, and those of the others
// to the rest of the count. records holds the survey's number for each of the list's records.
func (c *Comparison) Calibrate(shared Shared, records []int32, weights []float64, plain Spread) *Calibration {
	cal := &Calibration{Weights: slices.Clone(weights), sample: c.sample, plain: plain, classOf: make([]uint8, len(weights))}
	for i, record := range records {
		if c.PlaceOf[i] == None {
			cal.classOf[record] = theirs
		}
		k := &cal.classes[cal.classOf[record]]
		k.records, k.weight = append(k.records, record), k.weight+weights[record]
	}
	pairs, others := &cal.classes[paired], &cal.classes[theirs]
	pairs.total, others.total = max(shared.Value-shared.Hidden, shared.Least), others.weight
	if shared.hits > 0 {
		count, errors := c.count(shared, records, pairs.weight+others.weight)
		others.total = max(count-pairs.total, float64(len(others.records)))
		pairs.shift, others.shift = slices.Clone(shared.errors), floats.SubTo(errors, errors, shared.errors)
		for _, k := range []*class{pairs, others} {
			floats.AddScaled(k.shift, -k.factor(), c.sample.RecordErrors(k.records, one))
		}
		shown, _ := c.sample.Variance(c.sample.RecordErrors(records, one))
		cal.unexplained, cal.caution = max(plain(records, one).Variance-shown, 0), shared.caution
	}
	for _, record := range records {
		cal.Weights[record] *= cal.classes[cal.classOf[record]].factor()
	}
	return cal
}

func one(int32) float64 { return 1 }

// A forecastSample is one whose count leans on a forecast, for which the list can stand in. Stated totals need neither.
type forecastSample interface {
	// Split returns the part of some records' weights that chance had no hand in, and by draw the rest, without the forecast.
	Split(records []int32) (certain float64, drawn []float64)
}

var _ forecastSample = design.MarkedTally{}

// count blends two estimates of the number of records. One is the survey's own. In the other, the
// places that the draws stand for are known in number, and each brings as many records as those met did.
// The blend is the one that leaves the least variance in the records without a mate.
func (c *Comparison) count(shared Shared, records []int32, surveyed float64) (count float64, errors []float64) {
	own := c.sample.RecordErrors(records, one)
	forecast, ok := c.sample.(forecastSample)
	if !ok || shared.hits < leastHits {
		return surveyed, own
	}
	certain, byList := forecast.Split(records)
	places := c.placeErrors(c.list.All(), one)
	perPlace := floats.Sum(byList) / floats.Sum(places)
	floats.AddScaled(byList, -perPlace, places)
	floats.Scale(shared.rest/floats.Sum(places), byList)

	blend := func(part float64) []float64 {
		errors := floats.ScaleTo(make([]float64, len(own)), 1-part, own)
		return floats.AddScaledTo(errors, errors, part, byList)
	}
	varianceAt := func(part float64) float64 {
		errors := blend(part)
		variance, _ := c.sample.Variance(floats.SubTo(errors, errors, shared.errors))
		return variance
	}
	best, least := 0.0, varianceAt(0)
	for step := 1; step <= blendSteps; step++ {
		part := float64(step) / blendSteps
		if variance := varianceAt(part); variance < least {
			best, least = part, variance
		}
	}
	return (1-best)*surveyed + best*(certain+perPlace*shared.rest), blend(best)
}

// All returns the numbers of the list's places.
func (l *List) All() []int32 {
	all := make([]int32, len(l.places))
	for i := range all {
		all[i] = int32(i)
	}
	return all
}

// Spread is the survey's, for the scaled weights. A total is now each class's total times its mean value, and is linearised as such.
func (cal *Calibration) Spread(records []int32, value func(record int32) float64) design.Spread {
	scaled := func(record int32) float64 { return cal.classes[cal.classOf[record]].factor() * value(record) }
	spread := cal.plain(records, scaled)
	if cal.classes[paired].shift == nil {
		return spread
	}
	errors := cal.sample.RecordErrors(records, scaled)
	shown, _ := cal.sample.Variance(errors)
	var means [2]float64
	for _, record := range records {
		if k := cal.classOf[record]; cal.classes[k].total > 0 {
			means[k] += cal.Weights[record] * value(record) / cal.classes[k].total
		}
	}
	for k, mean := range means {
		floats.AddScaled(errors, mean, cal.classes[k].shift)
	}
	variance, freedom := cal.sample.Variance(errors)
	// What the survey allows for beyond its draws stays. For the count it is records that the list lacks.
	spread.Variance = variance + max(spread.Variance-shown, means[theirs]*means[theirs]*cal.unexplained)
	spread.Variance += (means[theirs] - means[paired]) * (means[theirs] - means[paired]) * cal.caution
	if freedom > 0 {
		spread.Freedom = min(spread.Freedom, freedom+leastHits)
	}
	return spread
}
