package design

import (
	"slices"

	"github.com/nearcount/nearcount/estimator/internal/cover"
	"github.com/nearcount/nearcount/estimator/internal/forecast"
)

// A draw is a plot that was chosen at random. While it is open, each new record on its
// ground counts in its pass with its weight. What its query leaves open is drawn from again.
type draw struct {
	index, pass int32
	parent      *draw
	// round is shared by the draws of one systematic sample.
	round int32
	// chance is p, the probability that it was drawn, given its parent.
	// weight is w, one over the product of the chances down to it.
	chance, weight float64
	// offset is what the forecasts add to its weighted total: those made for the ground
	// it left open, less the one made for it.
	offset float64
	// tiles is nil once it is closed.
	tiles []*forecast.Tile
	// area is the open ground when it was drawn, and bounds the box round its tiles.
	area   float64
	bounds cover.Box
	// settled is true once its query is answered or waived.
	settled bool
}

// holds reports whether a leaf lies on the draw's ground.
func (d *draw) holds(leaf *forecast.Tile) bool {
	centre := leaf.Centre()
	return d.bounds.Holds(centre) && slices.ContainsFunc(d.tiles, func(t *forecast.Tile) bool { return t.Holds(centre) })
}

// openGround returns a draw's open leaves, each small enough for one answer unless its doubt is below limit.
func (d *draw) openGround(model *forecast.Model, limit float64) (leaves []*forecast.Tile) {
	for _, t := range d.tiles {
		leaves = refine(model, t, limit, leaves)
	}
	return leaves
}

// claims lists, for a tile, the open draws that hold all of it, oldest first.
type claims map[*forecast.Tile][]*draw

func (c claims) stake(d *draw) {
	for _, t := range d.tiles {
		c[t] = append(c[t], d)
	}
}

// release closes a draw.
func (c claims) release(d *draw) {
	for _, t := range d.tiles {
		c[t] = slices.DeleteFunc(c[t], func(other *draw) bool { return other == d })
		if len(c[t]) == 0 {
			delete(c, t)
		}
	}
	d.tiles = nil
}
