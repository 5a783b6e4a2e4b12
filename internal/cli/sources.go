package cli

import (
	"cmp"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/nearcount/nearcount/internal/service/sourcefile"
	"github.com/nearcount/nearcount/internal/text/figure"
	"github.com/nearcount/nearcount/oracle"
)

func newSourcesCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "sources [NAME]",
		Short: "List the presets, or print one to edit",
		Long: `Sources lists the services that have a preset. Given a name, it prints that
preset as a source file, with its limits and the terms that bear on this use.

Edit the printed file, or write a short one that starts from the preset:

  preset: photon
  params: {osm_tag: "amenity:pub"}`,
		Example: `  nearcount sources
  nearcount sources photon > cafes.yaml`,
		Args:      atMostOne("preset"),
		ValidArgs: sourcefile.Presets(),
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 {
				return listPresets(cmd.OutOrStdout())
			}
			text, err := sourcefile.PresetText(args[0])
			if err != nil {
				return err
			}
			_, err = fmt.Fprintf(cmd.OutOrStdout(), "# The %s preset. It was tested against a stand-in, not the live service.\n%s", args[0], text)
			return err
		},
	}
}

func listPresets(w io.Writer) error {
	rows := [][]string{{"preset", "search", "k", "radius", "key", "what it counts"}}
	for _, name := range sourcefile.Presets() {
		spec, err := sourcefile.Preset(name)
		if err != nil {
			return err
		}
		radius, key := "none", "no"
		if spec.Radius > 0 {
			radius = figure.Count(int(spec.Radius/1000)) + " km"
		}
		if len(spec.Variables()) > 0 {
			key = "yes"
		}
		rows = append(rows, []string{name, string(cmp.Or(spec.Search, oracle.NearestSearch)), figure.Count(spec.K), radius, key, spec.About})
	}
	printTable(w, "llrrll", rows)
	fmt.Fprintln(w)
	printWrapped(w, "", `The presets were tested against stand-ins built from the published specifications, not
		against the live services. Some terms restrict this use: read them with 'nearcount sources NAME'.`)
	return nil
}
