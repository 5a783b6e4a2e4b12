package design

import (
	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/estimator/internal/cover"
	"github.com/nearcount/nearcount/estimator/internal/forecast"
	"github.com/nearcount/nearcount/estimator/internal/tuning"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
)

// Blind counts the spots that no answer could prove, and that were closed all the same.
type Blind struct {
	// Piles are places with at least k records on one point, or within the ranking tolerance.
	// FirstPile is one of them.
	Piles     int
	FirstPile orb.Point
	// Unproved are short answers that proved nothing.
	Unproved int
}

// absorb takes in an answer: first its new records, at the weights that hold now, then its disc.
func (s *Survey) absorb(q query, answer oracle.Answer) error {
	fresh, err := s.takeRecords(answer.Records)
	if err != nil {
		return err
	}
	full := len(answer.Records) >= s.Limits.K
	proved := answer.Proved - tuning.EdgeMargin
	if proved < tuning.BlindSpot {
		proved = tuning.BlindSpot + s.Limits.Tolerance
		if !full {
			proved = max(proved, sphere.Arc(q.reach).Metres()/2)
			s.Blind.Unproved++
		} else if !isPile(answer.Records) {
			s.notePile(q.Centre)
		}
	}
	if n := len(answer.Records); n > 0 && !full {
		s.shortEnd = &answer.Records[n-1].Point
	}
	s.model.Learn(cover.CircleOf(q.Centre, proved), full, fresh)
	if full && isPile(answer.Records) {
		s.closePile(answer.Records[0].Point)
	}
	return nil
}

// takeRecords counts and returns the records that are seen for the first time.
func (s *Survey) takeRecords(records []oracle.Record) ([]forecast.Sighting, error) {
	fresh := make([]forecast.Sighting, 0, len(records))
	for _, r := range records {
		if !s.seen.add(r.ID) {
			continue
		}
		inRegion := s.Region.Contains(r.Point)
		fresh = append(fresh, forecast.Sighting{Point: r.Point, InRegion: inRegion})
		if !inRegion {
			continue
		}
		s.sample.credit(r.Point)
		if err := s.Found(r); err != nil {
			return nil, err
		}
	}
	return fresh, nil
}

func isPile(records []oracle.Record) bool {
	for _, r := range records {
		if r.Point != records[0].Point {
			return false
		}
	}
	return true
}

// closePile gives up the spot round k records on one point. Discs can reach that
// point from every side, but never hold it. At k = 1 every record is such a pile.
func (s *Survey) closePile(at orb.Point) {
	if s.piles[at] {
		return
	}
	s.piles[at] = true
	if s.Limits.K > 1 {
		s.notePile(at)
	}
	spot := cover.CircleOf(at, tuning.BlindSpot+2*s.Limits.Tolerance)
	s.model.Tree.Cover(&spot, nil)
}

func (s *Survey) notePile(at orb.Point) {
	if s.Blind.Piles == 0 {
		s.Blind.FirstPile = at
	}
	s.Blind.Piles++
}
