package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"sync/atomic"

	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"github.com/nearcount/nearcount/adapters"
	"github.com/nearcount/nearcount/estimator"
	"github.com/nearcount/nearcount/internal/geo/atlas"
	"github.com/nearcount/nearcount/internal/service/standin"
	"github.com/nearcount/nearcount/internal/text/figure"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
	"github.com/nearcount/nearcount/report"
)

const (
	demoRegion    = "-125,24,-66,50"
	demoK         = 20
	demoLargeTown = 10_000
	demoShare     = "population >= 10000"
	demoShareName = "share(" + demoShare + ")"
	demoCredit    = "Towns are from GeoNames (geonames.org), CC BY 4.0."
)

var demoMethods = []estimator.Method{estimator.Adaptive, estimator.Voronoi, estimator.VoronoiWalk, estimator.VoronoiRank, estimator.Naive}

type demo struct {
	budget int
	seed   seedFlag
	pages  pageFlags
	asJSON bool
}

type demoResult struct {
	Seed  uint64             `json:"seed"`
	Truth map[string]float64 `json:"truth"`
	// Requests is the service's own count.
	Requests int                 `json:"requests"`
	Results  []*estimator.Result `json:"results"`
}

func newDemoCommand() *cobra.Command {
	var d demo
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Compare every method with the truth, on built-in data",
		Long: `Hide the towns of the contiguous United States behind a stand-in service on this
machine, ask it over HTTP by every method, and print the estimates beside the
truth. It needs no network and leaves no file behind.`,
		Example: `  nearcount demo
  nearcount demo --budget 300 --seed 1 --report demo.html`,
		Args:              noArguments,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE:              func(cmd *cobra.Command, _ []string) error { return d.run(cmd) },
	}
	addBudgetFlag(cmd, &d.budget, estimator.DefaultBudget, "give each method at most `N` calls")
	d.seed.add(cmd)
	d.pages.add(cmd)
	addJSONFlag(cmd, &d.asJSON)
	return cmd
}

func (d *demo) run(cmd *cobra.Command) error {
	if err := errors.Join(checkBudget(cmd, d.budget), checkOutputs([]string{d.pages.report, d.pages.geojson}, nil)); err != nil {
		return err
	}
	area, err := region.Parse(demoRegion)
	if err != nil {
		return err
	}
	towns, truth := demoTowns(area)
	result := &demoResult{Seed: d.seed.resolve(), Truth: truth}
	if !d.asJSON {
		printWrapped(cmd.OutOrStdout(), "", fmt.Sprintf("The towns of the contiguous United States are hidden behind a local service that "+
			"tells only the %d nearest to a point. Each method has %s over HTTP to find out how many there are, and how many are large.",
			demoK, figure.Plural(d.budget, "call")))
	}
	if err := d.compare(cmd, towns, area, result); err != nil {
		return err
	}

	var files outcome
	err = d.pages.write(&files, report.Input{
		Result: result.Results[0], Others: result.Results[1:], Truth: truth, Region: area, RegionName: "the contiguous United States",
		Title: "Towns of the contiguous United States", Source: "the demo's towns", Terms: demoCredit, Command: repeatCommand(cmd, result.Seed),
	})
	if d.asJSON {
		return errors.Join(err, printJSON(cmd.OutOrStdout(), result))
	}
	result.print(cmd.OutOrStdout(), files.facts)
	return err
}

// demoTowns returns the hidden database, and the truth by the names of the estimates.
func demoTowns(area *region.Region) (towns []oracle.Record, truth map[string]float64) {
	var all, large float64
	for _, town := range atlas.Towns() {
		if town.Country != "US" {
			continue
		}
		towns = append(towns, oracle.Record{
			ID: strconv.Itoa(len(towns) + 1), Point: town.Point, Fields: map[string]any{"population": float64(town.Population)},
		})
		if area.Contains(town.Point) {
			if all++; town.Population >= demoLargeTown {
				large++
			}
		}
	}
	return towns, map[string]float64{"count": all, demoShareName: large / all}
}

// compare serves the towns and runs every method, by the path that a real service would take.
func (d *demo) compare(cmd *cobra.Command, towns []oracle.Record, area *region.Region, out *demoResult) error {
	hidden, err := oracle.NewMemory(towns, oracle.Limits{K: demoK})
	if err != nil {
		return err
	}
	listener, err := standin.Listen(":0")
	if err != nil {
		return err
	}
	serving, stop := context.WithCancel(cmd.Context())
	defer stop()
	server := standin.New(hidden, standin.Options{})
	go func() { _ = server.Serve(serving, listener) }() // If it fails, so do the queries.
	service, err := adapters.Parse(server.SourceFile(listener.Addr().String(), []string{"population"}))
	if err != nil {
		return err
	}

	update, erase := showProgress(cmd.ErrOrStderr(), "demo", "calls", len(demoMethods)*d.budget)
	defer erase()
	var answers atomic.Int64
	out.Results = make([]*estimator.Result, len(demoMethods))
	group, ctx := errgroup.WithContext(serving)
	for i, method := range demoMethods {
		// The built-in prior is made from these same towns: to use it would be to look at the answer.
		options := estimator.Options{Method: method, Budget: d.budget, Seed: out.Seed, Share: []string{demoShare}, NoPrior: true}
		options.KeepMap = i == 0 && d.pages.wanted()
		options.KeepRecords = options.KeepMap
		options.Progress = func(oracle.Usage) { update(int(answers.Add(1))) }
		group.Go(func() (err error) {
			if out.Results[i], err = estimator.Estimate(ctx, service, area, options); err != nil {
				return fmt.Errorf("%s: %w", method, err)
			}
			return nil
		})
	}
	err = group.Wait()
	if cmd.Context().Err() != nil {
		return errors.New("interrupted")
	}
	out.Requests = server.Counts().Requests
	return err
}

func (r *demoResult) print(w io.Writer, files []fact) {
	r.printTable(w, "How many towns?", "count", figure.Number(r.Truth["count"], 0))
	r.printTable(w, "10,000 people or more?", demoShareName, figure.Number(100*r.Truth[demoShareName], 1)+"%")

	var facts []fact
	calls := 0
	for _, result := range r.Results {
		calls += result.Calls
		var codes []string
		for _, warning := range result.Warnings {
			codes = append(codes, warning.Code)
		}
		if len(codes) > 0 {
			facts = append(facts, fact{"Warned", fmt.Sprintf("%s: %s", result.Method, strings.Join(codes, ", "))})
		}
	}
	fmt.Fprintln(w)
	printFacts(w, append(append(facts,
		fact{"Calls", fmt.Sprintf("%s in all, and the service counted %s", figure.Count(calls), figure.Count(r.Requests))},
		fact{"Seed", strconv.FormatUint(r.Seed, 10)},
		fact{"Data", demoCredit},
	), files...))
	fmt.Fprint(w, `
The default method is adaptive. Next, try:
  nearcount demo --report demo.html   to see its calls on a map
  nearcount estimate --help           to ask a service of your own
`)
}

func (r *demoResult) printTable(w io.Writer, question, name, truth string) {
	rows := [][]string{{question, "estimate", intervalHeading(r.Results[0].Confidence), "error", "calls"}, {"  the truth", truth}}
	for _, result := range r.Results {
		row := []string{"  " + string(result.Method), "none", "", "", figure.Count(result.Calls)}
		for _, e := range result.Estimates {
			if e.Name == name && figure.Finite(e.Value) {
				copy(row[1:3], figure.Cells(e))
				row[3] = signedPercent(e.Value/r.Truth[name] - 1)
			}
		}
		rows = append(rows, row)
	}
	fmt.Fprintln(w)
	printTable(w, "lrlrr", rows)
}

func signedPercent(fraction float64) string {
	if math.Abs(fraction) < 0.0995 {
		return fmt.Sprintf("%+.1f%%", 100*fraction)
	}
	return fmt.Sprintf("%+.0f%%", 100*fraction)
}
