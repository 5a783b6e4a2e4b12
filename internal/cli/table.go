package cli

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/files/outfile"
	"github.com/nearcount/nearcount/internal/files/table"
	"github.com/nearcount/nearcount/internal/files/tablesample"
	"github.com/nearcount/nearcount/internal/text/figure"
)

const tableDesignsHelp = `FILE is CSV, TSV or JSON Lines, gzipped or not, an .xlsx workbook, a SQLite
database, or - for standard input. Without --design, the other flags imply one.

  reservoir    -n rows with equal chances, in one pass
  srs, srswr   the same by position, without and with replacement
  bernoulli    each row on its own, with the chance --fraction
  poisson      each row on its own, by the size --by or the chance --probability
  weighted     exactly -n rows, in proportion to the size --by
  stratified   -n rows shared among --strata, by their rows or the spread of --by
  cluster      --clusters of the groups in --cluster, then rows within them
  systematic   -n evenly spaced rows from a random start
  two-stage    a pilot of -n rows sets the size needed for --precision
  sequential   rows until --precision is met
  cv-adaptive  10% to 90% of the rows, by the variation of --by`

func newTableCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "table",
		Short: "Sample a CSV, workbook, JSON Lines or SQLite table, with weights and intervals",
		Example: `  nearcount table sample orders.csv -n 100 --out sample.csv
  nearcount table estimate sample.csv --sum amount`,
	}
	return withSubcommands(cmd, newTableEstimateCommand(), newTableSampleCommand())
}

func newTableEstimateCommand() *cobra.Command {
	var f tableFlags
	cmd := &cobra.Command{
		Use:   "estimate FILE",
		Short: "Estimate a table's count, sums, means and shares from a sample",
		Long: `Estimate a table's count, sums, means and shares from a sample of its rows.

With no size or precision, every row is measured: by its weight if FILE is a
sample that nearcount wrote, and exactly if it is not.

` + tableDesignsHelp,
		Example: `  nearcount table estimate orders.csv -n 200 --sum amount --share 'status == "returned"'
  nearcount table estimate orders.csv --precision 5% --avg amount
  nearcount table estimate orders.csv -n 200 --strata region --by amount --sum amount --group-by region
  nearcount table estimate sample.csv --sum amount`,
		Args: oneTable,
		RunE: func(cmd *cobra.Command, args []string) error {
			in, request, err := f.resolve(cmd, args[0])
			if err != nil {
				return err
			}
			result, err := tablesample.Estimate(cmd.Context(), in, request)
			if err != nil {
				return err
			}
			defer printTableRemarks(cmd.ErrOrStderr(), result)
			if f.asJSON {
				return printJSON(cmd.OutOrStdout(), result)
			}
			printTableResult(cmd.OutOrStdout(), result, request.GroupBy)
			return nil
		},
	}
	f.add(cmd)
	flags := cmd.Flags()
	flags.StringVar(&f.request.GroupBy, "group-by", "", "also estimate for each value of `FIELD`")
	flags.StringVar(&f.request.Weight, "weight", "", "read FILE as a sample whose weights are in `COLUMN`")
	flags.BoolVar(&f.request.NoWeights, "no-weights", false, "read FILE as a whole table, even if it is a saved sample")
	cmd.MarkFlagsMutuallyExclusive("weight", "no-weights")
	return cmd
}

func newTableSampleCommand() *cobra.Command {
	var f tableFlags
	var out tableOutput
	cmd := &cobra.Command{
		Use:   "sample FILE",
		Short: "Draw rows from a table, and write them with their weights",
		Long: `Draw rows from a table, or from those that meet --where. They are written as they
were and in their order, with a weight: the number of rows that each stands for.

` + tableDesignsHelp,
		Example: `  nearcount table sample orders.csv -n 100 --out sample.csv
  nearcount table sample orders.csv -n 50 --by amount --spreadsheet-safe --out audit.csv
  nearcount table sample shop.db -n 100 --query "SELECT * FROM orders WHERE amount > 50"
  zcat events.jsonl.gz | nearcount table sample - --fraction 1%`,
		Args: oneTable,
		RunE: func(cmd *cobra.Command, args []string) error {
			in, request, err := f.resolve(cmd, args[0])
			if err = cmp.Or(err, out.resolve(cmd, args[0])); err != nil {
				return err
			}
			result, err := tablesample.Sample(cmd.Context(), in, request)
			if err != nil {
				return err
			}
			defer printTableRemarks(cmd.ErrOrStderr(), result)
			return out.write(cmd, result, f.asJSON)
		},
	}
	f.add(cmd)
	flags := cmd.Flags()
	flags.StringVar(&out.path, "out", "", "write the rows to `FILE` (default: standard output)")
	flags.StringVar(&out.format, "format", "", "the format's `NAME`: csv, tsv, jsonl or xlsx (default: by the name of --out, or else as read)")
	addSpreadsheetFlag(cmd, &out.SpreadsheetSafe)
	flags.Lookup("where").Usage = "draw only from the rows that meet `EXPR`"
	completeWith(cmd, "format", "csv", "tsv", "jsonl", "xlsx")
	return cmd
}

func oneTable(_ *cobra.Command, args []string) error {
	if len(args) != 1 {
		return fmt.Errorf("name one FILE, or - for standard input; got %s", figure.Plural(len(args), "argument"))
	}
	return nil
}

// tableOutput is where and how `table sample` writes its rows.
type tableOutput struct {
	tablesample.Output
	path, format string
}

func (o *tableOutput) resolve(cmd *cobra.Command, input string) (err error) {
	if o.Format = table.FormatOf(o.path, ""); o.format != "" {
		if o.Format, err = table.ParseFormat(o.format); err != nil {
			return err
		}
	}
	if o.path == "-" {
		o.path = ""
	} else if cmd.Flags().Changed("out") {
		if err := checkRowsFile(o.path); err != nil && o.format == "" {
			return err
		}
		return outfile.Check(o.path, input)
	}
	if isTerminal(cmd.OutOrStdout()) {
		if o.Format == table.XLSX {
			return errWorkbookOnTerminal
		}
		o.Escape = plainText
	}
	return nil
}

func (o *tableOutput) write(cmd *cobra.Command, result *tablesample.Result, asJSON bool) error {
	stdout, summary := cmd.OutOrStdout(), cmd.ErrOrStderr()
	report := struct {
		*tablesample.Result
		Out  string            `json:"out,omitempty"`
		Rows []json.RawMessage `json:"rows,omitzero"`
	}{Result: result, Out: o.path}
	var err error
	switch {
	case o.path != "":
		summary = stdout
		err = outfile.Write(o.path, func(w io.Writer) error { return result.WriteSample(w, o.Output) })
	case asJSON && o.format != "":
		return fault.Inputf("--json and --format both claim standard output: add --out")
	case asJSON:
		report.Rows, err = jsonRows(func(w io.Writer) error { return result.WriteSample(w, tablesample.Output{Format: table.JSONLines}) })
	default:
		err = result.WriteSample(stdout, o.Output)
	}
	switch {
	case err != nil:
		return err
	case asJSON:
		return printJSON(stdout, report)
	case len(result.Estimates) > 1:
		printTableResult(summary, result, "")
	default:
		fmt.Fprintln(summary, describeTableSample(result))
	}
	return nil
}

func describeTableSample(r *tablesample.Result) string {
	switch {
	case r.Saved:
		return fmt.Sprintf("From a saved %s sample of %s, with its weights.", r.Method, figure.Plural(r.RowsSampled, "row"))
	case r.Method == "census":
		return fmt.Sprintf("Measured every row (%s).", figure.Count(r.RowsRead))
	}
	return fmt.Sprintf("Drew %s of %s by the %s design, with --seed %d.", figure.Count(r.RowsSampled), figure.Plural(r.RowsRead, "row"), r.Method, r.Seed)
}

func printTableResult(w io.Writer, r *tablesample.Result, groupBy string) {
	printEstimates(w, r.Estimates, r.Confidence)
	if len(r.Groups) > 0 {
		rows := [][]string{{groupBy, "", "estimate", intervalHeading(r.Confidence), ""}}
		for _, g := range r.Groups {
			name := cmp.Or(g.Name, "(blank)")
			for _, e := range g.Estimates {
				rows, name = append(rows, append([]string{name, e.Name}, figure.Cells(e)...)), ""
			}
		}
		fmt.Fprintln(w)
		printTable(w, "llrlr", rows)
	}
	fmt.Fprintf(w, "\n%s\n", describeTableSample(r))
	printBlanks(w, r.Blanks)
}

func printTableRemarks(w io.Writer, r *tablesample.Result) {
	for _, note := range r.Notes {
		fmt.Fprintln(w, "note:", plainText(note))
	}
	printWarnings(w, r.Warnings)
}
