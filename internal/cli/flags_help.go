package cli

import (
	"fmt"
	"slices"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// helpWidth is where the descriptions of flags are wrapped.
const helpWidth = 100

// A helpSection is a heading in a command's help, and its flags in the order shown.
type helpSection struct {
	heading string
	flags   []string
}

var helpSections = []helpSection{
	{"What to ask", []string{"curl", "source", "region", "before", "table", "query", "size", "fraction", "uniform", "all", "replace", "sum", "avg", "share", "median", "quantile", "where", "dates", "group-by", "zone-name"}},
	{"Comparing with your own list", knownFlagNames},
	{"Cost and accuracy", []string{"budget", "pages", "rate", "precision", "confidence", "method", "walk", "prior", "prior-weight", "prior-sheet"}},
	{"Design", []string{"design", "by", "probability", "strata", "allocation", "cluster", "clusters", "per-cluster", "batch"}},
	{"Repeating a run", []string{"seed", "cache", "reuse", "offline"}},
	{"Output", []string{"out", "format", "column", "bytes", "spreadsheet-safe", "uncovered", "report", "geojson", "json"}},
	{"If the source is a file of places", dataFlagNames},
	{"Reading the file", slices.Concat(fileFlagNames, []string{"rows", "weight", "no-weights"})},
}

// sectionHelp sorts a command's many flags under headings, in place of one list by name.
func sectionHelp(cmd *cobra.Command) {
	cmd.SetUsageFunc(func(cmd *cobra.Command) error {
		w := cmd.OutOrStderr()
		fmt.Fprintf(w, "Usage:\n  %s\n\nExamples:\n%s\n", cmd.UseLine(), cmd.Example)
		other := helpSection{heading: "Other"}
		cmd.Flags().VisitAll(func(flag *pflag.Flag) {
			if !slices.ContainsFunc(helpSections, func(s helpSection) bool { return slices.Contains(s.flags, flag.Name) }) {
				other.flags = append(other.flags, flag.Name)
			}
		})
		for _, section := range append(slices.Clip(helpSections), other) {
			shown := pflag.NewFlagSet("", pflag.ContinueOnError)
			shown.SortFlags = false
			for _, name := range section.flags {
				if flag := cmd.Flags().Lookup(name); flag != nil && !flag.Hidden {
					shown.AddFlag(flag)
				}
			}
			if shown.HasFlags() {
				fmt.Fprintf(w, "\n%s:\n%s", section.heading, shown.FlagUsagesWrapped(helpWidth))
			}
		}
		return nil
	})
}
