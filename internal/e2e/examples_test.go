package e2e

import (
	"bytes"
	"flag"
	"fmt"
	"os"
	"slices"
	"testing"

	"github.com/nearcount/nearcount/internal/geo/atlas"
	"github.com/nearcount/nearcount/internal/service/standin"
	"github.com/nearcount/nearcount/oracle"
)

const (
	exampleData   = "../../examples/towns.csv"
	exampleSource = "../../examples/towns.yaml"
	exampleRegion = "2.5,49.4,7.3,53.6"
)

var update = flag.Bool("update", false, "rewrite the example files and the output shown in the docs, and add to the promises in testdata")

func TestExamplesAreMadeFromTheAtlas(t *testing.T) {
	data, rows := []byte("id,lat,lon,country,population\n"), 0
	for _, town := range atlas.Towns() {
		if slices.Contains([]string{"BE", "LU", "NL"}, town.Country) {
			rows++
			population := ""
			if town.Population > 0 {
				population = fmt.Sprint(town.Population)
			}
			data = fmt.Appendf(data, "%d,%.3f,%.3f,%s,%s\n", rows, town.Point.Lat(), town.Point.Lon(), town.Country, population)
		}
	}
	empty, _ := oracle.NewMemory(nil, oracle.Limits{K: 20})
	source := append([]byte(`# The service that "nearcount serve examples/towns.csv" starts: the towns of
# Belgium, Luxembourg and the Netherlands, from GeoNames (geonames.org, CC BY 4.0).
`), standin.New(empty, standin.Options{}).SourceFile("127.0.0.1:8080", []string{"country", "population"})...)

	for path, want := range map[string][]byte{exampleData: data, exampleSource: source} {
		if *update {
			if err := os.WriteFile(path, want, 0o644); err != nil {
				t.Fatal(err)
			}
		}
		if got, err := os.ReadFile(path); !bytes.Equal(got, want) {
			t.Errorf("%s is out of date (%v): run this test with -update", path, err)
		}
	}
}
