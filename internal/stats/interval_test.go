package stats

import (
	"math"
	"testing"
)

func TestQuantileMatchesTables(t *testing.T) {
	for df, want := range map[float64]float64{1: 12.706, 10: 2.228, math.Inf(1): 1.960} {
		if got := Quantile(0.95, df); math.Abs(got-want) > 0.001 {
			t.Errorf("%v degrees of freedom: %v, want %v", df, got, want)
		}
	}
	if got := Quantile(0.95, 0); !math.IsInf(got, 1) {
		t.Errorf("no degrees of freedom: %v", got)
	}
}

func TestLogLeansUpAndKeepsAboveTheFloor(t *testing.T) {
	if low, high := Log(1000, 300, 2, 600); low <= 600 || high-1000 <= 1000-low {
		t.Errorf("got %v to %v", low, high)
	}
	// A value barely above its floor must not shrink the interval to nothing.
	for _, value := range []float64{600, 600.001, 610} {
		if low, high := Log(value, 50, 2, 600); low < 600 || high < value+100 {
			t.Errorf("value %v: got %v to %v", value, low, high)
		}
	}
}

func TestSkewedHoldsLogAndStaysInBounds(t *testing.T) {
	logLow, logHigh := Log(1000, 50, 2, 600)
	if low, high := Skewed(1000, 50, 2, 600); low >= logLow || low < 900 || high <= logHigh {
		t.Errorf("got %v to %v, against %v to %v", low, high, logLow, logHigh)
	}
	if low, high := Skewed(610, 50, 2, 600); low != 600 || high < 710 || high > 860 {
		t.Errorf("with the error far above the excess: %v to %v", low, high)
	}
}

func TestShareIsWilsons(t *testing.T) {
	if low, high := Share(0.5, 0.05, 1.96, 0); math.Abs(low-0.4038) > 1e-4 || math.Abs(high-0.5962) > 1e-4 {
		t.Errorf("50 of 100: %v to %v", low, high)
	}
	if low, high := Share(0, 0, 1.96, 10); low != 0 || math.Abs(high-0.2775) > 1e-4 {
		t.Errorf("0 of 10: %v to %v", low, high)
	}
}

func TestLeaningLengthensOnlyTheLongTail(t *testing.T) {
	for skewness, want := range map[float64][2]float64{0: {80, 120}, 1: {80, 135}, -1: {65, 120}} {
		if low, high := Leaning(100, 10, 2, skewness); [2]float64{low, high} != want {
			t.Errorf("skewness %v: got %v to %v, want %v", skewness, low, high, want)
		}
	}
}

// The upper end μ of a Poisson count n solves μ − n = quantile·√μ.
func TestScoreIsPoissons(t *testing.T) {
	below, above := Score(3, 2, 1)
	if below != 6 || math.Abs(above-2*math.Sqrt(9+above)) > 1e-12 {
		t.Errorf("a count of 9: %v below and %v above", below, above)
	}
	if far, near := Score(3, 2, -1); far != above || near != below {
		t.Errorf("negative lumps: %v below and %v above", far, near)
	}
}
