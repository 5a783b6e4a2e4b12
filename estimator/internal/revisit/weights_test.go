package revisit

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/nearcount/nearcount/estimator/internal/design"
	"github.com/nearcount/nearcount/estimator/internal/worlds"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// An opening is weighed by the footprint and a closing by the survey's own tally, so the two must agree.
func TestAFootprintGivesEachRecordItsWeight(t *testing.T) {
	w := worlds.Empty(1, must(region.Box(177, 40, -176, 45)), oracle.Limits{K: 20})
	w.AddEven(6000)
	w.AddClusters(3000)
	var records []oracle.Record
	survey := must(design.New(design.Config{
		Region: w.Region, Limits: w.Limits, Random: rand.New(rand.NewPCG(1, 2)), KeepFootprint: true,
		Found: func(r oracle.Record) error { records = append(records, r); return nil },
	}))
	if err := survey.Run(t.Context(), worlds.NewAsker(must(oracle.NewMemory(w.Records(), w.Limits)), 200)); err != nil {
		t.Fatal(err)
	}
	tally := survey.Tally()
	footprint, weighed := survey.Footprint(tally)
	weights, agreeing := NewWeights([]Layer{{Footprint: footprint, Fresh: 1}}), 0
	for i, record := range records {
		if weight, _ := weights.At(record.Point); math.Abs(weight-tally.Weights[i]) < 1e-6*max(weight, 1) {
			agreeing++
		}
	}
	// The last record of an answer is seen before its place is proved.
	if !weighed || tally.Exact || agreeing < len(records)-len(footprint.Proofs) {
		t.Errorf("%d of %d records have their weight, with %d proofs", agreeing, len(records), len(footprint.Proofs))
	}
}
