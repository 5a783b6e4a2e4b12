// Package atlas holds the embedded geography: towns, named places and a base map.
// The program in gen makes the data files, and docs/credits.md credits their sources.
package atlas

//go:generate go run ./gen -out data

import (
	_ "embed"
	"sync"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/atlas/packed"
)

//go:embed data/towns.bin
var townData []byte

// A Town is a populated place in GeoNames.
type Town struct {
	// Point is rounded to 0.001°, about 100 m.
	Point orb.Point
	// Population is 0 where GeoNames has no figure.
	Population int
	// Country is an ISO 3166-1 alpha-2 code.
	Country string
}

// Towns returns the world's towns of about 1,000 people or more, by country and then from south to north.
// The slice is shared, so do not change it.
func Towns() []Town { return towns() }

var towns = sync.OnceValue(func() []Town {
	r := packed.NewReader(townData, packed.TownGrid)
	all := make([]Town, 0, r.Count())
	for r.More() {
		country := r.Text()
		for range r.Count() {
			all = append(all, Town{Point: r.Point(), Population: r.Count(), Country: country})
		}
	}
	return all
})
