package cli

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/nearcount/nearcount/estimator"
	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/text/figure"
	"github.com/nearcount/nearcount/sampling"
	"github.com/nearcount/nearcount/warning"
)

type sample struct {
	study
	out          recordFile
	n            int
	uniform, all bool
	rows         []estimator.WeightedRecord
}

func newSampleCommand() *cobra.Command {
	var s sample
	cmd := &cobra.Command{
		Use:   "sample --source FILE --region AREA -n N --out FILE",
		Short: "Draw a random sample of the records that a service holds in a region",
		Long: `Draw a random sample of the records that a nearest-place service holds in a
region. Each row has a weight: the number of records that it stands for.

By default there are N rows, with weights as nearly equal as the budget allows.
With --uniform every record has the same chance, or else the result warns. With
--all there is a row for every record that the estimate rests on.`,
		Example: `  nearcount sample --source shops.yaml --region France -n 200 --out sample.csv
  nearcount sample --source shops.yaml --region France -n 50 --uniform --out visit.geojson
  nearcount sample --source shops.yaml --region France --all --out weighted.csv`,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if !s.all && s.n < 1 {
				return fault.Inputf("say how many records to draw: -n and a number from 1 up, or --all")
			}
			if err := s.out.settle(); err != nil {
				return err
			}
			return s.run(cmd, job{outputs: []string{s.out.path}, ask: s.ask, save: s.save})
		},
	}
	s.addQuestion(cmd)
	s.addEffort(cmd)
	s.out.add(cmd)
	cmd.Flags().IntVarP(&s.n, "size", "n", 0, "draw `N` records")
	cmd.Flags().BoolVar(&s.uniform, "uniform", false, "give every record the same chance, by accept/reject")
	cmd.Flags().BoolVar(&s.all, "all", false, "write every weighted record, in place of -n")
	cmd.MarkFlagsMutuallyExclusive("all", "size")
	cmd.MarkFlagsMutuallyExclusive("all", "uniform")
	completeWith(cmd, "size")
	return cmd
}

func (s *sample) ask(ctx context.Context, src *source, options estimator.Options) (*estimator.Result, error) {
	result, uniform, err := estimator.Sample(ctx, src.oracle, src.region, max(s.n, 1), options)
	if err != nil {
		return nil, err
	}
	if s.uniform {
		clusters := make(map[string]int, len(result.Records))
		for _, r := range result.Records {
			clusters[r.ID] = r.Cluster
		}
		for _, r := range uniform {
			s.rows = append(s.rows, estimator.WeightedRecord{Record: r, Weight: result.Estimates[0].Value / float64(len(uniform)), Cluster: clusters[r.ID]})
		}
		return result, nil
	}
	// Weighted rows need no bound on their weights, and --all asks for no number.
	result.Warnings = slices.DeleteFunc(result.Warnings, func(w sampling.Warning) bool {
		return w.Code == warning.WeightExceedsBound || s.all && w.Code == warning.SampleShort
	})
	s.rows = slices.DeleteFunc(slices.Clone(result.Records), func(r estimator.WeightedRecord) bool { return r.Weight == 0 })
	if !s.all {
		s.rows, err = thin(s.rows, s.n, options.Seed)
	}
	return result, err
}

// thin keeps n records, each with a chance in proportion to its weight, and
// divides the weight by that chance. The weights' sum is unchanged.
func thin(records []estimator.WeightedRecord, n int, seed uint64) ([]estimator.WeightedRecord, error) {
	const stream = 0x7468696e // "thin"
	random := rand.New(rand.NewPCG(seed, stream))
	if len(records) > n {
		drawn, err := sampling.Draw(slices.Values(records), sampling.Plan[estimator.WeightedRecord]{
			Design: sampling.Weighted, N: n, Value: func(r estimator.WeightedRecord) float64 { return r.Weight },
		}, random)
		if err != nil {
			return nil, err
		}
		records = nil
		for _, row := range drawn.Rows {
			row.Data.Weight *= row.Weight
			records = append(records, row.Data)
		}
	}
	// Neighbours are found together, and the head of a sample should be a sample too.
	random.Shuffle(len(records), func(i, j int) { records[i], records[j] = records[j], records[i] })
	return records, nil
}

// save adds the columns from which 'table estimate' works out a variance.
func (s *sample) save(src *source, o *outcome) error {
	draws := 0
	extra := []column{
		{"weight", func(i int) any { return tidyWeight(s.rows[i].Weight) }},
		{"sample_cluster", func(i int) any { return int64(s.rows[i].Cluster) }},
		{"sample_clusters", func(int) any { return int64(draws) }},
	}
	if s.all {
		for _, r := range o.Records {
			draws = max(draws, r.Cluster)
		}
	} else {
		draws = renumberDraws(s.rows)
		// Thinned rows no longer show the count's error, so it goes with them.
		var stderr any
		if count := o.Estimates[0]; figure.Finite(count.StdErr) && figure.Finite(count.High) {
			stderr = count.StdErr
		}
		extra = append(extra,
			column{"sample_design", func(int) any { return "uniform" }},
			column{"sample_count_stderr", func(int) any { return stderr }})
	}
	o.facts = append(o.facts, fact{"Weights", describeWeights(s.rows)})
	return s.out.write(o, src.fields, s.rows, extra)
}

// renumberDraws numbers the clusters that are left after thinning, and returns how many there are.
// A record that was found for certain, but kept by chance, becomes a cluster of its own.
func renumberDraws(rows []estimator.WeightedRecord) (draws int) {
	numbers := map[int]int{}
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
	return draws
}

// tidyWeight drops the rounding error that would make equal weights look different.
func tidyWeight(weight float64) float64 {
	tidy, _ := strconv.ParseFloat(strconv.FormatFloat(weight, 'g', 12, 64), 64)
	return tidy
}

func describeWeights(rows []estimator.WeightedRecord) string {
	if len(rows) == 0 {
		return ""
	}
	least, most := rows[0].Weight, rows[0].Weight
	for _, r := range rows {
		least, most = min(least, r.Weight), max(most, r.Weight)
	}
	low, high := figure.Number(least, figure.Decimals(least, 3)), figure.Number(most, figure.Decimals(most, 3))
	if most == 1 {
		return "each row stands for itself alone"
	}
	if low == high {
		return fmt.Sprintf("each row stands for %s records", low)
	}
	return fmt.Sprintf("a row stands for %s to %s records", low, high)
}
