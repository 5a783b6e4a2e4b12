package adapters_test

import (
	"context"
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/adapters"
	"github.com/nearcount/nearcount/oracle"
)

func ExampleParse() {
	service := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprint(w, `{"stores": [{"id": 7, "geo": "48.2004,16.3702", "stars": 4.5}]}`)
	}))
	defer service.Close()

	source, err := adapters.Parse([]byte(`
url: "` + service.URL + `/near?lat={lat}&lon={lon}&limit={k}"
published_api: true
k: 20
radius: 40km
results: stores
fields: {id: id, point: geo, rating: stars}
`))
	if err != nil {
		log.Fatal(err)
	}
	answer, err := source.Nearest(context.Background(), orb.Point{16.37, 48.2})
	if err != nil {
		log.Fatal(err)
	}
	for _, record := range answer.Records {
		fmt.Println(record.ID, record.Point.Lat(), record.Point.Lon(), record.Fields["rating"])
	}
	fmt.Println("no other store within", answer.Proved, "m")
	// Output:
	// 7 48.2004 16.3702 4.5
	// no other store within 40000 m
}

func ExampleReadRecords() {
	records, warnings, err := adapters.ReadRecords("../examples/towns.csv")
	if err != nil {
		log.Fatal(err)
	}
	towns, err := oracle.NewMemory(records, oracle.Limits{K: 1})
	if err != nil {
		log.Fatal(err)
	}
	answer, err := towns.Nearest(context.Background(), orb.Point{4.35, 50.85})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(len(records), "towns and", len(warnings), "warnings")
	fmt.Println("the nearest has", answer.Records[0].Fields["population"], "people")
	// Output:
	// 2087 towns and 0 warnings
	// the nearest has 1019022 people
}
