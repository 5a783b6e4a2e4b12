package revisit

import (
	"github.com/paulmach/orb"
)

// A Site is the place of a record, with its two weights and the draws behind them.
type Site struct {
	// Earlier is w, its weight in the earlier study, and Again is r, the weight that the revisit gave it.
	Earlier, Again float64
	Cluster        Cluster
	// kept lists the thinnings that it came through.
	kept []passage
}

// A passage is a thinning, with the factor (1 − p) / r by which its squared residual counts. r is the weight before it.
type passage struct {
	thinning int
	factor   float64
}

// Weight is w·r.
func (s *Site) Weight() float64 { return s.Earlier * s.Again }

// OldSite returns the site of an earlier record.
func (v *Revisit) OldSite(record int) Site {
	at := v.Records[record].Point
	_, cluster := v.Weights.At(at)
	return v.follow(Site{Earlier: v.Records[record].Weight, Cluster: cluster}, v.units[record], at, v.times[record])
}

// NewSite returns that of a record which has opened at a point.
func (v *Revisit) NewSite(at orb.Point) Site {
	weight, cluster := v.Weights.At(at)
	return v.follow(Site{Earlier: weight, Cluster: cluster}, v.Weights.proofs.first(at), at, v.trail.timeOf(at))
}

func (v *Revisit) follow(s Site, proof int, at orb.Point, time int) Site {
	s.Again = v.trail.follow(proof, at, time, func(thinning int, before float64) {
		s.kept = append(s.kept, passage{thinning, (1 - v.trail.Thinnings[thinning].Chance) / before})
	})
	return s
}

// A Term is what a site adds to a total, before it is weighed.
type Term struct {
	*Site
	Value float64
}

// A Tally gives weighted totals as ratios to the earlier count, which takes out the luck that they share with it.
type Tally struct {
	// Scale is c, which makes the weights of the earlier records sum to the earlier count.
	Scale float64
	// Grain is the weight of a typical record, and Draws the effective number of clusters that the records came in.
	Grain, Draws float64

	count float64
	// all holds the earlier records' sums. products is Σ Z·Z′ over it, and perRecord what rare independent events add to a variance for each that a total holds.
	all       *blocks
	products  float64
	perRecord float64
}

// blocks holds, for each cluster and each thinning, the two sums whose product estimates its part of a variance.
// They are kept in the order met, so that the digits never depend on a map's.
type blocks struct {
	numbers map[Cluster]int
	keys    []Cluster
	sums    []pair
}

// A pair is a weighted sum, and the same with the part of each weight that chance gave it.
type pair struct{ whole, byChance float64 }

func sumBlocks(terms []Term) *blocks {
	b := &blocks{numbers: map[Cluster]int{}}
	add := func(key Cluster, whole, byChance float64) {
		number, known := b.numbers[key]
		if !known {
			number = len(b.keys)
			b.numbers[key], b.keys, b.sums = number, append(b.keys, key), append(b.sums, pair{})
		}
		b.sums[number].whole += whole
		b.sums[number].byChance += byChance
	}
	for _, t := range terms {
		if t.Weight() == 0 {
			continue
		}
		add(t.Cluster, t.Weight()*t.Value, max(t.Earlier-1, 0)*t.Again*t.Value)
		for _, p := range t.kept {
			add(Cluster{none, none, p.thinning}, t.Weight()*t.Value, p.factor*t.Again*t.Value)
		}
	}
	return b
}

// NewTally prepares totals from the sites of all the earlier records, and the count that they stood for.
func NewTally(old []Site, count float64) *Tally {
	terms := make([]Term, len(old))
	var sum, squares, clustered float64
	for i := range old {
		terms[i] = Term{&old[i], 1}
		sum, squares = sum+old[i].Weight(), squares+square(old[i].Weight())
	}
	t := &Tally{Scale: 1, Grain: 1, count: count, all: sumBlocks(terms)}
	if sum == 0 {
		t.Grain = max(count, 1)
		return t
	}
	for i, z := range t.all.sums {
		t.products += z.whole * z.byChance
		if t.all.keys[i].layer != none {
			clustered += square(z.whole)
		}
	}
	t.Scale, t.Draws = count/sum, sum*sum/clustered
	t.Grain = max(t.Scale*squares/sum, 1)
	t.perRecord = t.Grain - 1
	return t
}

// A Total is a weighted total with its sampling variance, given the earlier count.
type Total struct {
	Value, Variance float64
	// Freedom is the variance's degrees of freedom: it is small if a few draws carry it.
	Freedom float64
}

// Total returns Y = c Σ w r y. Its variance is Σ (Y − R Z)(Y′ − R Z′) over the blocks, where Z sums the earlier records and R is Y over their count.
func (t *Tally) Total(terms []Term) (total Total) {
	for _, term := range terms {
		total.Value += t.Scale * term.Weight() * term.Value
	}
	ratio := total.Value / max(t.count, 1)
	own, untouched, squares := sumBlocks(terms), t.products, 0.0
	for i, y := range own.sums {
		var z pair
		if number, known := t.all.numbers[own.keys[i]]; known {
			z = t.all.sums[number]
		}
		part := max((y.whole-ratio*z.whole)*(y.byChance-ratio*z.byChance), 0)
		total.Variance, squares, untouched = total.Variance+part, squares+part*part, untouched-z.whole*z.byChance
	}
	total.Variance += ratio * ratio * max(untouched, 0)
	// The fourth moment of a normal is 3, so for normal residuals this gives their number, and heavy tails lower it.
	total.Freedom = t.Draws
	if squares > 0 {
		total.Freedom = min(3*square(total.Variance)/squares, max(t.Draws, 1))
	}
	total.Variance *= t.Scale * t.Scale
	return total
}

// Foreseen returns the variance of a total of events that befell records independently. A sample that meets
// no heavy weight among them shows a lower one by luck.
func (t *Tally) Foreseen(events float64) float64 {
	return events * t.perRecord * max(1-events/max(t.count, 1), 0)
}
