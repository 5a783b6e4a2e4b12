package cli

import (
	"bytes"
	"cmp"
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strconv"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"github.com/nearcount/nearcount/bptree"
	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/files/outfile"
	"github.com/nearcount/nearcount/internal/files/table"
	"github.com/nearcount/nearcount/internal/service/fetch"
	"github.com/nearcount/nearcount/internal/text/figure"
)

func newBtreeSampleCommand() *cobra.Command {
	var f btreeFlags
	var out btreeOutput
	var options bptree.SampleOptions
	var n int
	cmd := &cobra.Command{
		Use:   "sample FILE_OR_URL",
		Short: "Draw exactly uniform rows from a table without scanning it",
		Long: `Draw random rows from a SQLite table or a bbolt bucket without scanning it.

` + btreeFileHelp + `

  bounded        exactly uniform, with the fewest rejections
  accept-reject  exactly uniform: a random path, kept by how full its pages are
  early-abort    the same, giving up on a path at the first page that fails
  batch          the same, with many paths sent down together
  weighted       a random path, with a weight column that makes totals unbiased
  random-path    biased towards rows in emptier pages, and kept to show that`,
		Example: `  nearcount btree sample visits.db --table visits -n 20
  nearcount btree sample visits.db -n 100 --where 'seconds > 60' --out long.jsonl
  nearcount btree sample state.bolt --table users -n 50 --column key --column value_size`,
		Args: oneDatabase,
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := out.resolve(args[0], f.asJSON); err != nil {
				return err
			}
			for i, name := range options.Fields {
				if slices.Contains(options.Fields[:i], name) {
					return fault.Inputf("--column %q is given twice", name)
				}
			}
			var result *bptree.SampleResult
			file, err := f.read(cmd, args[0], func(r *bptree.Reader) (err error) {
				options.Options = f.options()
				result, err = bptree.Sample(cmd.Context(), r, n, options)
				return err
			})
			if err != nil {
				return err
			}
			defer func() { printWarnings(cmd.ErrOrStderr(), result.Warnings) }()
			if out.columns = options.Fields; out.columns == nil {
				out.columns = file.Columns
			}
			return out.report(cmd, file, result, f.asJSON)
		},
	}
	flags := cmd.Flags()
	flags.IntVarP(&n, "size", "n", 1000, "draw `N` rows")
	f.add(cmd, 0, bptree.Bounded, bptree.AcceptReject, bptree.EarlyAbort, bptree.Batch, bptree.Weighted, bptree.RandomPath)
	flags.BoolVar(&options.Replace, "replace", false, "let a row be drawn more than once")
	flags.StringArrayVar(&options.Fields, "column", nil, "write only the column `NAME` (repeatable)")
	flags.StringVar(&out.path, "out", "", "write the rows to `FILE` (default: standard output)")
	flags.StringVar(&out.formatName, "format", "", "the format's `NAME`: csv, tsv, jsonl or xlsx (default: by the name of --out, or else csv)")
	flags.StringVar(&out.bytes, "bytes", "", "write blobs in the `FORM` hex, base64, or auto: text if they are text, or else hex (default: hex, and auto for bbolt)")
	addSpreadsheetFlag(cmd, &out.options.SpreadsheetSafe)
	flags.Lookup("where").Usage = "draw only from the rows that meet `EXPR`"
	flags.Lookup("pages").Usage += " (default: no limit)"
	completeWith(cmd, "format", "csv", "tsv", "jsonl", "xlsx")
	completeWith(cmd, "bytes", "hex", "base64", "auto")
	return cmd
}

// btreeOutput is where and how `btree sample` writes its rows.
type btreeOutput struct {
	path, formatName, bytes string
	format                  table.Format
	options                 table.WriterOptions
	columns                 []string
	terminal                bool
}

func (o *btreeOutput) resolve(location string, asJSON bool) (err error) {
	if o.format = table.FormatOf(o.path, table.CSV); o.formatName != "" {
		if o.format, err = table.ParseFormat(o.formatName); err != nil {
			return err
		}
	}
	if o.path == "-" {
		o.path = ""
	}
	switch {
	case !slices.Contains([]string{"", "hex", "base64", "auto"}, o.bytes):
		return fault.Inputf("--bytes is %q: write hex, base64 or auto", o.bytes)
	case o.path == "" && asJSON && o.formatName != "":
		return fault.Inputf("--json and --format both claim standard output: add --out")
	case o.path == "":
		return nil
	case o.formatName == "" && checkRowsFile(o.path) != nil:
		return checkRowsFile(o.path)
	case fetch.IsURL(location):
		return outfile.Check(o.path)
	}
	return outfile.Check(o.path, location, location+"-wal", location+"-shm", location+"-journal")
}

func (o *btreeOutput) report(cmd *cobra.Command, file *bptree.File, result *bptree.SampleResult, asJSON bool) error {
	if file.Format == "sqlite" {
		o.bytes = cmp.Or(o.bytes, "hex")
	}
	report := struct {
		btreeReport
		Attempts   int               `json:"attempts"`
		Acceptance float64           `json:"acceptance_rate"`
		Visits     int               `json:"nodes_visited"`
		Out        string            `json:"out,omitempty"`
		Rows       []json.RawMessage `json:"rows,omitzero"`
	}{newBtreeReport(file, &result.Result), result.Attempts, float64(result.Accepted) / float64(max(result.Attempts, 1)), result.Visits, o.path, nil}

	stdout, summary := cmd.OutOrStdout(), cmd.ErrOrStderr()
	var err error
	switch {
	case o.path != "":
		summary = stdout
		err = outfile.Write(o.path, func(w io.Writer) error { return o.write(w, o.format, result) })
	case asJSON:
		report.Rows, err = jsonRows(func(w io.Writer) error { return o.write(w, table.JSONLines, result) })
	default:
		o.terminal = isTerminal(stdout)
		if o.terminal && o.format == table.XLSX {
			return errWorkbookOnTerminal
		}
		err = o.write(stdout, o.format, result)
	}
	if err != nil {
		return err
	}
	if asJSON {
		report.Warnings = result.Warnings
		return printJSON(stdout, report)
	}
	if len(result.Estimates) > 1 {
		printEstimates(summary, result.Estimates, result.Confidence)
		fmt.Fprintln(summary)
	}
	fmt.Fprintf(summary, "Drew %s from %s by the %s walk, with --seed %d.\n", figure.Plural(len(result.Rows), "row"), plainText(file.Table), result.Walk, result.Seed)
	fmt.Fprintf(summary, "%s Accepted %s%% of %s.\n", describePages(file),
		strconv.FormatFloat(100*report.Acceptance, 'g', 3, 64), figure.Plural(result.Attempts, "walk"))
	printBlanks(summary, result.Blanks)
	return nil
}

func (o *btreeOutput) write(w io.Writer, format table.Format, result *bptree.SampleResult) error {
	header := slices.Clone(o.columns)
	if result.Walk == bptree.Weighted {
		name := "weight"
		for slices.Contains(header, name) {
			name = "_" + name
		}
		header = append(header, name)
	}
	for i := 0; o.terminal && i < len(header); i++ {
		header[i] = plainText(header[i])
	}
	writer, cells := table.NewWriter(w, format, header, o.options), make([]any, 0, len(header)+1)
	for _, row := range result.Rows {
		cells = cells[:0]
		for _, name := range o.columns {
			cells = append(cells, o.cell(row.Fields[name]))
		}
		if err := writer.Write(append(cells, row.Weight)[:len(header)]); err != nil {
			return err
		}
	}
	result.Warnings = append(result.Warnings, writer.Warnings()...)
	return writer.Flush()
}

func (o *btreeOutput) cell(value any) any {
	// SQLite does not check its text, and JSON would lose bytes that are not UTF-8.
	if text, ok := value.(string); ok && !utf8.ValidString(text) {
		value = []byte(text)
	}
	if data, ok := value.([]byte); ok {
		switch {
		case o.bytes == "base64":
			return base64.StdEncoding.EncodeToString(data)
		case o.bytes == "hex" || !utf8.Valid(data) || bytes.ContainsFunc(data, isBinary):
			return hex.EncodeToString(data)
		}
		value = string(data)
	}
	if text, ok := value.(string); ok && o.terminal {
		return plainText(text)
	}
	return value
}

func isBinary(r rune) bool { return r < ' ' && r != '\t' && r != '\n' && r != '\r' }
