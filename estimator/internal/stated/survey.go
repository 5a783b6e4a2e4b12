// Package stated counts and samples a box search by the totals that its answers state.
//
// It keeps a tree of boxes with their totals. It first tests the totals on that tree, then follows the
// region's edge to get the count, and last descends to a sample of the records. docs/totals.md has the statistics.
package stated

import (
	"context"
	"errors"
	"math/rand/v2"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/estimator/internal/design"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
)

const (
	// leastK leaves room for two short answers to hold a full one's records between them.
	leastK = 3
	// inFlight is the most queries under way at once.
	inFlight = 16
)

// ErrUnusable means that the totals cannot carry a result, and another method must. Evidence.Warning says why, if it matters.
var ErrUnusable = errors.New("the stated totals cannot be used")

// errSpent ends a step for which the budget has no call left.
var errSpent = errors.New("no call is left")

// Config sets up a Survey.
type Config struct {
	Region *region.Region
	Limits oracle.Limits
	Random *rand.Rand
	Asker  design.Asker
	// Found is called for each record of the region when it is first seen. Records are numbered in that order.
	Found func(oracle.Record) error
	// Evidence is shown every answer.
	Evidence *Evidence
}

// A Survey is one run of the method.
type Survey struct {
	Config
	// Answers holds all so far, for the method that takes over if this one fails.
	Answers []oracle.Answer

	grid  grid
	roots []*node
	// replies holds the answers to the survey's own queries, so that none is paid for twice.
	replies map[orb.Bound]reply

	// sightings holds every record seen, and numbered the indexes of those in the region.
	sightings []sighting
	numbered  []int32
	ids       map[string]bool

	edges edges
	hints hints
	pass  pass
}

// A sighting is a record that was seen, and its part in the sample.
type sighting struct {
	at       orb.Point
	inRegion bool
	weight   float64
	draw     int
}

// A reply is what an answer says of its box.
type reply struct {
	total int
	// short is true if the answer lists all that the box holds.
	short bool
}

// New prepares a survey.
func New(config Config) *Survey {
	return &Survey{Config: config, grid: newGrid(config.Limits, finestDecimals), replies: map[orb.Bound]reply{}, ids: map[string]bool{}}
}

// Take takes in the records of any answer, at the weights that their boxes have now.
func (s *Survey) Take(answer oracle.Answer) error {
	s.Answers = append(s.Answers, answer)
	s.Evidence.Observe(answer)
	for _, record := range answer.Records {
		if s.ids[record.ID] {
			continue
		}
		s.ids[record.ID] = true
		index := int32(len(s.sightings))
		s.sightings = append(s.sightings, sighting{at: record.Point, inRegion: s.Region.Contains(record.Point)})
		s.edges.note(s.grid, record.Point)
		s.file(index)
		if !s.sightings[index].inRegion {
			continue
		}
		s.numbered = append(s.numbered, index)
		if err := s.Found(record); err != nil {
			return err
		}
	}
	return nil
}

// ask gets replies for some boxes. It leaves no query under way, unless the asker fails.
func (s *Survey) ask(ctx context.Context, boxes ...orb.Bound) (stop error) {
	var flying []orb.Bound
	for len(boxes)+len(flying) > 0 {
		if len(boxes) > 0 && s.knows(boxes[0]) {
			boxes = boxes[1:]
			continue
		}
		if len(boxes) > 0 && len(flying) < inFlight && s.Asker.CanSend() {
			if err := s.Asker.SendQuery(ctx, oracle.BoxOf(boxes[0])); err != nil {
				return err
			}
			flying, boxes = append(flying, boxes[0]), boxes[1:]
			continue
		}
		if len(flying) == 0 {
			return errSpent
		}
		answer, err := s.Asker.Receive()
		if err != nil {
			return err
		}
		if err := s.Take(answer); err != nil {
			return err
		}
		if err := s.keep(flying[0], answer); err != nil && !errors.Is(stop, ErrUnusable) {
			stop, boxes = err, nil
		}
		flying = flying[1:]
	}
	return stop
}

func (s *Survey) knows(box orb.Bound) bool {
	_, known := s.replies[box]
	return known
}

// keep notes the reply for a box, if the answer is one.
func (s *Survey) keep(box orb.Bound, answer oracle.Answer) error {
	switch {
	case answer.Searched.Form == 0 && !s.Asker.CanSend():
		return errSpent // It was in doubt, and could not be asked again.
	case answer.Searched.Form == 0, s.Evidence.contradicted():
		return ErrUnusable
	case answer.Searched.Bound != box && len(s.roots) > 0:
		return ErrUnusable // The total is of other ground.
	}
	r := reply{total: answer.Total, short: answer.Proved > 0}
	if r.short {
		r.total = len(answer.Records)
	}
	s.replies[answer.Searched.Bound] = r
	return nil
}
