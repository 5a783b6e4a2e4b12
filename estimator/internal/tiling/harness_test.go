package tiling

import (
	"context"
	"math/rand/v2"
	"testing"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/oracle"
)

// plainAsker is an Asker with no checks and no paging.
type plainAsker struct{ *oracle.Budget }

func (a plainAsker) CanSend() bool    { return a.Left() > 0 }
func (a plainAsker) QueriesLeft() int { return a.Left() }

func (a plainAsker) Send(ctx context.Context, at orb.Point) error { return a.Budget.Send(ctx, at) }

func (a plainAsker) Receive() (oracle.Answer, error) {
	_, answer, err := a.Budget.Receive()
	return answer, err
}

func mustOracle(t testing.TB, w *world) oracle.Oracle {
	t.Helper()
	o, err := oracle.NewMemory(w.records(), w.limits)
	if err != nil {
		t.Fatal(err)
	}
	return o
}

func mustSurvey(t testing.TB, w *world, seed uint64) *Survey {
	t.Helper()
	s, err := New(Config{
		Region: w.region, Limits: w.limits, Prior: w.prior, Random: rand.New(rand.NewPCG(seed, 2)),
		Found: func(oracle.Record) error { return nil },
	})
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func mustRun(t testing.TB, s *Survey, o oracle.Oracle, budget int) {
	t.Helper()
	if err := s.Run(t.Context(), plainAsker{oracle.NewBudget(o, budget)}); err != nil {
		t.Fatal(err)
	}
}
