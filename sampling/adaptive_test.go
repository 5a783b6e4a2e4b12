package sampling

import (
	"math"
	"slices"
	"testing"
)

func TestSequentialStopsAtItsPrecision(t *testing.T) {
	shops := makeShops(30000)
	for _, c := range []struct {
		precision float64
		batch     int
	}{{0.05, 0}, {0.05, 100}, {0.015, 0}} { // The last outgrows the first pass.
		for seed := range 5 {
			sample := mustDraw(t, shops, Plan[shop]{Design: Sequential, Precision: c.precision, Batch: c.batch, Query: salesQuery}, seed)
			e := mustEstimate(t, sample, salesQuery).Estimates[0]
			if half := (e.High - e.Low) / 2 / e.Value; half > c.precision*(1+1e-9) || half < 0.65*c.precision || len(sample.Rows)%max(c.batch, 1) != 0 {
				t.Errorf("%+v, seed %d: stopped at %d rows and ±%v", c, seed, len(sample.Rows), half)
			}
		}
	}
}

// On skewed values a single walk, stopped when first precise enough, reads low.
func TestSequentialIsNotBiasedBySkew(t *testing.T) {
	shops, truth := lognormalShops(2000)
	var r trial
	for seed := range 1000 {
		r.add(mustEstimate(t, mustDraw(t, shops, Plan[shop]{Design: Sequential, Precision: 0.2, Query: salesQuery}, seed), salesQuery).Estimates[0], truth)
	}
	t.Logf("off by %+.2f%% ± %.1f%%, coverage %.1f%%", 100*r.errors.mean, 100*r.errors.deviation(), r.coverage())
	if math.Abs(r.biasScore()) > 3.3 || r.coverage() < 92 {
		t.Errorf("off by %.1f standard errors", r.biasScore())
	}
}

func TestTwoStageUsuallyMeetsItsPrecision(t *testing.T) {
	shops, met := makeShops(5000), 0
	for seed := range 200 {
		e := mustEstimate(t, mustDraw(t, shops, Plan[shop]{Design: TwoStage, Precision: 0.06, Query: salesQuery}, seed), salesQuery).Estimates[0]
		if (e.High-e.Low)/2/e.Value <= 0.06 {
			met++
		}
	}
	t.Logf("met in %d of 200 seeds", met)
	if met < 160 {
		t.Errorf("want at least 160")
	}
}

func TestRareRowsDoNotStopADesignEarly(t *testing.T) {
	shops := make([]shop, 3000)
	shops[1234].sales = 7
	for _, design := range []Design{TwoStage, Sequential} {
		e := mustEstimate(t, mustDraw(t, shops, Plan[shop]{Design: design, Precision: 0.1, Query: salesQuery}, 1), salesQuery).Estimates[0]
		if math.Abs(e.Value-7) > 0.7 {
			t.Errorf("%s: got %+v, want about 7", design, e)
		}
	}
}

func TestCVAdaptiveRate(t *testing.T) {
	for _, c := range []struct {
		mean, deviation float64
		want            int
	}{{50, 0, 100}, {50, 4, 100}, {50, 27.5, 500}, {-50, 27.5, 500}, {50, 60, 900}, {0, 1, 900}, {0, 0, 900}} {
		shops := slices.Repeat([]shop{{sales: c.mean - c.deviation}, {sales: c.mean + c.deviation}}, 500)
		if got := len(mustDraw(t, shops, Plan[shop]{Design: CVAdaptive, Value: salesOf}, 1).Rows); got != c.want {
			t.Errorf("%+v: drew %d of 1,000 rows", c, got)
		}
	}
}

// Di Tria's experiment, with a new table of 1,000 normal values for each seed.
func TestDiTria(t *testing.T) {
	const seeds, size = 1000, 1000
	for _, c := range []struct{ variance, published float64 }{{1, 0.06}, {10, 0.09}, {100, 1.80}, {1000, 0.54}} {
		var r trial
		var errors []float64
		rows, shops := 0, make([]shop, size)
		for seed := range seeds {
			random, truth := seeded(-seed-1), 0.0
			for i := range shops {
				shops[i].sales = 50 + math.Sqrt(c.variance)*random.NormFloat64()
				truth += shops[i].sales
			}
			sample := mustDraw(t, shops, Plan[shop]{Design: CVAdaptive, Value: salesOf}, seed)
			e := mustEstimate(t, sample, salesQuery).Estimates[0]
			r.add(e, truth)
			rows, errors = rows+len(sample.Rows), append(errors, 100*math.Abs(e.Value/truth-1))
		}
		slices.Sort(errors)
		below, _ := slices.BinarySearch(errors, c.published)
		t.Logf("variance %4v: rate %.1f%%, error median %.2f%%, 5th to 95th percentile %.2f to %.2f%%, %.0f%% of seeds below the published %.2f%%, coverage %.1f%%",
			c.variance, 100*float64(rows)/seeds/size, errors[seeds/2], errors[seeds/20], errors[seeds*19/20], 100*float64(below)/seeds, c.published, r.coverage())
		n := float64(rows) / seeds
		if theory := math.Sqrt(c.variance*(1/n-1.0/size)) / 50; math.Abs(r.errors.deviation()/theory-1) > 0.1 || r.coverage() < 92 || r.coverage() > 98 {
			t.Errorf("variance %v: the error is %v where theory gives %v", c.variance, r.errors.deviation(), theory)
		}
	}
}
