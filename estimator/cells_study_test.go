package estimator

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
)

// cellBox returns a region from west, south, east and north.
func cellBox(t testing.TB, box [4]float64) *region.Region {
	t.Helper()
	r, err := region.Box(box[0], box[1], box[2], box[3])
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// scatter spreads records evenly over a box. Each has a size from 0 to 10, and one of three kinds.
func scatter(t testing.TB, n int, box [4]float64) (records []oracle.Record) {
	area, rng := cellBox(t, box), rand.New(rand.NewPCG(1, 1))
	for i := range n {
		records = append(records, oracle.Record{ID: fmt.Sprint(i), Point: area.RandomPoint(rng), Fields: map[string]any{
			"size": 10 * rng.Float64(), "kind": []string{"a", "a", "a", "b", "b", "c"}[rng.IntN(6)],
		}})
	}
	return records
}

// A cellStudy is one question, put again and again with different seeds.
type cellStudy struct {
	records []oracle.Record
	area    *region.Region
	limits  oracle.Limits
	options Options
}

func (c cellStudy) oracle(t testing.TB) oracle.Oracle {
	t.Helper()
	c.limits.RankOnly = c.limits.RankOnly || c.options.Method == VoronoiRank
	o, err := oracle.NewMemory(c.records, c.limits)
	if err != nil {
		t.Fatal(err)
	}
	return o
}

func (c cellStudy) run(t testing.TB, o oracle.Oracle, seed uint64) *Result {
	t.Helper()
	c.options.Seed = seed
	result, err := Estimate(context.Background(), o, c.area, c.options)
	if err != nil {
		t.Fatalf("seed %d: %v", seed, err)
	}
	return result
}

// truth returns the count in the region, and the mean size.
func (c cellStudy) truth() (count, mean float64) {
	for _, r := range c.records {
		if c.area.Contains(r.Point) {
			value, _ := r.Fields["size"].(float64)
			count, mean = count+1, mean+value
		}
	}
	return count, mean / count
}

func (c cellStudy) repeat(t testing.TB, seeds int) (results []*Result) {
	o := c.oracle(t)
	for seed := range uint64(seeds) {
		results = append(results, c.run(t, o, seed+1))
	}
	return results
}

// A cellScore says how one estimate fared over many runs. Errors are relative, and the rest are shares of the runs.
type cellScore struct {
	bias, biasError, rms, median   float64
	covered, warned, coverOrWarned float64
	calls                          float64
	codes                          map[string]int
}

func scoreCells(results []*Result, estimate int, truth float64) cellScore {
	s, each := cellScore{codes: map[string]int{}}, 1/float64(len(results))
	var errs []float64
	for _, r := range results {
		e := r.Estimates[estimate]
		if !math.IsNaN(e.Value) {
			errs = append(errs, e.Value/truth-1)
		}
		covered, warned := e.Low <= truth*(1+1e-12) && truth*(1-1e-12) <= e.High, len(r.Warnings) > 0
		for share, holds := range map[*float64]bool{&s.covered: covered, &s.warned: warned, &s.coverOrWarned: covered || warned} {
			if holds {
				*share += each
			}
		}
		for _, w := range r.Warnings {
			s.codes[w.Code]++
		}
		s.calls += each * float64(r.Calls)
	}
	mean, deviation := stat.MeanStdDev(errs, nil)
	slices.Sort(errs)
	s.bias, s.biasError, s.rms, s.median = mean, deviation/math.Sqrt(float64(len(errs))), math.Hypot(mean, deviation), errs[len(errs)/2]
	return s
}

func (s cellScore) String() string {
	return fmt.Sprintf("bias %+.2f%% ± %.2f, median %+.0f%%, rms %.1f%%, covered %.1f%%, warned %.1f%%, either %.1f%%, %.0f calls %v",
		100*s.bias, 100*s.biasError, 100*s.median, 100*s.rms, 100*s.covered, 100*s.warned, 100*s.coverOrWarned, s.calls, s.codes)
}

// requireSound asks for a bias within 3 standard errors, and 95% intervals that cover in 90% of runs.
func (s cellScore) requireSound(t *testing.T, name string) {
	t.Helper()
	t.Logf("%s: %v", name, s)
	if !(math.Abs(s.bias) <= 3*s.biasError+1e-12) || s.covered < 0.9-1e-9 {
		t.Errorf("%s is biased or its intervals are too narrow", name)
	}
}

var (
	evenBox   = [4]float64{20, 69, 26, 71}
	beyondBox = [4]float64{19, 68.6, 27, 71.4}
)
