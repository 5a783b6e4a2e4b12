package oracle_test

import (
	"cmp"
	"context"
	"fmt"
	"log"
	"slices"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/geo"

	"github.com/nearcount/nearcount/adapters"
	"github.com/nearcount/nearcount/estimator"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
)

// A directory stands in for a database of your own. Its search gives the 20 records nearest to a point.
type directory []oracle.Record

func (d directory) Limits() oracle.Limits { return oracle.Limits{K: 20} }

func (d directory) Nearest(_ context.Context, at orb.Point) (oracle.Answer, error) {
	records := slices.Clone(d)
	slices.SortFunc(records, func(a, b oracle.Record) int {
		return cmp.Compare(geo.DistanceHaversine(at, a.Point), geo.DistanceHaversine(at, b.Point))
	})
	return oracle.Answer{Records: records[:min(len(records), 20)]}, nil
}

// An oracle of your own states its limits and returns records. What an answer proves follows from those.
func ExampleOracle() {
	towns, _, err := adapters.ReadRecords("../examples/towns.csv")
	if err != nil {
		log.Fatal(err)
	}
	area, err := region.Box(5.7, 49.5, 6.5, 50.2)
	if err != nil {
		log.Fatal(err)
	}
	result, err := estimator.Crawl(context.Background(), directory(towns), area, estimator.Options{})
	if err != nil {
		log.Fatal(err)
	}
	count := result.Estimates[0]
	fmt.Println(count.Value, "towns, exact:", count.Exact)
	// Output: 139 towns, exact: true
}
