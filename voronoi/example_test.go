package voronoi_test

import (
	"context"
	"fmt"
	"log"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
	"github.com/nearcount/nearcount/voronoi"
)

// Records stand 0.01° apart on a grid at the equator, so each cell is a square 1.112 km wide.
func Example() {
	var records []oracle.Record
	for i := range 121 {
		records = append(records, oracle.Record{ID: fmt.Sprint(i), Point: orb.Point{float64(i%11-5) / 100, float64(i/11-5) / 100}})
	}
	hidden, err := oracle.NewMemory(records, oracle.Limits{K: 1})
	if err != nil {
		log.Fatal(err)
	}
	area, err := region.Box(-0.06, -0.06, 0.06, 0.06)
	if err != nil {
		log.Fatal(err)
	}
	finder, err := voronoi.New(area, hidden.Limits(), voronoi.Options{Method: voronoi.Proof})
	if err != nil {
		log.Fatal(err)
	}

	cell, err := finder.Find(orb.Point{0.002, 0.001}, func(at orb.Point) (oracle.Answer, error) {
		return hidden.Nearest(context.Background(), at)
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("record %s has a cell of %.3f km²\n", cell.Records[0].ID, cell.Area/1e6)
	// Output: record 60 has a cell of 1.236 km²
}
