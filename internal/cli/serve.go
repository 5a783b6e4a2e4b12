package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/files/gazetteer"
	"github.com/nearcount/nearcount/internal/files/outfile"
	"github.com/nearcount/nearcount/internal/files/points"
	"github.com/nearcount/nearcount/internal/files/table"
	"github.com/nearcount/nearcount/internal/service/fetch"
	"github.com/nearcount/nearcount/internal/service/standin"
	"github.com/nearcount/nearcount/internal/text/field"
	"github.com/nearcount/nearcount/internal/text/figure"
	"github.com/nearcount/nearcount/oracle"
)

type serveFlags struct {
	data                dataFlags
	address, sourcePath string
	rate                string
	gazetteer           string
	placeError          length
	fail                percent
	faults, flaws       []string
	seed                seedFlag
	options             standin.Options
}

func newServeCommand() *cobra.Command {
	var f serveFlags
	cmd := &cobra.Command{
		Use:   "serve FILE",
		Short: "Serve a file of places as a stand-in service, on loopback",
		Long: `Serve a file of places as a store locator would, on this machine only, so that
you can try out a budget or a fault at no cost.

It prints a source file for itself, and runs until Ctrl-C. GET /near answers
queries, or /within for --search radius, /box for --search box and /find for
--gazetteer. GET /stats counts them.`,
		Example: `  nearcount serve places.csv --write-source local.yaml
  nearcount serve places.csv --k 50 --radius 40km --addr 127.0.0.1:0
  nearcount serve places.csv --search box --order -rating --totals capped:240
  nearcount serve places.csv --gazetteer zips.csv --place-error 400m
  nearcount serve places.csv --rate 10/s --latency 200ms --fail 10%
  nearcount serve places.csv --flaw ads=10% --flaw block-after=200`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 1 {
				return errors.New("name one file of places to serve")
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, args []string) error { return f.run(cmd, args[0]) },
	}
	f.data.add(cmd)
	flags := cmd.Flags()
	flags.StringVar(&f.address, "addr", "127.0.0.1:8080", "listen on the loopback `HOST:PORT`; port 0 takes any free one")
	flags.StringVar(&f.sourcePath, "write-source", "", "write the source file to `FILE` once the service is ready, instead of printing it")
	flags.StringVar(&f.rate, "rate", "", "answer 429 to requests above this `RATE`, such as 10/s (default: no limit)")
	flags.DurationVar(&f.options.Latency, "latency", 0, "delay every reply by this `TIME`, such as 50ms")
	flags.Var(&f.fail, "fail", "make this share of requests fail, such as 10%")
	flags.StringSliceVar(&f.faults, "faults", faultNames(standin.DefaultFaults), "the `KINDS` of failure, of 500, 503, 429, cut, drop and stall")
	flags.StringArrayVar(&f.flaws, "flaw", nil, "answer wrongly with no error, as `SETTING` says, such as blur=150m or block-after=40 (repeatable)")
	completeWith(cmd, "flaw", standin.FlawExamples()...)
	flags.StringVar(&f.gazetteer, "gazetteer", "", "take only the place names in `FILE`, a table with place, lat and lon, or in 'towns'")
	flags.Var(&f.placeError, "place-error", "put each place name of --gazetteer up to this far from its point, such as 400m")
	f.seed.add(cmd)
	flags.Lookup("seed").Usage = "fix which requests fail, by their order of arrival, and where flaws fall"
	for _, name := range []string{"addr", "rate", "latency", "fail", "place-error"} {
		completeWith(cmd, name)
	}
	completeWith(cmd, "faults", faultNames(standin.AllFaults)...)
	return cmd
}

func faultNames(faults []standin.Fault) []string {
	names := make([]string, len(faults))
	for i, f := range faults {
		names[i] = string(f)
	}
	return names
}

// settle turns the flags into the service's options.
func (f *serveFlags) settle(cmd *cobra.Command) (err error) {
	f.options.FailShare, f.options.Seed = float64(f.fail), f.seed.resolve()
	if f.options.Latency < 0 {
		return fault.Inputf("--latency is %v: it cannot be negative", f.options.Latency)
	}
	if f.fail == 0 && cmd.Flags().Changed("faults") {
		return fault.Inputf("--faults says how requests fail: say how many with --fail, such as --fail 10%%")
	}
	for _, name := range f.faults {
		if !slices.Contains(standin.AllFaults, standin.Fault(name)) {
			return fault.Inputf("there is no fault %s: use %s", field.Quote(name), field.List(faultNames(standin.AllFaults)))
		}
		f.options.Faults = append(f.options.Faults, standin.Fault(name))
	}
	if f.rate != "" {
		f.options.Rate, err = fetch.ParseRate(f.rate)
	}
	return fault.Input(err)
}

// withFlaws returns the oracle to serve: sound, unless --flaw is given.
func (f *serveFlags) withFlaws(ctx context.Context, sound oracle.Oracle, places *points.Packed) (oracle.Oracle, error) {
	if len(f.flaws) == 0 {
		return sound, nil
	}
	flaws := standin.Flaws{Seed: f.options.Seed}
	for _, setting := range f.flaws {
		if err := flaws.Set(setting); err != nil {
			return nil, fault.Input(err)
		}
	}
	var records []oracle.Record
	if err := places.Each(ctx, func(r oracle.Record) { records = append(records, r) }); err != nil {
		return nil, err
	}
	flawed, err := standin.NewFlawed(records, sound.Limits(), flaws)
	return flawed, fault.Input(err)
}

// byPlace returns the oracle to serve: one that takes only text, if --gazetteer is given.
func (f *serveFlags) byPlace(cmd *cobra.Command, o oracle.Oracle) (oracle.Oracle, error) {
	switch {
	case f.gazetteer == "" && f.placeError > 0:
		return nil, fault.Inputf("--place-error needs --gazetteer")
	case f.gazetteer == "":
		return o, nil
	case !f.data.isNearest():
		return nil, fault.Inputf("--gazetteer is for a nearest search: leave out --search")
	}
	var notes []string
	g, err := unlessStopped(cmd.Context(), func() (g *oracle.Gazetteer, err error) {
		g, notes, err = gazetteer.Load(f.gazetteer, "", float64(f.placeError))
		return g, err
	})
	if err != nil {
		return nil, err
	}
	printNotes(cmd.ErrOrStderr(), notes...)
	// The source file may be saved in any folder.
	if f.options.Gazetteer = f.gazetteer; f.gazetteer != gazetteer.Towns {
		f.options.Gazetteer, err = filepath.Abs(f.gazetteer)
	}
	return standin.ByPlace(o, g, float64(f.placeError)), err
}

func (f *serveFlags) run(cmd *cobra.Command, path string) error {
	if err := cmp.Or(f.settle(cmd), checkOutputs([]string{f.sourcePath}, []string{path, f.gazetteer})); err != nil {
		return err
	}
	// Listening first holds a client that comes early until the file has been read.
	listener, err := standin.Listen(f.address)
	if errors.Is(err, syscall.EADDRINUSE) {
		return fmt.Errorf("%s is in use: choose another port with --addr, or any free one with --addr :0", f.address)
	} else if err != nil {
		return err
	}
	defer func() { _ = listener.Close() }()
	places, o, err := f.data.read(cmd, path)
	if err != nil {
		return err
	}
	defer places.Close()

	if err := markNumbers(cmd.Context(), places); err != nil {
		return err
	}
	if o, err = f.withFlaws(cmd.Context(), o, places); err != nil {
		return err
	}
	if o, err = f.byPlace(cmd, o); err != nil {
		return err
	}
	server, address, stderr := standin.New(o, f.options), listener.Addr().String(), cmd.ErrOrStderr()
	printWarnings(stderr, places.Warnings)
	fmt.Fprintf(stderr, "Serving %s from %s at http://%s until Ctrl-C.\n", figure.Plural(places.Len(), "place"), path, address)
	writeSource := func(w io.Writer) error {
		_, err := w.Write(server.SourceFile(address, places.Columns))
		return err
	}
	if f.sourcePath == "" {
		fmt.Fprint(stderr, "Its source file, for --source:\n\n")
		err = writeSource(cmd.OutOrStdout())
	} else if err = outfile.Write(f.sourcePath, writeSource); err == nil {
		fmt.Fprintf(stderr, "Ask it with: nearcount estimate --source %s --region world\n", field.Shell(f.sourcePath))
	}
	if err != nil {
		return err
	}
	err = server.Serve(cmd.Context(), listener)
	counts := server.Counts()
	fmt.Fprintf(stderr, "\n%s: %s answered, %s over the rate, %s failed on purpose, %s invalid\n", figure.Plural(counts.Requests, "request"),
		figure.Count(counts.Answered), figure.Count(counts.Limited), figure.Count(counts.Failed), figure.Count(counts.Invalid))
	return err
}

// markNumbers has a column that holds only numbers served as numbers, as a real service would, and not as text.
func markNumbers(ctx context.Context, places *points.Packed) error {
	hasText := map[string]bool{}
	err := places.Each(ctx, func(r oracle.Record) {
		for name, value := range r.Fields {
			if text, _ := value.(string); text != "" && !hasText[name] && !table.IsPlainNumber(text) {
				hasText[name] = true
			}
		}
	})
	for i, name := range places.Columns {
		if !hasText[name] {
			places.MarkNumeric(i)
		}
	}
	return err
}
