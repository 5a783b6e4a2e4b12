package stats

import (
	"math"
	"testing"
)

func TestRatioAgainstRecomputing(t *testing.T) {
	units := [][2]float64{{12, 3}, {1, 1}, {40, 5}, {0, 2}}
	// with returns the ratio in which one unit counts so many times.
	with := func(unit int, times float64) (r Ratio) {
		for i, u := range units {
			if i == unit {
				r.AddTimes(times, u[0], u[1])
			} else {
				r.Add(u[0], u[1])
			}
		}
		return r
	}
	all := with(0, 1)
	if all.Value() != 53.0/11 || all.EffectiveSize() != 121.0/39 {
		t.Errorf("the ratio is %v, with an effective size of %v", all.Value(), all.EffectiveSize())
	}
	for i, u := range units {
		const step = 1e-7
		slope := (with(i, 1+step).Value() - all.Value()) / step
		if got := all.Residual(u[0], u[1]); math.Abs(got-slope) > 1e-6 {
			t.Errorf("unit %d: the residual is %v, and the slope %v", i, got, slope)
		}
		fall := all.Value() - with(i, 0).Value()
		if got := all.Influence(u[0], u[1]); math.Abs(got-fall) > 1e-12 {
			t.Errorf("unit %d: the influence is %v, and leaving it out gives %v", i, got, fall)
		}
	}
}
