package report

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/nearcount/nearcount/estimator"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
)

// The region crosses the antimeridian, and is five times as dense to the east of it. A run sees about a fifth of its records.
func TestDensityShowsTheRecordsAndNotTheCalls(t *testing.T) {
	const inWest, inEast = 2000, 10_000
	random := rand.New(rand.NewPCG(2, 2))
	west, east, area := must(region.Box(178, -18, 180, -16)), must(region.Box(-180, -18, -178, -16)), must(region.Box(178, -18, -178, -16))
	records := make([]oracle.Record, inWest+inEast)
	for i := range records {
		half := east
		if i < inWest {
			half = west
		}
		records[i] = oracle.Record{ID: fmt.Sprint(i), Point: half.RandomPoint(random)}
	}
	for _, search := range []oracle.Search{oracle.NearestSearch, oracle.BoxSearch} {
		result := must(estimator.Estimate(t.Context(), must(oracle.NewMemory(records, oracle.Limits{Search: search, K: 20})), area,
			estimator.Options{Budget: 150, Seed: 1, NoPrior: true, KeepRecords: true, KeepMap: true}))
		var sum, near float64
		squares := newDensityGrid(Input{Result: result, Region: area}).filled()
		for _, s := range squares {
			truth := inEast / east.Area() * 1e6
			if s.bound.Center().Lon() < 180 {
				truth = inWest / west.Area() * 1e6
			}
			if math.Abs(math.Log2(s.perKm2()/truth)) < 1 {
				near++
			}
			sum += s.records
		}
		if count := result.Estimates[0].Value; math.Abs(sum/count-1) > 0.01 {
			t.Errorf("%v: the squares hold %.0f records, and the estimate is %.0f", search, sum, count)
		}
		if share := near / float64(len(squares)); share < 0.8 {
			t.Errorf("%v: only %.0f%% of the squares are within a factor of 2 of the truth", search, 100*share)
		}
	}
}

func TestNoDensityWithoutWeightsOrFromAFewRecords(t *testing.T) {
	few, unweighted := changeInZones(), changeInZones()
	few.Result.Records = few.Result.Records[:fewestMapped-1]
	for i := range unweighted.Result.Records {
		unweighted.Result.Records[i].Weight = 0
	}
	if newDensityGrid(few) != nil || newDensityGrid(unweighted) != nil || newDensityGrid(changeInZones()) == nil {
		t.Error("only the records that are many and have weights should be mapped")
	}
}
