package estimator

import (
	"math"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/estimator/internal/design"
	"github.com/nearcount/nearcount/estimator/internal/forecast"
	"github.com/nearcount/nearcount/estimator/internal/overlap"
	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/internal/measure"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
)

const (
	// leastWithin is about the rounding of coordinates, and mostWithin is wider than a city. Both are metres.
	leastWithin, mostWithin = 0.01, 100e3
	// mostCandidates bounds the pairs that a matching weighs, and so its time and memory.
	mostCandidates = 10e6
)

// Known is the user's own list of places. A run that has one matches the records that meet Where
// to the places in the region, one to one, and adds the estimates shared, only_theirs and only_ours.
// The list also steers the calls, beside the prior, and its size corrects the weights.
type Known struct {
	Places []KnownPlace
	// Within is the most metres between a place and its record.
	Within float64
	// Field, if set, names the records' field that must agree with a place's Name, but
	// for case, accents, punctuation and spaces. A blank name agrees with any.
	Field string
}

// A KnownPlace is one entry of the user's list.
type KnownPlace struct {
	ID    string
	Point orb.Point
	Name  string
}

// An Overlap is the part of a Result that tells how the records seen matched the user's list.
type Overlap struct {
	// Known is the number of the list's places in the region, which is shared plus only_ours.
	Known   int     `json:"known"`
	Outside int     `json:"known_outside"`
	Within  float64 `json:"match_within_m"`
	Field   string  `json:"match_field,omitempty"`
	// SharedSeen counts the pairs, OnlyTheirsSeen the other records seen, and OnlyOursSeen the places in Absent.
	SharedSeen     int `json:"shared_seen"`
	OnlyTheirsSeen int `json:"only_theirs_seen"`
	OnlyOursSeen   int `json:"only_ours_seen"`

	// Lacking holds the indexes, in Result.Records, of the records that match no place.
	Lacking []int `json:"-"`
	// Absent are the places that the answers prove the service to lack.
	Absent []KnownPlace `json:"-"`
}

// check refuses a list that cannot be matched by a method. k may be nil.
func (k *Known) check(method Method) error {
	switch {
	case k == nil:
		return nil
	case method != Adaptive && method != Totals:
		return fault.Inputf("a list of known places needs a source with coordinates, and the method adaptive or totals, not %s", method)
	case !(k.Within >= leastWithin && k.Within <= mostWithin):
		return fault.Inputf("the matching distance is %g m: it must be from 1 cm to %s", k.Within, sphere.FormatRound(mostWithin))
	}
	for i, p := range k.Places {
		if !(math.Abs(p.Point.Lat()) <= 90 && math.Abs(p.Point.Lon()) <= 180) {
			return fault.Inputf("known place %d has latitude %g and longitude %g: it must be on earth", i+1, p.Point.Lat(), p.Point.Lon())
		}
	}
	return nil
}

// A roster is the part of the user's list that lies in the region, and the records of one survey.
type roster struct {
	*Known
	inside []KnownPlace
	points []orb.Point
	list   *overlap.List
	marks  *design.Marks
}

// newRoster returns nil if there is no list.
func newRoster(known *Known, area *region.Region) (*roster, error) {
	if known == nil {
		return nil, nil
	}
	r := &roster{Known: known}
	var places []overlap.Place
	for _, p := range known.Places {
		if !area.Contains(p.Point) {
			continue
		}
		r.inside, r.points, places = append(r.inside, p), append(r.points, p.Point), append(places, overlap.Place{Point: p.Point})
		if known.Field != "" {
			places[len(places)-1].Name = p.Name
		}
	}
	if len(places) == 0 {
		return nil, fault.Inputf("none of the %d known places lies in the region: check it, and that latitude and longitude are not swapped", len(known.Places))
	}
	r.list, r.marks = overlap.NewList(places, known.Within), design.NewMarks(r.points)
	if pairs := r.list.Crowding(); pairs > mostCandidates {
		return nil, fault.Inputf("each known place has about %.0f others within %s, which is too many to match: give a shorter distance, or match names too",
			pairs/float64(len(places)), sphere.FormatRound(known.Within))
	}
	return r, nil
}

// add takes in a record that meets Where. r may be nil.
func (r *roster) add(record oracle.Record) {
	if r == nil {
		return
	}
	seen := overlap.Place{Point: record.Point}
	if r.Field != "" {
		seen.Name = measure.Label(record.Fields, r.Field)
	}
	if place := r.list.Add(seen); place != overlap.None {
		r.marks.Meet(place)
	}
}

// steer has a survey follow the list. r may be nil.
func (r *roster) steer(config design.Config) design.Config {
	if r == nil {
		return config
	}
	config.Marks, config.Prior = r.marks, forecast.Blend(r.points, config.Prior)
	return config
}
