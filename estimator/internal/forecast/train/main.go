// Command train fits the forecast's network. It surveys generated worlds with the
// network so far, learns from what their open tiles really held, and repeats.
//
//	go generate ./estimator/internal/forecast
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"math/rand/v2"
	"os"
	"slices"

	"github.com/nearcount/nearcount/estimator/internal/forecast"
	"github.com/nearcount/nearcount/oracle"
)

func main() {
	out := flag.String("out", "nearest.bin", "the file to write")
	search := flag.String("search", "nearest", "the network to train: nearest, or capped for discs and boxes")
	worlds := flag.Int("worlds", 800, "the number of worlds in the last and largest round")
	flag.Parse()
	random := rand.New(rand.NewPCG(1, 3))
	n, err := start(*search, random)
	if err == nil {
		err = train(context.Background(), n, *worlds, random)
	}
	if err != nil {
		log.Fatal(err)
	}
	file, err := n.Encode()
	if err == nil {
		err = os.WriteFile(*out, file, 0o644)
	}
	if err != nil {
		log.Fatal(err)
	}
}

// start returns the weights to begin from. A capped search's are the nearest search's, with its own inputs at zero.
func start(search string, random *rand.Rand) (*forecast.Network, error) {
	switch search {
	case "nearest":
		return randomNetwork(random), nil
	case "capped":
		nearest, err := forecast.Trained(oracle.NearestSearch)
		if err != nil {
			return nil, err
		}
		n := *nearest
		n.Inputs = forecast.MostInputs
		return &n, nil
	}
	return nil, fmt.Errorf("there is no network %q: use nearest or capped", search)
}

// train begins with small rounds, because the tiles that a survey makes depend on the network that steers it.
func train(ctx context.Context, n *forecast.Network, worlds int, random *rand.Rand) error {
	const epochs = 6
	first := 0
	var previous []example
	for _, round := range []int{worlds / 20, worlds * 3 / 16, worlds} {
		examples, err := collect(ctx, n, first, round)
		if err != nil {
			return err
		}
		before := meanLoss(n, examples)
		descend(n, slices.Concat(examples, previous), epochs, random)
		log.Printf("%d worlds, %d examples: loss %.4f before, %.4f after", round, len(examples), before, meanLoss(n, examples))
		first, previous = first+round, examples
	}
	return nil
}
