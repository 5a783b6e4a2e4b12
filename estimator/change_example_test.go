package estimator_test

import (
	"context"
	"fmt"
	"log"

	"github.com/nearcount/nearcount/estimator"
)

func ExampleChange() {
	ctx, shops := context.Background(), towns(ocean, 300, 1)
	march, err := estimator.Crawl(ctx, memory(shops[:280]), ocean, estimator.Options{Seed: 1})
	if err != nil {
		log.Fatal(err)
	}
	june, err := estimator.Change(ctx, memory(shops[5:]), ocean, march, estimator.Options{Seed: 1})
	if err != nil {
		log.Fatal(err)
	}
	for _, e := range june.Estimates {
		fmt.Println(e.Name, e.Value)
	}
	// Output:
	// count 295
	// change 15
	// opened 20
	// closed 5
}
