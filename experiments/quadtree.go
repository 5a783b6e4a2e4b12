package experiments

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
)

// smallestBox is the reach in metres at which a box is given up: it lies on a pile of k records or more.
const smallestBox = 0.05

// A quadtree is the division of a region that both baselines use: ask about
// a box, and quarter it unless the answer lists all that the box holds.
type quadtree struct {
	budget *oracle.Budget
	limits oracle.Limits
	area   *region.Region
	// found holds the ids that a crawl has seen in the region.
	found               map[string]bool
	unfinished, metPile bool
}

// newQuadtree takes a budget of 0 as no limit.
func newQuadtree(o oracle.Oracle, area *region.Region, budget int) (*quadtree, error) {
	if o.Limits().RankOnly {
		return nil, errors.New("a quadtree needs coordinates, and the source gives none")
	}
	return &quadtree{budget: oracle.NewBudget(o, cmp.Or(budget, math.MaxInt32)), limits: o.Limits(), area: area, found: map[string]bool{}}, nil
}

// crawlQuadtree is the crawl in common use. It takes the largest boxes first.
func crawlQuadtree(ctx context.Context, o oracle.Oracle, area *region.Region, budget int) (*quadtree, error) {
	q, err := newQuadtree(o, area, budget)
	if err != nil {
		return nil, err
	}
	for boxes := []orb.Bound{area.Bound()}; len(boxes) > 0; boxes = boxes[1:] {
		records, parts, err := q.open(ctx, boxes[0])
		if errors.Is(err, oracle.ErrBudget) {
			q.unfinished = true
			break
		}
		if err != nil {
			return nil, err
		}
		for _, record := range records {
			q.found[record.ID] = true
		}
		boxes = append(boxes, parts...)
	}
	return q, nil
}

// open returns the records of the region that a query about a box shows. Unless
// the box is done with, it also returns those of its parts that meet the region.
func (q *quadtree) open(ctx context.Context, box orb.Bound) (records []oracle.Record, parts []orb.Bound, err error) {
	query, fits := q.queryFor(box)
	if !fits {
		return nil, q.split(box), nil
	}
	if err := q.budget.SendQuery(ctx, query); err != nil {
		return nil, nil, err
	}
	_, answer, err := q.budget.ReceiveQuery()
	if err != nil {
		return nil, nil, err
	}
	records = slices.DeleteFunc(slices.Clone(answer.Records), func(r oracle.Record) bool { return !q.area.Contains(r.Point) })
	switch reach := reachOf(box); {
	case reach+sphere.Distance(query.Centre, answer.Searched.Centre) < answer.Proved:
	case reach < smallestBox:
		q.metPile = true
	default:
		parts = q.split(box)
	}
	return records, parts, nil
}

// queryFor returns the query that covers a box, and whether the service takes it.
func (q *quadtree) queryFor(box orb.Bound) (query oracle.Shape, fits bool) {
	centre := orb.Point{sphere.WrapLon(box.Center().Lon()), box.Center().Lat()}
	switch q.limits.Search {
	case oracle.RadiusSearch:
		radius := max(reachOf(box)+q.limits.Tolerance+smallestBox, q.limits.MinRadius)
		return oracle.DiscAt(centre, radius), radius <= q.limits.Reach()
	case oracle.BoxSearch:
		side := max(box.Right()-box.Left(), box.Top()-box.Bottom())
		fits = !crossesAntimeridian(box) && side <= cmp.Or(q.limits.MaxSpan, side)
		if box.Left() >= 180 {
			box.Min[0], box.Max[0] = box.Left()-360, box.Right()-360
		}
		return oracle.BoxOf(box), fits
	}
	return oracle.PointAt(centre), true
}

// crossesAntimeridian is for boxes written as a region's bound is, with longitudes that run on past 180.
func crossesAntimeridian(box orb.Bound) bool { return box.Left() < 180 && box.Right() > 180 }

func (q *quadtree) split(box orb.Bound) (parts []orb.Bound) {
	cut := box.Center()
	if q.limits.Search == oracle.BoxSearch && crossesAntimeridian(box) {
		cut[0] = 180
	}
	for _, corner := range box.ToRing()[:4] {
		if part := cut.Bound().Extend(corner); q.area.Relate(part) != region.Outside {
			parts = append(parts, part)
		}
	}
	return parts
}

// reachOf bounds the distance from a box's centre to any of its points.
// The farthest is a corner, unless the box spans more than half of the longitudes.
func reachOf(box orb.Bound) float64 {
	if box.Max.Lon()-box.Min.Lon() > 180 {
		return math.Pi * sphere.Radius
	}
	return max(sphere.Distance(box.Center(), box.Min), sphere.Distance(box.Center(), box.Max))
}
