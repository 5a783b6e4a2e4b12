// Command train fits the forecast's network. It surveys generated worlds with the
// network so far, learns from what their open tiles really held, and repeats.
//
//	go generate ./estimator/internal/forecast
package main

import (
	"context"
	"flag"
	"log"
	"math/rand/v2"
	"os"
	"slices"

	"github.com/nearcount/nearcount/estimator/internal/forecast"
)

func main() {
	out := flag.String("out", "network.bin", "the file to write")
	worlds := flag.Int("worlds", 800, "the number of worlds in the last and largest round")
	flag.Parse()
	n, err := train(context.Background(), *worlds)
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

// train begins with small rounds, because the tiles that a survey makes depend on the network that steers it.
func train(ctx context.Context, worlds int) (*forecast.Network, error) {
	const epochs = 6
	random := rand.New(rand.NewPCG(1, 3))
	n, first := randomNetwork(random), 0
	var previous []example
	for _, round := range []int{worlds / 20, worlds * 3 / 16, worlds} {
		examples, err := collect(ctx, n, first, round)
		if err != nil {
			return nil, err
		}
		before := meanLoss(n, examples)
		descend(n, slices.Concat(examples, previous), epochs, random)
		log.Printf("%d worlds, %d examples: loss %.4f before, %.4f after", round, len(examples), before, meanLoss(n, examples))
		first, previous = first+round, examples
	}
	return n, nil
}
