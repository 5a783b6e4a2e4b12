package cache_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/cache"
	"github.com/nearcount/nearcount/oracle"
)

func Example() {
	folder, err := os.MkdirTemp("", "example")
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = os.RemoveAll(folder) }()

	store, err := cache.Open(filepath.Join(folder, "answers.db"))
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = store.Close() }()

	shops, err := oracle.NewMemory([]oracle.Record{
		{ID: "Leeds", Point: orb.Point{-1.55, 53.80}},
		{ID: "York", Point: orb.Point{-1.08, 53.96}},
	}, oracle.Limits{K: 1})
	if err != nil {
		log.Fatal(err)
	}
	cached := store.Wrap(shops, cache.Options{Source: "shops"})
	for range 2 {
		answer, err := cached.Nearest(context.Background(), orb.Point{-1, 54})
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(answer.Records[0].ID, "replayed:", answer.Cached)
	}
	// Output:
	// York replayed: false
	// York replayed: true
}
