package cli

import (
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/files/table"
)

// fileFlags override what is guessed of a table or a file of places.
type fileFlags struct {
	options            table.Options
	delimiter, decimal string
	skipLines          lineRanges
}

var fileFlagNames = []string{"sheet", "delimiter", "decimal", "encoding", "header", "keep-rows", "skip-lines"}

func (f *fileFlags) add(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.options.Sheet, "sheet", "", "read the workbook's sheet `NAME`, or that of a number (default: the first with a table)")
	flags.StringVar(&f.delimiter, "delimiter", "", "the `CHARACTER` between cells, or tab (default: detected)")
	flags.StringVar(&f.decimal, "decimal", "", "the decimal `MARK`, point or comma (default: detected)")
	flags.StringVar(&f.options.Encoding, "encoding", "", "the file's encoding, by a `NAME` such as windows-1251 (default: detected)")
	flags.Var((*tableCount)(&f.options.Header), "header", "the line that holds the column names (default: detected)")
	flags.BoolVar(&f.options.KeepRows, "keep-rows", false, "count the rows that look like totals, units or notes")
	flags.Var(&f.skipLines, "skip-lines", "leave out these lines, such as 2,40-45")
	for _, name := range []string{"sheet", "delimiter", "encoding", "header", "skip-lines"} {
		completeWith(cmd, name)
	}
	completeWith(cmd, "decimal", "point", "comma")
}

func (f *fileFlags) resolve() (o table.Options, err error) {
	o = f.options
	o.SkipLines = f.skipLines.ranges
	o.Decimal, err = table.ParseDecimal(f.decimal)
	if err != nil {
		return o, fault.Inputf("--decimal is %q: %w", f.decimal, err)
	}
	o.Delimiter, err = table.ParseDelimiter(f.delimiter)
	if err != nil {
		return o, fault.Inputf("--delimiter is %q: %w", f.delimiter, err)
	}
	return o, nil
}

// lineRanges is a flag value such as 2,40-45. It may be given more than once.
type lineRanges struct {
	texts  []string
	ranges []table.LineRange
}

func (l *lineRanges) Set(text string) error {
	ranges, err := table.ParseLines(text)
	if err != nil {
		return err
	}
	l.texts, l.ranges = append(l.texts, text), append(l.ranges, ranges...)
	return nil
}

func (l *lineRanges) String() string { return strings.Join(l.texts, ",") }

func (*lineRanges) Type() string { return "LINES" }

// checkRowsFile refuses a name for --out that promises a format which is not written.
func checkRowsFile(path string) error {
	if extension := extensionOf(path); slices.Contains(unwrittenFormats, extension) {
		return fault.Inputf("cannot write %s files: end --out with .csv, .tsv, .jsonl or .xlsx", extension)
	}
	return nil
}

var unwrittenFormats = []string{".xls", ".xlsb", ".xlsm", ".ods", ".parquet", ".shp", ".gpkg", ".kml", ".db", ".sqlite", ".zip"}

var errWorkbookOnTerminal = fault.Inputf("a workbook cannot be shown in a terminal: add --out FILE.xlsx")
