package design

import (
	"math"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/estimator/internal/cover"
	"github.com/nearcount/nearcount/estimator/internal/forecast"
	"github.com/nearcount/nearcount/estimator/internal/tuning"
)

// ground is what a survey shares with its search: the task, the open ground, and the spots given up.
type ground struct {
	Config
	Blind Blind

	model *forecast.Model
	piles map[orb.Point]bool
}

// Blind counts the spots that no answer could prove, and that were closed all the same.
type Blind struct {
	// Piles are places with at least k records on one point, or within the ranking tolerance
	// or the smallest query. FirstPile is one of them.
	Piles     int
	FirstPile orb.Point
	// Unproved are short answers that proved nothing.
	Unproved int
}

// pileRadius is how far round a pile the ground is given up, in metres.
func (g *ground) pileRadius() float64 { return tuning.BlindSpot + 2*g.Limits.Tolerance }

// closePile gives up the spot round k records on one point. Proofs can reach that
// point from every side, but never hold it. At k = 1 every record is such a pile.
func (g *ground) closePile(at orb.Point, spot *cover.Shape) {
	if g.piles[at] {
		return
	}
	g.piles[at] = true
	if g.Limits.K > 1 {
		g.notePile(at)
	}
	g.model.GiveUp(spot)
}

func (g *ground) notePile(at orb.Point) {
	if g.Blind.Piles == 0 {
		g.Blind.FirstPile = at
	}
	g.Blind.Piles++
}

func roundPoint(p orb.Point) orb.Point {
	const scale = tuning.QueryScale
	return orb.Point{math.Round(p[0]*scale) / scale, math.Round(p[1]*scale) / scale}
}
