package cli

import (
	"errors"
	"math/rand/v2"
	"slices"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/files/outfile"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/internal/text/field"
	"github.com/nearcount/nearcount/internal/text/figure"
)

// measureFlags say what to estimate beside the count. It converts to a measure.Spec.
type measureFlags struct {
	Sum, Avg, Share  []string
	Median, Quantile []string
	Where, Dates     string
}

func (m *measureFlags) add(cmd *cobra.Command) {
	// Arrays, not slices: a field's name or a condition may hold a comma.
	flags := cmd.Flags()
	flags.StringArrayVar(&m.Sum, "sum", nil, "estimate the sum of `FIELD` (repeatable)")
	flags.StringArrayVar(&m.Avg, "avg", nil, "estimate the mean of `FIELD` (repeatable)")
	flags.StringArrayVar(&m.Share, "share", nil, "estimate the share of records that meet `EXPR`, such as 'rating >= 4' (repeatable)")
	flags.StringArrayVar(&m.Median, "median", nil, "estimate the median of `FIELD` (repeatable)")
	flags.StringArrayVar(&m.Quantile, "quantile", nil, "estimate a quantile, written `FIELD:LEVEL`, such as price:0.9 (repeatable)")
	flags.StringVar(&m.Where, "where", "", "count only the records that meet `EXPR`")
	flags.StringVar(&m.Dates, "dates", "", "the `ORDER` of a date such as 3/2/2004: dmy, mdy or ymd (default: as the data shows)")
	completeWith(cmd, "dates", "dmy", "mdy", "ymd")
	for _, name := range []string{"sum", "avg", "share", "median", "quantile", "where"} {
		completeWith(cmd, name)
	}
}

// seedFlag is --seed. Its zero value is a seed not given.
type seedFlag struct {
	value uint64
	given bool
}

func (s *seedFlag) add(cmd *cobra.Command) {
	cmd.Flags().Var(s, "seed", "fix the random choices, so that the run can be repeated (default: chosen and printed)")
	completeWith(cmd, "seed")
}

// resolve returns the seed given, or else a new one that is short enough to retype.
func (s *seedFlag) resolve() uint64 {
	if !s.given {
		s.value, s.given = 1+rand.Uint64N(999_999_999), true
	}
	return s.value
}

func (s *seedFlag) Set(text string) error {
	value, err := strconv.ParseUint(text, 10, 64)
	if err != nil {
		return errors.New("write a whole number from 0 to 18446744073709551615")
	}
	*s = seedFlag{value, true}
	return nil
}

func (s *seedFlag) String() string {
	if !s.given {
		return ""
	}
	return strconv.FormatUint(s.value, 10)
}

func (*seedFlag) Type() string { return "N" }

// percent is a flag value strictly between 0 and 1, written as 5% or 0.05.
type percent float64

// addConfidenceFlag adds --confidence, and sets level to its default.
func addConfidenceFlag(cmd *cobra.Command, level *percent) {
	*level = 0.95
	cmd.Flags().Var(level, "confidence", "the level of the intervals")
	completeWith(cmd, "confidence", "80%", "90%", "95%", "99%")
}

func (p *percent) Set(text string) error {
	value, ok := field.Fraction(text)
	if !ok {
		return errors.New("write a percentage above 0% and below 100%, such as 5%, or a fraction, such as 0.05")
	}
	*p = percent(value)
	return nil
}

func (p *percent) String() string {
	if *p == 0 {
		return ""
	}
	return figure.Percent(float64(*p))
}

func (*percent) Type() string { return "PERCENT" }

// length is a flag value in metres, written with a unit.
type length float64

func (l *length) Set(text string) error {
	metres, err := sphere.ParseLength(text)
	*l = length(metres)
	return err
}

func (l *length) String() string {
	switch {
	case *l == 0:
		return ""
	case *l >= 1000:
		return strconv.FormatFloat(float64(*l)/1000, 'f', -1, 64) + "km"
	}
	return strconv.FormatFloat(float64(*l), 'f', -1, 64) + "m"
}

func (*length) Type() string { return "LENGTH" }

// addJSONFlag adds --json.
func addJSONFlag(cmd *cobra.Command, asJSON *bool) {
	cmd.Flags().BoolVar(asJSON, "json", false, "print the result as one JSON object")
}

// addSpreadsheetFlag adds --spreadsheet-safe.
func addSpreadsheetFlag(cmd *cobra.Command, safe *bool) {
	cmd.Flags().BoolVar(safe, "spreadsheet-safe", false, "put ' before text that a spreadsheet would run as a formula, and mark the file as UTF-8")
}

// checkOutputs makes sure that each output named can be written, and is not an input or another output.
func checkOutputs(outputs, inputs []string) error {
	for i, path := range outputs {
		if path == "" {
			continue
		}
		if path == "-" {
			return fault.Inputf("standard output carries the result, so '-' cannot name an output: give a file")
		}
		if err := outfile.Check(path, slices.Concat(inputs, outputs[:i])...); err != nil {
			return err
		}
	}
	return nil
}

// completeWith makes the shell offer values, and no file names, for a flag.
func completeWith(cmd *cobra.Command, flag string, values ...string) {
	must(cmd.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(values, cobra.ShellCompDirectiveNoFileComp)))
}

// requireFlags makes a command refuse to start without the named flags.
func requireFlags(cmd *cobra.Command, names ...string) {
	for _, name := range names {
		must(cmd.MarkFlagRequired(name))
	}
}

// must stops on a mistake in a command's definition, which no input can cause.
func must(err error) {
	if err != nil {
		panic(err)
	}
}
