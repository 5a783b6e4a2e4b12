package cli

import (
	"cmp"
	"os"

	"github.com/spf13/cobra"

	"github.com/nearcount/nearcount/estimator"
	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/field"
	"github.com/nearcount/nearcount/internal/points"
	"github.com/nearcount/nearcount/region"
)

// setGroups reads --group-by. Only its ending makes it a file, so that a stray file cannot hide a field.
func setGroups(o *estimator.Options, groupBy string) (err error) {
	if isGeoJSON(groupBy) {
		o.Zones, err = region.ReadZones(groupBy)
	} else {
		o.GroupBy = groupBy
	}
	return err
}

// priorFlags say where records are expected.
type priorFlags struct{ choice, weight string }

func (f *priorFlags) add(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.choice, "prior", "auto", "where to expect records: auto (where people live), none, or a `FILE` of places")
	cmd.Flags().StringVar(&f.weight, "prior-weight", "", "the `COLUMN` that weighs the prior's places (default: weight, if there is one)")
	must(cmd.RegisterFlagCompletionFunc("prior", cobra.FixedCompletions([]string{"auto", "none"}, cobra.ShellCompDirectiveDefault)))
	completeWith(cmd, "prior-weight")
}

func (f *priorFlags) set(cmd *cobra.Command, o *estimator.Options) error {
	if f.choice == "auto" || f.choice == "none" {
		if f.weight != "" {
			return fault.Inputf("--prior-weight names a column of a file: give the file with --prior")
		}
		o.NoPrior = f.choice == "none"
		return nil
	}
	if _, err := os.Stat(f.choice); err != nil {
		return fault.Inputf("--prior %s is not auto, none or a file that can be read", field.Quote(f.choice))
	}
	places, err := points.Read(f.choice, points.Options{})
	if err == nil {
		o.Prior, err = weighPlaces(places, f.weight)
	}
	if err != nil {
		return fault.Inputf("--prior %s: %w", f.choice, err)
	}
	// A flaw in the prior adds no bias, so it is no reason to doubt the result.
	for _, warning := range places.Warnings {
		printNotes(cmd.ErrOrStderr(), "in the prior, "+warning.Message)
	}
	return nil
}

// weighPlaces leaves out a place whose weight is blank or 0.
func weighPlaces(places *points.Set, name string) ([]estimator.PriorPoint, error) {
	column := field.Index(places.Columns, cmp.Or(name, "weight"))
	if column < 0 && name != "" {
		return nil, fault.Inputf("there is no column %s beside the coordinates, among %s", field.Quote(name), field.List(places.Columns))
	}
	var prior []estimator.PriorPoint
	for _, place := range places.Records {
		weight := 1.0
		if column >= 0 {
			value := place.Fields[places.Columns[column]]
			var isNumber bool
			weight, isNumber = field.Number(value)
			if text := field.Text(value); weight < 0 || !isNumber && text != "" && !field.Missing(text) {
				return nil, fault.Inputf("place %s has the weight %s: it must be a number, 0 or more", field.Quote(place.ID), field.Quote(text))
			}
		}
		if weight > 0 {
			prior = append(prior, estimator.PriorPoint{Point: place.Point, Weight: weight})
		}
	}
	if len(prior) == 0 {
		return nil, fault.Inputf("no place has a weight above 0")
	}
	return prior, nil
}
