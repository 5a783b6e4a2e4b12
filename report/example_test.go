package report_test

import (
	"context"
	"fmt"
	"log"
	"strings"

	"github.com/nearcount/nearcount/adapters"
	"github.com/nearcount/nearcount/estimator"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
	"github.com/nearcount/nearcount/report"
)

func ExampleHTML() {
	records, _, err := adapters.ReadRecords("../examples/towns.csv")
	if err != nil {
		log.Fatal(err)
	}
	towns, err := oracle.NewMemory(records, oracle.Limits{K: 20})
	if err != nil {
		log.Fatal(err)
	}
	area, err := region.Parse("Belgium")
	if err != nil {
		log.Fatal(err)
	}
	// The map needs the records and the geometry to be kept.
	result, err := estimator.Estimate(context.Background(), towns, area, estimator.Options{Budget: 40, KeepRecords: true, KeepMap: true})
	if err != nil {
		log.Fatal(err)
	}

	var page strings.Builder // Or a file.
	err = report.HTML(&page, report.Input{Result: result, Region: area, Title: "Towns of Belgium"})
	if err != nil {
		log.Fatal(err)
	}
	for line := range strings.Lines(page.String()) {
		if strings.HasPrefix(line, "<title>") {
			fmt.Print(line)
		}
	}
	// Output: <title>Towns of Belgium</title>
}
