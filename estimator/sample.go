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

// Each kind of sample has a random stream of its own.
const (
	uniformStream  = 0x73616d706c65 // "sample"
	weightedStream = 0x7468696e     // "thin"
)

// Sample makes an estimate, whose Records carry their weights, and also draws n of them so that
// every record of the region is equally likely to be among those: see Result.UniformSample.
func Sample(ctx context.Context, o oracle.Oracle, area *region.Region, n int, options Options) (*Result, []oracle.Record, error) {
	if o.Limits().RankOnly {
		options.Method = VoronoiRank
	}
	if err := checkSample(options.Method, n); err != nil {
		return nil, nil, err
	}
	options.KeepRecords, options.ForSample = true, true
	result, err := Estimate(ctx, o, area, options)
	if err != nil {
		return nil, nil, err
	}
	drawn, warnings, err := result.UniformSample(n)
	if err != nil {
		return nil, nil, err
	}
	result.Warnings = append(result.Warnings, warnings...)
	var records []oracle.Record
	for _, r := range drawn {
		records = append(records, r.Record)
	}
	return result, records, nil
}

func checkSample(method Method, n int) error {
	switch {
	case n < 1:
		return fault.Inputf("a sample of %d records makes no sense: ask for 1 or more", n)
	case method == VoronoiRank || method == Naive:
		return fault.Inputf("a sample needs records with coordinates and weights: voronoi-rank and naive give aggregates only")
	}
	return nil
}

// WeightedSample keeps n of the Records, each with a chance in proportion to its weight, and divides
// the weight by that chance. So weighted totals stay unbiased, the weights keep their sum, and they
// are equal unless a record was too heavy for that. It makes no call, and the result's Seed fixes it.
//
// The rows are in random order, with their clusters numbered afresh. The run needs Options.KeepRecords.
func (r *Result) WeightedSample(n int) ([]WeightedRecord, []sampling.Warning, error) {
	rows, warnings, err := r.candidates(n)
	if err != nil {
		return nil, nil, err
	}
	random := rand.New(rand.NewPCG(r.Seed, weightedStream))
	if len(rows) > n {
		drawn, err := sampling.Draw(slices.Values(rows), byWeight(n), random)
		if err != nil {
			return nil, nil, err
		}
		rows = nil
		for _, row := range drawn.Rows {
			row.Data.Weight *= row.Weight
			rows = append(rows, row.Data)
		}
	}
	mix(rows, random)
	return rows, warnings, nil
}

// UniformSample is WeightedSample for rows that can be used without their weights, which are all the same.
//
// A record is accepted with probability weight/bound, where the bound is the largest
// that accepts n. A weight above the bound leaves its record under-represented, and there is a warning.
// With stated totals the bound is the count over n, and the chances are exactly equal unless a weight breaks it.
func (r *Result) UniformSample(n int) ([]WeightedRecord, []sampling.Warning, error) {
	records, warnings, err := r.candidates(n)
	if err != nil || len(records) == 0 {
		return nil, warnings, err
	}
	random := rand.New(rand.NewPCG(r.Seed, uniformStream))
	draw := acceptReject
	if r.Stated != nil {
		draw = drawByWeight
	}
	rows, unfair := draw(records, n, random)
	for i := range rows {
		rows[i].Weight = r.Estimates[0].Value / float64(len(rows))
	}
	mix(rows, random)
	return rows, append(warnings, unfair...), nil
}

// candidates returns a copy of the records that have a weight, and warns if they are fewer than n.
func (r *Result) candidates(n int) (records []WeightedRecord, warnings []sampling.Warning, err error) {
	if err := checkSample(r.Method, n); err != nil {
		return nil, nil, err
	}
	if len(r.Records) == 0 && len(r.Estimates) > 0 && r.Estimates[0].Value > 0 {
		return nil, nil, fault.Inputf("the result holds no records to sample: run with Options.KeepRecords")
	}
	records = slices.DeleteFunc(slices.Clone(r.Records), func(r WeightedRecord) bool { return !(r.Weight > 0) })
	if len(records) == 0 && r.Stated != nil && r.Estimates[0].Value > 0 {
		return nil, nil, fault.Inputf("the result is a stated count, and drew no records: run with Options.ForSample")
	}
	if len(records) < n {
		warnings = append(warnings, sampling.Warning{Code: warning.SampleShort, Message: fmt.Sprintf(
			"%d records were asked for, and only %d could be drawn, of about %.0f in the region", n, len(records), totalWeight(records))})
	}
	return records, warnings, nil
}

func totalWeight(records []WeightedRecord) (total float64) {
	for _, r := range records {
		total += r.Weight
	}
	return total
}

func acceptReject(records []WeightedRecord, n int, random *rand.Rand) (accepted []WeightedRecord, warnings []sampling.Warning) {
	// A record passes any bound below its priority.
	type candidate struct {
		*WeightedRecord
		priority float64
	}
	candidates := make([]candidate, len(records))
	for i := range records {
		candidates[i] = candidate{&records[i], records[i].Weight / (1 - random.Float64())}
	}
	slices.SortStableFunc(candidates, func(a, b candidate) int { return cmp.Compare(b.priority, a.priority) })
	total := totalWeight(records)
	bound := total / float64(len(candidates))
	if len(candidates) > n {
		bound, candidates = candidates[n].priority, candidates[:n]
	}
	for _, c := range candidates {
		accepted = append(accepted, *c.WeightedRecord)
	}
	return accepted, overBound(accepted, bound, total)
}

// drawByWeight takes n records with chances n·weight/total. Stated totals fix the weights' sum, and
// each record's expected weight is 1, so every record of the region has exactly the same chance.
func drawByWeight(records []WeightedRecord, n int, random *rand.Rand) (drawn []WeightedRecord, warnings []sampling.Warning) {
	total := totalWeight(records)
	drawn = slices.Clone(records)
	if len(records) > n {
		drawn = nil
		// The plan is sound and every weight is positive, so there is no error.
		sample, _ := sampling.Draw(slices.Values(records), byWeight(n), random)
		for _, row := range sample.Rows {
			drawn = append(drawn, row.Data)
		}
	}
	return drawn, overBound(drawn, total/float64(len(drawn)), total)
}

func byWeight(n int) sampling.Plan[WeightedRecord] {
	return sampling.Plan[WeightedRecord]{Design: sampling.Weighted, N: n, Value: func(r WeightedRecord) float64 { return r.Weight }}
}

// overBound warns of the records that stand for more than a row of a uniform sample can.
func overBound(records []WeightedRecord, bound, total float64) (warnings []sampling.Warning) {
	broken, lost := 0, 0.0
	for _, r := range records {
		if r.Weight > bound {
			broken, lost = broken+1, lost+r.Weight-bound
		}
	}
	if broken > 0 {
		warnings = append(warnings, sampling.Warning{Code: warning.WeightExceedsBound, Message: fmt.Sprintf(
			"%d weight(s) broke the bound of %.3g, so the uniform sample under-represents about %.2g%% of the records. "+
				"Raise the budget, ask for fewer records, or use the weighted records", broken, bound, 100*lost/total)})
	}
	return warnings
}

// mix shuffles a sample, since its head should be a sample too, and numbers the clusters that are left in it.
// A record that was found for certain, but kept by chance, becomes a cluster of its own.
func mix(rows []WeightedRecord, random *rand.Rand) {
	random.Shuffle(len(rows), func(i, j int) { rows[i], rows[j] = rows[j], rows[i] })
	numbers, draws := map[int]int{}, 0
	for i, r := range rows {
		if r.Cluster == 0 && r.Weight == 1 {
			continue
		}
		if r.Cluster == 0 || numbers[r.Cluster] == 0 {
			draws++
			numbers[r.Cluster] = draws
		}
		rows[i].Cluster = numbers[r.Cluster]
	}
}
