package design

import (
	"math/rand/v2"
	"testing"

	"github.com/nearcount/nearcount/estimator/internal/forecast"
	"github.com/nearcount/nearcount/estimator/internal/worlds"
	"github.com/nearcount/nearcount/oracle"
)

func mustOracle(t testing.TB, w *worlds.World) oracle.Oracle {
	t.Helper()
	o, err := oracle.NewMemory(w.Records(), w.Limits)
	if err != nil {
		t.Fatal(err)
	}
	return o
}

// mustSurvey uses the trained network if it is given none.
func mustSurvey(t testing.TB, w *worlds.World, seed uint64, network *forecast.Network) *Survey {
	t.Helper()
	s, err := New(Config{
		Region: w.Region, Limits: w.Limits, Prior: w.Prior, Random: rand.New(rand.NewPCG(seed, 2)),
		Found: func(oracle.Record) error { return nil }, Network: network,
	})
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func mustRun(t testing.TB, s *Survey, o oracle.Oracle, budget int) {
	t.Helper()
	if err := s.Run(t.Context(), worlds.NewAsker(o, budget)); err != nil {
		t.Fatal(err)
	}
}
