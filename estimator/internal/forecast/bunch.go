package forecast

import (
	"cmp"
	"math"
	"slices"

	"github.com/golang/geo/r3"

	"github.com/nearcount/nearcount/estimator/internal/tuning"
	"github.com/nearcount/nearcount/internal/geo/sphere"
)

// A bunch is the tightest knot of records at the far end of an answer. A disc that runs into a town stops at its foot, and leaves such a knot on its rim.
type bunch struct {
	at      r3.Vector
	radius  sphere.Chord
	records float64
	// odds is the logarithm of how much likelier the knot is with a town there than with none.
	odds float64
}

// bunchOf tries knots round each of a disc's farthest records, against the same records spread evenly. Records on one point count once.
func bunchOf(d *disc) (best bunch) {
	if !d.full || len(d.records) < 2 {
		return best
	}
	records := slices.Clone(d.records)
	slices.SortStableFunc(records, func(a, b r3.Vector) int { return cmp.Compare(b.Sub(d.Vector).Norm2(), a.Sub(d.Vector).Norm2()) })
	records = slices.Compact(records)
	distances2 := make([]float64, len(records))
	for _, seed := range records[:min(len(records), tuning.BunchSeeds)] {
		for i, v := range records {
			distances2[i] = v.Sub(seed).Norm2()
		}
		slices.Sort(distances2)
		for others := 1; others < len(records); others++ {
			// Only half of a circle on the rim lies inside the disc.
			radius2 := max(distances2[others], d.Radius.Squared()/tuning.BunchFinest/tuning.BunchFinest)
			found, expected := float64(others), float64(len(records))*math.Pi*radius2/2/max(d.area, d.Radius.Squared())
			if odds := found*FastLog(found/expected) - found + expected; expected < found && odds > best.odds {
				best = bunch{at: seed, radius: sphere.Chord(math.Sqrt(radius2)), records: found + 1, odds: odds}
			}
		}
	}
	return best
}
