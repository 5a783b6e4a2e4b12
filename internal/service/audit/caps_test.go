package audit

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/warning"
)

func TestSilentCapsAreMeasuredAndCorrected(t *testing.T) {
	for name, test := range map[string]struct {
		stated oracle.Limits
		k      int
		radius float64
		want   string
	}{
		"k":                {oracle.Limits{K: 50}, 20, 0, "k-clamped"},
		"k of one":         {oracle.Limits{K: 20}, 1, 0, "k-clamped"},
		"k under a radius": {oracle.Limits{K: 50, Radius: 8e3}, 10, 8e3, "k-clamped"},
		"radius":           {oracle.Limits{K: 20, Radius: 50e3}, 20, 6e3, "radius-clamped"},
		"unstated radius":  {oracle.Limits{K: 20}, 20, 6e3, "radius-clamped"},
		"both":             {oracle.Limits{K: 101, Radius: 500e3}, 10, 6e3, "k-clamped radius-clamped"},
	} {
		t.Run(name, func(t *testing.T) {
			for seed := range 10 {
				rng := seeded(seed)
				s := service{records: county.towns(rng, 250), k: test.k, radius: test.radius}
				a, exchanges := survey(rng, s, test.stated, county, 120)
				wantCodes(t, a, test.want)
				if got := a.Limits(); got.K != test.k || math.Abs(got.Radius-test.radius) > 0.01*test.radius {
					t.Errorf("seed %d: limits are %+v", seed, got)
				}
				if n := hidden(s.records, exchanges); n > 0 || a.Incomplete() || len(exchanges) < 60 {
					t.Errorf("seed %d: %d records hide in %d discs; incomplete %v", seed, n, len(exchanges), a.Incomplete())
				}
			}
		})
	}
}

func TestUnprovenLimitsAreTestedBeforeTheyAreBelieved(t *testing.T) {
	a := New(oracle.Limits{K: 20, Radius: 1000})
	town := []oracle.Record{east("a", 10), east("b", 20), east("c", 30)}
	if got := tell(a, 0, town...).Proved; math.Abs(got-30) > noise {
		t.Errorf("the first short answer proves %v m, want 30", got)
	}
	if got := tell(a, -900, town...).Proved; got != 1000 {
		t.Errorf("the second proves %v m, want the radius", got)
	}
	wantCodes(t, a, "")
}

func TestShortAnswersWithNoCauseAreNotBelieved(t *testing.T) {
	for _, radius := range []float64{0, 20e3} {
		rng := seeded(2)
		sometimes := func(rng *rand.Rand, records []oracle.Record) []oracle.Record {
			if rng.IntN(5) == 0 {
				return records[:rng.IntN(len(records)+1)]
			}
			return records
		}
		s := service{records: county.towns(rng, 250), k: 10, radius: radius, edit: sometimes}
		a, exchanges := survey(rng, s, oracle.Limits{K: 10, Radius: radius}, county, 150)
		wantCodes(t, a, warning.ShortAnswer)
		if n := hidden(s.records, exchanges[len(exchanges)-80:]); n > 0 {
			t.Errorf("radius %v: %d records hide in the later discs", radius, n)
		}
	}
}

func TestALateFaultDoesNotRestartASoundRun(t *testing.T) {
	rng, limits := seeded(3), oracle.Limits{K: 5}
	a, _ := survey(rng, service{records: county.towns(rng, 100), k: 5}, limits, county, 2*earlyAnswers)
	if got := tell(a, 0); got.Proved > 30e3 {
		t.Errorf("an empty answer proves %v m", got.Proved)
	}
	wantCodes(t, a, warning.RadiusClamped)
	if _, again := a.Revised(); again || a.Incomplete() {
		t.Errorf("revised %v, incomplete %v", again, a.Incomplete())
	}
}

func TestATotalExposesAShortAnswer(t *testing.T) {
	a, records := New(oracle.Limits{K: 5}), []oracle.Record{east("a", 10)}
	if got := a.Observe(oracle.PointAt(east("", 0).Point), oracle.Answer{Records: records, Proved: math.Inf(1), Total: 900}); math.Abs(got.Proved-10) > noise {
		t.Errorf("proved %v m, want 10", got.Proved)
	}
	wantCodes(t, a, warning.TotalExceedsAnswer)
}

func TestSeeingNoRecordIsAlwaysDoubted(t *testing.T) {
	for _, radius := range []float64{0, 1000} {
		a := New(oracle.Limits{K: 5, Radius: radius})
		wantCodes(t, a, "")
		tell(a, 0)
		wantCodes(t, a, warning.NoRecords)
	}
}
