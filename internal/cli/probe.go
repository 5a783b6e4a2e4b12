package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/files/textfile"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/internal/service/fetch"
	"github.com/nearcount/nearcount/internal/service/probe"
	"github.com/nearcount/nearcount/internal/text/figure"
	"github.com/nearcount/nearcount/oracle"
)

// maxDraftBytes is the limit on a source file and on a copied command.
const maxDraftBytes = 256 << 10

type probeFlags struct {
	sourceFlags
	curl, rate string
	seed       seedFlag
	asJSON     bool
}

func newProbeCommand() *cobra.Command {
	var f probeFlags
	cmd := &cobra.Command{
		Use:   "probe (--curl FILE | --source FILE_OR_URL) --region AREA",
		Short: "Write a source file for a service, or check one, in at most 50 calls",
		Long: `Measure what a service really does: its kind of search, its k, its radius or its
largest box, how it says that nothing is near, and whether its stated total can
be believed. This takes at most 50 calls, some of them outside the region, and
never uses the cache.

The output is YAML: the findings as comments, then the lines for the source file.
From a browser's "Copy as cURL", or from a URL template, it is a whole source
file. Keys become environment variables, and are never printed.`,
		Example: `  nearcount probe --curl request.txt --region Austria > shops.yaml
  nearcount probe --source shops.yaml --region California
  nearcount probe --region France \
    --source 'https://shop.example/near?lat={lat}&lon={lon}&n={k}' > shops.yaml`,
		Args: noArguments,
		RunE: func(cmd *cobra.Command, _ []string) error {
			report, err := f.run(cmd)
			if errors.Is(err, context.Canceled) {
				return errors.New("interrupted")
			}
			if err != nil {
				return err
			}
			if f.asJSON {
				err = printJSON(cmd.OutOrStdout(), report)
			} else {
				err = printProbe(cmd.OutOrStdout(), report)
			}
			printNotes(cmd.ErrOrStderr(), report.Notes...)
			printWarnings(cmd.ErrOrStderr(), report.Warnings)
			return err
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&f.curl, "curl", "", "a `FILE` that holds a browser's \"Copy as cURL\" of one search, or - for standard input")
	f.add(cmd)
	cmd.Flag("source").Usage = "a source `FILE` (YAML), a URL with placeholders such as {lat} and {lon}, or a file of places"
	delete(cmd.Flag("source").Annotations, cobra.BashCompOneRequiredFlag)
	flags.StringVar(&f.rate, "rate", "", "ask at this `RATE`, such as 5/s, and write it (default: the source file's, or 1/s)")
	completeWith(cmd, "rate")
	// They are taken so that one set of flags serves every command.
	must(flags.MarkHidden("cache"))
	must(flags.MarkHidden("offline"))
	f.seed.add(cmd)
	addJSONFlag(cmd, &f.asJSON)
	sectionHelp(cmd)
	return cmd
}

func (f *probeFlags) check() error {
	switch {
	case f.offline:
		return fault.Inputf("a probe measures the service as it is now, so it cannot run --offline")
	case (f.curl == "") == (f.source == ""):
		return fault.Inputf("give either --curl, with a browser's \"Copy as cURL\" in a file, or --source")
	case strings.HasPrefix(f.curl, "curl ") || strings.Contains(f.curl, "://"):
		return fault.Inputf("--curl takes a file: paste the command into one, or give - and paste it as standard input")
	case f.rate != "":
		_, err := fetch.ParseRate(f.rate)
		return fault.Input(err)
	}
	return nil
}

func (f *probeFlags) run(cmd *cobra.Command) (*probe.Report, error) {
	if err := f.check(); err != nil {
		return nil, err
	}
	isURL := strings.Contains(f.source, "://")
	if !isURL && f.curl == "" {
		isService, err := isSourceFile(f.source)
		if err != nil {
			return nil, err
		}
		if !isService {
			return f.runOnPlaces(cmd)
		}
	}
	for _, name := range slices.Concat(dataFlagNames, fileFlagNames) {
		if cmd.Flags().Changed(name) {
			return nil, fault.Inputf("--%s is for a file of places: for a service, set it in a source file", name)
		}
	}
	area, err := readRegion(cmd, f.region)
	if err != nil {
		return nil, err
	}
	printWarnings(cmd.ErrOrStderr(), area.Warnings())
	plan := probe.Plan{Area: area, Seed: f.seed.resolve(), Rate: f.rate}
	if isURL {
		f.announce(cmd)
		return probe.URL(cmd.Context(), f.source, plan)
	}
	return f.runOnFile(cmd, plan)
}

func (f *probeFlags) announce(cmd *cobra.Command) {
	if f.rate == "" {
		fmt.Fprintln(cmd.ErrOrStderr(), "Probing at one call a second, for up to a minute.")
	}
}

// runOnFile probes by a source file or a copied command.
func (f *probeFlags) runOnFile(cmd *cobra.Command, plan probe.Plan) (report *probe.Report, err error) {
	path := cmp.Or(f.curl, f.source)
	var text []byte
	if path == "-" {
		path = "standard input"
		text, err = unlessStopped(cmd.Context(), func() ([]byte, error) { return readPasted(cmd.InOrStdin(), path) })
	} else {
		text, err = textfile.ReadAll(path, maxDraftBytes)
	}
	if err != nil {
		return nil, fault.Input(err)
	}
	if f.curl != "" {
		f.announce(cmd)
		report, err = probe.Curl(cmd.Context(), string(text), plan)
	} else {
		report, err = probe.File(cmd.Context(), string(text), plan)
	}
	if fault.IsInput(err) {
		err = fmt.Errorf("%s: %w", path, err)
	}
	return report, err
}

func readPasted(in io.Reader, name string) ([]byte, error) {
	decoded, err := textfile.NewReader(in, name, "")
	if err != nil {
		return nil, err
	}
	return textfile.ReadShort(decoded, name, maxDraftBytes)
}

func (f *probeFlags) runOnPlaces(cmd *cobra.Command) (*probe.Report, error) {
	s, err := f.load(cmd)
	if err != nil {
		return nil, err
	}
	printWarnings(cmd.ErrOrStderr(), s.warnings)
	return probe.Run(cmd.Context(), probe.Places(s.oracle), s.region, probe.Options{Seed: f.seed.resolve()})
}

// printProbe writes the findings as YAML comments, and then the lines.
func printProbe(w io.Writer, r *probe.Report) error {
	radius, ranking := "none found", "unknown"
	if r.Radius != nil {
		radius = sphere.FormatLength(*r.Radius)
	}
	if r.TrueKNN != nil {
		ranking = map[bool]string{true: "yes", false: "NO"}[*r.TrueKNN]
	}
	var text strings.Builder
	fmt.Fprintf(&text, "# Probed in %s, with seed %d.\n", figure.Plural(r.Calls, "call"), r.Seed)
	findings := [][3]string{
		{"search", string(r.Search), r.Evidence.Search},
		{"k", figure.Count(r.K), r.Evidence.K},
		{"radius", radius, r.Evidence.Radius},
		{"true kNN", ranking, r.Evidence.TrueKNN},
		{"stated total", r.Total, r.Evidence.Total},
	}
	if r.Search == oracle.BoxSearch {
		findings = slices.Delete(findings, 2, 4) // It has no radius and no order.
	}
	for _, finding := range findings {
		fmt.Fprintf(&text, "# %s: %s\n", finding[0], finding[1])
		printWrapped(&text, "#   ", finding[2])
	}
	fmt.Fprintf(&text, "\n%s\n", strings.Join(r.Lines, "\n"))
	_, err := io.WriteString(w, text.String())
	return err
}
