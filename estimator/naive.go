package estimator

import (
	"context"

	"github.com/nearcount/nearcount/sampling"
	"github.com/nearcount/nearcount/voronoi"
	"github.com/nearcount/nearcount/warning"
)

// byNearest is the naive method: the record nearest to each uniform point, all with one weight.
// Without coordinates it cannot leave out a record that lies outside the region.
func (s *cellSample) byNearest(ctx context.Context) (*Result, error) {
	err := s.draw(ctx, 1, func(ask voronoi.Ask) (voronoi.Cell, error) {
		answer, err := ask(s.region.RandomPoint(s.random))
		if err != nil || len(answer.Records) == 0 {
			return voronoi.Cell{}, err
		}
		nearest := answer.Records[0]
		if !s.blind && !s.region.Contains(nearest.Point) || !s.enter(nearest) {
			return voronoi.Cell{}, nil
		}
		return voronoi.Cell{Records: answer.Records[:1]}, nil
	})
	if err == nil {
		err = s.checker.Finish(ctx, false, s.random)
	}
	if err != nil {
		return nil, err
	}
	return s.result(), nil
}

func naiveWarning() sampling.Warning {
	return sampling.Warning{Code: warning.BiasedMethod, Message: "the naive method draws each record in proportion to the empty space around it, " +
		"so means and shares lean towards isolated records however large the budget, and it can give no count or sum. Use any other method"}
}
