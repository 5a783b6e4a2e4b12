package audit

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/warning"
)

func TestShuffledAnswersAreSorted(t *testing.T) {
	rng := seeded(1)
	shuffle := func(rng *rand.Rand, records []oracle.Record) []oracle.Record {
		rng.Shuffle(len(records), func(i, j int) { records[i], records[j] = records[j], records[i] })
		return records
	}
	a, exchanges := survey(rng, service{records: county.towns(rng, 200), k: 10, edit: shuffle}, oracle.Limits{K: 10}, county, 20)
	wantCodes(t, a, warning.OutOfOrder)
	for _, e := range exchanges {
		if !slices.IsSortedFunc(e.Records, func(x, y oracle.Record) int {
			return cmp.Compare(sphere.Distance(e.at, x.Point), sphere.Distance(e.at, y.Point))
		}) {
			t.Fatalf("not sorted: %v", e)
		}
	}
}

func TestFlatDegreesAreNamedAndCorrected(t *testing.T) {
	for seed, l := range []land{county, {orb.Point{180, -40}, 300e3}, {orb.Point{20, 80}, 900e3}} {
		rng := seeded(seed)
		s := service{records: l.towns(rng, 200), k: 10, distance: flatMetres}
		a, exchanges := survey(rng, s, oracle.Limits{K: 10}, l, 80)
		wantCodes(t, a, warning.FlatDegrees)
		if n := hidden(s.records, exchanges); n > 0 || a.Incomplete() || len(exchanges) < 60 {
			t.Errorf("land %d: %d records hide in %d discs", seed, n, len(exchanges))
		}
	}
}

func TestRoundingAndTheSpheroidShrinkDiscsQuietly(t *testing.T) {
	for name, test := range map[string]struct {
		land
		service
	}{
		"spheroid": {land{orb.Point{30, 0}, 500e3}, service{distance: spheroid}},
		"rounding": {land{orb.Point{30, 50}, 60}, service{edit: rounded(5)}},
	} {
		rng, s := seeded(1), test.service
		s.records, s.k = test.towns(rng, 400), 40
		a, exchanges := survey(rng, s, oracle.Limits{K: 40}, test.land, 150)
		wantCodes(t, a, "")
		if n := hidden(s.records, exchanges[30:]); n > 0 {
			t.Errorf("%s: %d records hide in the later discs", name, n)
		}
	}
}

func TestTheOfferedToleranceEndsTheWarnings(t *testing.T) {
	rng, town := seeded(1), land{county.centre, 500}
	s := service{records: town.towns(rng, 300), k: 20, edit: rounded(4)}
	a, _ := survey(rng, s, oracle.Limits{K: 20}, town, 50)
	if w := a.Warnings(); len(w) == 0 || !strings.Contains(w[0].Message, "'tolerance: ") || a.Tolerance() > 35 {
		t.Fatalf("tolerance %v m: %v", a.Tolerance(), w)
	}
	a, _ = survey(rng, s, oracle.Limits{K: 20, Tolerance: a.Tolerance()}, town, 100)
	wantCodes(t, a, "")
}

func TestRecordsBeyondTheRadiusAreSetAside(t *testing.T) {
	a := New(oracle.Limits{K: 5, Radius: 1000})
	if got := tell(a, 0, east("in", 900), east("edge", 1005), east("corner", 1400)); len(got.Records) != 2 || got.Proved > 1000 {
		t.Errorf("got %v", got)
	}
	wantCodes(t, a, warning.BeyondRadius)
}
