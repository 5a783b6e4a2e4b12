package cli

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/nearcount/nearcount/bptree"
	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/measure"
	"github.com/nearcount/nearcount/internal/service/fetch"
	"github.com/nearcount/nearcount/internal/text/figure"
	"github.com/nearcount/nearcount/sampling"
)

const defaultPages = 2000

const btreeFileHelp = `FILE_OR_URL is a SQLite or bbolt file, here or on a server that honours Range
requests. It is never written to. A bbolt row has the fields key, value, key_size
and value_size, and those of its value if that is JSON.`

func newBtreeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "btree",
		Short: "Count and sample a huge or remote SQLite or bbolt file from a few of its pages",
		Example: `  nearcount btree estimate visits.db --table visits --pages 100 --avg seconds
  nearcount btree sample visits.db --table visits -n 20`,
	}
	return withSubcommands(cmd, newBtreeEstimateCommand(), newBtreeSampleCommand())
}

func newBtreeEstimateCommand() *cobra.Command {
	var f btreeFlags
	cmd := &cobra.Command{
		Use:   "estimate FILE_OR_URL",
		Short: "Estimate a table's count, sums, means and shares within a budget of pages",
		Long: `Estimate the count, sums, means and shares of a SQLite table or a bbolt bucket
within a budget of pages. If the budget covers the table, the result is exact.

` + btreeFileHelp,
		Example: `  nearcount btree estimate visits.db --table visits --pages 100
  nearcount btree estimate visits.db --sum seconds --where 'page == "/cart"'
  nearcount btree estimate https://data.example.org/big.db --table trips --rate 10/s`,
		Args: oneDatabase,
		RunE: func(cmd *cobra.Command, args []string) error {
			var result *bptree.Result
			file, err := f.read(cmd, args[0], func(r *bptree.Reader) (err error) {
				result, err = bptree.Estimate(cmd.Context(), r, f.options())
				return err
			})
			if err != nil {
				return err
			}
			defer printWarnings(cmd.ErrOrStderr(), result.Warnings)
			if f.asJSON {
				return printJSON(cmd.OutOrStdout(), newBtreeReport(file, result))
			}
			w := cmd.OutOrStdout()
			printEstimates(w, result.Estimates, result.Confidence)
			fmt.Fprintf(w, "\nSaw %s in %s. %s\n", figure.Plural(result.Seen, "row"), plainText(file.Table), describePages(file))
			if slices.ContainsFunc(result.Estimates, func(e sampling.Estimate) bool { return !e.Exact }) {
				fmt.Fprintf(w, "Used the %s walk, with --seed %d.\n", result.Walk, result.Seed)
			}
			printBlanks(w, result.Blanks)
			return nil
		},
	}
	f.add(cmd, defaultPages, bptree.Stratified, bptree.Weighted)
	return cmd
}

func oneDatabase(_ *cobra.Command, args []string) error {
	if len(args) != 1 {
		return fmt.Errorf("name one FILE or URL; got %s", figure.Plural(len(args), "argument"))
	}
	return nil
}

// btreeFlags are those that `btree estimate` and `btree sample` share.
type btreeFlags struct {
	table, walk, rate string
	pages             int
	measures          measureFlags
	seed              seedFlag
	confidence        percent
	asJSON            bool
}

// add takes the default budget, and the walks on offer with the default first.
func (f *btreeFlags) add(cmd *cobra.Command, pages int, walks ...bptree.Walk) {
	flags := cmd.Flags()
	sectionHelp(cmd)
	flags.StringVar(&f.table, "table", "", "read the table or bucket `NAME`, as outer/inner if nested (default: the only one)")
	flags.IntVar(&f.pages, "pages", pages, "read at most `N` pages, schema and overflow included")
	f.measures.add(cmd)
	flags.StringVar(&f.walk, "walk", string(walks[0]), "descend by the walk `NAME`: "+either(walks))
	flags.StringVar(&f.rate, "rate", "", "read at most at `RATE`, such as 10/s (default: 25/s from another machine)")
	addConfidenceFlag(cmd, &f.confidence)
	f.seed.add(cmd)
	addJSONFlag(cmd, &f.asJSON)

	var names []string
	for _, walk := range walks {
		names = append(names, string(walk))
	}
	completeWith(cmd, "walk", names...)
	completeWith(cmd, "table")
}

func (f *btreeFlags) options() bptree.Options {
	m := f.measures
	return bptree.Options{
		Walk: bptree.Walk(f.walk), Seed: f.seed.resolve(), Confidence: float64(f.confidence),
		Sum: m.Sum, Avg: m.Avg, Share: m.Share, Median: m.Median, Quantile: m.Quantile, Where: m.Where, Dates: m.Dates,
	}
}

// read opens the table, lets use read it, and returns it closed.
func (f *btreeFlags) read(cmd *cobra.Command, location string, use func(*bptree.Reader) error) (*bptree.File, error) {
	access := bptree.Access{Budget: f.pages}
	if cmd.Flags().Changed("pages") && f.pages < 1 {
		return nil, fault.Inputf("--pages must be at least 1, not %d", f.pages)
	}
	if f.rate != "" {
		var err error
		if access.Rate, err = fetch.ParseRate(f.rate); err != nil {
			return nil, fault.Inputf("--rate: %w", err)
		}
	}
	if fetch.IsURL(location) || f.rate != "" {
		update, erase := showProgress(cmd.ErrOrStderr(), "reading", "pages", f.pages)
		defer erase()
		access.Progress = update
	}
	file, err := bptree.Open(cmd.Context(), location, f.table, access)
	if err == nil {
		err = use(file.Reader)
		if order := measure.OrderAfter(err, nil); order != "" {
			f.measures.Dates = order
			err = use(file.Reader)
		}
		err = cmp.Or(err, file.Close())
	}
	if err != nil && cmd.Context().Err() != nil {
		return nil, fmt.Errorf("interrupted before there was a result; --seed %d repeats the run, and fewer --pages shorten it", f.seed.resolve())
	}
	return file, err
}

// A btreeReport is what --json prints.
type btreeReport struct {
	Method     bptree.Walk         `json:"method"`
	Seed       uint64              `json:"seed"`
	Format     string              `json:"format"`
	Table      string              `json:"table"`
	PagesRead  int                 `json:"pages_read"`
	PagesTotal int64               `json:"pages_total"`
	PageSize   int                 `json:"page_size"`
	Retries    int                 `json:"retries"`
	RowsSeen   int                 `json:"rows_seen"`
	Confidence float64             `json:"confidence"`
	Estimates  []sampling.Estimate `json:"estimates"`
	Blanks     map[string]int      `json:"blanks,omitempty"`
	Warnings   []sampling.Warning  `json:"warnings"`
}

func newBtreeReport(file *bptree.File, r *bptree.Result) btreeReport {
	return btreeReport{
		Method: r.Walk, Seed: r.Seed, Format: file.Format, Table: file.Table,
		PagesRead: file.Reads(), PagesTotal: file.Pages, PageSize: file.PageSize, Retries: file.Retries(),
		RowsSeen: r.Seen, Confidence: r.Confidence, Estimates: r.Estimates, Blanks: r.Blanks, Warnings: r.Warnings,
	}
}

func describePages(file *bptree.File) string {
	text := fmt.Sprintf("Read %s of the file's %s", figure.Plural(file.Reads(), "page"), figure.Count(file.Pages))
	if file.Pages == 0 {
		text = "Read " + figure.Plural(file.Reads(), "page")
	}
	if file.Retries() > 0 {
		text += fmt.Sprintf(", and sent %s again", figure.Plural(file.Retries(), "request"))
	}
	return text + "."
}
