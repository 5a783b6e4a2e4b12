package stats

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestCensusQuantile(t *testing.T) {
	tens := []float64{10, 9, 8, 7, 6, 5, 4, 3, 2, 1}
	for _, c := range []struct {
		values      []float64
		level, want float64
	}{
		{[]float64{7}, 0.5, 7}, {[]float64{3, 1, 2}, 0.5, 2}, {[]float64{4, 1, 3, 2}, 0.5, 2.5}, {[]float64{1, 5, 5, 9}, 0.5, 5},
		{tens, 0.9, 9.5}, {tens, 0.7, 7.5}, {tens, 0.91, 10}, {tens, 0.01, 1}, {[]float64{math.MaxFloat64, math.MaxFloat64}, 0.5, math.MaxFloat64},
	} {
		if got := CensusQuantile(c.values, c.level); got != c.want {
			t.Errorf("%v at %g: got %g, want %g", c.values, c.level, got, c.want)
		}
	}
	if got := CensusQuantile(nil, 0.5); !math.IsNaN(got) {
		t.Errorf("the median of nothing is %g", got)
	}
}

// The slow version writes each value out as often as its weight, and tries every value as an end.
func TestSampleQuantileMatchesTheSlowVersion(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 300 {
		var sample []Weighted
		var written []float64
		for range 1 + random.IntN(60) {
			value, times := float64(random.IntN(12)-4), random.IntN(4)
			sample, written = append(sample, Weighted{value, float64(times)}), append(written, slices.Repeat([]float64{value}, times)...)
		}
		if len(written) == 0 {
			continue
		}
		share := func(cut float64) (f Figure) {
			below := slices.DeleteFunc(slices.Clone(written), func(x float64) bool { return x > cut })
			f.Low, f.High = Share(float64(len(below))/float64(len(written)), 0, 2, float64(len(written)))
			return f
		}
		level := []float64{0.1, 0.5, 0.9}[random.IntN(3)]
		value, low, high := CensusQuantile(written, level), math.Inf(1), math.Inf(1)
		for _, x := range append([]float64{math.Inf(-1)}, written...) {
			if share(x).High >= level {
				low = min(low, x)
			}
			if share(x).Low > level {
				high = min(high, x)
			}
		}
		if got := SampleQuantile(sample, level, 0.95, share); got.Value != value || got.Low != low || got.High != high {
			t.Fatalf("%v at %g: got %+v, want %g from %g to %g", written, level, got, value, low, high)
		}
	}
}
