package estimator

import (
	"bytes"
	"encoding/gob"
	"errors"
	"maps"
	"math"
	"slices"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/estimator/internal/design"
	"github.com/nearcount/nearcount/estimator/internal/revisit"
	"github.com/nearcount/nearcount/estimator/internal/stated"
	"github.com/nearcount/nearcount/estimator/internal/tuning"
	"github.com/nearcount/nearcount/internal/measure"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/sampling"
)

// A Baseline is what Change needs of an earlier Result, beside its Records: the area that it proved, and the weight of each point.
type Baseline struct{ state baselineState }

// baselineState is stored with encoding/gob, so its fields keep their names.
type baselineState struct {
	// Bound and Area tell the region, and Search and K the source, well enough to catch a mistake.
	Bound  orb.Bound
	Area   float64
	Search oracle.Search
	K      int
	// Count is that of all the records which the service can show, whether or not they meet Where. Others are those seen that do not.
	Count  sampling.Estimate
	Others []WeightedRecord
	Layers []revisit.Layer
	// Covered is true if no area was left to chance, and Complete if there was no pile and no area out of reach either.
	Covered, Complete bool
	// Guess is the relative error of weights that were no sample's, and 0 for the others.
	Guess float64
	// Faults is the share of the records that the service's faults may have hidden or added. It is +Inf if there is no telling.
	Faults float64
}

// MarshalBinary implements encoding.BinaryMarshaler. Every later release can read what it writes.
func (b *Baseline) MarshalBinary() ([]byte, error) {
	var encoded bytes.Buffer
	err := gob.NewEncoder(&encoded).Encode(b.state)
	return encoded.Bytes(), err
}

// UnmarshalBinary implements encoding.BinaryUnmarshaler.
func (b *Baseline) UnmarshalBinary(data []byte) error {
	if err := gob.NewDecoder(bytes.NewReader(data)).Decode(&b.state); err != nil {
		return err
	}
	unusable := func(l revisit.Layer) bool { return len(l.Trail.Times) != len(l.Trail.Areas) }
	if len(b.state.Layers) == 0 || slices.ContainsFunc(b.state.Layers, unusable) {
		return errors.New("the baseline is damaged")
	}
	return nil
}

// storable returns a record without its nil fields, which mean the same as absent ones and which gob cannot write.
func storable(record WeightedRecord) WeightedRecord {
	record.Fields = maps.Clone(record.Fields)
	maps.DeleteFunc(record.Fields, func(_ string, value any) bool { return value == nil })
	return record
}

// allRecords returns those that a result with a baseline saw, whether or not they meet Where.
func (r *Result) allRecords() []WeightedRecord {
	return slices.Concat(r.Records, r.Baseline.state.Others)
}

// newBaseline describes a result whose Records are set.
func (r *run) newBaseline(result *Result, sum *summary, footprint design.Footprint) *Baseline {
	s := baselineState{
		Bound: r.region.Bound(), Area: r.region.Area(), Search: r.limits.Search, K: r.limits.K,
		Layers:  []revisit.Layer{{Footprint: footprint, Fresh: 1}},
		Covered: sum.tally.Exact, Complete: result.Complete && !result.LowerBound,
		Faults: (sum.allowance.Above + sum.allowance.Below) / max(float64(sum.book.found), 1),
	}
	if sum.allowance.Open {
		s.Faults = math.Inf(1)
	}
	all := make([]int32, sum.book.found)
	for i := range all {
		all[i] = int32(i)
	}
	shown := *sum
	shown.lowerBound = false
	s.Count = shown.total(all, func(int32) measure.Term { return measure.Term{Value: 1, Base: 1} }, extent{meanSize: 1})
	for _, other := range sum.book.others {
		s.Others = append(s.Others, storable(WeightedRecord{Record: r.checker.AsShown(other.Record), Weight: sum.tally.Weights[other.number]}))
	}
	return &Baseline{s}
}

// tileBaseline gives a result of the adaptive method its baseline.
func (r *run) tileBaseline(result *Result, sum *summary, survey *design.Survey) {
	footprint, weighed := survey.Footprint(sum.tally)
	result.Baseline = r.newBaseline(result, sum, footprint)
	if !weighed {
		result.dealWeights(tuning.ForecastWeightError)
	}
}

// totalsBaseline does so for one by stated totals, whose draws are of records and not of area.
func (r *run) totalsBaseline(result *Result, sum *summary, survey *stated.Survey, sample *stated.Sample) {
	var footprint design.Footprint
	for _, answer := range survey.Answers {
		if area := design.ProofOf(answer, r.limits); area.Form != 0 {
			footprint.Proofs = append(footprint.Proofs, design.Proof{Query: answer.Searched, Area: area})
		}
	}
	result.Baseline = r.newBaseline(result, sum, footprint)
	s := &result.Baseline.state
	s.Count, s.Faults = r.statedCount(sample, sum), 0
	switch {
	case sample.Listed:
		result.dealWeights(0)
	case r.wantsRecords():
		result.dealWeights(tuning.ForecastWeightError)
	default:
		result.dealWeights(tuning.ThinWeightError)
	}
}

// dealWeights gives the proved area the weights of the records there.
func (r *Result) dealWeights(relativeError float64) {
	s := &r.Baseline.state
	records := r.weighedRecords()
	places, weights := make([]orb.Point, len(records)), make([]float64, len(records))
	for i, record := range records {
		places[i], weights[i] = record.Point, record.Weight
	}
	revisit.Deal(s.Layers[0].Footprint.Proofs, places, weights)
	s.Guess = relativeError
}

// weighedRecords is allRecords, with weights that sum to the baseline's count. Records that have none share it equally.
func (r *Result) weighedRecords() []WeightedRecord {
	records, sum, count := r.allRecords(), 0.0, r.Baseline.state.Count.Value
	for _, record := range records {
		sum += record.Weight
	}
	for i := range records {
		if sum > 0 {
			records[i].Weight *= count / sum
		} else {
			records[i].Weight = count / float64(len(records))
		}
	}
	return records
}
