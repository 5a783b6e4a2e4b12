// Package oracle defines the only way into a hidden database: ask for the
// records nearest to a point, or for some of those in a disc or a box. It also
// has a hard call budget, and an exact in-memory oracle for experiments.
//
// Points are longitude, then latitude, in degrees. Distances are metres on a
// sphere of the earth's mean radius.
package oracle

import (
	"context"
	"math"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/sphere"
)

// An Oracle answers nearest-neighbour queries. It must be safe for concurrent use.
type Oracle interface {
	// Nearest returns the records nearest to a point. A failure is an error, never an empty answer.
	Nearest(ctx context.Context, at orb.Point) (Answer, error)
	// Limits says what the oracle promises. It does not change.
	Limits() Limits
}

// A Record is one row of the hidden database.
type Record struct {
	// ID tells the record from every other.
	ID string
	// Point is where it lies. It is zero if the oracle is RankOnly.
	Point orb.Point
	// Fields holds attributes as string, float64 or bool. A blank one is absent, nil or "".
	// The map may be shared, so do not change it.
	Fields map[string]any
}

// ProvesNothing is the Proved of an answer that may have left out any record.
const ProvesNothing = -1

// An Answer is the reply to one query. An oracle need fill in only Records.
type Answer struct {
	// Records are in the service's order. For a nearest search that should be nearest first.
	Records []Record
	// Searched is the query as the service took it, after any rounding. Unset, it is the query itself.
	Searched Shape
	// Proved is the radius in metres of the answer's disc: every record strictly
	// nearer than this is in Records. It is +Inf if Records is the whole database.
	// For a box it is +Inf if Records holds all that the box does. Unset, it is
	// what the oracle's Limits imply: see Limits.Settle and Proof.
	Proved float64
	// Calls is the number of pages the answer took. Zero counts as one.
	Calls int
	// Retries is the number of failed requests that were sent again.
	Retries int
	// Cached is true if the answer was replayed and not paid for again.
	Cached bool
	// Total is the number of matches that the service stated, or 0 if it stated none.
	Total int
	// Doubts are faults noticed while the reply was read.
	Doubts []Doubt
}

// A Doubt is a fault in one reply, such as a record repeated across pages.
type Doubt struct {
	// Code is the warning code under which a run reports it.
	Code string
	// Evidence says what was seen.
	Evidence string
}

// Limits are an oracle's promises and terms.
type Limits struct {
	// Search is the kind of query that the oracle takes.
	Search Search
	// K is the most records in an answer, over all its pages.
	K int
	// Radius is the distance in metres beyond which nothing is returned, or 0 for no limit.
	// It is also the largest disc that a radius search takes.
	Radius float64
	// TakesDiscs is true for a nearest search that can also be asked as a radius search,
	// because its request has a radius. A run falls back on that if the order proves not to be by distance.
	TakesDiscs bool
	// MinRadius is the smallest disc that a radius search takes, in metres.
	MinRadius float64
	// MinSpan and MaxSpan bound each side of a box, in degrees. Zero means no bound.
	MinSpan, MaxSpan float64
	// Totals is true if the answers of a radius or box search state their Total.
	Totals bool
	// Tolerance is how far, in metres, the ranking may depart from true distance.
	Tolerance float64
	// Pages is the most calls that one answer can take. Zero counts as one.
	Pages int
	// RankOnly is true if records come in order of distance but without coordinates.
	RankOnly bool
	// Gazetteer is set for a nearest search that takes only text, such as a postcode. A query must be the Point of one of its places.
	Gazetteer *Gazetteer
	// Price is the cost of one call in Currency, or 0 if none is stated.
	Price    float64
	Currency string
}

// Reach returns the radius, or +Inf if there is none.
func (l Limits) Reach() float64 {
	if l.Radius > 0 {
		return l.Radius
	}
	return math.Inf(1)
}

// Proves returns the radius of the disc that a complete reply proves. A full
// reply proves the distance to its farthest record, and a short one the
// oracle's whole radius; Tolerance comes off either.
func (l Limits) Proves(at orb.Point, records []Record) float64 {
	proved := l.Reach()
	if len(records) >= l.K {
		if l.RankOnly {
			return 0
		}
		centre, farthest := sphere.Vector(at), 0.0
		for _, r := range records {
			farthest = max(farthest, sphere.Between(centre, sphere.Vector(r.Point)))
		}
		proved = min(proved, farthest)
	}
	return max(proved-l.Tolerance, 0)
}
