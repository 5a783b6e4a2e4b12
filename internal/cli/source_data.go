package cli

import (
	"io"

	"github.com/spf13/cobra"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/files/points"
	"github.com/nearcount/nearcount/oracle"
)

// dataFlags say how to read a file of places, and what kind of service it stands for.
type dataFlags struct {
	k       int
	radius  length
	columns points.Options
}

var dataFlagNames = []string{"k", "radius", "lat", "lon", "id"}

func (f *dataFlags) add(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.IntVar(&f.k, "k", 20, "answer each query with the `N` nearest places")
	flags.Var(&f.radius, "radius", "return nothing farther away than this, such as 40km (default: no limit)")
	flags.StringVar(&f.columns.Lat, "lat", "", "the `COLUMN` of latitudes (default: found by its name)")
	flags.StringVar(&f.columns.Lon, "lon", "", "the `COLUMN` of longitudes (default: found by its name)")
	flags.StringVar(&f.columns.ID, "id", "", "the `COLUMN` of ids (default: found by its name, or else made up)")
	for _, name := range dataFlagNames {
		completeWith(cmd, name)
	}
}

// read returns a file's places, and an oracle that hides them.
func (f *dataFlags) read(cmd *cobra.Command, path string) (*points.Set, oracle.Oracle, error) {
	if f.k < 1 {
		return nil, nil, fault.Inputf("--k is %d: it must be at least 1", f.k)
	}
	if f.radius == 0 && cmd.Flags().Changed("radius") {
		return nil, nil, fault.Inputf("--radius is 0, which would find nothing: leave it out for no limit")
	}
	places, err := points.Read(path, f.columns)
	if err != nil {
		return nil, nil, err
	}
	printNotes(cmd.ErrOrStderr(), places.Notes...)
	o, err := oracle.NewMemory(places.Records, oracle.Limits{K: f.k, Radius: float64(f.radius)})
	return places, o, fault.Input(err)
}

// printNotes writes remarks that are no reason to doubt a result. Pass it standard error.
func printNotes(w io.Writer, notes ...string) {
	for _, note := range notes {
		printWrapped(w, "", "note: "+note)
	}
}
