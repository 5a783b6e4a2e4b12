package stated

import (
	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/estimator/internal/design"
	"github.com/nearcount/nearcount/region"
)

// A MarkedSample gives a sample's weights for points that are known beforehand, and the errors of its totals draw by draw.
// A point has the weight of its leaf if that leaf's records were all seen. No draw changes a leaf's expected weight, so the mean is 1.
type MarkedSample struct {
	*Sample
	survey *Survey
	// leaves holds each point's, or nil if it has unseen records.
	leaves []*node
}

// Mark weighs some points of the region in the survey's latest sample.
func (s *Survey) Mark(sample *Sample, points []orb.Point) MarkedSample {
	m := MarkedSample{sample, s, make([]*node, len(points))}
	for i, at := range points {
		m.leaves[i] = s.listedLeaf(at)
	}
	return m
}

func (s *Survey) listedLeaf(at orb.Point) *node {
	if n := s.leafAt(at); n != nil && n.unseen() == 0 && n.place != region.Outside {
		return n
	}
	return nil
}

// Proved reports whether all the ground within some metres of a point lies in one box whose records were all seen.
func (m MarkedSample) Proved(at orb.Point, metres float64) bool {
	n := m.survey.listedLeaf(at)
	return n != nil && design.Inset(n.box, metres).Contains(at)
}

// Place returns a point's weight.
func (m MarkedSample) Place(point int) design.MarkWeight {
	switch n := m.leaves[point]; {
	case m.Listed:
		return design.MarkWeight{Certain: 1}
	case n == nil:
		return design.MarkWeight{}
	case n.draw == 0:
		return design.MarkWeight{Certain: n.weight}
	default:
		return design.MarkWeight{Drawn: n.weight}
	}
}

// PlaceErrors returns each draw's weighted total of a value over some points.
func (m MarkedSample) PlaceErrors(points []int32, value func(point int32) float64) []float64 {
	errors := make([]float64, len(m.totals))
	for _, point := range points {
		if weight := m.Place(int(point)).Drawn; weight > 0 {
			errors[m.leaves[point].draw] += weight * value(point)
		}
	}
	return errors
}

// RecordErrors returns the same over some records.
func (m MarkedSample) RecordErrors(records []int32, value func(record int32) float64) []float64 {
	errors := make([]float64, len(m.totals))
	for _, record := range records {
		errors[m.Draws[record]] += m.Weights[record] * value(record)
	}
	return errors
}

// Variance returns that of a total with these errors, and its degrees of freedom.
func (m MarkedSample) Variance(errors []float64) (variance, freedom float64) {
	copy(m.totals, errors)
	return m.variance()
}
