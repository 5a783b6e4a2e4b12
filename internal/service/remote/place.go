package remote

import (
	"fmt"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/warning"
)

// textAt returns the gazetteer's text for a query. It refuses any other point,
// because a cache would take that for a new query, and the text would be paid for again.
func (s *Service) textAt(at orb.Point) (string, error) {
	place := s.spec.Gazetteer.Nearest(at, 1)[0]
	if place.Point != at {
		return "", fault.Inputf("the source takes only the places of its gazetteer, and none is at %s", oracle.PointAt(at))
	}
	return place.Text, nil
}

// rejection is the answer to a text that the service would not search from.
func (s *Service) rejection(sent oracle.Shape, l listing) oracle.Answer {
	text, _ := s.textAt(sent.Centre) // It has been sent.
	doubt := oracle.Doubt{Code: warning.UnknownPlaces, Evidence: fmt.Sprintf("for %q, %s", text, l.pages[0].Rejected)}
	return oracle.Answer{Proved: oracle.ProvesNothing, Calls: len(l.pages), Retries: l.retries, Doubts: []oracle.Doubt{doubt}}
}
