package main

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/nearcount/nearcount/estimator/internal/forecast"
	"github.com/nearcount/nearcount/oracle"
)

func TestGradientMatchesFiniteDifferences(t *testing.T) {
	random := rand.New(rand.NewPCG(7, 1))
	n := randomNetwork(forecast.NearestLayout, random)
	for i := range n.Deep {
		n.Last[0][i], n.Last[1][i], n.Last[2][i] = 0.05, -0.03, 0.01
	}
	e := example{guess: forecast.Guess{Count: 5, Doubt: 4, Reach: 1}, count: 12, reach: 1.2, weight: 2, care: 0.3}
	for i := range e.in {
		e.in[i] = float32(2*random.Float64() - 1)
	}
	gradient := forecast.Network{Layout: n.Layout}
	backward(n, &e, 1, &gradient)
	for i, row := range n.Rows() {
		lossAt := func(shift float32) float64 {
			defer func(was float32) { row[0] = was }(row[0])
			row[0] += shift
			loss, _ := e.loss(n.Apply(&e.in))
			return loss
		}
		if got, want := float64(gradient.Rows()[i][0]), (lossAt(1e-3)-lossAt(-1e-3))/2e-3; math.Abs(got-want) > 0.01+0.01*math.Abs(want) {
			t.Errorf("row %d: slope %v, want %v", i, got, want)
		}
	}
}

func TestTrainingLowersTheLossOnAnotherWorld(t *testing.T) {
	random := rand.New(rand.NewPCG(8, 1))
	n := randomNetwork(forecast.NearestLayout, random)
	examples, err := collect(t.Context(), n, 0, 3)
	if err != nil {
		t.Fatal(err)
	}
	unseen, err := collect(t.Context(), n, 3, 1)
	if err != nil {
		t.Fatal(err)
	}
	before := meanLoss(n, unseen)
	descend(n, examples, 6, random)
	if after := meanLoss(n, unseen); !(after < before) {
		t.Errorf("the loss went from %v to %v", before, after)
	}
}

// A capped search's error varies too much from seed to seed to show what its network gains, and the loss does not.
func TestTheCappedWeightsBeatNoneOnWorldsTheyNeverSaw(t *testing.T) {
	const firstUnseen = 100_000
	trained, err := forecast.Trained(oracle.BoxSearch)
	if err != nil {
		t.Fatal(err)
	}
	examples, err := collect(t.Context(), trained, firstUnseen, 3)
	if err != nil {
		t.Fatal(err)
	}
	with, without := meanLoss(trained, examples), meanLoss(&forecast.Network{Layout: trained.Layout}, examples)
	t.Logf("the loss is %.2f, and %.2f with the weights at zero", with, without)
	if with > 0.9*without {
		t.Error("the weights should take at least a tenth off it")
	}
}
