package oracle

import (
	"context"
	"math"
	"slices"

	"github.com/golang/geo/r3"
	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/fault"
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
//
// For a radius or box search, the slice's order is the hidden order: an answer holds the first K matches.
func NewMemory(records []Record, limits Limits) (Oracle, error) {
	if limits.K < 1 {
		return nil, fault.Inputf("k is %d: it must be at least 1", limits.K)
	}
	if !(limits.Radius >= 0) {
		return nil, fault.Inputf("the radius is %v m: it must not be negative", limits.Radius)
	}
	if !slices.Contains([]Search{"", NearestSearch, RadiusSearch, BoxSearch}, limits.Search) {
		return nil, fault.Inputf("there is no search %q: use nearest, radius or box", limits.Search)
	}
	vectors := make([]r3.Vector, len(records))
	for i, r := range records {
		if !onEarth(r.Point) {
			return nil, fault.Inputf("record %q: latitude %v, longitude %v is not on earth", r.ID, r.Point.Lat(), r.Point.Lon())
		}
		vectors[i] = sphere.Vector(r.Point)
	}
	m := &memory{records: records, tree: index.NewPoints(vectors), limits: limits}
	if limits.Search.Form() != Point {
		return Func(limits, m.firstMatches), nil
	}
	return m, nil
}

func onEarth(p orb.Point) bool { return math.Abs(p.Lat()) <= 90 && math.Abs(p.Lon()) <= 180 }

func (m *memory) Limits() Limits { return m.limits }

func (m *memory) Nearest(ctx context.Context, at orb.Point) (Answer, error) {
	if err := ctx.Err(); err != nil {
		return Answer{}, err
	}
	if !onEarth(at) {
		return Answer{}, fault.Inputf("query at latitude %v, longitude %v is not on earth", at.Lat(), at.Lon())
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

// firstMatches answers a radius or box search.
func (m *memory) firstMatches(ctx context.Context, query Shape) (Answer, error) {
	if err := ctx.Err(); err != nil {
		return Answer{}, err
	}
	if !query.valid() {
		return Answer{}, fault.Inputf("%s is not on earth", query)
	}
	if !m.limits.takes(query) {
		return Answer{}, fault.Inputf("%s is larger or smaller than the oracle takes", query)
	}
	k, total := m.limits.K, 0
	var first []int
	m.tree.Within(sphere.Vector(query.Centre), sphere.Chord2(query.span()), func(i int) {
		if query.Form == Box && !query.Contains(m.records[i].Point) {
			return
		}
		if total++; len(first) < k || i < first[k-1] {
			place, _ := slices.BinarySearch(first, i)
			first = slices.Insert(first[:min(len(first), k-1)], place, i)
		}
	})
	answer := Answer{Records: make([]Record, len(first)), Calls: 1}
	for place, i := range first {
		answer.Records[place] = m.records[i]
	}
	if m.limits.Totals {
		answer.Total = total
	}
	return answer, nil
}

// takes reports whether a disc or a box is of a size within the limits, but for rounding.
func (l Limits) takes(query Shape) bool {
	within := func(size, least, most float64) bool {
		const rounding = 1e-9
		return size >= least-rounding && (most == 0 || size <= most+rounding)
	}
	if b := query.Bound; query.Form == Box {
		return within(b.Right()-b.Left(), l.MinSpan, l.MaxSpan) && within(b.Top()-b.Bottom(), l.MinSpan, l.MaxSpan)
	}
	return within(query.Radius, l.MinRadius, l.Radius)
}
