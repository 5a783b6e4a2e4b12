package experiments

import (
	"context"
	"errors"
	"math/rand/v2"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/service/standin"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
	"github.com/nearcount/nearcount/voronoi"
	"github.com/nearcount/nearcount/warning"
)

var cellMethods = map[string]voronoi.Method{"voronoi": voronoi.Proof, "voronoi-walk": voronoi.Walk, "voronoi-rank": voronoi.Rank}

// prepareCell's trial measures the cell that holds one uniform point, with no memory of other cells.
// It reads "area", whose truth is the area by vertex proof. A seed picks the same point for every method.
func prepareCell(_ context.Context, l *loader, s *setting) (trial, error) {
	c, err := l.scene(s)
	if err != nil {
		return nil, err
	}
	exact, err := l.oracle(s.data, oracle.Limits{K: s.k, Radius: s.radius}, standin.FileOrder)
	if err != nil {
		return nil, err
	}
	if len(c.inside) == 0 {
		return nil, errors.New("no record is known to lie in the region")
	}
	return func(ctx context.Context, seed uint64) (*outcome, error) {
		at, truth, err := drawCell(ctx, exact, c.area, rand.New(rand.NewPCG(seed, runStream)))
		if err != nil {
			return nil, err
		}
		cell, calls, err := findCell(ctx, c.oracle, c.area, at, voronoi.Options{Method: cellMethods[s.method], Epsilon: s.epsilon})
		o := &outcome{Calls: calls, Readings: []reading{bareReading("area", cell.Area, truth.Area)}}
		if cell.Unproved {
			o.Warnings = []string{warning.CellsUnproved}
		}
		return o, err
	}, nil
}

// drawCell draws points until one falls in the cell of a record of the region.
func drawCell(ctx context.Context, o oracle.Oracle, area *region.Region, random *rand.Rand) (orb.Point, voronoi.Cell, error) {
	const tries = 10_000
	for range tries {
		at := area.RandomPoint(random)
		if cell, _, err := findCell(ctx, o, area, at, voronoi.Options{Method: voronoi.Proof}); err != nil || cell.Area > 0 {
			return at, cell, err
		}
	}
	return orb.Point{}, voronoi.Cell{}, fault.Inputf("none of %d random points has a record of the region as its nearest: widen the radius", tries)
}

func findCell(ctx context.Context, o oracle.Oracle, area *region.Region, at orb.Point, options voronoi.Options) (cell voronoi.Cell, calls int, err error) {
	finder, err := voronoi.New(area, o.Limits(), options)
	if err != nil {
		return cell, 0, err
	}
	cell, err = finder.Find(at, func(at orb.Point) (oracle.Answer, error) {
		calls++
		return o.Nearest(ctx, at)
	})
	return cell, calls, err
}
