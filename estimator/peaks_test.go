package estimator_test

import (
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/estimator"
	"github.com/nearcount/nearcount/internal/geo/peaks"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/warning"
)

// steepTowns puts a share of n records in 25 towns, which are far narrower than an answer on the plain.
func steepTowns(n int, share float64, seed uint64) []oracle.Record {
	random := rand.New(rand.NewPCG(seed, 11))
	anywhere := func() orb.Point { return ocean.RandomPoint(random) }
	inTown := peaks.Usual(25, 250).Settle(anywhere, random)
	var records []oracle.Record
	for len(records) < n {
		at := anywhere()
		if random.Float64() < share {
			at = inTown()
		}
		if ocean.Contains(at) {
			records = append(records, oracle.Record{ID: strconv.Itoa(len(records)), Point: at})
		}
	}
	return records
}

// A few runs that read very high make most of the mean and the RMSE here, so neither can be tested on 100 runs.
func TestSteepPeaksAreAllowedForAndNamed(t *testing.T) {
	const records, worlds, seeds = 30000, 4, 25
	var results []*estimator.Result
	for world := range uint64(worlds) {
		results = append(results, overSeeds(t, seeds, memory(steepTowns(records, 0.5, world)), estimator.Options{Budget: 250})...)
	}
	var covered, named, telling int
	for _, r := range results {
		e := count(r)
		if e.Low <= records && records <= e.High {
			covered++
		}
		if warns(r, warning.SteepPeaks) {
			named++
		}
		if e.High < 5*records {
			telling++
		}
	}
	if covered < 92 || named < 90 || telling < 80 {
		t.Errorf("of 100 runs %d covered, %d named the peaks and %d ended under five times the truth: want 92, 90 and 80", covered, named, telling)
	}
}

func TestEvenDataPaysLittleForPeaksThatItLacks(t *testing.T) {
	const records = 30000
	results := overSeeds(t, 60, memory(steepTowns(records, 0, 1)), estimator.Options{Budget: 250})
	requireHonest(t, results, count, records, 3)
	if slices.ContainsFunc(results, func(r *estimator.Result) bool { return warns(r, warning.SteepPeaks) }) {
		t.Error("even data was said to have peaks")
	}
}
