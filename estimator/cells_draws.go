package estimator

import (
	"cmp"
	"context"
	"errors"
	"iter"
	"slices"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/voronoi"
)

const (
	// cellLanes is the most draws under way. Each has one query out at a time.
	cellLanes = 16
	// queriesPerLane makes a small budget run few draws at once, because one that is cut off matters more.
	queriesPerLane = 64
	// maxFreeDraws ends a run whose draws have long needed no call, because it already knows all the cells that it meets.
	maxFreeDraws = 5000
	// maxDrawsPerCall bounds the work where nearly all draws are free, but never that many in a row.
	maxDrawsPerCall = 20
)

// errAbandoned unwinds the search of a draw that will not be finished.
var errAbandoned = errors.New("the draw was abandoned")

// A cellSearch is one draw. It makes its queries through ask.
type cellSearch func(ask voronoi.Ask) (voronoi.Cell, error)

// A cellDraw is a search run as a coroutine, which pauses at each query.
type cellDraw struct {
	next func() (orb.Point, bool)
	stop func()
	// wants is the query that it has paused at, and answer the reply to it.
	wants   orb.Point
	answer  oracle.Answer
	queries int
	done    bool
	cell    voronoi.Cell
}

func startCellDraw(search cellSearch) *cellDraw {
	d := &cellDraw{}
	d.next, d.stop = iter.Pull(func(yield func(orb.Point) bool) {
		// The only error is errAbandoned, and then nothing reads the cell.
		d.cell, _ = search(func(at orb.Point) (oracle.Answer, error) {
			if !yield(at) {
				return oracle.Answer{}, errAbandoned
			}
			return d.answer, nil
		})
	})
	d.resume()
	return d
}

func (d *cellDraw) resume() {
	at, paused := d.next()
	d.wants, d.done = at, !paused
}

// A drawQueue keeps several draws under way. Answers are taken in the order asked, so timing changes nothing.
//
// Draws count in the order begun, up to the first that the budget cuts off. Counting later ones
// that happened to finish would favour cheap cells. A prefix does not: given how many draws fit in
// a budget, they are exchangeable, so their mean is unbiased. To waste few calls on draws that will
// not count, a draw may ask only while enough is left for the older ones.
type drawQueue struct {
	// begun holds the draws not yet counted, and active those of them that are unfinished.
	begun, active []*cellDraw
	// lanes is the most that may be active.
	lanes int
	// sent holds the queries under way, oldest first.
	sent []orb.Point
	// costs and costly make the mean number of queries of a draw that needs any.
	costs, costly float64
	// free is the number of draws in a row that needed no query.
	free int
}

// draw runs searches until the budget ends, or more would be of no use.
// typical is the number of queries that one is expected to take.
func (s *cellSample) draw(ctx context.Context, typical float64, search cellSearch) error {
	q := &drawQueue{lanes: min(s.QueriesLeft()/queriesPerLane, cellLanes), costs: 2 * typical, costly: 2}
	defer func() {
		for _, d := range q.active {
			d.stop()
		}
	}()
	enough, nextCheck := false, 1
	for {
		for ; len(q.begun) > 0 && q.begun[0].done; q.begun = q.begun[1:] {
			s.add(q.begun[0].cell)
		}
		if err := cmp.Or(s.failure, ctx.Err()); err != nil {
			return err
		}
		if s.draws >= nextCheck || enough && len(q.active) == 0 {
			enough = s.seenAll() || s.preciseEnough() || (s.draws-maxFreeDraws)/maxDrawsPerCall > s.options.Budget
			nextCheck = s.draws + 1 + s.draws/32
		}
		spare, err := q.send(ctx, s.run)
		switch {
		case err != nil:
			return err
		case !enough && q.free < maxFreeDraws && (len(q.active) == 0 || spare && len(q.active) < q.lanes):
			q.begin(search)
		case len(q.sent) == 0:
			return nil
		default:
			answer, err := s.Receive()
			if err != nil {
				return err
			}
			s.see(answer)
			if answer.Searched.Form == 0 && !s.CanSend() {
				return nil // The budget ended while the answer was in doubt.
			}
			q.deliver(seenFrom(q.sent[0], answer))
		}
	}
}

func (q *drawQueue) begin(search cellSearch) {
	d := startCellDraw(search)
	if q.begun = append(q.begun, d); d.done {
		q.free++
		return
	}
	q.active, q.free = append(q.active, d), 0
}

// send starts the queries that the draws are waiting for, and reports whether the budget has room for another draw.
func (q *drawQueue) send(ctx context.Context, r *run) (spare bool, err error) {
	mean, reserved := q.costs/q.costly, 0.0
	// Until some draws have finished, the mean is a guess, and uneven records cost twice as much as even ones.
	allowed := mean * (1.1 + 1.5/(q.costly-1))
	// Many draws can lend one another what they have set aside. Few need a cushion.
	cushion := float64(cellLanes - q.lanes)
	affordable := func() bool { return r.CanSend() && float64(r.QueriesLeft()) > reserved }
	for _, d := range q.active {
		if !slices.Contains(q.sent, d.wants) {
			if !affordable() {
				return false, nil
			}
			if err := r.SendQuery(ctx, oracle.PointAt(d.wants)); err != nil {
				return false, err
			}
			q.sent = append(q.sent, d.wants)
			d.queries++
		}
		// A draw that has run long is likely to run longer.
		spent := float64(d.queries)
		reserved, cushion = reserved+cushion+max(allowed-spent, mean/4, spent-mean), 0
	}
	return affordable(), nil
}

// seenFrom returns an answer as of the point asked, which the service may have moved.
func seenFrom(at orb.Point, answer oracle.Answer) oracle.Answer {
	if answer.Searched.Form == 0 {
		answer.Proved = oracle.ProvesNothing
	} else if moved := sphere.Distance(at, answer.Searched.Centre); moved > 0 {
		answer.Proved = max(answer.Proved-moved, 0)
		answer.Records = slices.SortedStableFunc(slices.Values(answer.Records), func(a, b oracle.Record) int {
			return cmp.Compare(sphere.Distance(at, a.Point), sphere.Distance(at, b.Point))
		})
	}
	return answer
}

// deliver hands the answer to the oldest query to every draw that wants it.
func (q *drawQueue) deliver(answer oracle.Answer) {
	at := q.sent[0]
	q.sent = q.sent[1:]
	q.active = slices.DeleteFunc(q.active, func(d *cellDraw) bool {
		if d.wants == at {
			d.answer = answer
			if d.resume(); d.done {
				q.costs, q.costly = q.costs+float64(d.queries), q.costly+1
			}
		}
		return d.done
	})
}
