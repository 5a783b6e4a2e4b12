package stated

import (
	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/estimator/internal/design"
	"github.com/nearcount/nearcount/region"
)

// pooledShare is the part of a variance that is taken from the draws' spread about the overall mean.
// The rest compares neighbours, which alone would rest on very few draws at the border of a zone.
const pooledShare = 0.05

// A Sample is the outcome of a pass.
type Sample struct {
	Count Count
	// Weights and Draws are by the records' numbers. The weights add up to the count, if records were wanted.
	// A draw is numbered from 1, and is 0 if chance had no part in the weight.
	Weights []float64
	Draws   []int
	// Listed is true if no record of the region is unseen.
	Listed bool
	// Grain is the number of records that a typical draw stands for.
	Grain float64
	// Stranded is about how many records were counted but could not be reached. Piles are the places where no box is small enough.
	Stranded float64
	Piles    []orb.Point

	// order lists the draws that met the region, as they lie in the tree. masses and unsampled, which is 1 − π, are by draw.
	order             []int
	masses, unsampled []float64
	totals            []float64
}

// Sample sums up the latest pass.
func (s *Survey) Sample() *Sample {
	p := &s.pass
	t := &Sample{Count: p.count, Stranded: p.stranded, Piles: p.piles, Listed: true}
	var certain, drawn float64
	for _, index := range s.numbered {
		record := s.sightings[index]
		t.Weights, t.Draws = append(t.Weights, record.weight), append(t.Draws, record.draw)
		if record.weight > 1 {
			drawn += record.weight
		} else {
			certain += record.weight
		}
	}
	t.Count.Value = max(t.Count.Value, float64(len(s.numbered)))
	t.masses, t.unsampled, t.totals = make([]float64, p.draws+1), make([]float64, p.draws+1), make([]float64, p.draws+1)
	for i, weight := range t.Weights {
		// The factor is 1 but for records on the cuts, and stranded boxes in which none was seen.
		if weight > 1 {
			t.Weights[i] *= (t.Count.Value - certain) / drawn
		}
		t.masses[t.Draws[i]] += t.Weights[i]
		t.unsampled[t.Draws[i]] += max(t.Weights[i]-1, 0)
	}
	listed := make([]bool, p.draws+1)
	for n := range leaves(s.roots...) {
		t.Listed = t.Listed && (n.place == region.Outside || n.unseen() == 0)
		for _, index := range n.seen {
			if draw := s.sightings[index].draw; draw > 0 && t.masses[draw] > 0 && !listed[draw] {
				listed[draw], t.order = true, append(t.order, draw)
			}
		}
	}
	mass := 0.0
	for _, draw := range t.order {
		t.Grain += t.unsampled[draw] * t.masses[draw]
		t.unsampled[draw] /= t.masses[draw]
		mass += t.masses[draw]
	}
	t.Grain = max(t.Grain/max(mass, 1), 1)
	if t.Listed {
		for i := range t.Weights {
			t.Weights[i], t.Draws[i] = 1, 0
		}
	}
	return t
}

// Met returns the number of draws that met the region.
func (t *Sample) Met() int { return len(t.order) }

// Spread returns the sampling error of the weighted total of value over some records.
//
// The count is known, so only the draws' means matter. A draw of mass a and mean μ, beside others of mass b
// and mean ν, adds (1 − π)·a²·(μ − ν)²·b / (a + b) to the variance. The count's own error is added in proportion.
func (t *Sample) Spread(records []int32, value func(record int32) float64) (spread design.Spread) {
	clear(t.totals)
	met, whole := make([]float64, len(t.totals)), 0.0
	for _, record := range records {
		weighted := t.Weights[record] * value(record)
		t.totals[t.Draws[record]] += weighted
		met[t.Draws[record]] += t.Weights[record]
		whole += weighted
	}
	var hits, hitSquares float64
	for _, draw := range t.order {
		hits, hitSquares = hits+met[draw], hitSquares+met[draw]*met[draw]
	}
	spread.Variance, spread.Freedom = t.variance()
	if hitSquares > 0 {
		spread.Hits = hits * hits / hitSquares
	}
	if t.Count.Value > 0 {
		spread.Variance += square(whole/t.Count.Value) * (t.Count.Variance + square(t.Count.Grain)*truth(t.Count.Draws > 0))
	}
	return spread
}

// variance returns that of the draws' totals, and its degrees of freedom.
func (t *Sample) variance() (variance, freedom float64) {
	var sum, mass, termSquares float64
	for _, draw := range t.order {
		sum, mass = sum+t.totals[draw], mass+t.masses[draw]
	}
	for i, draw := range t.order {
		mean, a := t.totals[draw]/t.masses[draw], t.masses[draw]
		term := pooledShare*square(a*(mean-sum/mass)) + (1-pooledShare)*t.againstNeighbours(i)
		term *= t.unsampled[draw]
		variance, termSquares = variance+term, termSquares+term*term
	}
	if termSquares > 0 {
		// The fourth moment of a normal is 3, so for normal errors this gives the number of draws, and heavy tails lower it.
		freedom = min(3*square(variance)/termSquares, float64(len(t.order)-1))
	}
	return variance, max(freedom, min(float64(len(t.order)-1), leastFreedom), 1)
}

// againstNeighbours estimates the variance of the ith draw's total from the mean of the two sides of it, which
// cancels a steady trend. A side takes in draws until it is about as heavy, since the light ones of the region's edge lie among the others.
func (t *Sample) againstNeighbours(i int) float64 {
	a := t.masses[t.order[i]]
	var totals, masses [2]float64
	for side, step := range []int{-1, 1} {
		for j := i + step; j >= 0 && j < len(t.order) && masses[side] < a/2; j += step {
			totals[side], masses[side] = totals[side]+t.totals[t.order[j]], masses[side]+t.masses[t.order[j]]
		}
	}
	b := masses[0] + masses[1]
	if b == 0 {
		return 0
	}
	return square(t.totals[t.order[i]]-a*(totals[0]+totals[1])/b) * b / (a + b)
}

// leastFreedom keeps one odd draw among many from making an interval useless. The summary widens for rare values itself.
const leastFreedom = 4

func square(x float64) float64 { return x * x }

// Unlisted returns the boxes of the region that hold unseen records.
func (s *Survey) Unlisted() (boxes []orb.Bound) {
	for n := range leaves(s.roots...) {
		if n.place != region.Outside && n.unseen() > 0 {
			boxes = append(boxes, n.box)
		}
	}
	return boxes
}

// Drawn calls visit with each box that was listed by chance, and its weight.
func (s *Survey) Drawn(visit func(box orb.Bound, weight float64)) {
	for n := range leaves(s.roots...) {
		if n.place != region.Outside && n.weight > 1 && n.unseen() == 0 && len(n.seen) > 0 {
			visit(n.box, n.weight)
		}
	}
}
