package oracle_test

import (
	"context"
	"fmt"
	"log"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/oracle"
)

func ExampleNewMemory() {
	o, err := oracle.NewMemory([]oracle.Record{
		{ID: "Lisbon", Point: orb.Point{-9.14, 38.72}},
		{ID: "Madrid", Point: orb.Point{-3.70, 40.42}},
		{ID: "Paris", Point: orb.Point{2.35, 48.86}},
	}, oracle.Limits{K: 2})
	if err != nil {
		log.Fatal(err)
	}
	porto := orb.Point{-8.61, 41.15}
	answer, err := o.Nearest(context.Background(), porto)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s and %s, and nothing else within %.0f km\n", answer.Records[0].ID, answer.Records[1].ID, answer.Proved/1000)
	// Output: Lisbon and Madrid, and nothing else within 421 km
}
