package experiments

import (
	"cmp"
	"context"
	"errors"
	"math"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
)

// smallestBox is the reach in metres at which a box is given up: it lies on a pile of k records or more.
const smallestBox = 0.05

// A quadtree is the crawl in common use, kept as a baseline: ask at a box's
// centre, and quarter the box unless the answer's disc holds it.
type quadtree struct {
	budget *oracle.Budget
	// found holds the ids seen in the region.
	found               map[string]bool
	unfinished, metPile bool
}

// crawlQuadtree takes the largest boxes first, and passes over any outside the area. A budget of 0 is no limit.
func crawlQuadtree(ctx context.Context, o oracle.Oracle, area *region.Region, budget int) (*quadtree, error) {
	if o.Limits().RankOnly {
		return nil, errors.New("a crawl needs coordinates, and the source gives none")
	}
	q := &quadtree{budget: oracle.NewBudget(o, cmp.Or(budget, math.MaxInt32)), found: map[string]bool{}}
	for boxes := []orb.Bound{area.Bound()}; len(boxes) > 0; boxes = boxes[1:] {
		box, centre := boxes[0], boxes[0].Center()
		if area.Relate(box) == region.Outside {
			continue
		}
		err := q.budget.Send(ctx, orb.Point{sphere.WrapLon(centre.Lon()), centre.Lat()})
		if q.unfinished = errors.Is(err, oracle.ErrBudget); q.unfinished {
			break
		} else if err != nil {
			return nil, err
		}
		_, answer, err := q.budget.Receive()
		if err != nil {
			return nil, err
		}
		for _, record := range answer.Records {
			if area.Contains(record.Point) {
				q.found[record.ID] = true
			}
		}
		switch reach := reachOf(box); {
		case reach < answer.Proved:
		case reach < smallestBox:
			q.metPile = true
		default:
			for _, corner := range box.ToRing()[:4] {
				boxes = append(boxes, centre.Bound().Extend(corner))
			}
		}
	}
	return q, nil
}

// reachOf bounds the distance from a box's centre to any of its points.
// The farthest is a corner, unless the box spans more than half of the longitudes.
func reachOf(box orb.Bound) float64 {
	if box.Max.Lon()-box.Min.Lon() > 180 {
		return math.Pi * sphere.Radius
	}
	return max(sphere.Distance(box.Center(), box.Min), sphere.Distance(box.Center(), box.Max))
}
