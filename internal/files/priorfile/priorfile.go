// Package priorfile reads a file of weighted places as a prior, or the user's own list of places.
package priorfile

import (
	"cmp"
	"context"

	"github.com/nearcount/nearcount/estimator"
	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/files/points"
	"github.com/nearcount/nearcount/internal/files/table"
	"github.com/nearcount/nearcount/internal/text/field"
	"github.com/nearcount/nearcount/sampling"
)

// Read weighs a file's places by the named column. With no name it uses the
// column "weight" if there is one, and otherwise weighs them equally.
func Read(ctx context.Context, path, weight string, options table.Options) ([]estimator.PriorPoint, []sampling.Warning, error) {
	places, err := points.Load(ctx, path, points.Options{Options: options})
	if err != nil {
		return nil, nil, err
	}
	defer places.Close()
	prior, err := weighPlaces(places, weight)
	return prior, places.Warnings, err
}

// weighPlaces leaves out a place whose weight is blank or 0.
func weighPlaces(places *points.Packed, name string) ([]estimator.PriorPoint, error) {
	column := field.Index(places.Columns, cmp.Or(name, "weight"))
	if column < 0 && name != "" {
		return nil, fault.Inputf("there is no column %s beside the coordinates, among %s", field.Quote(name), field.List(places.Columns))
	}
	var prior []estimator.PriorPoint
	for i := range places.Len() {
		place, err := places.Record(i)
		if err != nil {
			return nil, err
		}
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
