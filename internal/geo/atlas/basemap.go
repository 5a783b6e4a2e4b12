package atlas

import (
	_ "embed"
	"iter"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/atlas/packed"
)

var (
	//go:embed data/land.bin
	landData []byte
	//go:embed data/labels.bin
	labelData []byte
)

// A BaseMap is the world at a scale of 1 to 10 million, cut at the antimeridian.
type BaseMap struct {
	Land                         orb.MultiPolygon
	CountryBorders, StateBorders orb.MultiLineString
}

// NewBaseMap decodes a copy of the base map.
func NewBaseMap() BaseMap {
	r := packed.NewReader(landData, packed.LandGrid)
	lines := func() orb.MultiLineString {
		all := make(orb.MultiLineString, r.Count())
		for i := range all {
			all[i] = r.Line()
		}
		return all
	}
	return BaseMap{Land: r.Polygons(), CountryBorders: lines(), StateBorders: lines()}
}

// Labels yields the name and place of each town of 25,000 people or more, largest first.
func Labels() iter.Seq2[string, orb.Point] {
	return func(yield func(string, orb.Point) bool) {
		for r := packed.NewReader(labelData, packed.TownGrid); r.More(); {
			if !yield(r.Text(), r.Point()) {
				return
			}
		}
	}
}
