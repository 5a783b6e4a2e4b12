package estimator_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"strconv"

	"github.com/nearcount/nearcount/estimator"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
)

// hiddenShops stands in for a service. For a real one, use adapters.Load.
func hiddenShops(area *region.Region, n int) oracle.Oracle {
	random := rand.New(rand.NewPCG(1, 2))
	records := make([]oracle.Record, n)
	for i := range records {
		records[i] = oracle.Record{ID: strconv.Itoa(i), Point: area.RandomPoint(random), Fields: map[string]any{"rating": float64(1 + i%5)}}
	}
	o, err := oracle.NewMemory(records, oracle.Limits{K: 20})
	if err != nil {
		log.Fatal(err)
	}
	return o
}

func ExampleEstimate() {
	area, err := region.Parse("Colorado")
	if err != nil {
		log.Fatal(err)
	}
	options := estimator.Options{Budget: 500, Avg: []string{"rating"}, Seed: 1}
	result, err := estimator.Estimate(context.Background(), hiddenShops(area, 20000), area, options)
	if err != nil {
		log.Fatal(err)
	}
	count, rating := result.Estimates[0], result.Estimates[1]
	fmt.Printf("about %.0f shops, rated %.0f\n", 5000*math.Round(count.Value/5000), rating.Value)
	// Output: about 20000 shops, rated 3
}

func ExampleCrawl() {
	area, err := region.Parse("circle:48.2,16.37,10km")
	if err != nil {
		log.Fatal(err)
	}
	result, err := estimator.Crawl(context.Background(), hiddenShops(area, 700), area, estimator.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(len(result.Records), "shops, complete:", result.Complete)
	// Output: 700 shops, complete: true
}
