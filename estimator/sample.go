package estimator

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
	"github.com/nearcount/nearcount/sampling"
	"github.com/nearcount/nearcount/warning"
)

// Sample makes an estimate, whose Records carry their weights, and also draws n of
// them so that every record of the region is equally likely to be among those.
//
// A record is accepted with probability weight/bound, where the bound is the largest
// that accepts n. A weight above the bound leaves its record under-represented, and the result warns.
func Sample(ctx context.Context, o oracle.Oracle, area *region.Region, n int, options Options) (*Result, []oracle.Record, error) {
	if n < 1 {
		return nil, nil, fault.Inputf("a sample of %d records makes no sense: ask for 1 or more", n)
	}
	if o.Limits().RankOnly || options.Method == VoronoiRank || options.Method == Naive {
		return nil, nil, fault.Inputf("a sample needs records with coordinates and weights: voronoi-rank and naive give aggregates only")
	}
	options.KeepRecords = true
	result, err := Estimate(ctx, o, area, options)
	if err != nil {
		return nil, nil, err
	}
	const stream = 0x73616d706c65 // "sample"
	uniform, warnings := acceptReject(result.Records, n, rand.New(rand.NewPCG(options.Seed, stream)))
	result.Warnings = append(result.Warnings, warnings...)
	return result, uniform, nil
}

func acceptReject(records []WeightedRecord, n int, random *rand.Rand) (accepted []oracle.Record, warnings []sampling.Warning) {
	// A record passes any bound below its priority.
	type candidate struct {
		*WeightedRecord
		priority float64
	}
	var candidates []candidate
	total := 0.0
	for i := range records {
		if r := &records[i]; r.Weight > 0 {
			candidates, total = append(candidates, candidate{r, r.Weight / (1 - random.Float64())}), total+r.Weight
		}
	}
	slices.SortStableFunc(candidates, func(a, b candidate) int { return cmp.Compare(b.priority, a.priority) })
	if len(candidates) < n {
		warnings = append(warnings, sampling.Warning{Code: warning.SampleShort, Message: fmt.Sprintf(
			"%d records were asked for, and only %d could be drawn, of about %.0f in the region", n, len(candidates), total)})
	}
	if len(candidates) == 0 {
		return nil, warnings
	}
	bound := total / float64(len(candidates))
	if len(candidates) > n {
		bound, candidates = candidates[n].priority, candidates[:n]
	}
	broken, lost := 0, 0.0
	for _, c := range candidates {
		if c.Weight > bound {
			broken, lost = broken+1, lost+c.Weight-bound
		}
	}
	if broken > 0 {
		warnings = append(warnings, sampling.Warning{Code: warning.WeightExceedsBound, Message: fmt.Sprintf(
			"%d weight(s) broke the bound of %.3g, so the uniform sample under-represents about %.2g%% of the records. "+
				"Raise the budget, ask for fewer records, or use the weighted records", broken, bound, 100*lost/total)})
	}
	// Heavy records sort first, and the head of a sample should be a sample too.
	random.Shuffle(len(candidates), func(i, j int) { candidates[i], candidates[j] = candidates[j], candidates[i] })
	for _, c := range candidates {
		accepted = append(accepted, c.Record)
	}
	return accepted, warnings
}
