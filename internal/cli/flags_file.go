package cli

import (
	"errors"
	"slices"
	"strconv"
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

func (f *fileFlags) resolve() (table.Options, error) {
	o := f.options
	o.SkipLines = f.skipLines.ranges
	marks := map[string]byte{"": 0, "point": '.', ".": '.', "comma": ',', ",": ','}
	var ok bool
	o.Decimal, ok = marks[f.decimal]
	if !ok {
		return o, fault.Inputf("--decimal is %q: write point or comma", f.decimal)
	}
	delimiters := map[string]byte{"": 0, "tab": '\t', `\t`: '\t', "\t": '\t', "comma": ',', "semicolon": ';', "space": ' '}
	o.Delimiter, ok = delimiters[f.delimiter]
	if ok {
		return o, nil
	}
	o.Delimiter = f.delimiter[0]
	if len(f.delimiter) > 1 || o.Delimiter > '~' || strings.ContainsAny(f.delimiter, "\"\r\n") {
		return o, fault.Inputf("--delimiter is %q: write tab, or one ASCII character other than a quote", f.delimiter)
	}
	return o, nil
}

// lineRanges is a flag value such as 2,40-45. It may be given more than once.
type lineRanges struct {
	texts  []string
	ranges []table.LineRange
}

func (l *lineRanges) Set(text string) error {
	for part := range strings.SplitSeq(text, ",") {
		from, to, isRange := strings.Cut(strings.TrimSpace(part), "-")
		if !isRange {
			to = from
		}
		first, fromErr := strconv.Atoi(from)
		last, toErr := strconv.Atoi(to)
		if fromErr != nil || toErr != nil || first < 1 || last < first {
			return errors.New("write line numbers from 1, as in 2,40-45")
		}
		l.ranges = append(l.ranges, table.LineRange{First: first, Last: last})
	}
	l.texts = append(l.texts, text)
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
