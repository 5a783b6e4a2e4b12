package cli

import (
	"cmp"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/nearcount/nearcount/estimator"
	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/files/points"
	"github.com/nearcount/nearcount/internal/files/priorfile"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/internal/text/field"
	"github.com/nearcount/nearcount/internal/text/figure"
)

// usualWithin takes in most differences between two geocodes of one address, and few neighbours. It is in metres.
const usualWithin = 30

// knownFlags give the user's own list, and say how to match it.
type knownFlags struct {
	path, field, nameColumn string
	file                    points.Options
	within                  length
	// lacking is the file for the records that the list lacks.
	lacking recordFile
}

var knownFlagNames = []string{"known", "match-within", "match-field", "known-name", "known-lat", "known-lon", "known-sheet", "only-theirs"}

// add must come after the flags of --out, whose --spreadsheet-safe it shares.
func (f *knownFlags) add(cmd *cobra.Command) {
	flags := cmd.Flags()
	f.within = usualWithin
	flags.StringVar(&f.path, "known", "", "compare with your own `FILE` of places: adds shared, only_theirs and only_ours")
	flags.Var(&f.within, "match-within", "the farthest that a record may lie from the known place that it matches")
	flags.StringVar(&f.field, "match-field", "", "match only if `FIELD` agrees too, but for case, accents and punctuation")
	flags.StringVar(&f.nameColumn, "known-name", "", "your file's `COLUMN` for --match-field (default: the one of that name)")
	flags.StringVar(&f.file.Lat, "known-lat", "", "your file's `COLUMN` of latitudes, if its name is unusual")
	flags.StringVar(&f.file.Lon, "known-lon", "", "your file's `COLUMN` of longitudes, if its name is unusual")
	flags.StringVar(&f.file.Sheet, "known-sheet", "", "the `NAME` of your file's sheet, if it is a workbook")
	flags.StringVar(&f.lacking.path, "only-theirs", "", "write the records seen that your file lacks to `FILE`: .csv, .tsv, .jsonl, .xlsx or .geojson")
	if flags.Lookup("spreadsheet-safe") == nil {
		addSpreadsheetFlag(cmd, new(bool))
	}
	completeWith(cmd, "match-within", "10m", "30m", "100m")
	for _, name := range []string{"match-field", "known-name", "known-lat", "known-lon", "known-sheet"} {
		completeWith(cmd, name)
	}
}

// set reads the list into the options.
func (f *knownFlags) set(cmd *cobra.Command, o *estimator.Options, src *source) error {
	for _, name := range knownFlagNames {
		if f.path == "" && cmd.Flags().Changed(name) {
			return fault.Inputf("--%s needs your own file of places: give it with --known FILE", name)
		}
	}
	switch {
	case f.path == "":
		return nil
	case f.nameColumn != "" && f.field == "":
		return fault.Inputf("--known-name is your file's column for --match-field: give the source's field with that flag")
	}
	if f.lacking.path != "" {
		if err := f.lacking.settle(); err != nil {
			return err
		}
		o.KeepRecords = true
	}
	list, err := priorfile.ReadKnown(cmd.Context(), f.path, cmp.Or(f.nameColumn, f.field), f.file)
	if err != nil {
		return fmt.Errorf("--known: %w", err)
	}
	o.Known = &estimator.Known{Places: list.Places, Within: float64(f.within), Field: f.field}
	src.warnings, src.notes = append(src.warnings, list.Warnings...), append(src.notes, list.Notes...)
	printNotes(cmd.ErrOrStderr(), list.Notes...)
	return nil
}

// settings is the part of a run's name that the flags make. It is empty without them.
func (f *knownFlags) settings() string {
	if f.path == "" {
		return ""
	}
	return fmt.Sprintf(" known %q %q %q %q %v", f.path, f.field, f.nameColumn, f.file.Sheet, float64(f.within))
}

// save describes the matching, and writes the records that the list lacks.
func (f *knownFlags) save(cmd *cobra.Command, src *source, o *outcome) error {
	overlap := o.Overlap
	if overlap == nil {
		return nil
	}
	o.facts = append([]fact{{"Known", describeOverlap(overlap)}}, o.facts...)
	if f.lacking.path == "" {
		return nil
	}
	records := make([]estimator.WeightedRecord, len(overlap.Lacking))
	for i, index := range overlap.Lacking {
		records[i] = o.Records[index]
	}
	written := o.Written // That counts the rows of --out.
	defer func() { o.Written = written }()
	f.lacking.spreadsheetSafe = cmd.Flags().Lookup("spreadsheet-safe").Value.String() == "true"
	return f.lacking.write(o, src.fields, records, nil)
}

func describeOverlap(o *estimator.Overlap) string {
	text := figure.Plural(o.Known, "place") + " in the region"
	if o.Outside > 0 {
		text += ", and " + figure.Count(o.Outside) + " outside it"
	}
	text += "; matched within " + sphere.FormatRound(o.Within)
	if o.Field != "" {
		text += " and by " + field.Quote(o.Field)
	}
	return text + fmt.Sprintf("\nseen: %s shared, %s only theirs, %s only ours", figure.Count(o.SharedSeen), figure.Count(o.OnlyTheirsSeen), figure.Count(o.OnlyOursSeen))
}
