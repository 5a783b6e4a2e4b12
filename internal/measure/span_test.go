package measure

import (
	"math"
	"slices"
	"testing"

	"github.com/nearcount/nearcount/sampling"
)

func TestAMeansIntervalStaysWithinWhatItsFieldCanBe(t *testing.T) {
	const wide = 100.0
	ratings := slices.Repeat([]float64{1, 2, 3, 4, 5}, 4)
	for _, c := range []struct {
		name      string
		values    []float64
		low, high float64
	}{
		{"ratings", ratings, 1, 5},
		{"too few ratings", ratings[1:], 0, wide},
		{"one price above the rest", append(ratings, 7.5), 1, wide},
		{"a flag never yet set", make([]float64, 50), 0, wide},
		{"depths", []float64{-3, -2}, -wide, 0},
		{"either sign", []float64{-3, 2}, -wide, wide},
	} {
		// The records that the condition leaves out show the field's ends as well as any.
		set := mustCompile(t, Spec{Sum: []string{"x"}, Avg: []string{"x"}, Where: "x == 2"})
		for _, x := range c.values {
			if _, err := set.Eval(map[string]any{"x": x}, make([]Term, 3)); err != nil {
				t.Fatal(err)
			}
		}
		vague := sampling.Estimate{Value: c.values[0], Low: -wide, High: wide}
		open := sampling.Estimate{Value: c.values[0], Low: math.Inf(-1), High: math.Inf(1)}
		whole, group := []sampling.Estimate{vague, vague, open}, sampling.Group{Estimates: []sampling.Estimate{vague, vague, vague}}
		set.Confine(whole, group)
		if mean := group.Estimates[2]; mean.Low != c.low || mean.High != c.high {
			t.Errorf("%s: got %g to %g, want %g to %g", c.name, mean.Low, mean.High, c.low, c.high)
		}
		if !slices.Equal(whole, []sampling.Estimate{vague, vague, open}) {
			t.Errorf("%s: a total or an open end was changed: %v", c.name, whole)
		}
	}
}
