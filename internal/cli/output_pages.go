package cli

import (
	"errors"
	"io"

	"github.com/spf13/cobra"

	"github.com/nearcount/nearcount/report"
)

// pageFlags ask for the result as a web page and as map layers.
type pageFlags struct {
	report, geojson string
	cmd             *cobra.Command
}

func (p *pageFlags) add(cmd *cobra.Command) {
	p.cmd = cmd
	cmd.Flags().StringVar(&p.report, "report", "", "write a self-contained web page with a map to `FILE`")
	cmd.Flags().StringVar(&p.geojson, "geojson", "", "write the map's layers to `FILE`, for QGIS and the like")
	must(cmd.MarkFlagFilename("report", "html"))
	must(cmd.MarkFlagFilename("geojson", "geojson", "json"))
}

func (p *pageFlags) wanted() bool { return p.report != "" || p.geojson != "" }

func (p *pageFlags) write(out *outcome, in report.Input) error {
	in = withoutFolders(in, p.cmd)
	in.Version = version()
	write := func(path, what string, render func(io.Writer, report.Input) error) error {
		if path == "" {
			return nil
		}
		return out.writeFile(path, what, func(w io.Writer) error { return render(w, in) })
	}
	return errors.Join(write(p.report, "the report", report.HTML), write(p.geojson, "the map's layers", report.GeoJSON))
}
