package priorfile

import (
	"context"
	"strings"

	"github.com/nearcount/nearcount/estimator"
	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/files/points"
	"github.com/nearcount/nearcount/internal/text/field"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/sampling"
	"github.com/nearcount/nearcount/warning"
)

// A List is the user's own places, and what the reader had to say of their file.
type List struct {
	Places   []estimator.KnownPlace
	Warnings []sampling.Warning
	Notes    []string
}

// ownFlags turns the reader's advice, which is for a source, into advice for a list.
var ownFlags = strings.NewReplacer("--lat", "--known-lat", "--lon", "--known-lon", "--sheet", "--known-sheet")

// ReadKnown reads the user's own list of places, with their names from a column if one is named.
func ReadKnown(ctx context.Context, path, name string, options points.Options) (*List, error) {
	places, err := points.Load(ctx, path, options)
	if fault.IsInput(err) {
		return nil, fault.Inputf("%s", ownFlags.Replace(err.Error()))
	}
	if err != nil {
		return nil, err
	}
	defer places.Close()
	column := field.Index(places.Columns, name)
	if column < 0 && name != "" {
		return nil, fault.Inputf("%s has no column %s beside its id and coordinates, among %s: name the one to match with --known-name",
			path, field.Quote(name), field.List(places.Columns))
	}
	list := &List{Notes: places.Notes}
	for _, w := range places.Warnings {
		if w.Code != warning.AmbiguousNumbers { // No column of the list is measured.
			list.Warnings = append(list.Warnings, sampling.Warning{Code: w.Code, Message: "in the known places, " + ownFlags.Replace(w.Message)})
		}
	}
	return list, places.Each(ctx, func(r oracle.Record) {
		place := estimator.KnownPlace{ID: r.ID, Point: r.Point}
		if name != "" {
			place.Name = field.Tidy(field.Text(r.Fields[places.Columns[column]]))
		}
		list.Places = append(list.Places, place)
	})
}
