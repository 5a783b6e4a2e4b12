package bptree

import (
	"cmp"
	"iter"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat"
)

// The hints are guesses at the rows beneath a node, up to a factor, made from the Bounds
// around it or from what stands in for them. Which of them holds differs from table to table, so regression decides.
const (
	// hintBound is the Bound, unless it is plainly a jump in the keys. It is exact where keys are dense.
	hintBound = iota
	// hintCalm also levels smaller jumps.
	hintCalm
	// hintRelative is the Bound over its neighbours', for keys whose spacing drifts.
	hintRelative
	// hintEven is the same for all nodes, for keys that say nothing.
	hintEven
	hintCount
)

// A unit is a node that may be drawn, in proportion to its size.
type unit struct {
	*place
	size  float64
	hints [hintCount]float32
}

// units sizes a run of nodes on one level. Half of the size follows hintBound and half
// is even, so no probability is below half of what either extreme would call for, and
// no hint can put many rows where draws seldom go.
func (r *Reader) units(places []place) []unit {
	units := make([]unit, len(places))
	bounds := make([]float64, len(places))
	for i := range places {
		units[i] = unit{place: &places[i], size: 1}
		bounds[i] = cmp.Or(float64(places[i].Bound), float64(places[i].keyGap))
	}
	if places[0].likelyFanOut > 0 {
		bounds = likelyRows(places, r.height-places[0].depth+1)
	}
	if slices.Max(bounds) == 0 {
		return units
	}

	const reach, jump, calm, relative = 4, 4, 1.5, 3
	// Where all keys are sparse the capacity would flatten every difference, so the ceiling rises with them.
	ceiling := max(r.capacity(places[len(places)/2]), jump*roughMedian(bounds))
	total := 0.0
	for i, median := range movingMedians(bounds, reach) {
		bound, usual := bounds[i], max(median, 1)
		if bound > ceiling && bound > jump*usual || bound == 0 && !places[i].Counted {
			bound = usual
		}
		units[i].hints = [hintCount]float32{
			hintBound:    float32(min(bound, ceiling)),
			hintCalm:     float32(min(bound, ceiling, calm*usual)),
			hintRelative: float32(min(bound/usual, relative)),
			hintEven:     1,
		}
		total += float64(units[i].hints[hintBound])
	}
	for i := range units {
		units[i].size += float64(units[i].hints[hintBound]) * float64(len(units)) / total
	}
	return units
}

// likelyRows guesses the rows beneath each node from the sizes of the rows on either side
// of it. It trusts those as far as neighbouring sizes agree, so not at all if they are random.
func likelyRows(places []place, levels int) []float64 {
	logs := make([]float64, len(places))
	for i := range places {
		logs[i] = math.Log(float64(cmp.Or(places[i].likelyFanOut, places[max(i-1, 0)].likelyFanOut, 1)))
	}
	mean, trust := stat.Mean(logs, nil), 0.0
	if agreement := stat.Correlation(logs[1:], logs[:len(logs)-1], nil); agreement > 0 {
		trust = 2 * agreement / (1 + agreement) // Spearman and Brown's reliability of a mean of two.
	}
	rows := make([]float64, len(places))
	for i := range rows {
		rows[i] = math.Exp(float64(levels) * (mean + trust*((logs[max(i-1, 0)]+logs[i])/2-mean)))
	}
	return rows
}

// roughMedian looks at no more than about a thousand evenly spaced values.
func roughMedian(values []float64) float64 {
	var some []float64
	for i := 0; i < len(values); i += len(values)/1000 + 1 {
		some = append(some, values[i])
	}
	slices.Sort(some)
	return some[(len(some)-1)/2]
}

// movingMedians yields, for each value, the median of those within reach of it.
func movingMedians(values []float64, reach int) iter.Seq2[int, float64] {
	return func(yield func(int, float64) bool) {
		window := make([]float64, 0, 2*reach+1) // sorted
		for i := -reach; i < len(values); i++ {
			if i > reach {
				at := slices.Index(window, values[i-reach-1])
				window = append(window[:at], window[at+1:]...)
			}
			if i+reach < len(values) {
				window = append(window, values[i+reach])
				for j := len(window) - 1; j > 0 && window[j] < window[j-1]; j-- {
					window[j], window[j-1] = window[j-1], window[j]
				}
			}
			if i >= 0 && !yield(i, window[(len(window)-1)/2]) {
				return
			}
		}
	}
}

// A stratum is a run of units, of which one is drawn.
type stratum []unit

func (s stratum) size() float64 {
	size := 0.0
	for i := range s {
		size += s[i].size
	}
	return size
}

// certainty returns Σp², the chance that two draws would agree.
func (s stratum) certainty() float64 {
	size, sum := s.size(), 0.0
	for i := range s {
		sum += s[i].size * s[i].size
	}
	return sum / (size * size)
}

// pick draws a unit and returns it with its probability.
func (s stratum) pick(random *rand.Rand) (*unit, float64) {
	size := s.size()
	i, at := 0, random.Float64()*size
	for ; i < len(s)-1 && at >= s[i].size; i++ {
		at -= s[i].size
	}
	return &s[i], s[i].size / size
}

// stratify cuts units into n runs of about equal size, or one for each unit if they are fewer.
func stratify(units []unit, n int) []stratum {
	n = min(n, len(units))
	strata := make([]stratum, 0, n)
	for size := stratum(units).size(); n > 1; n-- {
		end, taken, target := 1, units[0].size, size/float64(n)
		for ; end <= len(units)-n && taken+units[end].size/2 < target; end++ {
			taken += units[end].size
		}
		strata, units, size = append(strata, units[:end]), units[end:], size-taken
	}
	return append(strata, units)
}

// scattered yields 0 to n-1 so that any first part is evenly spread and equally likely to hold each.
func scattered(n int, random *rand.Rand) iter.Seq[int] {
	step := int(float64(n)/math.Phi) + 1
	for !coprime(step, n) {
		step++
	}
	return func(yield func(int) bool) {
		for i, at := 0, random.IntN(n); i < n && yield(at); i++ {
			at = (at + step) % n
		}
	}
}

func coprime(a, b int) bool {
	for b != 0 {
		a, b = b, a%b
	}
	return a == 1
}
