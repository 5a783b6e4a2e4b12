package oracle

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/fault"
)

// A Search is the kind of question that an oracle takes.
type Search string

// The searches. The zero Search is NearestSearch.
const (
	// NearestSearch takes a point, and returns the K records nearest to it.
	NearestSearch Search = "nearest"
	// RadiusSearch takes a disc, and returns at most K of the records in it, in an unknown order.
	RadiusSearch Search = "radius"
	// BoxSearch does the same with a box.
	BoxSearch Search = "box"
)

// Form returns the form of the search's queries.
func (s Search) Form() Form {
	switch s {
	case RadiusSearch:
		return Disc
	case BoxSearch:
		return Box
	}
	return Point
}

// A Searcher is an Oracle that takes its queries as shapes, of the form that Limits.Search asks for.
// An oracle that wraps another must be a Searcher to pass discs and boxes on.
type Searcher interface {
	Oracle
	// Search returns the records that match a query. A failure is an error, never an empty answer.
	Search(ctx context.Context, query Shape) (Answer, error)
}

// Func returns the oracle that answers by calling search.
func Func(limits Limits, search func(ctx context.Context, query Shape) (Answer, error)) Searcher {
	return &function{limits, search}
}

type function struct {
	limits Limits
	search func(context.Context, Shape) (Answer, error)
}

func (f *function) Limits() Limits { return f.limits }

func (f *function) Nearest(ctx context.Context, at orb.Point) (Answer, error) {
	if f.limits.Search.Form() != Point {
		return Answer{}, fmt.Errorf("a %s search cannot answer for %s", f.limits.Search, PointAt(at))
	}
	answer, err := f.search(ctx, PointAt(at))
	if err != nil {
		return Answer{}, err
	}
	return f.limits.Settle(PointAt(at), answer), nil
}

func (f *function) Search(ctx context.Context, query Shape) (Answer, error) {
	return f.search(ctx, query)
}

// Ask puts a query to any oracle, and fills in what the answer left unset: see Limits.Settle.
func Ask(ctx context.Context, o Oracle, query Shape) (answer Answer, err error) {
	limits := o.Limits()
	searcher, takesShapes := o.(Searcher)
	switch {
	case query.Form != limits.Search.Form() && (query.Form != Disc || !limits.TakesDiscs):
		err = fault.Inputf("a %s search cannot answer for %s", cmp.Or(limits.Search, NearestSearch), query)
	case query.Form == Point:
		// A type that embeds a Searcher to replace its Nearest must not be bypassed.
		answer, err = o.Nearest(ctx, query.Centre)
	case takesShapes:
		answer, err = searcher.Search(ctx, query)
	default:
		err = fault.Inputf("the oracle has no Search method, so it cannot answer for %s", query)
	}
	if err != nil {
		return Answer{}, err
	}
	return limits.Settle(query, answer), nil
}

// Settle fills in an answer's Searched and Proved where they are unset, as these limits imply.
// It leaves Proved alone in an answer that has Doubts.
func (l Limits) Settle(query Shape, a Answer) Answer {
	if a.Searched == (Shape{}) {
		a.Searched = query
	}
	if a.Proved != 0 || len(a.Doubts) > 0 {
		return a
	}
	switch {
	case a.Searched.Form == Point:
		a.Proved = l.Proves(a.Searched.Centre, a.Records)
	case len(a.Records) >= l.K:
		// The records are any K of the matches, so no ground is proved.
	case a.Searched.Form == Disc:
		a.Proved = max(a.Searched.Radius-l.Tolerance, 0)
	default:
		a.Proved = math.Inf(1)
	}
	return a
}

// Proof returns the ground on which a settled answer lists every record, its very edge apart.
// It is the zero Shape if there is none.
func (a Answer) Proof() Shape {
	switch {
	case !(a.Proved > 0):
		return Shape{}
	case a.Searched.Form == Box:
		return a.Searched
	}
	return DiscAt(a.Searched.Centre, a.Proved)
}

// An Archive is an oracle that keeps its answers, as a cache does.
type Archive interface {
	// Retract stops the answers to these queries from being given again, because
	// the service proved to be failing when it gave them.
	Retract(queries []Shape) error
	// Stored calls visit with every settled answer that could be replayed, oldest first.
	Stored(visit func(query Shape, answer Answer) error) error
}
