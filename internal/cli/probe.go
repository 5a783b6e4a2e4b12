package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/files/textfile"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/internal/service/probe"
	"github.com/nearcount/nearcount/internal/text/figure"
	"github.com/nearcount/nearcount/region"
)

// maxDraftBytes is above the size of any source file, so that the parser's own limit is the one reported.
const maxDraftBytes = 1 << 20

func newProbeCommand() *cobra.Command {
	var (
		flags  sourceFlags
		seed   seedFlag
		asJSON bool
	)
	cmd := &cobra.Command{
		Use:   "probe --source FILE_OR_URL --region AREA",
		Short: "Measure what a service really does, in at most 50 calls",
		Long: `Measure a service's real k and radius, whether it sends the nearest records, and
whether the total that it states can be believed. This takes at most 50 calls,
some of them outside the region, and never uses the cache.

The output is YAML: the findings as comments, then the lines for the source file.
If the source is only a URL template, or a file without 'fields', the layout is
guessed from a reply. For a URL the output is a whole source file.`,
		Example: `  nearcount probe --source shops.yaml --region California
  nearcount probe --region France \
    --source 'https://shop.example/near?lat={lat}&lon={lon}&n={k}' > shops.yaml`,
		Args: noArguments,
		RunE: func(cmd *cobra.Command, _ []string) error {
			report, err := runProbe(cmd, &flags, seed.resolve())
			if errors.Is(err, context.Canceled) {
				return errors.New("interrupted")
			}
			if err != nil {
				return err
			}
			if asJSON {
				err = printJSON(cmd.OutOrStdout(), report)
			} else {
				err = printProbe(cmd.OutOrStdout(), report)
			}
			printWarnings(cmd.ErrOrStderr(), report.Warnings)
			return err
		},
	}
	flags.add(cmd)
	cmd.Flag("source").Usage = "a source `FILE` (YAML), a URL with {lat} and {lon} in it, or a file of places"
	// They are taken so that one set of flags serves every command.
	must(cmd.Flags().MarkHidden("cache"))
	must(cmd.Flags().MarkHidden("offline"))
	seed.add(cmd)
	addJSONFlag(cmd, &asJSON)
	sectionHelp(cmd)
	return cmd
}

func runProbe(cmd *cobra.Command, flags *sourceFlags, seed uint64) (*probe.Report, error) {
	if flags.offline {
		return nil, fault.Inputf("a probe measures the service as it is now, so it cannot run --offline")
	}
	isURL := strings.Contains(flags.source, "://")
	if !isURL {
		isService, err := isSourceFile(flags.source)
		if err != nil {
			return nil, err
		}
		if !isService {
			return probePlaces(cmd, flags, seed)
		}
	}
	for _, name := range dataFlagNames {
		if cmd.Flags().Changed(name) {
			return nil, fault.Inputf("--%s is for a file of places: for a service, set it in a source file", name)
		}
	}
	area, err := region.Parse(flags.region)
	if err != nil {
		return nil, err
	}
	if isURL {
		fmt.Fprintln(cmd.ErrOrStderr(), "Probing at one call a second, for up to a minute.")
		return probe.URL(cmd.Context(), flags.source, area, seed)
	}
	text, err := textfile.ReadAll(flags.source, maxDraftBytes)
	if err != nil {
		return nil, fault.Input(err)
	}
	report, err := probe.File(cmd.Context(), text, area, seed)
	if fault.IsInput(err) {
		err = fmt.Errorf("%s: %w", flags.source, err)
	}
	return report, err
}

func probePlaces(cmd *cobra.Command, flags *sourceFlags, seed uint64) (*probe.Report, error) {
	s, err := flags.load(cmd)
	if err != nil {
		return nil, err
	}
	return probe.Run(cmd.Context(), probe.Target{Oracle: s.oracle}, s.region, probe.Options{Seed: seed})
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
	for _, finding := range [][3]string{
		{"k", figure.Count(r.K), r.Evidence.K},
		{"radius", radius, r.Evidence.Radius},
		{"true kNN", ranking, r.Evidence.TrueKNN},
		{"stated total", r.Total, r.Evidence.Total},
	} {
		fmt.Fprintf(&text, "# %s: %s\n", finding[0], finding[1])
		printWrapped(&text, "#   ", finding[2])
	}
	fmt.Fprintf(&text, "\n%s\n", strings.Join(r.Lines, "\n"))
	_, err := io.WriteString(w, text.String())
	return err
}
