package audit

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/warning"
)

func TestFaultsShowWithoutCoordinates(t *testing.T) {
	twice := func(_ *rand.Rand, records []oracle.Record) []oracle.Record { return append(records[:4], records[0]) }
	tokens := func(rng *rand.Rand, records []oracle.Record) []oracle.Record {
		for i := range records {
			records[i].ID = fmt.Sprint(rng.Uint64())
		}
		return records
	}
	for want, test := range map[string]struct {
		service
		radius  float64
		queries land
	}{
		warning.KClamped:       {service{k: 3}, 0, county},
		warning.RadiusClamped:  {service{k: 5, radius: 3e3}, 0, county},
		warning.BeyondRadius:   {service{k: 5}, 1e3, county},
		warning.RepeatedRecord: {service{k: 5, edit: twice}, 0, county},
		warning.IDsChange:      {service{k: 5, edit: tokens}, 0, land{county.centre, 5}},
	} {
		t.Run(want, func(t *testing.T) {
			rng, s := seeded(1), test.service
			s.records = county.towns(rng, 200)
			a, exchanges := survey(rng, s, oracle.Limits{K: 5, Radius: test.radius, RankOnly: true}, test.queries, 100)
			wantCodes(t, a, want)
			for _, e := range exchanges {
				if e.Proved > test.radius {
					t.Fatalf("an answer proves %v m", e.Proved)
				}
			}
		})
	}
}
