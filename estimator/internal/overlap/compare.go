package overlap

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nearcount/nearcount/estimator/internal/design"
	"github.com/nearcount/nearcount/internal/stats"
)

// A Sample is a survey's weights for the list's places, and the errors of its weighted totals.
// Errors are lists with one term for each random draw, which may be added and scaled.
type Sample interface {
	// Place returns the weight that a record would have had at a place.
	Place(place int) design.MarkWeight
	// PlaceErrors weighs a value over some places, by the drawn part of their weights.
	PlaceErrors(places []int32, value func(place int32) float64) []float64
	// RecordErrors does the same for the survey's own estimate of a total over some records, given in rising order.
	RecordErrors(records []int32, value func(record int32) float64) []float64
	// Variance returns that of a total with these errors, and its degrees of freedom.
	Variance(errors []float64) (variance, freedom float64)
}

// A Comparison is a matching, with what a sample says of the places that it left undecided.
type Comparison struct {
	Matching
	list    *List
	sample  Sample
	weights []design.MarkWeight
	// met is set for a place that lies in the proved area or is some record's nearest, and hidden for one that no answer can reach.
	met, hidden []bool
	// chances holds the chance that each place which was met has a mate.
	chances []float64
}

// Compare matches the records so far.
func (l *List) Compare(sample Sample, proved Proof) *Comparison {
	n := len(l.places)
	c := &Comparison{list: l, sample: sample, weights: make([]design.MarkWeight, n), met: make([]bool, n), hidden: make([]bool, n)}
	for place, p := range l.places {
		c.weights[place] = sample.Place(place)
		c.met[place] = l.nearest[place] || proved(p.point, 0)
	}
	c.Matching = l.match(l.rule, c.met)
	l.markAbsent(&c.Matching, c.met, proved)
	for place, w := range c.weights {
		c.hidden[place] = w.GivenUp && !c.met[place] && c.RecordOf[place] == None
	}
	c.impute(proved)
	return c
}

// impute gives an unmatched place at the edge of the proved area the chance R·u / (R·u + 1 − R) of a mate, by Bayes' rule. R is
// the share of places with a mate, and u the chance that its mate would be unseen. R rests on those chances, so the two are found in turn.
func (c *Comparison) impute(proved Proof) {
	const rounds = 20
	c.chances = make([]float64, len(c.weights))
	probes := c.list.probes(&c.Matching)
	var undecided []int
	var unseen []float64
	var matched, all float64
	for place, w := range c.weights {
		switch {
		case c.RecordOf[place] != None:
			c.chances[place] = 1
		case c.hidden[place] || w.Sum() == 0:
			continue
		case !c.Absent[place]:
			undecided, unseen = append(undecided, place), append(unseen, c.list.chanceUnseen(place, probes, proved))
		}
		matched, all = matched+w.Sum()*c.chances[place], all+w.Sum()
	}
	likely := 0.0
	for range rounds {
		rate := (matched + likely) / (all + 1)
		likely = 0
		for i, place := range undecided {
			c.chances[place] = rate * unseen[i] / (rate*unseen[i] + 1 - rate)
			likely += c.weights[place].Sum() * c.chances[place]
		}
	}
}

// Shared estimates how many of some places have a mate.
type Shared struct {
	// Value includes Hidden, the number expected among the Unreached places, which no answer can reach.
	Value, Hidden, Unreached float64
	// Least and Most are the bounds that the answers prove.
	Least, Most float64

	// The drawn part of the weights stands for rest places, of which the share rate have a mate.
	rest, rate float64
	errors     []float64
	// variance has freedom degrees, and is more than that of errors by caution.
	variance, freedom, caution float64
	// hits is the effective number of draws that met the places, and size that of the places themselves.
	hits, size float64
	// unmet is the number of places that the sample knows nothing of.
	unmet float64
}

// Shared adds up the certain part of the weights, and scales the drawn part so that the two make up the number of places, which is known.
func (c *Comparison) Shared(places []int32) Shared {
	s := Shared{Most: float64(len(places)), rest: float64(len(places))}
	var certain, drawn stats.Ratio
	for _, place := range places {
		w := c.weights[place]
		switch {
		case c.RecordOf[place] != None:
			s.Least++
		case c.Absent[place]:
			s.Most--
		case c.hidden[place]:
			s.Unreached += w.Sum()
			continue
		case !c.met[place]:
			s.unmet++
		}
		certain.Add(w.Certain*c.chances[place], w.Certain)
		drawn.Add(w.Drawn*c.chances[place], w.Drawn)
	}
	s.rest = max(s.rest-certain.Base-s.Unreached, 0)
	// Half a place on each side stands in if none was met.
	s.rate = (certain.Sum + 0.5) / (certain.Base + 1)
	if drawn.Base > 0 {
		s.rate, s.size = drawn.Value(), drawn.EffectiveSize()
		s.errors = c.placeErrors(places, func(place int32) float64 { return (c.chances[place] - s.rate) * s.rest / drawn.Base })
		byDraw := c.placeErrors(places, func(int32) float64 { return 1 })
		s.hits = drawn.Base * drawn.Base / floats.Dot(byDraw, byDraw)
		s.findVariance(c.sample)
	}
	s.Hidden = s.rate * s.Unreached
	s.Value = min(max(certain.Sum+s.rest*s.rate+s.Hidden, s.Least), s.Most)
	return s
}

// findVariance allows for a few draws agreeing by luck: the places are taken to differ at least as much as independent ones would.
func (s *Shared) findVariance(sample Sample) {
	shown, freedom := sample.Variance(s.errors)
	s.variance, s.freedom = shown, freedom
	if independent := s.rate * (1 - s.rate) * s.rest * s.unmet / s.size; independent > shown {
		s.variance, s.freedom = independent, s.size
	}
	const leastFreedom = 2
	s.variance *= 1 + 1/max(s.hits-1, 1) // The errors were made to sum to 0.
	s.freedom, s.caution = max(min(s.freedom, s.hits-1), leastFreedom), s.variance-shown
}

// placeErrors leaves out the hidden places.
func (c *Comparison) placeErrors(places []int32, value func(place int32) float64) []float64 {
	return c.sample.PlaceErrors(places, func(place int32) float64 {
		if c.hidden[place] {
			return 0
		}
		return value(place)
	})
}

// Interval is Wilson's for the rate. It leaves out the doubt about the places out of reach, and is
// infinite if no draw bears on places that are in doubt. quantile is the multiplier at some degrees of freedom.
func (s Shared) Interval(confidence float64, quantile func(freedom float64) float64) (low, high, stderr float64) {
	if s.rest < 1 && s.unmet == 0 {
		return s.Value, s.Value, 0
	}
	if s.hits == 0 || s.rest == 0 {
		return math.Inf(-1), math.Inf(1), math.NaN()
	}
	stderr = math.Sqrt(s.variance)
	low, high = stats.Share(s.rate, stderr/s.rest, quantile(s.freedom), s.hits)
	// Either kind may come in clusters that every draw missed. The more of a kind they met, the less of it can have escaped.
	missed := stats.Unseen(confidence) / s.hits
	below := max(s.rate-low, missed/(1+s.hits*(1-s.rate)))
	above := max(high-s.rate, missed/(1+s.hits*s.rate))
	return s.Value - s.rest*below, s.Value + s.rest*above, stderr
}

// Shift returns how many more places would have a mate if the distance allowed were multiplied by a factor, or if names were ignored.
func (c *Comparison) Shift(factor float64, anyName bool) float64 {
	other := c.list.match(rule{factor * c.list.rule.within, anyName}, c.met)
	var shift stats.Ratio
	for place, w := range c.weights {
		has := func(m *Matching) float64 {
			if m.RecordOf[place] == None {
				return 0
			}
			return w.Sum()
		}
		shift.Add(has(&other)-has(&c.Matching), w.Sum())
	}
	if shift.Base == 0 {
		return 0
	}
	return shift.Value() * float64(len(c.weights))
}
