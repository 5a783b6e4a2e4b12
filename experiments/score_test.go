package experiments

import (
	"math"
	"testing"
)

func TestScoreByHand(t *testing.T) {
	nan, inf := number(math.NaN()), number(math.Inf(1))
	run := func(calls int, value, low, high number, warnings ...string) *outcome {
		return &outcome{calls, warnings, []reading{{"x", value, 100, nan, low, high}}}
	}
	s := scoreOf("x", []*outcome{
		run(10, 110, 100, 120),
		run(20, 80, 70, 90),
		run(30, 140, 110, 170, "a", "b"),
		run(40, 100, 50, inf, "a"),
		run(50, nan, 5, inf, "a"),
	})
	// The errors are 0.1, -0.2, 0.4 and 0. Their squares add up to 0.21.
	rmse, deviation := math.Sqrt(0.21/4), math.Sqrt((0.21-4*0.075*0.075)/3)
	for name, c := range map[string][2]float64{
		"calls": {s.Calls, 30}, "most calls": {float64(s.mostCalls), 50}, "mean": {s.mean, 107.5},
		"bias": {s.Bias, 0.075}, "z": {s.BiasZ, 0.075 / (deviation / 2)}, "RMSE": {s.RMSE, rmse}, "median": {s.medianError, 0.15},
		"coverage": {s.Coverage, 0.6}, "width": {s.WidthOverRMSE, 0.5 / 3 / rmse}, "unbounded": {s.Unbounded, 0.4},
		"no value": {s.NoValue, 0.2}, "warned": {s.Warned, 0.6}, "silent": {s.Silent, 0.2}, "code a": {float64(s.warnings["a"]), 3},
	} {
		if !(math.Abs(c[0]-c[1]) < 1e-12) {
			t.Errorf("%s is %v, want %v", name, c[0], c[1])
		}
	}
}

func TestScoreAtTheEdges(t *testing.T) {
	score := func(value, truth number) Score {
		o := &outcome{Readings: []reading{{"x", value, truth, 0, value, value}}}
		return scoreOf("x", []*outcome{o, o})
	}
	if s := score(0.30000000000000004, 0.3); s.RMSE != 0 || s.Coverage != 1 || !math.IsNaN(s.BiasZ) {
		t.Errorf("an exact figure summed in another order scores %+v", s)
	}
	if s := score(-90, -100); math.Abs(s.Bias-0.1) > 1e-12 {
		t.Errorf("a value above a negative truth has a bias of %v", s.Bias)
	}
	if s := score(1, 0); !math.IsNaN(s.RMSE) || s.Coverage != 0 {
		t.Errorf("a truth of 0 scores %+v", s)
	}
	if s := score(1, number(math.NaN())); !math.IsNaN(s.RMSE) || !math.IsNaN(s.Coverage) || !math.IsNaN(s.Silent) {
		t.Errorf("an unknown truth scores %+v", s)
	}
}
