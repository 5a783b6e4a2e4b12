package experiments_test

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/nearcount/nearcount/experiments"
)

func Example() {
	out, err := os.MkdirTemp("", "experiment")
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = os.RemoveAll(out) }()

	ctx := context.Background()
	scores, err := experiments.Run(ctx, "quick.yaml", out, experiments.Options{Cases: []string{"crawl"}})
	if err != nil {
		log.Fatal(err)
	}
	for _, score := range scores {
		fmt.Printf("the %s crawl has an error of %v\n", score.Setting["method"], score.RMSE)
	}
	repeated, _, err := experiments.Verify(ctx, out, experiments.Options{})
	fmt.Println(repeated, "runs repeated, with the error", err)
	// Output:
	// the adaptive crawl has an error of 0
	// the quadtree crawl has an error of 0
	// 2 runs repeated, with the error <nil>
}
