package cli

import (
	"context"
	"fmt"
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
}

func newSampleCommand() *cobra.Command {
	var s sample
	cmd := &cobra.Command{
		Use:   "sample --source FILE --region AREA -n N --out FILE",
		Short: "Draw a random sample of the records that a service holds in a region",
		Long: `Draw a random sample of the records that a map or locator service holds in a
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
			return s.run(cmd, job{outputs: []string{s.out.path}, sampling: true, check: s.check, ask: s.ask, save: s.save})
		},
	}
	s.addQuestion(cmd)
	s.addEffort(cmd)
	s.out.add(cmd)
	cmd.Flags().IntVarP(&s.n, "size", "n", 0, "draw `N` records")
	cmd.Flags().BoolVar(&s.uniform, "uniform", false, "give every record the same chance")
	cmd.Flags().BoolVar(&s.all, "all", false, "write every weighted record, in place of -n")
	cmd.MarkFlagsMutuallyExclusive("all", "size")
	cmd.MarkFlagsMutuallyExclusive("all", "uniform")
	completeWith(cmd, "size")
	return cmd
}

func (s *sample) check(src *source, options estimator.Options) error {
	if src.oracle.Limits().RankOnly || options.Method == estimator.VoronoiRank || options.Method == estimator.Naive {
		return fault.Inputf("a sample needs records with coordinates and weights: voronoi-rank and naive give aggregates only")
	}
	return nil
}

func (s *sample) ask(ctx context.Context, src *source, options estimator.Options) (*estimator.Result, error) {
	options.KeepRecords = true
	return estimator.Estimate(ctx, src.oracle, src.region, options)
}

// draw returns the rows to write, and records that have among them the number of every random draw.
func (s *sample) draw(result *estimator.Result) (rows, numbered []estimator.WeightedRecord, err error) {
	if s.all {
		rows = slices.DeleteFunc(slices.Clone(result.Records), func(r estimator.WeightedRecord) bool { return r.Weight == 0 })
		return rows, result.Records, nil
	}
	draw := result.WeightedSample
	if s.uniform {
		draw = result.UniformSample
	}
	rows, warnings, err := draw(s.n)
	result.Warnings = append(result.Warnings, warnings...)
	return rows, rows, err
}

// save adds the columns from which 'table estimate' works out a variance.
func (s *sample) save(src *source, o *outcome) error {
	rows, numbered, err := s.draw(o.Result)
	if err != nil {
		return err
	}
	draws := 0
	for _, r := range numbered {
		draws = max(draws, r.Cluster)
	}
	extra := []column{
		{"weight", func(i int) any { return tidyWeight(rows[i].Weight) }},
		{"sample_cluster", func(i int) any { return int64(rows[i].Cluster) }},
		{"sample_clusters", func(int) any { return int64(draws) }},
	}
	forecast := slices.ContainsFunc(o.Warnings, func(w sampling.Warning) bool { return w.Code == warning.FromStoredAnswers })
	if !s.all || forecast {
		// Thinned rows and forecast weights do not show the count's error, so it goes with them.
		var stderr any
		if count := o.Estimates[0]; figure.Finite(count.StdErr) && figure.Finite(count.High) {
			stderr = count.StdErr
		}
		extra = append(extra,
			column{"sample_design", func(int) any { return "uniform" }},
			column{"sample_count_stderr", func(int) any { return stderr }})
	}
	o.facts = append(o.facts, fact{"Weights", describeWeights(rows)})
	return s.out.write(o, src.fields, rows, extra)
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
