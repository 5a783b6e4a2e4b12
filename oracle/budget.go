package oracle

import (
	"context"
	"errors"

	"github.com/paulmach/orb"
)

// ErrBudget means that a query was not sent, because it could pass the budget.
var ErrBudget = errors.New("the call budget is spent")

// Usage is what a run has cost.
type Usage struct {
	// Calls counts the requests whose answers were used, from a cache or not, each page as one.
	Calls int `json:"calls"`
	// CacheHits counts those of the Calls that were replayed.
	CacheHits int `json:"cache_hits"`
	// Retries counts failed requests that were sent again. They are not among the Calls.
	Retries int `json:"retries"`
}

// A Budget puts a hard limit on the calls made to an oracle.
//
// Queries run concurrently, but their answers come back in the order asked,
// and each is charged when it is received. So what a caller sees never depends
// on timing. One goroutine must own the Budget.
type Budget struct {
	oracle  Oracle
	limit   int
	pages   int
	usage   Usage
	waiting []*query
}

type query struct {
	shape  Shape
	done   chan struct{}
	answer Answer
	err    error
}

// NewBudget allows at most limit calls to o.
func NewBudget(o Oracle, limit int) *Budget {
	return &Budget{oracle: o, limit: limit, pages: max(o.Limits().Pages, 1)}
}

// Send is SendQuery for a point.
func (b *Budget) Send(ctx context.Context, at orb.Point) error { return b.SendQuery(ctx, PointAt(at)) }

// SendQuery starts a query, or returns ErrBudget if its pages might not all be affordable.
func (b *Budget) SendQuery(ctx context.Context, shape Shape) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if b.Left() < b.pages {
		return ErrBudget
	}
	q := &query{shape: shape, done: make(chan struct{})}
	b.waiting = append(b.waiting, q)
	go func() {
		defer close(q.done)
		q.answer, q.err = Ask(ctx, b.oracle, shape)
	}()
	return nil
}

// Receive is ReceiveQuery for a point.
func (b *Budget) Receive() (orb.Point, Answer, error) {
	shape, answer, err := b.ReceiveQuery()
	return shape.Centre, answer, err
}

// ReceiveQuery waits for the oldest query under way, and returns it with its settled answer.
func (b *Budget) ReceiveQuery() (Shape, Answer, error) {
	if len(b.waiting) == 0 {
		return Shape{}, Answer{}, errors.New("no query is under way")
	}
	q := b.waiting[0]
	b.waiting[0], b.waiting = nil, b.waiting[1:]
	<-q.done
	if q.err != nil {
		return q.shape, Answer{}, q.err
	}
	calls := max(q.answer.Calls, 1)
	b.usage.Calls += calls
	b.usage.Retries += q.answer.Retries
	if q.answer.Cached {
		b.usage.CacheHits += calls
	}
	return q.shape, q.answer, nil
}

// Waiting returns the number of queries sent and not yet received.
func (b *Budget) Waiting() int { return len(b.waiting) }

// Left returns the calls that are neither spent nor set aside for queries under way.
func (b *Budget) Left() int { return b.limit - b.usage.Calls - b.pages*len(b.waiting) }

// Usage returns the cost of the answers received so far.
func (b *Budget) Usage() Usage { return b.usage }
