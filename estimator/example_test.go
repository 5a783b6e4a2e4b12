package estimator_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"strconv"

	"github.com/nearcount/nearcount/estimator"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
	"github.com/nearcount/nearcount/warning"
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

func ExampleResult_WeightedSample() {
	area, err := region.Parse("circle:48.2,16.37,10km")
	if err != nil {
		log.Fatal(err)
	}
	result, err := estimator.Estimate(context.Background(), hiddenShops(area, 5000), area, estimator.Options{Budget: 100, KeepRecords: true})
	if err != nil {
		log.Fatal(err)
	}
	rows, _, err := result.WeightedSample(50)
	if err != nil {
		log.Fatal(err)
	}
	total := 0.0
	for _, row := range rows {
		total += row.Weight
	}
	fmt.Printf("%d rows stand for %.0f%% of the estimated count\n", len(rows), 100*total/result.Estimates[0].Value)
	// Output: 50 rows stand for 100% of the estimated count
}

// A warning's code is stable, and package warning has a constant for each.
func Example_warnings() {
	area, err := region.Parse("circle:48.2,16.37,10km")
	if err != nil {
		log.Fatal(err)
	}
	result, err := estimator.Crawl(context.Background(), hiddenShops(area, 5000), area, estimator.Options{Budget: 100})
	if err != nil {
		log.Fatal(err)
	}
	for _, w := range result.Warnings {
		if w.Code == warning.CrawlIncomplete {
			fmt.Println("the list is partial: raise the budget")
		}
	}
	// Output: the list is partial: raise the budget
}

func Example_errors() {
	area, err := region.Parse("Colorado")
	if err != nil {
		log.Fatal(err)
	}
	down := oracle.Func(oracle.Limits{K: 20}, func(context.Context, oracle.Shape) (oracle.Answer, error) {
		return oracle.Answer{}, fmt.Errorf("%w: closed for the night", oracle.ErrOutage)
	})
	for _, where := range []string{"rating >", "rating > 3"} {
		_, err := estimator.Estimate(context.Background(), down, area, estimator.Options{Where: where})
		switch {
		case errors.Is(err, oracle.ErrInput):
			fmt.Printf("%q: mend the question\n", where)
		case errors.Is(err, oracle.ErrOutage):
			fmt.Printf("%q: try again later\n", where)
		}
	}
	// Output:
	// "rating >": mend the question
	// "rating > 3": try again later
}
