package cli

import (
	"context"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"strings"

	"github.com/paulmach/orb"
	"github.com/spf13/cobra"

	"github.com/nearcount/nearcount/estimator"
	"github.com/nearcount/nearcount/internal/files/features"
	"github.com/nearcount/nearcount/internal/text/figure"
	"github.com/nearcount/nearcount/sampling"
)

func newCrawlCommand() *cobra.Command {
	var c crawl
	cmd := &cobra.Command{
		Use:   "crawl --source FILE --region AREA --out FILE",
		Short: "List every record that a service holds in a region",
		Long: `List every record that a service holds in a region, and prove that none is
left: each answer proves a disc or a box, and together they cover the region.

If the budget ends first, the records found are written all the same, with the
uncovered area as GeoJSON and an estimate of how many are missing.`,
		Example: `  nearcount crawl --source shops.yaml --region Portugal --out shops.csv
  nearcount crawl --source shops.yaml --region Texas --budget 2000 --out shops.geojson --report crawl.html`,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if err := c.out.settle(); err != nil {
				return err
			}
			return c.run(cmd, job{outputs: []string{c.out.path, c.uncoveredPath()}, ask: c.ask, save: c.save, listing: true})
		},
	}
	c.addQuestion(cmd)
	c.out.add(cmd)
	c.known.add(cmd)
	addBudgetFlag(cmd, &c.budget, 0, "make at most `N` calls (default: no limit)")
	cmd.Flags().StringVar(&c.uncovered, "uncovered", "", "write the area left uncovered to `FILE` (default: beside --out, if any is left)")
	must(cmd.MarkFlagFilename("uncovered", "geojson", "json"))
	return cmd
}

type crawl struct {
	study
	out       recordFile
	uncovered string
}

func (c *crawl) ask(ctx context.Context, src *source, options estimator.Options) (*estimator.Result, error) {
	options.KeepMap = true
	return estimator.Crawl(ctx, src.oracle, src.region, options)
}

func (c *crawl) save(src *source, o *outcome) error {
	if err := c.out.write(o, src.fields, o.Records, nil); err != nil {
		return err
	}
	if !o.Complete {
		o.Missing = missingFrom(o.Estimates[0], len(o.Records))
		o.facts = append([]fact{{"Missing", o.Missing.describe()}}, o.facts...)
	}
	path := c.uncoveredPath()
	if path == "" {
		return nil
	}
	// A file left by an earlier, shorter crawl must not outlive the gaps that it shows.
	if _, err := os.Stat(path); len(o.Map.Uncovered) == 0 && c.uncovered == "" && err != nil {
		return nil //nolint:nilerr // There is nothing to show, and nothing to replace.
	}
	what := "the uncovered area"
	if len(o.Map.Uncovered) == 0 {
		what += ", which is empty,"
	}
	return o.writeFile(path, what, func(w io.Writer) error { return writeBoxes(w, o.Map.Uncovered) })
}

// uncoveredPath turns shops.csv into shops.uncovered.geojson. Beside a device or a pipe there is no place for it.
func (c *crawl) uncoveredPath() string {
	if info, err := os.Stat(c.out.path); c.uncovered != "" || c.out.path == "" || err == nil && !info.Mode().IsRegular() {
		return c.uncovered
	}
	name := strings.TrimSuffix(c.out.path, ".gz")
	return strings.TrimSuffix(name, filepath.Ext(name)) + ".uncovered.geojson"
}

func writeBoxes(w io.Writer, boxes []orb.Bound) error {
	collection := features.NewWriter(w)
	for _, box := range boxes {
		collection.Write(features.Feature{Geometry: box.ToPolygon()})
	}
	return collection.Close()
}

// missing is an estimate of the records that a crawl has not found.
type missing struct{ sampling.Estimate }

func missingFrom(count sampling.Estimate, found int) *missing {
	less := func(x float64) float64 { return math.Max(x-float64(found), 0) }
	count.Value, count.Low, count.High = less(count.Value), less(count.Low), less(count.High)
	return &missing{count}
}

func (m *missing) describe() string {
	cells := figure.Cells(m.Estimate)
	if figure.Finite(m.High) {
		return fmt.Sprintf("about %s more (%s)", cells[0], cells[1])
	}
	if m.Value >= 1 {
		return fmt.Sprintf("about %s more, and perhaps many beyond that", cells[0])
	}
	return "an unknown number"
}
