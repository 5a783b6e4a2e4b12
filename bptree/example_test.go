package bptree_test

import (
	"context"
	"fmt"
	"log"

	"github.com/nearcount/nearcount/bptree"
)

func ExampleEstimate() {
	ctx := context.Background()
	file, err := bptree.Open(ctx, "../examples/visits.db", "visits", bptree.Access{Budget: 100})
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = file.Close() }()

	result, err := bptree.Estimate(ctx, file.Reader, bptree.Options{Avg: []string{"seconds"}, Seed: 1})
	if err != nil {
		log.Fatal(err)
	}
	for _, e := range result.Estimates {
		fmt.Printf("%s: %.0f (%.0f to %.0f)\n", e.Name, e.Value, e.Low, e.High)
	}
	fmt.Println(file.Reads(), "of", file.Pages, "pages")
	// Output:
	// count: 7238 (6987 to 7486)
	// avg(seconds): 31 (30 to 33)
	// 97 of 336 pages
}

func ExampleSample() {
	tree, err := bptree.NewMemory(bptree.MemoryOptions{Limits: bptree.Limits{Children: 32, Rows: 32}, Counted: true})
	if err != nil {
		log.Fatal(err)
	}
	for key := range int64(10_000) {
		tree.Insert(key, map[string]any{"square": key * key})
	}
	reader, err := bptree.NewReader(tree, bptree.Access{})
	if err != nil {
		log.Fatal(err)
	}

	options := bptree.SampleOptions{Options: bptree.Options{Walk: bptree.Counted, Seed: 1}}
	result, err := bptree.Sample(context.Background(), reader, 2, options)
	if err != nil {
		log.Fatal(err)
	}
	for _, row := range result.Rows {
		fmt.Printf("%v stands for %.0f rows\n", row.Fields, row.Weight)
	}
	fmt.Println(result.Reads, "reads")
	// Output:
	// map[key:2258 square:5098564] stands for 5000 rows
	// map[key:8438 square:71199844] stands for 5000 rows
	// 8 reads
}
