package cli

import (
	"cmp"
	"io"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/files/points"
	"github.com/nearcount/nearcount/internal/service/standin"
	"github.com/nearcount/nearcount/internal/text/field"
	"github.com/nearcount/nearcount/oracle"
)

// dataFlags say how to read a file of places, and what kind of service it stands for.
type dataFlags struct {
	k                     int
	radius                length
	search, order, totals string
	columns               points.Options
	file                  fileFlags
	// sheetIsPriors is set if --sheet can only mean that of the prior.
	sheetIsPriors bool
}

var dataFlagNames = []string{"search", "k", "order", "totals", "radius", "lat", "lon", "id"}

func (f *dataFlags) add(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.search, "search", string(oracle.NearestSearch), "the `KIND` of search that hides the places: nearest, radius or box")
	flags.IntVar(&f.k, "k", 20, "answer each query with at most `N` places")
	flags.StringVar(&f.order, "order", string(standin.RandomOrder), "the `ORDER` in which a box or radius search shows its matches: random, file, a field, or -field for the highest first")
	flags.StringVar(&f.totals, "totals", "none", "the `KIND` of total that a box or radius search states: "+strings.Join(standin.TotalsExamples, ", "))
	flags.Var(&f.radius, "radius", "the farthest that a nearest or radius search reaches, such as 40km (default: no limit)")
	flags.StringVar(&f.columns.Lat, "lat", "", "the `COLUMN` of latitudes (default: found by its name)")
	flags.StringVar(&f.columns.Lon, "lon", "", "the `COLUMN` of longitudes (default: found by its name)")
	flags.StringVar(&f.columns.ID, "id", "", "the `COLUMN` of ids (default: found by its name, or else made up)")
	f.file.add(cmd)
	choices := map[string][]string{
		"search": searchNames, "order": {string(standin.RandomOrder), string(standin.FileOrder)}, "totals": standin.TotalsExamples,
	}
	for _, name := range dataFlagNames {
		completeWith(cmd, name, choices[name]...)
	}
}

var searchNames = []string{string(oracle.NearestSearch), string(oracle.RadiusSearch), string(oracle.BoxSearch)}

func (f *dataFlags) isNearest() bool { return oracle.Search(f.search) == oracle.NearestSearch }

// check refuses flags that describe no search.
func (f *dataFlags) check(cmd *cobra.Command) error {
	given := cmd.Flags().Changed
	switch {
	case f.k < 1:
		return fault.Inputf("--k is %d: it must be at least 1", f.k)
	case f.radius == 0 && given("radius"):
		return fault.Inputf("--radius is 0, which would find nothing: leave it out for no limit")
	case !slices.Contains(searchNames, f.search):
		return fault.Inputf("there is no --search %s: use nearest, radius or box", field.Quote(f.search))
	case oracle.Search(f.search) == oracle.BoxSearch && given("radius"):
		return fault.Inputf("a box search has no radius: leave out --radius")
	case f.isNearest() && (given("order") || given("totals")):
		return fault.Inputf("--order and --totals are for --search box or --search radius")
	}
	return nil
}

// identity returns what decides the answers, beside the records in their order and the oracle's k and radius.
func (f *dataFlags) identity() string {
	if f.isNearest() {
		return ""
	}
	return " " + f.search + " " + f.totals
}

// read returns a file's places in their hidden order, and an oracle that hides them.
func (f *dataFlags) read(cmd *cobra.Command, path string) (*points.Packed, oracle.Oracle, error) {
	totals, err := standin.ParseTotals(f.totals)
	if err := cmp.Or(f.check(cmd), err); err != nil {
		return nil, nil, fault.Input(err)
	}
	options := f.columns
	options.Options, err = f.file.resolve()
	if err != nil {
		return nil, nil, err
	}
	if f.sheetIsPriors {
		options.Sheet = ""
	}
	// Nearly all that a load keeps stays live, and by default the collector would let the heap double.
	defer debug.SetGCPercent(debug.SetGCPercent(25))
	places, err := points.Load(cmd.Context(), path, options)
	if err != nil {
		return nil, nil, err
	}
	printNotes(cmd.ErrOrStderr(), places.Notes...)
	if !f.isNearest() {
		if err := f.arrange(places); err != nil {
			return nil, nil, err
		}
	}
	o, err := places.Oracle(standin.Limits(oracle.Search(f.search), f.k, float64(f.radius), totals))
	if err != nil {
		return nil, nil, fault.Input(err)
	}
	return places, totals.Distort(o), nil
}

// isLarge reports whether the source is a file whose places take most of the process's memory.
func (s *source) isLarge() bool {
	const manyPlaces = 200_000
	return s.places != nil && s.places.Len() > manyPlaces
}

// arrange puts places in the order of --order.
func (f *dataFlags) arrange(places *points.Packed) (readErr error) {
	order, err := standin.Order(f.order).Arrange(places.Len(), func(i int) oracle.Record {
		record, err := places.Record(i)
		readErr = cmp.Or(readErr, err)
		return record
	})
	if err != nil && readErr == nil {
		return fault.Inputf("--order: %w (%s)", err, field.List(places.Columns))
	}
	places.Reorder(order)
	return readErr
}

// printNotes writes remarks that are no reason to doubt a result. Pass it standard error.
func printNotes(w io.Writer, notes ...string) {
	for _, note := range notes {
		printWrapped(w, "", "note: "+note)
	}
}
