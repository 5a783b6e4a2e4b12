package peaks

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/sphere"
)

// With 100,000 records a share is known to 0.002, and a mean distance to 1.2% for the heaviest skirt.
func TestTownsHaveTheStatedSharesAndWidths(t *testing.T) {
	const records = 100_000
	for name := range Profiles {
		towns, placed := Usual(2, 1000), 0.0
		towns.Profile = name
		draw := towns.Settle(func() orb.Point { placed += 90; return orb.Point{placed - 90, 0} }, rand.New(rand.NewPCG(1, 1)))
		var inFirst, distances float64
		for range records {
			if p := draw(); p.Lon() < 45 {
				inFirst, distances = inFirst+1, distances+sphere.Distance(p, orb.Point{})
			}
		}
		const share = (1.0 / 3) / (1.0/3 + 1.0/4)
		width := 1000 * math.Pow(2*share, 0.35)
		if math.Abs(inFirst/records-share) > 0.006 || math.Abs(distances/inFirst/width-1) > 0.04 {
			t.Errorf("%s: the first town has %.3f of the records at %.0f m, want %.3f at %.0f m", name, inFirst/records, distances/inFirst, share, width)
		}
	}
}
