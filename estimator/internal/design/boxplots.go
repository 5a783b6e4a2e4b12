package design

import (
	"slices"

	"github.com/golang/geo/r3"
	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/estimator/internal/cover"
	"github.com/nearcount/nearcount/estimator/internal/forecast"
)

// fitsBox reports whether one query is likely to prove a box that holds about so many records.
func fitsBox(model *forecast.Model, b cover.Box, records float64) bool {
	limits, span := model.Limits, max(b.East-b.West, b.North-b.South)
	crowded := records > model.Search.PlotLoad*model.Room() && span > limits.MinSpan/2
	return !crowded && (limits.MaxSpan == 0 || span < limits.MaxSpan)
}

// groupByTile appends the plots of a box search: the largest tiles under one whose open leaves fit in a box together.
func groupByTile(model *forecast.Model, tile cover.Box, leaves []*forecast.Tile, plots []plot) []plot {
	if len(leaves) == 0 {
		return plots
	}
	if len(leaves) == 1 || fitTogether(model, leaves) {
		p := plotOf(leaves[0])
		for _, t := range leaves[1:] {
			p.add(t)
		}
		return append(plots, p)
	}
	// The leaves come in the tree's order, so those of the first half come first.
	halves, _ := tile.Halves()
	second := slices.IndexFunc(leaves, func(t *forecast.Tile) bool { return !halves[0].Holds(t.Centre()) })
	if second < 0 {
		second = len(leaves)
	}
	plots = groupByTile(model, halves[0], leaves[:second], plots)
	return groupByTile(model, halves[1], leaves[second:], plots)
}

func fitTogether(model *forecast.Model, leaves []*forecast.Tile) bool {
	box, records := leaves[0].OpenBox(), 0.0
	for _, t := range leaves {
		box, records = box.Union(t.OpenBox()), records+t.Data.Count()
		if oversize(model, t) || !fitsBox(model, box, records) {
			return false
		}
	}
	model.KnownIn(cover.BoxShape(box), func(orb.Point, r3.Vector) { records++ })
	return fitsBox(model, box, records)
}
