package design

import (
	"math"
	"slices"

	"github.com/golang/geo/r3"
	"github.com/golang/geo/s2"

	"github.com/nearcount/nearcount/estimator/internal/cover"
	"github.com/nearcount/nearcount/estimator/internal/tuning"
	"github.com/nearcount/nearcount/internal/geo/index"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
)

// A projection estimates from answers whose chances of being asked are not known. It takes the forecast
// for the open ground, and deals each plot's count out among the records seen nearest to it.
// Unlike a sample's, its error rests on the forecast being about right.
type projection struct {
	// answerOf numbers, from 0, the answer that first showed each record.
	answerOf []int32
	// districts numbers, for each answer, the part of the region that it lies in.
	districts []int
}

// Concerns reports whether an answer may say anything about a region.
func Concerns(answer oracle.Answer, r *region.Region) bool {
	searched := answer.Searched
	if searched.Form == oracle.Box {
		return slices.ContainsFunc(cover.Whole(r).CutAtAntimeridian(), searched.Bound.Intersects)
	}
	ground := cover.CircleOf(searched.Centre, max(answer.Proved, searched.Radius, tuning.BlindSpot))
	return ground.Touches(cover.Whole(r))
}

// Project takes in answers that the survey did not ask for, in place of Run, and sums them up.
func (s *Survey) Project(answers []oracle.Answer) (*Tally, error) {
	p := &projection{districts: districtsOf(answers)}
	var places []r3.Vector
	found := s.Found
	s.Found = func(r oracle.Record) error {
		places, p.answerOf = append(places, sphere.Vector(r.Point)), append(p.answerOf, int32(s.queries))
		return found(r)
	}
	for _, answer := range answers {
		if err := s.absorb(query{Shape: answer.Searched}, answer); err != nil {
			return nil, err
		}
		s.queries++
	}
	if s.Covered() {
		return s.Tally(), nil
	}
	// A run would have fitted the mixture many times by now.
	for range tuning.ProjectionFits {
		s.refit()
	}
	plots := plotsOf(s.model, s.queries)
	s.sample.standIn(s.queries)
	t := s.Tally()
	t.projection = p
	t.project(plots, places)
	return t, nil
}

// districtsOf cuts the answers, in their order along a Hilbert curve, into districts of equal number.
func districtsOf(answers []oracle.Answer) []int {
	places := make([]s2.CellID, len(answers))
	for i, answer := range answers {
		places[i] = alongCurve(sphere.Vector(answer.Searched.Centre))
	}
	sorted, districts := slices.Sorted(slices.Values(places)), make([]int, len(answers))
	for i, place := range places {
		rank, _ := slices.BinarySearch(sorted, place)
		districts[i] = rank * tuning.ProjectionDistricts / len(answers)
	}
	return districts
}

// project sets the weights: 1 for each record, and its part of the plots near it.
func (t *Tally) project(plots []plot, places []r3.Vector) {
	all, tree := make([]int32, len(places)), index.NewPoints(places)
	for i := range t.Weights {
		t.Weights[i], all[i] = 1, int32(i)
	}
	t.Total = float64(len(places))
	for i := range plots {
		near := tree.Nearest(plots[i].centre, tuning.ProjectionRecords, math.Inf(1))
		for _, record := range near {
			t.Weights[record.Index] += plots[i].count / float64(len(near))
		}
		t.Total += plots[i].count
	}
	count := t.projectedSpread(all, func(int32) float64 { return 1 })
	t.Draws, t.Freedom = len(t.projection.districts), count.Freedom
	t.Grain = max((t.Total-float64(len(places)))/max(count.Hits, 1), 1)
}

// projectedSpread gives a total the variance Σe² + Σ(σ E)² + (σ Σe)², where e is what one answer's records
// were dealt, and E sums that over a district. Each answer's part may be wholly wrong, and each district
// and the whole may be wrong by σ, which falls as the answers grow.
func (t *Tally) projectedSpread(records []int32, value func(record int32) float64) Spread {
	p := t.projection
	parts, dealt := make([]float64, len(p.districts)), make([]float64, len(p.districts))
	for _, record := range records {
		extra := t.Weights[record] - 1
		parts[p.answerOf[record]] += extra * value(record)
		dealt[p.answerOf[record]] += extra
	}
	var sum, squares float64
	var byDistrict [tuning.ProjectionDistricts]float64
	for answer, part := range parts {
		sum, squares = sum+part, squares+part*part
		byDistrict[p.districts[answer]] += part
	}
	together, hits := tuning.ProjectionError+tuning.ProjectionEarlyError/math.Sqrt(float64(len(parts))), effectiveNumber(dealt)
	variance := square(together*sum) + squares
	for _, district := range byDistrict {
		variance += square(together * district)
	}
	return Spread{Variance: variance, Freedom: hits + tuning.ForecastFreedom, Hits: hits}
}
