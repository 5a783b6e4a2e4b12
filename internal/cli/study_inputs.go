package cli

import (
	"os"

	"github.com/spf13/cobra"

	"github.com/nearcount/nearcount/estimator"
	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/files/geofile"
	"github.com/nearcount/nearcount/internal/files/priorfile"
	"github.com/nearcount/nearcount/internal/files/table"
	"github.com/nearcount/nearcount/internal/text/field"
)

// priorFlags say where records are expected.
type priorFlags struct{ choice, weight, sheet string }

func (f *priorFlags) add(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.choice, "prior", "auto", "where to expect records: auto (where people live), none, or a `FILE` of places")
	cmd.Flags().StringVar(&f.weight, "prior-weight", "", "the `COLUMN` that weighs the prior's places (default: weight, if there is one)")
	must(cmd.RegisterFlagCompletionFunc("prior", cobra.FixedCompletions([]string{"auto", "none"}, cobra.ShellCompDirectiveDefault)))
	completeWith(cmd, "prior-weight")
	cmd.Flags().StringVar(&f.sheet, "prior-sheet", "", "the `NAME` of the prior's sheet, if it is a workbook")
	completeWith(cmd, "prior-sheet")
}

// claimSheet gives --sheet to the prior, if that is a workbook and the source is not.
func (f *priorFlags) claimSheet(source *sourceFlags) {
	isWorkbook := func(path string) bool { return extensionOf(path) == ".xlsx" || extensionOf(path) == ".xlsm" }
	if f.sheet == "" && isWorkbook(f.choice) && !isWorkbook(source.source) {
		f.sheet, source.data.sheetIsPriors = source.data.file.options.Sheet, true
	}
}

func (f *priorFlags) set(cmd *cobra.Command, o *estimator.Options) error {
	if f.choice == "auto" || f.choice == "none" {
		if f.weight != "" {
			return fault.Inputf("--prior-weight names a column of a file: give the file with --prior")
		}
		if f.sheet != "" {
			return fault.Inputf("--prior-sheet names a sheet of a workbook: give the workbook with --prior")
		}
		o.NoPrior = f.choice == "none"
		return nil
	}
	path, _ := geofile.Split(f.choice)
	if _, err := os.Stat(path); err != nil {
		return fault.Inputf("--prior %s is not auto, none or a file that can be read", field.Quote(f.choice))
	}
	prior, warnings, err := priorfile.Read(cmd.Context(), f.choice, f.weight, table.Options{Sheet: f.sheet})
	if err != nil {
		return fault.Inputf("--prior %s: %w", f.choice, err)
	}
	o.Prior = prior
	// A flaw in the prior adds no bias, so it is no reason to doubt the result.
	for _, warning := range warnings {
		printNotes(cmd.ErrOrStderr(), "in the prior, "+warning.Message)
	}
	return nil
}
