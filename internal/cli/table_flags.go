package cli

import (
	"errors"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/nearcount/nearcount/internal/files/tablesample"
	"github.com/nearcount/nearcount/internal/measure"
	"github.com/nearcount/nearcount/sampling"
)

// tableFlags are those that `table estimate` and `table sample` share.
type tableFlags struct {
	input                 tablesample.Input
	request               tablesample.Request
	design                string
	file                  fileFlags
	measures              measureFlags
	seed                  seedFlag
	precision, confidence percent
	fraction              tableFraction
	asJSON                bool
}

func (f *tableFlags) add(cmd *cobra.Command) {
	flags, r := cmd.Flags(), &f.request
	sectionHelp(cmd)
	flags.StringVar(&f.design, "design", "", "choose rows by the design `NAME`")
	flags.VarP((*tableCount)(&r.N), "size", "n", "draw this many rows")
	flags.Var(&f.fraction, "fraction", "draw this share of the rows, such as 1%")
	flags.Var(&f.precision, "precision", "draw until each interval is within this share of its estimate")
	f.measures.add(cmd)
	addConfidenceFlag(cmd, &f.confidence)
	f.seed.add(cmd)
	addJSONFlag(cmd, &f.asJSON)

	flags.StringVar(&r.By, "by", "", "steer the design by the numbers in `COLUMN` (default: the first --sum or --avg)")
	flags.StringVar(&r.Probability, "probability", "", "take each row with the chance in `COLUMN`")
	flags.StringVar(&r.Strata, "strata", "", "draw from every value of `COLUMN`")
	flags.StringVar(&r.Allocation, "allocation", "", "share rows among strata by the `RULE` proportional or neyman (default: neyman with --by)")
	flags.StringVar(&r.Cluster, "cluster", "", "draw groups of rows that share a value of `COLUMN`")
	flags.Var((*tableCount)(&r.Clusters), "clusters", "draw this many groups")
	flags.Var((*tableCount)(&r.PerCluster), "per-cluster", "draw this many rows from each group")
	flags.Var((*tableCount)(&r.Batch), "batch", "let the sequential design stop only at multiples of this many rows")
	flags.Var((*tableCount)(&r.Rows), "rows", "the table's number of rows, to save the pass that counts them")

	flags.StringVar(&f.input.Table, "table", "", "read the SQLite table or view `NAME`")
	flags.StringVar(&f.input.Query, "query", "", "read the rows of a `SELECT` on a SQLite database")
	f.file.add(cmd)
	cmd.MarkFlagsMutuallyExclusive("table", "query")

	var designs []string
	for _, design := range sampling.Designs() {
		designs = append(designs, string(design))
	}
	completeWith(cmd, "design", designs...)
	completeWith(cmd, "allocation", "proportional", "neyman")
}

func (f *tableFlags) resolve(cmd *cobra.Command, path string) (tablesample.Input, tablesample.Request, error) {
	in, r := f.input, f.request
	in.Path, in.Stdin = path, cmd.InOrStdin()
	r.Design, r.Spec, r.Seed = sampling.Design(strings.ToLower(f.design)), measure.Spec(f.measures), f.seed.resolve()
	r.Fraction, r.Precision, r.Confidence = float64(f.fraction.percent), float64(f.precision), float64(f.confidence)
	var err error
	in.Options, err = f.file.resolve()
	return in, r, err
}

// tableCount is a flag value of 1 or more. Its zero value is one not given.
type tableCount int

func (c *tableCount) Set(text string) error {
	n, err := strconv.ParseInt(text, 10, 32)
	if err != nil || n < 1 {
		return errors.New("write a whole number from 1 to 2147483647")
	}
	*c = tableCount(n)
	return nil
}

func (c *tableCount) String() string { return strconv.Itoa(int(*c)) }

func (*tableCount) Type() string { return "N" }

// tableFraction is a percent that may also be the whole.
type tableFraction struct{ percent }

func (f *tableFraction) Set(text string) error {
	if text == "100%" || text == "1" || text == "1.0" {
		f.percent = 1
		return nil
	}
	return f.percent.Set(text)
}
