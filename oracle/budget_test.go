package oracle_test

import (
	"context"
	"errors"
	"testing"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/oracle"
)

// paged takes as many pages as the query's latitude. The query at longitude 0 waits for the one at 1.
type paged struct{ secondDone chan struct{} }

func (paged) Limits() oracle.Limits { return oracle.Limits{K: 30, Pages: 3} }

func (p paged) Nearest(_ context.Context, at orb.Point) (oracle.Answer, error) {
	switch at.Lon() {
	case 0:
		<-p.secondDone
	case 1:
		defer close(p.secondDone)
	}
	return oracle.Answer{Calls: int(at.Lat()), Retries: 1, Cached: at.Lon() == 1}, nil
}

func TestBudgetKeepsOrderAndSetsPagesAside(t *testing.T) {
	budget := oracle.NewBudget(paged{make(chan struct{})}, 7)
	queries := []orb.Point{{0, 1}, {1, 2}, {2, 3}}
	send := func(at orb.Point, want error) {
		t.Helper()
		if err := budget.Send(t.Context(), at); !errors.Is(err, want) {
			t.Fatalf("sending %v: %v, want %v", at, err, want)
		}
	}
	receive := func(want orb.Point) {
		t.Helper()
		if at, _, err := budget.Receive(); err != nil || at != want {
			t.Fatalf("received %v, %v; want %v", at, err, want)
		}
	}
	send(queries[0], nil)
	send(queries[1], nil)
	send(queries[2], oracle.ErrBudget)
	receive(queries[0])
	send(queries[2], nil)
	receive(queries[1])
	receive(queries[2])
	send(orb.Point{3, 1}, oracle.ErrBudget)
	if got, want := budget.Usage(), (oracle.Usage{Calls: 6, CacheHits: 2, Retries: 3}); got != want {
		t.Errorf("usage %+v, want %+v", got, want)
	}
	if _, _, err := budget.Receive(); err == nil {
		t.Error("received an answer that was never asked for")
	}
}
