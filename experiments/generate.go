package experiments

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/atlas"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/internal/text/field"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
)

// Data and runs draw from different streams, so that they may share a seed.
const (
	dataStream = 0x64617461 // "data"
	runStream  = 0x72756e   // "run"
)

func (d *dataSet) random() *rand.Rand { return rand.New(rand.NewPCG(uint64(d.seed), dataStream)) }

// embeddedTowns returns the towns of some countries, with the fields population and country.
func embeddedTowns(countries []string) ([]oracle.Record, error) {
	var records []oracle.Record
	all := slices.Contains(countries, "ALL")
	found := map[string]bool{"ALL": true}
	for i, town := range atlas.Towns() {
		if all || slices.Contains(countries, town.Country) {
			found[town.Country] = true
			fields := map[string]any{"population": float64(town.Population), "country": town.Country}
			records = append(records, oracle.Record{ID: strconv.Itoa(i + 1), Point: town.Point, Fields: fields})
		}
	}
	for _, country := range countries {
		if !found[country] {
			return nil, fmt.Errorf("no town is in the country %s: write two-letter ISO codes, such as GB, or all", field.Quote(country))
		}
	}
	return records, nil
}

// normalRows returns rows with one field, value, and no place.
func (d *dataSet) normalRows() []oracle.Record {
	random, rows := d.random(), make([]oracle.Record, d.records)
	for i := range rows {
		rows[i].Fields = map[string]any{"value": d.mean + math.Sqrt(d.variance)*random.NormFloat64()}
	}
	return rows
}

// scatter fills an area. Each record has a log-normal whole size, whose median is 10, or 20 in a town.
func (d *dataSet) scatter(area *region.Region) []oracle.Record {
	random := d.random()
	ruralShare, inTown := d.settle(area, random)
	shared := map[float64]map[string]any{} // A map for each record would take most of the memory.
	records := make([]oracle.Record, d.records)
	for i := range records {
		at, median := area.RandomPoint(random), 10.0
		if inTown != nil && random.Float64() >= ruralShare {
			if p := inTown(); area.Contains(p) {
				at, median = p, 20
			}
		}
		size := math.Ceil(median * math.Exp(0.7*random.NormFloat64()))
		if shared[size] == nil {
			shared[size] = map[string]any{"size": size}
		}
		records[i] = oracle.Record{ID: strconv.Itoa(i + 1), Point: at, Fields: shared[size]}
	}
	return records
}

// settle lays out the towns, and returns the share of records outside them and a function that draws one inside. That is nil if there are none.
func (d *dataSet) settle(area *region.Region, random *rand.Rand) (ruralShare float64, inTown func() orb.Point) {
	switch d.generate {
	case "peaks":
		return 1 - d.inTowns, d.peaks.Settle(func() orb.Point { return area.RandomPoint(random) }, random)
	case "clustered":
		towns := makeTowns(area, d.records, random)
		return 0.1, func() orb.Point {
			// Ranks that are uniform on a log scale give sizes by Zipf's law.
			rank := int(math.Pow(float64(len(towns)+1), random.Float64()))
			return towns[min(rank, len(towns))-1].draw(random)
		}
	}
	return 1, nil
}

// A town spreads records as a Gaussian with a standard deviation in metres.
type town struct {
	centre orb.Point
	spread float64
}

// makeTowns returns a town for every 50 records, largest first. The largest spreads over a hundredth of the area's width.
func makeTowns(area *region.Region, records int, random *rand.Rand) []town {
	towns := make([]town, 1+records/50)
	for i := range towns {
		towns[i] = town{area.RandomPoint(random), math.Sqrt(area.Area()) / 100 / math.Cbrt(float64(i+1))}
	}
	return towns
}

func (t town) draw(random *rand.Rand) orb.Point {
	return sphere.Move(t.centre, 2*math.Pi*random.Float64(), t.spread*math.Sqrt(2*random.ExpFloat64()))
}
