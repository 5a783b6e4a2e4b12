package oracle

import (
	"context"
	"fmt"
	"math"

	"github.com/golang/geo/r3"
	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/index"
	"github.com/nearcount/nearcount/internal/geo/sphere"
)

type memory struct {
	records []Record
	tree    *index.Points
	limits  Limits
}

// NewMemory returns an exact oracle over records, which it keeps and does not
// change. Of records at one distance, the earlier in the slice ranks first.
// If limits.RankOnly is set, the answers carry no coordinates.
func NewMemory(records []Record, limits Limits) (Oracle, error) {
	if limits.K < 1 {
		return nil, fmt.Errorf("k is %d: it must be at least 1", limits.K)
	}
	if !(limits.Radius >= 0) {
		return nil, fmt.Errorf("the radius is %v m: it must not be negative", limits.Radius)
	}
	vectors := make([]r3.Vector, len(records))
	for i, r := range records {
		if !onEarth(r.Point) {
			return nil, fmt.Errorf("record %q: latitude %v, longitude %v is not on earth", r.ID, r.Point.Lat(), r.Point.Lon())
		}
		vectors[i] = sphere.Vector(r.Point)
	}
	return &memory{records: records, tree: index.NewPoints(vectors), limits: limits}, nil
}

func onEarth(p orb.Point) bool { return math.Abs(p.Lat()) <= 90 && math.Abs(p.Lon()) <= 180 }

func (m *memory) Limits() Limits { return m.limits }

func (m *memory) Nearest(ctx context.Context, at orb.Point) (Answer, error) {
	if err := ctx.Err(); err != nil {
		return Answer{}, err
	}
	if !onEarth(at) {
		return Answer{}, fmt.Errorf("query at latitude %v, longitude %v is not on earth", at.Lat(), at.Lon())
	}
	found := m.tree.Nearest(sphere.Vector(at), m.limits.K, sphere.Chord2(m.limits.Reach()))
	records := make([]Record, len(found))
	for i, f := range found {
		records[i] = m.records[f.Index]
		if m.limits.RankOnly {
			records[i].Point = orb.Point{}
		}
	}
	answer := Answer{Records: records, Proved: m.limits.Proves(at, records), Calls: 1}
	if len(records) == m.limits.K && len(records) == len(m.records) {
		// Without this, a database of exactly k records looks like a service that ignores the query.
		answer.Total = len(records)
	}
	return answer, nil
}
