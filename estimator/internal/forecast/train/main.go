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
	worlds := flag.Int("worlds", 900, "the number of worlds in the last and largest round")
	first := flag.Int("first", 0, "the seed of the first world")
	flag.Parse()
	random := rand.New(rand.NewPCG(1, 3))
	n, rounds, err := start(*search, *worlds, random)
	if err == nil {
		err = train(context.Background(), n, *first, rounds, random)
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

// start returns the weights to begin from, and the worlds in each round. Those in use need one round. If the features
// have changed it takes random ones and begins with small rounds, because the tiles that a survey makes depend on the network that steers it.
func start(name string, worlds int, random *rand.Rand) (*forecast.Network, []int, error) {
	search, layout := oracle.NearestSearch, forecast.NearestLayout
	if name == "capped" {
		search, layout = oracle.BoxSearch, forecast.CappedLayout
	} else if name != "nearest" {
		return nil, nil, fmt.Errorf("there is no network %q: use nearest or capped", name)
	}
	if n, stale := forecast.Trained(search); stale == nil {
		return n, []int{worlds}, nil
	}
	log.Print("the weights in use were made for other features, so training starts from random ones")
	return randomNetwork(layout, random), []int{worlds / 20, worlds * 3 / 16, worlds}, nil
}

func train(ctx context.Context, n *forecast.Network, first int, rounds []int, random *rand.Rand) error {
	const epochs = 4
	var previous []example
	for _, round := range rounds {
		examples, err := collect(ctx, n, first, round)
		if err != nil {
			return err
		}
		before, began := meanLoss(n, examples), *n
		descend(n, slices.Concat(examples, previous), epochs, random)
		if len(rounds) == 1 {
			meetHalfway(n, &began)
		}
		log.Printf("%d worlds, %d examples: loss %.4f before, %.4f after", round, len(examples), before, meanLoss(n, examples))
		first, previous = first+round, examples
	}
	return nil
}

// meetHalfway keeps what the weights had learnt from earlier worlds, which one round's own would otherwise crowd out.
func meetHalfway(n, earlier *forecast.Network) {
	was := earlier.Rows()
	for i, row := range n.Rows() {
		for j := range row {
			row[j] = (row[j] + was[i][j]) / 2
		}
	}
}
